"""Settings that change how fast the answer comes, never the answer."""

from typing import Literal, TypeVar

from pydantic import Field

from qapbnb.config.policies import Policies
from qapbnb.config.section import Section

MOST_BITS = 24  # of G in a certificate: float32 has no more


class AdmmSettings(Section):
    """The iteration that proposes bounds."""

    precision: Literal["float32", "float64"] = Field("float32", description="Arithmetic of the iteration.")
    max_iterations: int = Field(300, ge=1, description="Most iterations at one node.")
    penalty: Literal["scaled", "paper"] = Field("scaled", description="β follows the data, or is n/3 from Z = 0.")
    cold_penalty: float = Field(0.1, gt=0, le=100, description="Scaled β over ‖PLP‖, from a cold start.")
    warm_penalty: float = Field(0.045, gt=0, le=100, description="Scaled β over ‖PLP‖, from a warm start.")
    first_step: float = Field(0.9, ge=0, le=2, description="γ of the dual step before the Y step.")
    second_step: float = Field(0.9, gt=0, le=2, description="γ of the dual step after the Y step.")
    weights: bool = Field(True, description="Weigh each pair by its flows, its mass in Y and its row of G.")
    certificate_bits: int = Field(
        16, ge=4, le=MOST_BITS, description="Least bits that G is rounded to for the exact check."
    )


class TrackingSettings(Section):
    """The cheap R step, which follows the negative part by matrix products."""

    mode: Literal["auto", "on", "off"] = Field("auto", description="auto leaves small matrices to exact steps.")
    share: float = Field(
        0.28, gt=0, le=1, description="Columns of G, as a share of the matrix order; large ones get fewer."
    )
    shortest: float = Field(
        0.06, ge=0, le=1, description="G drops columns with a squared length below this × ‖PLP‖/√N."
    )
    deflated: int = Field(32, ge=1, le=256, description="Most positive directions that get a step of their own.")
    cold_steps: int = Field(2, ge=1, description="Exact steps after a cold start, if the matrix is small.")


class CutSettings(Section):
    """Triangle inequalities over regions."""

    mode: Literal["auto", "on", "off"] = Field("auto", description="auto keeps cuts where they are seen to pay.")
    regions: int = Field(12, ge=1, le=64, description="Most regions.")
    batch: int = Field(500, ge=1, le=100_000, description="Most cuts added at once, for 400 rows of Y.")
    start: int = Field(15, ge=0, description="Iterations from a cold start before the first cuts.")


class SearchSettings(Section):
    """When a node is given up, and how it is split."""

    read_every: int = Field(5, ge=1, description="Iterations between exact readings of the bound.")
    patience: float = Field(5.0, ge=0, description="Branch when this many times the last gain would not close a node.")
    root_iterations: int = Field(4, ge=0, description="Least iterations at the root, over n.")
    halves: bool = Field(True, description="Split a line in two groups, instead of a child for each pair.")
    elimination: bool = Field(True, description="Remove the pairs whose own bound reaches the incumbent.")
    symmetry: bool = Field(True, description="Find automorphisms, and branch by their orbits.")
    enumeration: int = Field(
        7, ge=0, le=10, description="Always enumerate nodes of this size, and others where cheaper; 0 for none."
    )


class HeuristicSettings(Section):
    """Where good assignments come from."""

    tabu: bool = Field(True, description="Run robust tabu search at the root and on idle workers.")
    tabu_moves: int = Field(100, ge=1, description="Moves of the root's tabu search, over n²; of a long run, over n.")
    rounding: bool = Field(True, description="Round the relaxation at every node that stays open.")
    polish_moves: int = Field(20, ge=0, description="Tabu moves after each rounding, over n.")
    only: bool = Field(
        False, description="Spend all time on the assignment, and take only the bounds that come at once."
    )
    rank_one: int = Field(0, ge=0, description="Iterations of the rank-one variant at the root; 0 for none.")


class BoundSettings(Section):
    """The bound command."""

    tolerance: float | None = Field(
        None, gt=0, lt=1, description="Stop at this residual; null is 1e-4, or 2e-5 for sdp."
    )
    max_iterations: int = Field(40_000, ge=1, description="Most iterations.")
    reading: Literal["gilmore_lawler", "box"] = Field("gilmore_lawler", description="How a dnn bound is read from K.")
    polish: bool = Field(True, description="Improve the rounded assignment by tabu search.")


class Tuning(Section):
    """All that a node's evaluation depends on."""

    warm_start: bool = Field(True, description="Start each child from its parent's iterate.")
    admm: AdmmSettings = AdmmSettings()
    tracking: TrackingSettings = TrackingSettings()
    cuts: CutSettings = CutSettings()
    search: SearchSettings = SearchSettings()
    heuristics: HeuristicSettings = HeuristicSettings()
    bound: BoundSettings = BoundSettings()

    _policies: Policies = Policies()

    @property
    def policies(self) -> Policies:
        """The solver's own constants. They are not public, and change between releases."""
        return self._policies


Settings = TypeVar("Settings", bound=Tuning)


def changed(tuning: Settings, **sections: dict[str, object]) -> Settings:
    """A copy in which the solver has changed some settings for itself."""
    updates = {name: getattr(tuning, name).model_copy(update=values) for name, values in sections.items()}
    return tuning.model_copy(update=updates)


def with_policies(tuning: Settings, policies: Policies) -> Settings:
    """The same settings, with other policies."""
    copy = tuning.model_copy()
    copy._policies = policies
    return copy


def untracked(tuning: Settings) -> Settings:
    """The same settings, with exact R steps."""
    return changed(tuning, tracking={"mode": "off"})


def careful(tuning: Settings) -> Settings:
    """The same settings, with exact R steps in float64."""
    return changed(untracked(tuning), admm={"precision": "float64"})
