"""Drives a tree's search: decides whether a free worker takes a node or the heuristic, and why the run ends."""

from dataclasses import replace

from qapbnb.relaxation.sparsity import serves_alone
from qapbnb.result import Status
from qapbnb.search.context import RunContext
from qapbnb.search.heuristic_source import HeuristicSource
from qapbnb.search.limits import Stop
from qapbnb.search.node_source import NodeSource
from qapbnb.search.stand_in import StandIn
from qapbnb.search.tree import Tree
from qapbnb.workers.interface import Completed, Evaluate, Improve, Job, Workers

_ONLY_ASSIGNMENTS = "Only assignments were sought. With a time limit, that search goes on until then."
_CHEAP_BOUND = "Without it there are only the eigenvalue and Gilmore–Lawler bounds, which are much weaker."
_CHEAP_BOUND_IN_TIME = (
    "A problem of this size gets only the eigenvalue and Gilmore–Lawler bounds, so the assignment may be much closer "
    "to the optimum than the gap shows."
)


class Planner:
    """Nodes come first. The heuristic gets the workers that they leave idle, and on a hard problem its share too."""

    def __init__(self, context: RunContext, tree: Tree, N: int, cores: int, shortfall: str | None, prove: bool) -> None:
        """`cores` may serve one task. A `shortfall` says why no relaxation of order N fits in memory."""
        lifts, each = not shortfall, context.spare_bytes // max(context.workers.count if context.workers else 1, 1)
        if shortfall and serves_alone(context.model, context.config, N, each):
            shortfall = None
        self._context, self._tree, self._shortfall, self._prove = context, tree, shortfall, prove
        relaxes = not (shortfall or context.config.heuristics.only)
        self._nodes = NodeSource(context, tree, N, cores, relaxes=relaxes, prove=prove, lifts=lifts)
        self._heuristic = HeuristicSource(context, tree, N)
        self._stand_in = StandIn(context)
        tree.observers += [self._nodes, self._heuristic]

    def search(self, workers: Workers) -> Stop:
        """Run until the search is over or stopped. This is where a search's status is decided."""
        tree = self._tree
        stop = self._context.run(self, workers)
        unanswered = not tree.evaluated and stop.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        if unanswered and not tree.totals.nodes:
            self._stand_in.answer_root(tree, self._prove)
        if conclusion := tree.conclusion():
            return conclusion
        reason = stop.reason + (self._stand_in.excuse if unanswered else "")
        if self._shortfall and stop.status == Status.TIME_LIMIT:  # more time would not have closed the gap
            return Stop(Status.MEMORY_LIMIT, f"{reason} {_CHEAP_BOUND_IN_TIME} {self._shortfall}", out_of_time=True)
        return replace(stop, reason=reason)

    def stop(self) -> Stop | None:
        tree = self._tree
        seconds_needed = 0.0 if tree.totals.nodes else self._stand_in.seconds_needed
        if stop := tree.conclusion() or self._context.limits.reached(tree.evaluated, seconds_needed) or tree.tick():
            return stop
        if workers := self._context.workers:
            workers.expect(tree.frontier.waiting + len(tree.frontier.running))
        if not tree.totals.nodes:
            tree.offer(self._stand_in.improved_while_compiling(tree.incumbent))
        if not self._nodes.exhausted or tree.frontier.running or self._heuristic.goes_on:
            return None
        if self._shortfall:
            return Stop(Status.MEMORY_LIMIT, f"{self._shortfall} {_CHEAP_BOUND}")
        return Stop(Status.NODE_LIMIT, _ONLY_ASSIGNMENTS)

    def next_job(self, workers: Workers) -> Job | None:
        nodes, heuristic = self._nodes, self._heuristic
        if nodes.has_all_cores:
            return None
        if self._heuristic_comes_first(workers) and (job := heuristic.next_job(workers)):
            return job
        cores_are_free = not heuristic.gaining
        if node := nodes.next_job(workers, cores_are_free):
            return node
        has_spare_worker = self._is_beside_root(workers) or not nodes.can_bound(cores_are_free)
        return heuristic.next_job(workers) if has_spare_worker else None

    def take(self, job: Evaluate | Improve, result: Completed, worker: int) -> None:
        self._tree.take(job, result, worker)

    def put_back(self, job: Evaluate | Improve) -> None:
        if isinstance(job, Evaluate):
            self._tree.put_back(job.task.node.id)

    def _heuristic_comes_first(self, workers: Workers) -> bool:
        totals = self._tree.totals
        if self._nodes.quick_root and (self._heuristic.is_plain or not totals.nodes):
            return False
        # The linear bound is quick and rounds well, so it has the start of the run, until ADMM takes over.
        if not totals.iterations and self._heuristic.is_early(self._nodes.linear_seconds):
            return False
        # One slice comes before the root's cheap bound, which takes seconds on the largest problems, but only one.
        if totals.heuristic_jobs and not totals.nodes:
            return False
        return self._heuristic.is_due(self._context.limits.seconds * workers.count)

    def _is_beside_root(self, workers: Workers) -> bool:
        frontier, busy = self._tree.frontier, workers.count - workers.idle
        only_root = not frontier.waiting and all(node.depth == 0 for node in frontier.running.values())
        return only_root and busy <= self._context.config.policies.sharing.most_workers
