"""Open nodes as jobs: the best first, each with the time, the cores and the subtree that it may take."""

import math
from dataclasses import replace

from qapbnb.node.subtree import Allowance
from qapbnb.node.task import Task
from qapbnb.relaxation.scale import is_large, iteration_seconds
from qapbnb.relaxation.sparsity import linear_seconds, most_savings, suits_linear_bound
from qapbnb.search.allowances import Allowances
from qapbnb.search.context import MOST_FAILURES, RunContext
from qapbnb.search.frontier import OpenNode
from qapbnb.search.tree import Evaluation, Observer, Tree
from qapbnb.workers.interface import Evaluate, Workers, node_name

_COLD_AFTER = 2  # failures of a node, after which its warm state is taken to be the cause


class NodeSource(Observer):
    def __init__(
        self, context: RunContext, tree: Tree, N: int, cores: int, *, relaxes: bool, prove: bool, lifts: bool = True
    ) -> None:
        """N is the order of the largest relaxation. Unless it `relaxes`, a node gets only the cheap bounds.

        Unless it also `lifts`, there is no room for ADMM, and the linear bound serves alone.
        """
        self._context, self._tree, self._cores, self._prove = context, tree, cores, prove
        self._policy, self._large = context.config.policies.search, is_large(N, context.config)
        self._relaxes, self._lifts, linear = relaxes, lifts, context.config.policies.linear
        self.linear_seconds = math.inf  # for a first linear bound, if the costs suit it
        if relaxes and suits_linear_bound(context.model, context.config):
            self.linear_seconds = linear_seconds(N + most_savings(N, linear), linear.read_every)
        self.quick_root = relaxes and math.sqrt(N - 1) <= self._policy.largest_quick_root
        self.exhausted = False  # the cheap bounds have done what they can, and there are no others
        self._iteration_seconds = iteration_seconds(N, context.config)  # on one core; a guess, until one is timed
        self._threaded: int | None = None  # the node that was given all cores
        subtrees, spare_bytes = context.config.policies.subtrees, context.spare_bytes // context.cores
        self._allowances = Allowances(tree, context.limits, subtrees, N, spare_bytes)

    @property
    def has_all_cores(self) -> bool:
        return self._threaded in self._tree.frontier.running

    def can_bound(self, cores_are_free: bool) -> bool:
        """Whether another node would raise the bound in the time that is left."""
        if not self._relaxes:
            return not self.exhausted
        if not (self._large and self._tree.totals.nodes):
            return True
        return self._can_lift(cores_are_free) or self.linear_seconds < self._context.limits.seconds_left

    def next_job(self, workers: Workers, cores_are_free: bool) -> Evaluate | None:
        """If `cores_are_free`, a large root may take them all."""
        tree, waiting = self._tree, self._tree.frontier.waiting
        # A node queued behind another hides a cluster's latency, but must not be one that others run short of.
        has_place = workers.idle or waiting > self._policy.queued_from * workers.count
        if not (waiting and has_place and self._allowances.nodes_left > 0 and self.can_bound(cores_are_free)):
            return None
        lifts = self._can_lift(cores_are_free) or self.linear_seconds == math.inf
        threads = self._cores if self._large and workers.count == 1 else self._threads(cores_are_free) if lifts else 1
        node = tree.start_next()
        self._threaded = node.id if threads > 1 else None
        failures = self._context.failures(node_name(node.id))
        task = self._task(node, threads, self._wanted_children(workers), failures, lifts)
        task = replace(task, memory=self._context.spare_bytes // (max(workers.count, 1) if node.depth else 1))
        # After a failure it goes alone, so that a node below it which is to blame ends up alone too.
        alone = failures or task.cheap or threads > 1 or not node.depth
        allowance = Allowance() if alone else self._allowances.grant(node, workers.count)
        return Evaluate(task, tree.warm.get(node.parent) if failures < _COLD_AFTER else None, allowance)

    def evaluated(self, evaluation: Evaluation) -> None:
        subtree, top = evaluation.subtree, evaluation.subtree.visited[0]
        self.exhausted |= not self._relaxes and any(entry.child.depth == top.depth for entry in subtree.open)
        if self._large and top.iterations and not top.depth:
            self._iteration_seconds = subtree.iteration_seconds * evaluation.task.threads / top.iterations

    def _can_lift(self, cores_are_free: bool) -> bool:
        """Whether ADMM has the memory, and the time to raise the bound."""
        needed = self._policy.warm_iterations if self._tree.totals.iterations else self._policy.cold_iterations
        seconds = needed * self._iteration_seconds / self._threads(cores_are_free)
        return self._lifts and (not self._large or seconds < self._context.limits.seconds_left)

    def _threads(self, cores_are_free: bool) -> int:
        lone_large_node = self._large and len(self._tree.frontier) == 1 and self._tree.totals.nodes
        return self._cores if lone_large_node and self._relaxes and cores_are_free else 1

    def _wanted_children(self, workers: Workers) -> int:
        """The workers without a node, shared among the nodes that will soon have children."""
        frontier = self._tree.frontier
        wanted = 0 if frontier.waiting >= workers.count else workers.count // len(frontier)
        return min(wanted, self._policy.most_wanted_children) if wanted > 2 else 0

    def _task(self, node: OpenNode, threads: int, wanted_children: int, failures: int, lifts: bool) -> Task:
        tree, policy, seconds_left = self._tree, self._policy, self._context.limits.seconds_left
        iteration = self._iteration_seconds / threads if lifts and self._relaxes else 0.0
        horizon = seconds_left - policy.set_up_iterations * iteration
        available = horizon if threads > 1 else min(policy.task_share * seconds_left, horizon)
        # A large root's tasks grow, since each pays for a set-up. Its bound is seen only between them.
        least, most = policy.task_iterations
        usual = max(policy.longest_task, min(max(tree.totals.iterations, least), most) * iteration)
        return Task(
            node.unpacked(self._context.model.shape),
            tree.cutoff,
            seconds=max(min(available, usual), policy.shortest_task),
            seed=self._context.config.run.seed,
            prove=self._prove,
            cheap=not self._relaxes or not (self.quick_root or tree.totals.nodes),
            lifts=lifts,
            careful=failures == MOST_FAILURES - 2,  # once only: it takes twice the memory, which may be the trouble
            wanted_children=wanted_children,
            threads=threads,
            earlier_iterations=0 if node.depth else tree.totals.iterations,
            horizon=horizon,
            ahead=tuple(solution.cost for solution in tree.solutions[:-1]),
        )
