"""Tells users how a search stands, in their own units."""

import json
import logging
import math
import time
from collections.abc import Callable

from qapbnb.errors import RunError
from qapbnb.node.task import Solution
from qapbnb.problem import conditions_of, objective_of, premises_of
from qapbnb.result import Alternative, Progress, SearchResult, Statistics, Status
from qapbnb.search.context import RunContext
from qapbnb.search.countdown import Countdown
from qapbnb.search.frontier import OpenNode, relative_gap
from qapbnb.search.limits import Stop
from qapbnb.search.tree import Evaluation, Observer, Tree

log = logging.getLogger(__name__)
node_log = logging.getLogger("qapbnb.nodes")

REPORT_EVERY = 0.3  # seconds
REPORT_SPACING = 20  # times what a report took, at least
LONGEST_HISTORY = 400
FORECAST_SAMPLE = 500  # open nodes


class NodeLog(Observer):
    """A line for each node, from which the tree can be rebuilt."""

    def evaluated(self, evaluation: Evaluation) -> None:
        for node in evaluation.subtree.visited if node_log.isEnabledFor(logging.DEBUG) else ():
            node_log.debug(
                "node id=%d parent=%d depth=%d seconds=%.6f iterations=%d warm_bytes=%d bound=%d",
                *(evaluation.id_of(node.number), evaluation.id_of(node.parent), node.depth),
                *(node.seconds, node.iterations, node.warm_bytes, node.bound),
            )


class Reporter(Observer):
    def __init__(self, context: RunContext, tree: Tree, on_progress: Callable[[Progress], object] | None) -> None:
        self._context, self._tree = context, tree
        self._problem, self._model, self._limits = context.problem, context.model, context.limits
        self._on_progress = on_progress
        self._earlier_seconds = tree.totals.seconds
        self._earlier_cpu_seconds = tree.totals.cpu_seconds - time.process_time()
        self._countdown = Countdown()
        self._due = self._not_before = 0.0

    def improved(self, solution: Solution) -> None:
        self._due = 0.0

    def tick(self, tree: Tree) -> Stop | None:
        start = time.monotonic()
        if start >= max(self._due, self._not_before):
            progress = self._record()
            # That was linear in the open nodes. However many there are, it gets a small share of the time.
            self._due, self._not_before = start + REPORT_EVERY, start + REPORT_SPACING * (time.monotonic() - start)
            self.announce(progress)
        return None

    def announce(self, progress: Progress) -> None:
        if self._on_progress:
            self._on_progress(progress)

    def update_clocks(self) -> None:
        totals, workers = self._tree.totals, self._context.workers
        totals.seconds = self._earlier_seconds + self._limits.seconds
        totals.cpu_seconds = self._earlier_cpu_seconds + time.process_time() + (workers.cpu_seconds if workers else 0.0)

    def result(self, stop: Stop) -> SearchResult:
        last, tree, totals = self._record(), self._tree, self._tree.totals
        solutions = [self._for_user(solution) for solution in tree.found]
        log.debug("phases %s", json.dumps(totals.phase_seconds))
        worker_seconds = [seconds for _, seconds in sorted(tree.worker_seconds.items())]
        return SearchResult(
            status=stop.status,
            objective=last.objective,
            bound=None if stop.status == Status.INFEASIBLE else last.bound,
            gap=last.gap,
            permutation=solutions[0].permutation if solutions else None,
            nodes=totals.nodes,
            iterations=totals.iterations,
            seconds=totals.seconds,
            cpu_seconds=totals.cpu_seconds,
            reason=stop.reason,
            statistics=Statistics(
                totals.history,
                totals.nodes_by_depth,
                totals.phase_seconds,
                worker_seconds,
                tree.fallbacks,
                stop.out_of_time,
            ),
            solutions=solutions,
            shapes=solutions[0].shapes if solutions else None,
        )

    def _for_user(self, solution: Solution) -> Alternative:
        """Checked against the user's own data."""
        assignment, cost = self._model.assignment(solution.places), solution.cost * self._model.unit
        objective = objective_of(self._problem)
        if objective.exact_cost(assignment) != cost or conditions_of(self._problem).violation(assignment):
            raise RunError("an assignment is not what the search took it to be; please report this")
        premises = premises_of(self._problem)
        return Alternative(objective.number(cost), premises.permutation(assignment), premises.shapes(assignment))

    def _record(self) -> Progress:
        self.update_clocks()
        tree, unit, objective = self._tree, self._model.unit, objective_of(self._problem)
        totals, cost, bound = tree.totals, tree.incumbent.cost, tree.bound
        nodes = [node for node in tree.frontier if node.bound < tree.cutoff]
        progress = Progress(
            seconds=totals.seconds,
            nodes=totals.nodes,
            open_nodes=len(nodes),
            bound=objective.number(cost * unit) if bound == cost else objective.bound(bound * unit),
            objective=objective.number(cost * unit) if tree.found else None,
            gap=relative_gap(bound, cost) if tree.found else None,
            explored=max(1 - math.fsum(node.share for node in nodes), 0.0),
            seconds_remaining=self._seconds_remaining(nodes),
        )
        _extend(totals.history, progress)
        return progress

    def _seconds_remaining(self, nodes: list[OpenNode]) -> float | None:
        if not nodes:
            return 0.0
        workers = self._context.workers
        if not (self._on_progress and workers and workers.count and self._tree.cutoff < self._model.ceiling):
            return None
        if (now := self._limits.seconds) >= self._countdown.due:
            sample = nodes[:: math.ceil(len(nodes) / FORECAST_SAMPLE)]
            work = self._tree.forecast.remaining(sample, self._tree.cutoff)
            self._countdown.add(now, work.seconds * len(nodes) / len(sample) / workers.count if work else None)
        return self._countdown.remaining(now)


def _extend(history: list[Progress], progress: Progress) -> None:
    """Keep the first and the last moment, and others that are spread evenly in time."""
    history.append(progress)
    if len(history) > LONGEST_HISTORY:
        spacing = 2 * progress.seconds / LONGEST_HISTORY
        firsts = {moment.seconds // spacing: moment for moment in reversed(history[:-1])}
        history[:] = [*reversed(firsts.values()), progress]
