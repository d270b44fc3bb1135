"""A fair answer from plain NumPy, for a run that is stopped before its root is back, as while the kernels compile."""

import time
from functools import partial

from qapbnb.blas import blas_threads
from qapbnb.node import plain
from qapbnb.node.subtree import Allowance, SubtreeSearch
from qapbnb.node.task import Solution, Task
from qapbnb.search.context import RunContext
from qapbnb.search.tree import Tree
from qapbnb.workers.interface import Completed, Evaluate

SLICE_SECONDS = 0.2  # of swap search, between looks at the limits
SLICES = 10  # while the kernels compile; more would only take a core from the compiler
OVERTIME_SHARE = 0.05  # of the run's time, for one last slice
LEAST_OVERTIME = 0.01  # seconds
SECONDS_PER_ENTRY = 2e-7  # of the flows of all terms, to set up the swap search and make the bound


class StandIn:
    def __init__(self, context: RunContext) -> None:
        self._context, self._slices = context, 0

    @property
    def excuse(self) -> str:
        """What to add to the reason of a run that no worker answered."""
        workers = self._context.workers
        if workers is None or workers.count:
            return ""
        if workers.compiling:
            return " The search had not begun, as the inner loops were still compiling: `qapbnb compile` finishes that."
        return " The search had not begun, as no worker was ready."

    @property
    def seconds_needed(self) -> float:
        """For `answer_root`, roughly. It matters only with hundreds of locations."""
        model = self._context.model
        return SECONDS_PER_ENTRY * (model.allowed.size if model.is_sparse else model.fixed_point.costs.A.size)

    def improved_while_compiling(self, incumbent: Solution) -> Solution:
        compiling = self._context.workers is not None and self._context.workers.compiling
        return self._improved(incumbent, self._context.limits.seconds_left) if compiling else incumbent

    def improved_in_overtime(self, incumbent: Solution) -> Solution:
        return self._improved(incumbent, max(OVERTIME_SHARE * self._context.limits.seconds, LEAST_OVERTIME))

    def answer_root(self, tree: Tree, prove: bool) -> None:
        """For a tree in which no node is back."""
        model = self._context.model
        for node_id in list(tree.frontier.running):
            tree.put_back(node_id)
        if not any(tree.worker_seconds.values()):
            tree.offer(self.improved_in_overtime(tree.incumbent))
        if not tree.conclusion():
            node = tree.start_next().unpacked(model.shape)
            task = Task(node, tree.cutoff, seconds=SLICE_SECONDS, prove=prove, cheap=True)
            start, evaluate = time.monotonic(), partial(plain.evaluate, model, self._context.config)
            with blas_threads(1):
                subtree, _ = SubtreeSearch(evaluate, task, Allowance()).run()
            tree.take(Evaluate(task), Completed(subtree, time.monotonic() - start), worker=0)

    def _improved(self, incumbent: Solution, seconds: float) -> Solution:
        model, config = self._context.model, self._context.config
        if self._slices >= SLICES or not config.heuristics.tabu:
            return incumbent
        self._slices += 1
        with blas_threads(1):  # the workers hold the cores, and threads that wait for one are many times slower
            return plain.improve(model, config, incumbent, config.run.seed + self._slices, min(seconds, SLICE_SECONDS))
