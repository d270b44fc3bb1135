"""The constants that steer the solver, in one frozen object for each policy.

They are not settings: users do not see them, and checkpoints do not store them. They travel with the settings, as
`tuning.policies`, so that a benchmark can vary them on every worker. None can change an answer. They are named tuples
because every start defines them, and a dataclass takes eight times as long to define.
"""

from collections.abc import Mapping
from typing import NamedTuple

from qapbnb.config.policies.explain import ExplainPolicy
from qapbnb.config.policies.heuristics import (
    EjectionPolicy,
    EnumerationPolicy,
    HeuristicPolicy,
    InsertionPolicy,
    StartPolicy,
)
from qapbnb.config.policies.linear import LinearPolicy
from qapbnb.config.policies.node import (
    AimingPolicy,
    BoundingPolicy,
    BranchingPolicy,
    PartsPolicy,
    PricingPolicy,
    RowPolicy,
)
from qapbnb.config.policies.relaxation import (
    ConvergencePolicy,
    CutPolicy,
    PenaltyPolicy,
    ScalePolicy,
    TrackerPolicy,
    WeightPolicy,
)
from qapbnb.config.policies.search import DivePolicy, SearchPolicy, SharingPolicy, SubtreePolicy


class Policies(NamedTuple):
    search: SearchPolicy = SearchPolicy()
    subtrees: SubtreePolicy = SubtreePolicy()
    sharing: SharingPolicy = SharingPolicy()
    dives: DivePolicy = DivePolicy()
    explain: ExplainPolicy = ExplainPolicy()
    heuristics: HeuristicPolicy = HeuristicPolicy()
    ejection: EjectionPolicy = EjectionPolicy()
    bounding: BoundingPolicy = BoundingPolicy()
    branching: BranchingPolicy = BranchingPolicy()
    linear: LinearPolicy = LinearPolicy()
    pricing: PricingPolicy = PricingPolicy()
    penalty: PenaltyPolicy = PenaltyPolicy()
    weights: WeightPolicy = WeightPolicy()
    tracker: TrackerPolicy = TrackerPolicy()
    cuts: CutPolicy = CutPolicy()
    scale: ScalePolicy = ScalePolicy()
    convergence: ConvergencePolicy = ConvergencePolicy()
    starts: StartPolicy = StartPolicy()
    enumeration: EnumerationPolicy = EnumerationPolicy()
    aiming: AimingPolicy = AimingPolicy()
    parts: PartsPolicy = PartsPolicy()
    rows: RowPolicy = RowPolicy()
    insertion: InsertionPolicy = InsertionPolicy()

    def varied(self, changes: Mapping[str, object]) -> "Policies":
        """A copy with other values, as in `policies.varied({"tracker.damping": 1.0})`."""
        for key, value in changes.items():
            policy, name = key.split(".")
            self = self._replace(**{policy: getattr(self, policy)._replace(**{name: value})})
        return self
