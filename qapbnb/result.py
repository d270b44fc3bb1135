"""What users get back. Facilities and locations count from 0."""

from dataclasses import dataclass, field
from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    GAP_REACHED = "gap_reached"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class Progress:
    """A moment of a search."""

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


@dataclass(frozen=True)
class Alternative:
    """One of the least costs, and an assignment that has it."""

    objective: int | float
    permutation: list[int]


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
