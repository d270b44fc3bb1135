"""What users get back. Facilities and locations count from 0."""

from dataclasses import dataclass, field
from enum import StrEnum


class Status(StrEnum):
    """Why a search ended. Each is also a string, such as "optimal"."""

    OPTIMAL = "optimal"
    GAP_REACHED = "gap_reached"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class Progress:
    """A moment of a search, as `on_progress` gets it.

    It has the `seconds` and `nodes` so far, the `open_nodes`, the `bound`, the best `objective` and their `gap`, the
    share of the tree that is `explored`, and a forecast of the `seconds_remaining`. What is not known yet is None.
    """

    seconds: float
    nodes: int
    open_nodes: int
    bound: int | float
    objective: int | float | None  # None, like the gap, until an allowed assignment is known
    gap: float | None
    explored: float  # share of the tree, from 0 to 1
    seconds_remaining: float | None


@dataclass(frozen=True)
class Statistics:
    """Where a search spent its effort."""

    history: list[Progress] = field(default_factory=list)  # thinned to a few hundred
    nodes_by_depth: list[int] = field(default_factory=list)
    phase_seconds: dict[str, float] = field(default_factory=dict)
    worker_seconds: list[float] = field(default_factory=list)  # how long each worker was busy
    fallbacks: int = 0  # how often a node of this run started again, after a floating-point failure or a damaged state
    out_of_time: bool = False  # the time limit ended the run, even if the status is `memory_limit`


@dataclass(frozen=True)
class Alternative:
    """One of the least costs, and an assignment that has it."""

    objective: int | float
    permutation: list[int]
    shapes: list[tuple[int, int]] | None = field(default=None, repr=False)  # columns and rows, on a floor


@dataclass(frozen=True, kw_only=True)
class WhatIf:
    """The best that is known of a changed problem. It is proved if the status is "optimal" or "infeasible"."""

    status: Status
    objective: int | float | None
    bound: int | float | None
    permutation: list[int] | None
    shapes: list[tuple[int, int]] | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class Price(WhatIf):
    """The problem without one `condition`, and by how much that is better than the result."""

    condition: str
    gain: int | float | None


@dataclass(frozen=True, kw_only=True)
class Saving(WhatIf):
    """The problem with at most so many `moves`, and by how much that is better than today's assignment."""

    moves: int
    saving: int | float | None


@dataclass(frozen=True)
class SearchResult:
    """The plain data of a `Result`."""

    status: Status
    objective: int | float | None
    bound: int | float | None
    gap: float | None
    permutation: list[int] | None
    nodes: int
    iterations: int
    seconds: float
    cpu_seconds: float
    reason: str  # why the run stopped, as a sentence
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    solutions: list[Alternative] = field(default_factory=list, repr=False, kw_only=True)  # best first
    shapes: list[tuple[int, int]] | None = field(default=None, repr=False, kw_only=True)
    conflict: list[str] | None = field(default=None, repr=False, kw_only=True)
    conflict_is_minimal: bool | None = field(default=None, repr=False, kw_only=True)
    prices: list[Price] | None = field(default=None, repr=False, kw_only=True)
    savings: list[Saving] | None = field(default=None, repr=False, kw_only=True)


@dataclass(frozen=True)
class BoundProgress:
    """A moment of `bound`."""

    seconds: float
    iterations: int
    bound: int | float
    residual: float


@dataclass(frozen=True)
class Estimate:
    """What `solve` would need: `nodes`, `seconds` within `seconds_low` to `seconds_high`, and `memory_bytes`.

    `reason` says what the figures rest on. Nodes and times are None if the relaxation does not fit in memory, or if no
    dive got below the root.
    """

    nodes: int | None
    seconds: float | None
    seconds_low: float | None
    seconds_high: float | None
    memory_bytes: int
    reason: str
