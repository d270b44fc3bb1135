"""The state of a best-first search. Only the tree changes the frontier and the incumbent."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from qapbnb.node.subtree import Subtree
from qapbnb.node.task import Solution, Task
from qapbnb.result import Status
from qapbnb.search.forecast import Forecast
from qapbnb.search.frontier import Frontier, OpenNode, pack
from qapbnb.search.limits import Stop, infeasible
from qapbnb.search.state import State
from qapbnb.search.warm import WarmStates
from qapbnb.workers.interface import Completed, Evaluate, Improve
from qapbnb.workers.shelf import Warm


@dataclass(frozen=True)
class Evaluation:
    """A node that is back from its worker, with all that was done below it."""

    node: OpenNode
    task: Task
    subtree: Subtree
    first_id: int  # of the nodes that it made

    def id_of(self, number: int) -> int:
        return self.first_id + number - 1 if number > 0 else self.node.parent if number else self.node.id


class Observer:
    """Is told of what happens in a tree. To raise RunError ends the run."""

    def improved(self, solution: Solution) -> None:
        """There is a new solution among those wanted."""

    def evaluated(self, evaluation: Evaluation) -> None:
        """This node is about to give way to the open nodes of its subtree."""

    def tick(self, tree: "Tree") -> Stop | None:
        """Called several times a second, when the tree is whole. May ask the run to stop."""
        return None


class Tree:
    def __init__(self, state: State, gap: float, ceiling: int, *, maximize: bool = False) -> None:
        self.solutions, self.totals, self._ceiling = state.solutions, state.totals, ceiling
        nodes = [node for node in state.nodes if node.bound < self.cutoff]
        self.frontier = Frontier(nodes, self.cutoff, gap, ceiling)
        self.warm, self.forecast = WarmStates(), Forecast()
        self.observers: list[Observer] = []
        self.evaluated = self.fallbacks = 0  # in this run, as is the next
        self.worker_seconds: defaultdict[int, float] = defaultdict(float)
        self.whole = True  # False while a change is half made, when nothing may be saved
        self._next_id, self._gap = state.next_id, gap
        self._better = "above" if maximize else "below"  # as the user sees costs
        children, bounds = Counter(node.parent for node in nodes), {node.parent: node.bound for node in nodes}
        for parent, warm in state.warm:
            if parent in children:
                self.warm.add(parent, warm, bounds[parent], children[parent])

    @property
    def incumbent(self) -> Solution:
        """The best solution. Until there is one, an assignment that breaks a condition stands in."""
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

    def conclusion(self) -> Stop | None:
        if not self.frontier.within_gap:
            return None
        if self.frontier.bound < self.cutoff:
            return Stop(Status.GAP_REACHED, f"The gap is within the limit of {100 * self._gap:g}%.")
        if not self.found:
            return infeasible("the search shows that each breaks a condition")
        others = "" if len(self.solutions) == 1 else f", and no other cost lies {self._better} the last solution's"
        return Stop(Status.OPTIMAL, f"The search is complete: no better assignment exists{others}.")

    def tick(self) -> Stop | None:
        """Every observer gets its turn, even after one has asked for a stop."""
        return next(filter(None, [observer.tick(self) for observer in self.observers]), None)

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

    def put_back(self, node_id: int) -> None:
        with self._changing():
            self.frontier.put_back(node_id)

    def take(self, job: Evaluate | Improve, completed: Completed, worker: int) -> None:
        self.worker_seconds[worker] += completed.seconds
        with self._changing():
            if isinstance(job, Improve):
                self._count_phases({"idle tabu": completed.seconds})
                self.offer(completed.value)
                return
            evaluation = Evaluation(self.frontier.running[job.task.node.id], job.task, completed.value, self._next_id)
            for solution in evaluation.subtree.solutions:
                self.offer(solution)
            for node in () if job.task.cheap else evaluation.subtree.visited:
                self.forecast.record(node, self.cutoff)
            for observer in self.observers:
                observer.evaluated(evaluation)
            self._branch(evaluation, completed.warm)
            self._count(evaluation.subtree)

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

    def _branch(self, evaluation: Evaluation, states: Mapping[int, Warm]) -> None:
        top, id_of = evaluation.node, evaluation.id_of
        self._next_id += evaluation.subtree.made
        entries = [entry for entry in evaluation.subtree.open if entry.bound < self.cutoff]
        for number, parent, bound, child in entries:
            share, live = top.share * float(child.share), pack(child.live)
            self.frontier.add(OpenNode(id_of(number), id_of(parent), int(child.depth), int(bound), share, live))
        # Only now, so that the frontier's bound is valid at every moment.
        del self.frontier.running[top.id]
        self.warm.release(top.parent)
        children, bounds = Counter(entry.parent for entry in entries), {entry.parent: entry.bound for entry in entries}
        for parent, warm in states.items():
            if parent in children:
                self.warm.add(id_of(parent), warm, bounds[parent], children[parent])
            elif not isinstance(warm, bytes):
                warm.discard()

    def _count(self, subtree: Subtree) -> None:
        totals = self.totals
        self.evaluated += len(subtree.visited)
        self.fallbacks += subtree.fallbacks
        totals.nodes += len(subtree.visited)
        for node in subtree.visited:
            totals.iterations += node.iterations
            totals.nodes_by_depth += [0] * (node.depth + 1 - len(totals.nodes_by_depth))
            totals.nodes_by_depth[node.depth] += 1
        self._count_phases(subtree.phase_seconds)

    def _count_phases(self, phase_seconds: dict[str, float]) -> None:
        for phase, seconds in phase_seconds.items():
            self.totals.phase_seconds[phase] = self.totals.phase_seconds.get(phase, 0.0) + seconds
