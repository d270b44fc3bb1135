"""Settings that change how fast the answer comes, never the answer."""

from typing import Literal, TypeVar

from pydantic import Field

from qapbnb.config.policies import Policies
from qapbnb.config.section import Section

MOST_BITS = 24  # of G in a certificate: float32 has no more


class AdmmSettings(Section):
    """The ADMM iteration, which solves the relaxation."""

    precision: Literal["float32", "float64"] = Field("float32", description="Arithmetic of the iteration.")
    max_iterations: int = Field(300, ge=1, description="Most iterations at one node.")
    penalty: Literal["scaled", "paper"] = Field(
        "scaled",
        description="The penalty β: scaled to the data and on a schedule, or the paper's n/3 with its start Z = 0.",
    )
    cold_penalty: float = Field(
        0.1, gt=0, le=100, description="The scaled β after a cold start, as a multiple of ‖PLP‖."
    )
    warm_penalty: float = Field(
        0.045, gt=0, le=100, description="The scaled β after a warm start, as a multiple of ‖PLP‖."
    )
    first_step: float = Field(0.9, ge=0, le=2, description="Length γ₁ of the dual step before the Y step.")
    second_step: float = Field(0.9, gt=0, le=2, description="Length γ₂ of the dual step after the Y step.")
    weights: bool = Field(True, description="Scale Y by diagonal weights, so that each entry has a penalty of its own.")
    certificate_bits: int = Field(
        16,
        ge=4,
        le=MOST_BITS,
        description="Bits for each entry of G in a certificate; a node with a small gap gets more.",
    )


class TrackingSettings(Section):
    """The tracked R step, which updates a low-rank factor G instead of computing an eigendecomposition."""

    mode: Literal["auto", "on", "off"] = Field(
        "auto", description="auto uses eigendecompositions for small matrices only."
    )
    share: float = Field(
        0.28, gt=0, le=1, description="Most columns of G, as a share of the matrix order N; a large matrix gets fewer."
    )
    shortest: float = Field(
        0.06, ge=0, le=1, description="A child drops the columns of G whose squared length is below this × ‖PLP‖/√N."
    )
    deflated: int = Field(
        32, ge=1, le=256, description="Most positive eigenvectors that the step's preconditioner follows."
    )
    cold_steps: int = Field(2, ge=1, description="Eigendecompositions after a cold start; a large matrix gets none.")


class CutSettings(Section):
    """Triangle inequalities over regions, which are sets of locations found in the data."""

    mode: Literal["auto", "on", "off"] = Field(
        "auto", description="auto uses cuts if regions explain the data, and while they raise the bound."
    )
    regions: int = Field(12, ge=1, le=64, description="Most regions.")
    batch: int = Field(500, ge=1, le=100_000, description="Most cuts added at once, per 400 rows of Y.")
    start: int = Field(15, ge=0, description="Iterations from a cold start before the first cuts.")


class SearchSettings(Section):
    """When the iteration at a node stops, and how the node is split."""

    read_every: int = Field(
        5, ge=1, description="Iterations between certified bounds, and between renewals of the cuts."
    )
    patience: float = Field(5.0, ge=0, description="Branch when this many times the last gain would not close a node.")
    root_iterations: int = Field(4, ge=0, description="Iterations of the root's penalty schedule, as a multiple of n.")
    halves: bool = Field(
        True,
        description="Split a facility's or location's pairs in two, instead of a child for each pair.",
    )
    linear: Literal["auto", "on", "off"] = Field(
        "auto", description="The linear bound: auto tries it on sparse costs, and on uses it in the place of ADMM."
    )
    elimination: bool = Field(True, description="Remove the pairs whose own bound reaches the incumbent.")
    symmetry: bool = Field(True, description="Find automorphisms, and branch by their orbits.")
    enumeration: int = Field(
        7,
        ge=0,
        le=10,
        description="Enumerate nodes of up to this many free facilities, and others where cheaper; 0 for none.",
    )


class HeuristicSettings(Section):
    """Where good assignments come from."""

    tabu: bool = Field(True, description="Run robust tabu search at the root and on idle workers.")
    tabu_moves: int = Field(
        100, ge=1, description="Tabu moves: this × n² at the root, and this × n in a long run of the population search."
    )
    rounding: bool = Field(True, description="Round the relaxation at every node that stays open.")
    polish_moves: int = Field(20, ge=0, description="Tabu moves after each rounding, as a multiple of n.")
    only: bool = Field(False, description="Spend all time on the assignment, and take only the classical bounds.")
    rank_one: int = Field(0, ge=0, description="Iterations of the rank-one variant at the root; 0 for none.")


class BoundSettings(Section):
    """The `bound` command, which solves the root's relaxation alone."""

    tolerance: float | None = Field(
        None, gt=0, lt=1, description="Stop at this residual; null is 1e-4, or 2e-5 for sdp."
    )
    max_iterations: int = Field(40_000, ge=1, description="Most iterations.")
    reading: Literal["gilmore_lawler", "box"] = Field(
        "gilmore_lawler",
        description="How a dnn bound is certified: by Gilmore–Lawler, or from 0 ≤ Y ≤ 1 as in the paper.",
    )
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
