"""Decides what a free worker does next."""

import math

from qapbnb.config import Config
from qapbnb.node.task import NodeResult, Solution, Task
from qapbnb.relaxation.scale import is_large, iteration_seconds
from qapbnb.result import Status
from qapbnb.search.frontier import OpenNode
from qapbnb.search.limits import Limits, Stop
from qapbnb.search.sharing import HeuristicShare
from qapbnb.search.tree import MOST_FAILURES, Observer, Tree
from qapbnb.workers.interface import Evaluate, Improve, Job, JobResult, Workers

LARGEST_QUICK_ROOT = 32  # √N; above it, a cheap bound and a good assignment come before the relaxation
LONGEST_TASK = 20.0  # seconds; a node then hands back its bound, and so reaches the progress table and the checkpoint
SHORTEST_TASK = 0.25
MOST_HEURISTIC_WORKERS = 32  # beside a root; more would only keep the driver busy
MOST_WANTED_CHILDREN = 64
TASK_SHARE = 0.8  # of the time left, so that a node's bound is back before the limit
QUEUED_FROM = 2  # waiting nodes for each worker
# In iterations of a large relaxation: until it passes the bounds that come at once; the least that is worth a set-up;
# what a task gets at least, if there is time; and what its set-up and its last reading take.
COLD_ITERATIONS, WARM_ITERATIONS, TASK_ITERATIONS, SET_UP_ITERATIONS = 25, 8, 20, 3
MOST_TASK_ITERATIONS = 50
# Longer slices of tabu search waste less on set-up, and keep the first children waiting.
SLICE_SECONDS, SLICE_GROWS_FROM, LONGEST_SLICE, SHORTEST_SLICE = 0.1, 25, 2.0, 0.01
SEED_STRIDE = 1_000_003  # so that the slices of different seeds share none


class Planner(Observer):
    """Nodes, best first. The heuristic gets the workers that nodes leave idle, and on a large problem its share too."""

    def __init__(
        self, n: int, N: int, config: Config, limits: Limits, prove: bool, cores: int, shortfall: str | None
    ) -> None:
        """`cores` may serve one task. A `shortfall` says why no relaxation of order N fits in memory."""
        self._n, self._N, self._size, self._cores = n, N, math.sqrt(N - 1), cores
        self._config, self._limits, self._prove, self._shortfall = config, limits, prove, shortfall
        self._relaxes = not (shortfall or config.heuristics.only)
        self._quick = self._relaxes and self._size <= LARGEST_QUICK_ROOT
        self._share = HeuristicShare(self._size, config.run.time_limit is not None)
        self._stuck = False  # a node has shown that it needs the relaxation
        self._step = iteration_seconds(N, config)  # on one core; a guess, until a large node has been timed
        self._threaded: int | None = None  # the node that has all cores

    def next_job(self, tree: Tree, workers: Workers) -> Job | None:
        frontier, tabu = tree.frontier, self._tabu(tree)
        if self._threaded in frontier.running:
            return None
        # One slice comes even before the cheap bound, which takes seconds on the largest problems.
        earned = tabu and not self._quick and (tree.totals.nodes or not tree.totals.heuristic_jobs)
        if earned and workers.idle and self._share.is_due(self._limits.seconds * workers.count):
            return self._improve(tree)
        waiting = frontier.waiting and self._can_bound(tree)
        if waiting and self._limits.allows_node(tree.evaluated + len(frontier.running)):
            # A node queued behind another hides a cluster's latency, but must not be one that others run short of.
            return (
                self._evaluate(tree, workers)
                if workers.idle or frontier.waiting > QUEUED_FROM * workers.count
                else None
            )
        at_root = not frontier.waiting and all(node.depth == 0 for node in frontier.running.values())
        beside_root = at_root and workers.count - workers.idle <= MOST_HEURISTIC_WORKERS
        return self._improve(tree) if tabu and workers.idle and (beside_root or not self._can_bound(tree)) else None

    def improved(self, solution: Solution) -> None:
        self._share.gained()

    def evaluated(self, node: OpenNode, child_ids: range, outcome: NodeResult, report: JobResult) -> None:
        self._stuck |= any(child.depth == node.depth for child in outcome.children)
        assert isinstance(report.job, Evaluate)
        if is_large(self._N, self._config) and outcome.iterations and not node.depth:
            iterating = sum(seconds for phase, seconds in outcome.phase_seconds.items() if "iterations" in phase)
            self._step = iterating * report.job.task.threads / outcome.iterations

    def tick(self, tree: Tree) -> Stop | None:
        """Without the relaxation, the heuristic has the time that is left; without a limit, while it gains."""
        if self._relaxes or not self._stuck or tree.frontier.running:
            return None
        if self._tabu(tree) and (self._config.run.time_limit is not None or self._share.gaining):
            return None
        if self._shortfall:
            return Stop(Status.MEMORY_LIMIT, self._shortfall)
        return Stop(
            Status.NODE_LIMIT, "Only assignments were sought. With a time limit, that search goes on until then."
        )

    def reworded(self, stop: Stop, tree: Tree) -> Stop:
        """More time would not have closed the gap, if it is memory that is short."""
        short = self._shortfall and stop.status == Status.TIME_LIMIT and tree.totals.nodes
        return Stop(Status.MEMORY_LIMIT, f"{self._shortfall} {stop.reason}") if short else stop

    def _can_bound(self, tree: Tree) -> bool:
        if not self._relaxes:
            return not self._stuck
        if not (is_large(self._N, self._config) and tree.totals.nodes):
            return True
        iterations = WARM_ITERATIONS if tree.totals.iterations else COLD_ITERATIONS
        return iterations * self._step / self._threads(tree) < self._limits.seconds_left

    def _threads(self, tree: Tree) -> int:
        """A large root takes all cores, once the heuristic has no more use for them."""
        alone = len(tree.frontier) == 1 and tree.totals.nodes and is_large(self._N, self._config)
        return self._cores if alone and self._relaxes and not (self._tabu(tree) and self._share.gaining) else 1

    def _evaluate(self, tree: Tree, workers: Workers) -> Evaluate:
        threads = self._cores if workers.count == 1 and is_large(self._N, self._config) else self._threads(tree)
        node = tree.start_next()
        self._threaded = node.id if threads > 1 else None
        failures, step = len(tree.failures.get(node.id, ())), self._step / threads
        horizon = self._limits.seconds_left - SET_UP_ITERATIONS * step
        left = horizon if threads > 1 else min(TASK_SHARE * self._limits.seconds_left, horizon)
        # A large root's tasks grow, since each pays for a set-up. Its bound is seen only between them.
        iterations = min(max(tree.totals.iterations, TASK_ITERATIONS), MOST_TASK_ITERATIONS)
        # Workers without a node, shared among the nodes that will soon have children.
        wanted = 0 if tree.frontier.waiting >= workers.count else workers.count // len(tree.frontier)
        task = Task(
            node.unpacked(self._n),
            tree.cutoff,
            seconds=max(min(left, max(LONGEST_TASK, iterations * step)), SHORTEST_TASK),
            seed=self._config.run.seed,
            prove=self._prove,
            cheap=not self._relaxes or not (self._quick or tree.totals.nodes),
            careful=failures == MOST_FAILURES - 2,  # once only: it takes twice the memory, which may be the trouble
            wanted_children=min(wanted, MOST_WANTED_CHILDREN) if wanted > 2 else 0,
            threads=threads,
            earlier_iterations=0 if node.depth else tree.totals.iterations,
            horizon=horizon,
            ahead=tuple(solution.cost for solution in tree.solutions[:-1]),
        )
        return Evaluate(task, tree.warm.get(node.parent) if failures < 2 else None)

    def _tabu(self, tree: Tree) -> bool:
        return self._config.heuristics.tabu and len(tree.failures.get(None, ())) < MOST_FAILURES

    def _improve(self, tree: Tree) -> Improve:
        """A short slice, so that the worker is free when children arrive."""
        tree.totals.heuristic_jobs += 1
        seed = (self._config.run.seed * SEED_STRIDE + tree.totals.heuristic_jobs) % 2**31
        usual = SLICE_SECONDS * max(self._size / SLICE_GROWS_FROM, 1) ** 2
        seconds = min(usual, LONGEST_SLICE, max(self._limits.seconds_left / 2, SHORTEST_SLICE))
        self._share.seconds += seconds
        return Improve(tree.incumbent, seed, seconds)
