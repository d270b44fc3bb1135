"""Go on below a node where its warm state already is, until an allowance is spent. This module loads nothing compiled.

A subtree numbers its nodes as they are made, from 0 for its top. The driver turns these numbers into ids.
"""

import heapq
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qapbnb.node.record import encoded
from qapbnb.node.step import Plain, Step
from qapbnb.node.task import Child, Node, NodeResult, Solution, Task, Unpacked


class Allowance(NamedTuple):
    """No further node is begun once any of these is used up. The default allows only the top."""

    nodes: float = 1
    seconds: float = math.inf
    memory: float = math.inf  # bytes of warm states
    enough: float = math.inf  # a node with this bound is within the run's gap
    # Depth first, and then to stop at a node whose elder siblings took this share of the allowance. Smaller nodes are
    # not worth handing back. None is best first.
    dive_share: float | None = None


class Visited(NamedTuple):
    """An evaluated node."""

    number: int
    parent: int  # -1 for the top
    depth: int
    inherited: int
    bound: int
    children: range
    seconds: float
    iterations: int
    warm_bytes: int  # of the state for its children, once packed


class Unvisited(NamedTuple):
    number: int
    parent: int
    bound: int
    child: Child  # its share is of the top's work


@dataclass
class Subtree:
    """Any child that is neither visited nor open has a bound at the cutoff that `solutions` leave."""

    visited: list[Visited] = field(default_factory=list)  # each after its parent
    open: list[Unvisited] = field(default_factory=list)
    records: dict[int, bytes] = field(default_factory=dict)  # the encoded steps by number, for a proof
    solutions: list[Solution] = field(default_factory=list)
    phase_seconds: dict[str, float] = field(default_factory=dict)
    iteration_seconds: float = 0.0
    fallbacks: int = 0

    @property
    def made(self) -> int:
        """The nodes below the top."""
        return self.visited[-1].children.stop - 1


@dataclass
class _OpenParent:
    """A node that has open children."""

    open_children: int
    warm: bytes | Unpacked | None
    step: Step | None
    seconds: float  # that had been spent when the children were made, as are the next
    nodes: int
    unproven_children: int  # that have no greater bound of their own, and so need this node's

    @property
    def held_bytes(self) -> int:
        return len(self.warm or b"") if isinstance(self.warm, bytes | None) else self.warm.held_bytes


class SubtreeSearch:
    def __init__(
        self,
        evaluate: Callable[[Task], NodeResult],
        task: Task,
        allowance: Allowance,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._evaluate, self._task, self._clock, self._start = evaluate, task, clock, clock()
        # The task's seconds are for all its nodes, and the last is left half of them.
        self._allowance = allowance._replace(seconds=min(allowance.seconds, task.seconds / 2))
        self._costs = [*task.ahead, task.cutoff]
        self._subtree, self._made = Subtree(), 0
        self._waiting: list[tuple[int, Unvisited]] = []  # a heap
        self._families: dict[int, _OpenParent] = {}  # by parent
        self._held_bytes = 0

    def run(self) -> tuple[Subtree, dict[int, bytes]]:
        """What was done, and the warm states of the open nodes, by parent."""
        subtree, task = self._subtree, self._task
        self._visit(Unvisited(0, -1, task.node.bound, Child(task.node.live, task.node.depth, 1.0)), task)
        while self._waiting and not self._is_spent():
            _, entry = heapq.heappop(self._waiting)
            if entry.bound >= self._allowance.enough:
                subtree.open.append(entry)
                continue
            if entry.bound < self._costs[-1]:
                self._visit(entry, self._task_for(entry))
            else:
                self._close_child(entry.parent, is_proven=False)
        entries = *subtree.open, *(entry for _, entry in self._waiting)
        subtree.open = sorted(entry for entry in entries if entry.bound < self._costs[-1])
        for parent, family in self._families.items():
            self._record(parent, family.step)
        return subtree, self._packed_states()

    @property
    def _seconds(self) -> float:
        return self._clock() - self._start

    def _is_spent(self) -> bool:
        allowance, seconds, nodes = self._allowance, self._seconds, len(self._subtree.visited)
        if nodes >= allowance.nodes or seconds >= allowance.seconds or self._held_bytes > allowance.memory:
            return True
        family, share = self._families[self._waiting[0][1].parent], allowance.dive_share
        if share is None:
            return False
        return nodes - family.nodes >= share * allowance.nodes or seconds - family.seconds >= share * allowance.seconds

    def _task_for(self, entry: Unvisited) -> Task:
        top, child = self._task, entry.child
        return replace(
            top,
            node=Node(top.node.id + entry.number, child.depth, entry.bound, child.live),  # this id only varies the seed
            cutoff=self._costs[-1],
            ahead=tuple(self._costs[:-1]),
            warm=self._families[entry.parent].warm,
            seconds=top.seconds - self._seconds,
            wanted_children=0,
        )

    def _visit(self, entry: Unvisited, task: Task) -> None:
        visited, start, result = self._subtree.visited, self._clock(), self._evaluate(task)
        self._take_totals(result)
        bound, warm, count = max(result.bound, entry.bound), result.warm, len(result.children)
        children = range(self._made + 1, self._made + 1 + count)
        self._made += count
        if entry.number:
            self._close_child(entry.parent, is_proven=bound > entry.bound)
        if children:
            family = _OpenParent(count, warm, result.step, self._seconds, len(visited) + 1, count)
            self._families[entry.number], self._held_bytes = family, self._held_bytes + family.held_bytes
        else:
            self._record(entry.number, result.step)
        rank = bound if self._allowance.dive_share is None else -len(visited)
        for number, child in zip(children, result.children, strict=True):
            child = Child(child.live, child.depth, entry.child.share * child.share)
            heapq.heappush(self._waiting, (rank, Unvisited(number, entry.number, bound, child)))
        size = len(warm or b"") if isinstance(warm, bytes | None) else warm.packed_bytes
        work = self._clock() - start, int(result.iterations), size
        visited.append(Visited(entry.number, entry.parent, entry.child.depth, entry.bound, bound, children, *work))

    def _close_child(self, parent: int, is_proven: bool) -> None:
        family = self._families[parent]
        family.open_children -= 1
        family.unproven_children -= is_proven
        if not family.open_children:
            del self._families[parent]
            self._held_bytes -= family.held_bytes
            step = family.step
            if step and not (family.unproven_children or step.removed.any()):  # nothing rests on its certificate
                step = replace(step, bound=self._task.node.bound, reason=Plain.INHERITED)
            self._record(parent, step)

    def _record(self, number: int, step: Step | None) -> None:
        if step:
            start, self._subtree.records[number] = self._clock(), encoded(step)
            self._charge("proof", self._clock() - start)

    def _take_totals(self, result: NodeResult) -> None:
        subtree = self._subtree
        for solution in result.solutions:
            if solution.cost < self._costs[-1] and solution.cost not in self._costs:
                self._costs = sorted([*self._costs[:-1], solution.cost])
        subtree.solutions += result.solutions
        subtree.iteration_seconds += result.iteration_seconds
        subtree.fallbacks += result.fallbacks
        for phase, seconds in result.phase_seconds.items():
            self._charge(phase, seconds)

    def _charge(self, phase: str, seconds: float) -> None:
        self._subtree.phase_seconds[phase] = self._subtree.phase_seconds.get(phase, 0.0) + seconds

    def _packed_states(self) -> dict[int, bytes]:
        states = {}
        for parent in {entry.parent for entry in self._subtree.open}:
            if warm := self._families.pop(parent).warm:
                start, states[parent] = self._clock(), warm if isinstance(warm, bytes) else warm.packed()
                self._charge("warm start", self._clock() - start)
        return states
