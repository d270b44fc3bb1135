"""Random paths from open nodes down to leaves, which sample a tree at all its depths."""

from dataclasses import dataclass

import numpy as np

from qapbnb.config import Config
from qapbnb.errors import RunError
from qapbnb.node.task import Node, NodeResult, Solution, Task
from qapbnb.search.forecast import Forecast
from qapbnb.search.limits import Limits
from qapbnb.search.tree import LONGEST_WAIT, MOST_FAILURES
from qapbnb.workers.interface import Completed, Evaluate, Failed, Improve, Job, Workers
from qapbnb.workers.shelf import Warm

_TABU_SLICE = 0.1  # seconds
_ROOT_SHARE = 0.3  # of the time, at most: the first nodes below a rough root catch up
_GAP_POWER = 4  # how strongly new dives favour wide gaps, at the cost of samples of narrow ones


@dataclass(frozen=True, eq=False)
class _Open:
    node: Node
    warm: Warm | None


class Dives:
    def __init__(self, root: Node, incumbent: Solution, config: Config, warm_room: int) -> None:
        self.incumbent, self.forecast = incumbent, Forecast()
        self.nodes = self.finished = 0
        self._config, self._warm_room, self._rng = config, warm_room, np.random.default_rng(config.run.seed)
        self._heads = [_Open(root, None)]  # where dives go on
        self._passed: list[_Open] = []  # the siblings that they left behind
        self._running: dict[int, _Open] = {}
        self._warm_sizes: list[int] = []
        self._last_id = self._failures = 0

    @property
    def mean_warm_bytes(self) -> float:
        return sum(self._warm_sizes) / max(len(self._warm_sizes), 1)

    def open_bounds(self) -> list[int]:
        entries = *self._heads, *self._passed, *self._running.values()
        return [entry.node.bound for entry in entries if entry.node.bound < self.incumbent.cost]

    def explore(self, workers: Workers, limits: Limits) -> None:
        while self.open_bounds() and not limits.reached(0):
            while workers.has_room and (job := self._next_job(limits)):
                workers.submit(job)
            for report in workers.finished(min(LONGEST_WAIT, limits.seconds_left)):
                self._take(report.job, report.ending)

    def _next_job(self, limits: Limits) -> Job | None:
        cutoff = self.incumbent.cost
        self._passed = [entry for entry in self._passed if entry.node.bound < cutoff]
        if self._heads:
            entry = self._heads.pop()
        elif self._passed:
            # A wide gap hides much more of the tree than a narrow one, so that is where a new dive should start.
            widest = cutoff - min(entry.node.bound for entry in self._passed)
            odds = np.array([((cutoff - entry.node.bound) / widest) ** _GAP_POWER for entry in self._passed])
            entry = self._passed.pop(self._rng.choice(len(odds), p=odds / odds.sum()))
        elif self._config.heuristics.tabu and not self.nodes:
            return Improve(self.incumbent, int(self._rng.integers(2**31)), _TABU_SLICE)
        else:
            return None
        self._running[entry.node.id] = entry
        left, seed = limits.seconds_left, self._config.run.seed
        return Evaluate(Task(entry.node, cutoff, seconds=left + 1, seed=seed, horizon=_ROOT_SHARE * left), entry.warm)

    def _take(self, job: Job, ending: Completed | Failed) -> None:
        entry = self._running.pop(job.task.node.id) if isinstance(job, Evaluate) else None
        if isinstance(ending, Failed):
            self._failures += 1
            if self._failures >= MOST_FAILURES:
                raise RunError(f"the dives failed {self._failures} times: {ending.cause}")
            self._heads += [entry] if entry else []
            return
        found = [ending.value] if isinstance(ending.value, Solution) else ending.value.solutions
        self.incumbent = min([self.incumbent, *found], key=lambda solution: solution.cost)
        if entry and isinstance(ending.value, NodeResult):
            self.nodes += 1
            self.forecast.record(entry.node, ending.value, self.incumbent.cost, ending.seconds)
            self._descend(ending.value, ending.warm)

    def _descend(self, outcome: NodeResult, warm: Warm | None) -> None:
        if not outcome.children or outcome.bound >= self.incumbent.cost:
            self.finished += 1
            return
        children = []
        for child in outcome.children:
            self._last_id += 1
            children.append(_Open(Node(self._last_id, child.depth, outcome.bound, child.live), warm))
        self._heads.append(children.pop(self._rng.integers(len(children))))
        self._warm_sizes.append(len(warm or b""))
        fits = sum(self._warm_sizes) < self._warm_room / 2
        self._passed += children if fits else [_Open(entry.node, None) for entry in children]
