"""The state of a best-first search. Only the tree changes the frontier and the incumbent."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qapbnb.node.task import NodeResult, Solution, Task
from qapbnb.result import Status
from qapbnb.search.frontier import Frontier, OpenNode, pack
from qapbnb.search.limits import Stop, infeasible
from qapbnb.search.state import State
from qapbnb.search.warm import WarmStates
from qapbnb.workers.interface import Completed, Evaluate, Improve
from qapbnb.workers.shelf import Warm


@dataclass(frozen=True)
class Evaluation:
    """A node that is back from its worker."""

    node: OpenNode
    task: Task
    result: NodeResult
    child_ids: range
    seconds: float
    warm: Warm | None


class Observer:
    """Is told of what happens in a tree. To raise RunError ends the run."""

    def improved(self, solution: Solution) -> None:
        """There is a new solution among those wanted."""

    def evaluated(self, evaluation: Evaluation) -> None:
        """This node is about to give way to its children."""

    def tick(self, tree: "Tree") -> Stop | None:
        """Called several times a second, when the tree is whole. May ask the run to stop."""
        return None


class Tree:
    def __init__(self, state: State, gap: float, ceiling: int, *, maximize: bool = False) -> None:
        self.solutions, self.totals, self._ceiling = state.solutions, state.totals, ceiling
        nodes = [node for node in state.nodes if node.bound < self.cutoff]
        self.frontier = Frontier(nodes, self.cutoff, gap, ceiling)
        self.warm = WarmStates()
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
            node, result = self.frontier.running[job.task.node.id], completed.value
            for solution in result.solutions:
                self.offer(solution)
            child_ids = range(self._next_id, self._next_id + len(result.children))
            evaluation = Evaluation(node, job.task, result, child_ids, completed.seconds, completed.warm)
            for observer in self.observers:
                observer.evaluated(evaluation)
            self._branch(evaluation)
            self._count(node, result)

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

    def _branch(self, evaluation: Evaluation) -> None:
        node, result, warm = evaluation.node, evaluation.result, evaluation.warm
        self._next_id = evaluation.child_ids.stop
        bound = max(result.bound, node.bound)
        children = result.children if bound < self.cutoff else []
        for child_id, child in zip(evaluation.child_ids, children, strict=False):
            share = node.share * float(child.share)
            self.frontier.add(OpenNode(child_id, node.id, int(child.depth), int(bound), share, pack(child.live)))
        # Only now, so that the frontier's bound is valid at every moment.
        del self.frontier.running[node.id]
        self.warm.release(node.parent)
        if warm is not None and children:
            self.warm.add(node.id, warm, bound, len(children))
        elif warm is not None and not isinstance(warm, bytes):
            warm.discard()

    def _count(self, node: OpenNode, result: NodeResult) -> None:
        self.evaluated += 1
        self.fallbacks += result.fallbacks
        self.totals.nodes += 1
        self.totals.iterations += int(result.iterations)
        self.totals.nodes_by_depth += [0] * (node.depth + 1 - len(self.totals.nodes_by_depth))
        self.totals.nodes_by_depth[node.depth] += 1
        self._count_phases(result.phase_seconds)

    def _count_phases(self, phase_seconds: dict[str, float]) -> None:
        for phase, seconds in phase_seconds.items():
            self.totals.phase_seconds[phase] = self.totals.phase_seconds.get(phase, 0.0) + seconds
