"""What passes between the tree and its workers. This module loads nothing compiled."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from qapbnb.node.step import Step


@dataclass(frozen=True, eq=False)
class Node:
    id: int  # the root is 0
    depth: int  # branchings above it; the only child of a `Keep` has its parent's depth
    bound: int
    live: np.ndarray  # bool, facilities × places, propagated


@dataclass(frozen=True, eq=False)
class Solution:
    cost: int  # the model's ceiling if it breaks a condition, and so only stands in for one
    places: np.ndarray  # of each of the model's facilities


class Unpacked(Protocol):
    """A warm state that has not left the process which made it."""

    @property
    def held_bytes(self) -> int: ...

    @property
    def packed_bytes(self) -> int:
        """About how many it would pack into."""

    def packed(self) -> bytes: ...


@dataclass(frozen=True)
class Task:
    node: Node
    cutoff: int  # the incumbent's cost; or that of the last solution wanted
    warm: bytes | Unpacked | None = None  # from the parent's result; only a cache, so it may be missing or damaged
    seconds: float = float("inf")  # after this long, hand back the bound so far and one child that goes on
    prove: bool = False  # the result carries its step
    cheap: bool = False  # do without the relaxation, in O(n²) memory
    lifts: bool = True  # ADMM fits in the memory and the time; if not, the linear bound serves alone
    careful: bool = False  # start cold, in float64
    seed: int = 0  # of the heuristics
    wanted_children: int = 0  # to keep idle workers busy; above 2, the node branches sooner
    threads: int = 1  # of the matrix products
    earlier_iterations: int = 0  # of a root that ran out of time before, and goes on
    horizon: float = float("inf")  # the seconds that a root has, in this task and those that go on from it
    ahead: tuple[int, ...] = ()  # the costs of the solutions wanted before the last, ascending
    memory: int = 2**28  # bytes that a row's table may take


@dataclass(frozen=True)
class Child:
    live: np.ndarray
    depth: int
    share: float  # of its parent's work, as a guess; the children's shares add up to 1


@dataclass(frozen=True)
class NodeResult:
    bound: int  # the children's too; at least the node's own
    children: list[Child]  # none for a leaf, which holds nothing new below the cutoff but `solutions`
    solutions: list[Solution]  # each cheaper than the task's cutoff
    warm: bytes | Unpacked | None  # one for all the children
    iterations: int
    step: Step | None
    phase_seconds: dict[str, float] = field(default_factory=dict)
    iteration_seconds: float = 0.0
    fallbacks: int = 0  # how often a damaged warm state or a floating-point failure made the node start again
