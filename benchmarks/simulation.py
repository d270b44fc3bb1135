"""How long a recorded tree would take on many workers. The solver's own tree, allowances and subtrees replay it."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.trees import ROOT, RecordedNode
from qapbnb.config.policies.search import SubtreePolicy
from qapbnb.node.subtree import Allowance, SubtreeSearch
from qapbnb.node.task import Child, NodeResult, Solution, Task
from qapbnb.search.allowances import Allowances
from qapbnb.search.frontier import NO_PARENT, OpenNode, pack
from qapbnb.search.state import State
from qapbnb.search.tree import Tree
from qapbnb.workers.interface import Completed, Evaluate

_SHAPE = 1, 64  # a node's live pairs spell its recorded id
_USUAL = SubtreePolicy()


class Costs(NamedTuple):
    """The first two hold the one driver, and the others a worker."""

    task_seconds: float = 0.0
    node_seconds: float = 0.0
    latency: float = 0.0  # of each task
    bytes_per_second: float = math.inf  # at which a task fetches its warm state


class Simulation:
    """Its `seconds` pass as the driver works or waits. It stands in for the run's limits, of which there are none."""

    seconds_left = math.inf

    def __init__(self, nodes: list[RecordedNode], workers: int, costs: Costs, policy: SubtreePolicy = _USUAL) -> None:
        """The nodes are those of a search that was completed."""
        self._nodes, self._children = {node.id: node for node in nodes}, defaultdict(list)
        for node in nodes:
            self._children[node.parent].append(node)
        self._workers, self._costs = workers, costs
        self.seconds = self.work = 0.0
        cutoff = min(node.bound for node in nodes if node.id not in self._children)
        root = OpenNode(0, NO_PARENT, 0, self._nodes[ROOT].bound, 1.0, pack(_spelled(ROOT)))
        self._tree = Tree(State([Solution(cutoff, np.zeros(1, int))], [root], 1), 0.0, cutoff + 1)
        self._allowances = Allowances(self._tree, self, policy, 1, math.inf)

    def nodes_left(self, evaluated: int) -> float:
        return math.inf

    def run(self) -> "Simulation":
        tree, costs, running = self._tree, self._costs, []
        while tree.frontier.waiting or running:
            while tree.frontier.waiting and len(running) < self._workers:
                heapq.heappush(running, self._started(tree.start_next()))
            end, _, job, completed = heapq.heappop(running)
            tree.take(job, completed, 0)
            self.seconds = max(self.seconds, end) + costs.task_seconds
            self.seconds += costs.node_seconds * len(completed.value.visited)
        return self

    def _started(self, node: OpenNode) -> tuple[float, int, Evaluate, Completed]:
        """When it ends, its id, its job and its result."""
        task, before = Task(node.unpacked(_SHAPE), self._tree.cutoff), self.work
        allowance = self._allowances.grant(node, self._workers) if node.depth else Allowance()
        subtree, _ = SubtreeSearch(self._evaluate, task, allowance, lambda: self.work).run()
        parent, seconds = self._nodes.get(self._recorded(task).parent), self.work - before
        fetching = self._costs.latency + (parent.warm_bytes if parent else 0) / self._costs.bytes_per_second
        return self.seconds + fetching + seconds, node.id, Evaluate(task), Completed(subtree, seconds)

    def _evaluate(self, task: Task) -> NodeResult:
        node = self._recorded(task)
        self.work += node.seconds
        children = [Child(_spelled(child.id), child.depth, 0.5) for child in self._children.get(node.id, ())]
        return NodeResult(node.bound, children, [], None, node.iterations, None)

    def _recorded(self, task: Task) -> RecordedNode:
        return self._nodes[int.from_bytes(pack(task.node.live))]


def _spelled(number: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(number.to_bytes(8), np.uint8)).view(bool).reshape(_SHAPE)
