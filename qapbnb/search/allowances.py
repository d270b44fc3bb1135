"""How far a worker may go on below the node that it is given."""

import math

from qapbnb.config.policies.search import SubtreePolicy
from qapbnb.node.subtree import Allowance
from qapbnb.search.frontier import OpenNode
from qapbnb.search.limits import Limits
from qapbnb.search.tree import Tree


class Allowances:
    """A dive leaves the bound where it is, so workers dive only in a tree that will be finished anyway.

    Otherwise they go on best first, and only for as long as the driver needs to serve all the others.
    """

    def __init__(self, tree: Tree, limits: Limits, policy: SubtreePolicy, N: int, spare_bytes: int) -> None:
        """N is the order of the largest relaxation, and `spare_bytes` are a worker's share of the free memory."""
        self._tree, self._limits, self._policy = tree, limits, policy
        least, most = policy.memory_range
        self._memory = min(max(policy.memory_share * spare_bytes, least), most)
        self._lone_nodes = min(math.ceil(policy.lone_entries / N**2), policy.most_lone_nodes)
        self._promised: dict[int, float] = {}  # the nodes that each running subtree may take, under a node limit
        self._review_due = policy.least_review_nodes
        self._work_left: float | None = None  # seconds of all workers together, if the end is in reach

    @property
    def nodes_left(self) -> float:
        """Of the node limit, if every running subtree takes all that it may."""
        left, running = self._limits.nodes_left(self._tree.evaluated), self._tree.frontier.running
        if left < math.inf:
            self._promised = {node_id: self._promised.get(node_id, 1) for node_id in running}
            left -= sum(self._promised.values())
        return left

    def grant(self, node: OpenNode, workers: int) -> Allowance:
        """For a node that has just been started."""
        tree, policy = self._tree, self._policy
        if tree.evaluated >= self._review_due:
            self._review(workers)
        nodes, seconds, share = math.inf, policy.seconds_per_task * min(len(tree.frontier.running), workers), None
        if self._work_left is not None and tree.frontier.waiting >= policy.dive_from * (workers - 1):
            wall = min(self._work_left / workers, self._limits.seconds)
            seconds, share = max(seconds, min(policy.run_share * wall, policy.longest_dive)), policy.dive_share
        if workers == 1:  # by a count, so that its runs repeat
            nodes, seconds = 1 if share is None else self._lone_nodes, math.inf
        if (left := self.nodes_left) < math.inf:
            nodes = self._promised[node.id] = min(nodes, 1 + left // workers)
        return Allowance(nodes, seconds, self._memory, tree.frontier.enough, share)

    def _review(self, workers: int) -> None:
        tree, policy, limits = self._tree, self._policy, self._limits
        work, self._work_left = tree.forecast.remaining(tree.frontier, tree.frontier.enough), None
        if work and work.nodes <= policy.reach * tree.totals.nodes:
            has_nodes = policy.margin * work.nodes <= limits.nodes_left(tree.evaluated)
            if has_nodes and policy.margin * work.seconds <= limits.seconds_left * workers:
                self._work_left = work.seconds
        step = policy.review_share * min(tree.evaluated, work.nodes if work else math.inf)
        self._review_due = tree.evaluated + max(int(step), policy.least_review_nodes)
