"""A fair answer from plain NumPy, for a run that is stopped before its root is back, as while the kernels compile."""

from qapbnb.config import Config
from qapbnb.config.run import RunSettings
from qapbnb.model import Model
from qapbnb.node import plain
from qapbnb.result import Status
from qapbnb.search.limits import Limits, Stop
from qapbnb.search.tree import JobSource, Observer, Tree
from qapbnb.workers.inline import Inline
from qapbnb.workers.interface import Workers
from qapbnb.workers.runner import Runner

SLICE_SECONDS = 0.2  # of swap search, between looks at the limits
SLICES = 10  # while the kernels compile; more would only take a core from the compiler
OVERTIME_SHARE = 0.05  # of the run's time, for one last slice
LEAST_OVERTIME = 0.01  # seconds


class StandIn(Observer):
    def __init__(self, model: Model, config: Config, workers: Workers, limits: Limits) -> None:
        self._model, self._config, self._workers, self._limits = model, config, workers, limits
        self._slices = 0

    def tick(self, tree: Tree) -> Stop | None:
        if not tree.totals.nodes and self._slices < SLICES and self._workers.compiling:
            self._improve(tree, self._limits.seconds_left)
        return None

    def complete(self, tree: Tree, planner: JobSource, stop: Stop) -> Stop:
        """After the search: if it had no time for any node, bound the root, and say why."""
        if tree.evaluated or stop.status not in (Status.TIME_LIMIT, Status.INTERRUPTED):
            return stop
        if not tree.totals.nodes:
            for node_id in list(tree.frontier.running):
                tree.frontier.put_back(node_id)
            if self._slices < SLICES and not any(tree.worker_seconds.values()):
                self._improve(tree, max(OVERTIME_SHARE * self._limits.seconds, LEAST_OVERTIME))
            self._slices = SLICES
            tree.search(
                Inline(Runner(self._model, self._config, plain)), planner, Limits(RunSettings(node_limit=1), [])
            )
        return tree.conclusion() or Stop(stop.status, stop.reason + self._excuse())

    def _improve(self, tree: Tree, seconds: float) -> None:
        self._slices += 1
        if self._config.heuristics.tabu:
            seed, seconds = self._config.run.seed + self._slices, min(seconds, SLICE_SECONDS)
            tree.offer(plain.improve(self._model, self._config, tree.incumbent, seed, seconds))

    def _excuse(self) -> str:
        if self._workers.count:
            return ""
        if self._workers.compiling:
            return " The search had not begun, as the inner loops were still compiling: `qapbnb compile` finishes that."
        return " The search had not begun, as no worker was ready."
