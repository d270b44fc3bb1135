"""The best-first search. Only the tree changes the frontier and the incumbent."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from qapbnb.errors import RunError
from qapbnb.node.task import NodeResult, Solution
from qapbnb.result import Status
from qapbnb.search.frontier import Frontier, OpenNode, pack
from qapbnb.search.limits import Limits, Stop
from qapbnb.search.state import State
from qapbnb.search.warm import WarmStates
from qapbnb.workers.interface import Evaluate, Failed, Job, JobResult, Workers
from qapbnb.workers.shelf import Warm

log = logging.getLogger(__name__)

LONGEST_WAIT = 0.1  # seconds; nothing else wakes the loop for a signal or an observer
MOST_FAILURES = 5  # of one node


class JobSource(Protocol):
    def next_job(self, tree: "Tree", workers: Workers) -> Job | None:
        """What a worker with room should do, if anything."""


class Observer:
    """Is told of what happens in a tree. To raise RunError ends the run."""

    def improved(self, solution: Solution) -> None:
        """There is a new solution among those wanted."""

    def evaluated(self, node: OpenNode, child_ids: range, outcome: NodeResult, report: JobResult) -> None:
        """This node is about to give way to its children."""

    def tick(self, tree: "Tree") -> Stop | None:
        """Called several times a second, when the tree is whole. May ask the run to stop."""
        return None


class Tree:
    def __init__(self, state: State, gap: float, ceiling: int) -> None:
        self.solutions, self.totals, self._ceiling = state.solutions, state.totals, ceiling
        nodes = [node for node in state.nodes if node.bound < self.cutoff]
        self.frontier = Frontier(nodes, self.cutoff, gap, ceiling)
        self.warm = WarmStates()
        self.observers: list[Observer] = []
        self.evaluated = 0  # in this run, as are the next two
        self.worker_seconds: defaultdict[int, float] = defaultdict(float)
        self.failures: dict[int | None, list[str]] = {}  # their causes, by node; None for the heuristic
        self.whole = True  # False while a change is half made, when nothing may be saved
        self._next_id, self._gap = state.next_id, gap
        children, bounds = Counter(node.parent for node in nodes), {node.parent: node.bound for node in nodes}
        for parent, warm in state.warm:
            if parent in children:
                self.warm.add(parent, warm, bounds[parent], children[parent])

    @property
    def incumbent(self) -> Solution:
        """The best solution. Until there is one, a permutation that breaks a rule stands in."""
        return self.solutions[0]

    @property
    def found(self) -> list[Solution]:
        return [solution for solution in self.solutions if solution.cost < self._ceiling]

    @property
    def cutoff(self) -> int:
        """Nothing is wanted that costs this much."""
        return self.solutions[-1].cost

    @property
    def bound(self) -> int:
        """No assignment costs less."""
        return min(self.frontier.bound, self.incumbent.cost)

    def search(self, workers: Workers, planner: JobSource, limits: Limits) -> Stop:
        while not (stop := self.conclusion() or limits.reached(self.evaluated) or self._tick()):
            while workers.has_room and (job := planner.next_job(self, workers)):
                workers.submit(job)
            for report in workers.finished(min(LONGEST_WAIT, limits.seconds_left)):
                with self._changing():
                    self._take(report)
            self._check_failures()
        return stop

    def conclusion(self) -> Stop | None:
        if not self.frontier.settled:
            return None
        if self.frontier.bound < self.cutoff:
            return Stop(Status.GAP_REACHED, f"The gap is within the limit of {100 * self._gap:g}%.")
        if not self.found:
            return Stop(Status.INFEASIBLE, "No assignment is allowed: the search shows that each breaks a rule.")
        others = "" if len(self.solutions) == 1 else ", and no other cost lies below the last solution's"
        return Stop(Status.OPTIMAL, f"The search is complete: no better assignment exists{others}.")

    def offer(self, solution: Solution) -> None:
        if solution.cost < self.cutoff and all(solution.cost != known.cost for known in self.solutions):
            self.solutions = sorted([*self.solutions[:-1], solution], key=lambda known: known.cost)
            for node in self.frontier.lower_cutoff(self.cutoff):
                self.warm.release(node.parent)
            for observer in self.observers:
                observer.improved(solution)

    def start_next(self) -> OpenNode:
        with self._changing():
            return self.frontier.start_next()

    def dive(self, diving: bool) -> None:
        with self._changing():
            self.frontier.dive(diving)

    def state(self) -> State:
        return State(self.solutions, list(self.frontier), self._next_id, self.totals, self.warm.needed_first())

    @contextmanager
    def _changing(self) -> Iterator[None]:
        self.whole = False
        yield
        self.whole = True  # not after an exception

    def _tick(self) -> Stop | None:
        return next(filter(None, [observer.tick(self) for observer in self.observers]), None)

    def _take(self, report: JobResult) -> None:
        job, ending = report.job, report.ending
        if isinstance(ending, Failed):
            self._retry(job, ending)
            return
        self.worker_seconds[report.worker] += ending.seconds
        if isinstance(ending.value, Solution):
            self._count_phases({"idle tabu": ending.seconds})
            self.offer(ending.value)
            return
        assert isinstance(job, Evaluate)
        node, outcome = self.frontier.running[job.task.node.id], ending.value
        for solution in outcome.solutions:
            self.offer(solution)
        child_ids = range(self._next_id, self._next_id + len(outcome.children))
        for observer in self.observers:
            observer.evaluated(node, child_ids, outcome, report)
        self._branch(node, child_ids, outcome, ending.warm)
        self._count(node, outcome)

    def _branch(self, node: OpenNode, child_ids: range, outcome: NodeResult, warm: Warm | None) -> None:
        self._next_id = child_ids.stop
        bound = max(outcome.bound, node.bound)
        children = outcome.children if bound < self.cutoff else []
        for child_id, child in zip(child_ids, children, strict=False):
            share = node.share * float(child.share)
            self.frontier.add(OpenNode(child_id, node.id, int(child.depth), int(bound), share, pack(child.live)))
        # Only now, so that the frontier's bound is valid at every moment.
        del self.frontier.running[node.id]
        self.warm.release(node.parent)
        self.failures.pop(node.id, None)
        if warm is not None and children:
            self.warm.add(node.id, warm, bound, len(children))
        elif warm is not None and not isinstance(warm, bytes):
            warm.discard()

    def _retry(self, job: Job, failure: Failed) -> None:
        node_id = job.task.node.id if isinstance(job, Evaluate) else None
        if node_id is not None:
            self.frontier.put_back(node_id)
        if failure.suspect:
            self.failures.setdefault(node_id, []).append(failure.cause)
            subject = "The heuristic" if node_id is None else f"Node {node_id}"
            log.warning("%s failed on a worker and will be run again: %s", subject, failure.cause)

    def _check_failures(self) -> None:
        for node_id, causes in self.failures.items():
            if node_id is not None and len(causes) >= MOST_FAILURES:
                raise RunError(f"node {node_id} failed {len(causes)} times in a row, and is still open: {causes[-1]}")

    def _count(self, node: OpenNode, outcome: NodeResult) -> None:
        self.evaluated += 1
        self.totals.nodes += 1
        self.totals.iterations += int(outcome.iterations)
        self.totals.nodes_by_depth += [0] * (node.depth + 1 - len(self.totals.nodes_by_depth))
        self.totals.nodes_by_depth[node.depth] += 1
        self._count_phases(outcome.phase_seconds)

    def _count_phases(self, phase_seconds: dict[str, float]) -> None:
        for phase, seconds in phase_seconds.items():
            self.totals.phase_seconds[phase] = self.totals.phase_seconds.get(phase, 0.0) + seconds
