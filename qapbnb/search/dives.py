"""Drives an estimate: random paths from open nodes down to leaves, which sample a tree at all its depths."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qapbnb.node.subtree import Unvisited
from qapbnb.node.task import Node, Solution, Task
from qapbnb.result import Estimate, Status
from qapbnb.search.context import RunContext
from qapbnb.search.forecast import Forecast
from qapbnb.search.limits import Stop
from qapbnb.search.memory import MemoryPlan
from qapbnb.workers.interface import Completed, Evaluate, Improve, Job, Workers
from qapbnb.workers.shelf import Warm

_RESAMPLES = 40
_FINISHED = Stop(Status.OPTIMAL, "The dives finished the search")


@dataclass(frozen=True, eq=False)
class _Open:
    node: Node
    warm: Warm | None


class Dives:
    def __init__(self, context: RunContext, root: Node, incumbent: Solution, plan: MemoryPlan) -> None:
        self._context, self._incumbent, self._plan = context, incumbent, plan
        self._policy, self._rng = context.config.policies.dives, np.random.default_rng(context.config.run.seed)
        self._forecast = Forecast()
        self._heads = [_Open(root, None)]  # where dives go on
        self._passed: list[_Open] = []  # the siblings that they left behind
        self._running: dict[int, _Open] = {}
        self._warm_sizes: list[int] = []
        self._nodes = self._finished = self._last_id = 0

    def stop(self) -> Stop | None:
        return self._context.limits.reached() if self._open_bounds() else _FINISHED

    def next_job(self, workers: Workers) -> Job | None:
        config, cutoff = self._context.config, self._incumbent.cost
        self._passed = [entry for entry in self._passed if entry.node.bound < cutoff]
        if self._heads:
            entry = self._heads.pop()
        elif self._passed:
            # A wide gap hides much more of the tree than a narrow one, so that is where a new dive should start.
            widest = cutoff - min(entry.node.bound for entry in self._passed)
            odds = np.array([(cutoff - entry.node.bound) / widest for entry in self._passed]) ** self._policy.gap_power
            entry = self._passed.pop(self._rng.choice(len(odds), p=odds / odds.sum()))
        elif self._context.heuristic_works and not self._nodes:
            return Improve(self._incumbent, int(self._rng.integers(2**31)), config.policies.sharing.slice_seconds)
        else:
            return None
        self._running[entry.node.id] = entry
        left = self._context.limits.seconds_left
        task = Task(entry.node, cutoff, seconds=left + 1, seed=config.run.seed, horizon=self._policy.root_share * left)
        return Evaluate(replace(task, lifts=not self._plan.shortfall), entry.warm)

    def take(self, job: Evaluate | Improve, result: Completed, worker: int) -> None:
        found = [result.value] if isinstance(job, Improve) else result.value.solutions
        self._incumbent = min([self._incumbent, *found], key=lambda solution: solution.cost)
        if isinstance(job, Evaluate):
            del self._running[job.task.node.id]
            self._nodes += 1
            self._forecast.record(result.value.visited[0]._replace(seconds=result.seconds), self._incumbent.cost)
            self._descend(result.value.open, result.warm.get(0))

    def put_back(self, job: Evaluate | Improve) -> None:
        if isinstance(job, Evaluate):
            self._heads.append(self._running.pop(job.task.node.id))

    def estimate(self, memory: int) -> Estimate:
        """From the dives so far. The processes take `memory` bytes before any warm state."""
        bounds, samples, cutoff = self._open_bounds(), list(self._forecast.samples), self._incumbent.cost
        spent, nodes, workers, policy = self._context.limits.seconds, self._nodes, self._plan.workers, self._policy
        if not bounds:
            return Estimate(nodes, spent, spent, spent, memory, f"{_FINISHED.reason}, in {nodes} nodes.")
        if not samples:
            return Estimate(None, None, None, None, memory, "No dive got below the root in this time: give it longer.")
        left = self._forecast.work(bounds, cutoff)
        draws = np.random.default_rng(0).integers(len(samples), size=(_RESAMPLES, len(samples)))
        resampled = [Forecast(samples[index] for index in draw).work(bounds, cutoff).seconds for draw in draws]
        low, high = np.quantile(resampled, [0.05, 0.95])
        spread = policy.least_spread * (1 + policy.few_samples / len(samples))
        likely, low, high = (
            spent + float(seconds) / workers
            for seconds in (left.seconds, min(low, left.seconds) / spread, max(high, left.seconds) * spread)
        )
        mean_warm_bytes = sum(self._warm_sizes) / max(len(self._warm_sizes), 1)
        memory += int(min(policy.warm_share * (nodes + left.nodes) * mean_warm_bytes, self._plan.cache))
        reason = f"From {nodes} nodes in {self._finished} finished dives, for {workers} workers on this machine."
        return Estimate(nodes + math.ceil(left.nodes), likely, low, high, memory, reason)

    def _open_bounds(self) -> list[int]:
        entries = *self._heads, *self._passed, *self._running.values()
        return [entry.node.bound for entry in entries if entry.node.bound < self._incumbent.cost]

    def _descend(self, entries: list[Unvisited], warm: Warm | None) -> None:
        if not entries or entries[0].bound >= self._incumbent.cost:
            self._finished += 1
            return
        children = []
        for _, _, bound, child in entries:
            self._last_id += 1
            children.append(_Open(Node(self._last_id, child.depth, bound, child.live), warm))
        self._heads.append(children.pop(self._rng.integers(len(children))))
        self._warm_sizes.append(len(warm or b""))
        fits = sum(self._warm_sizes) < self._plan.room / 2
        self._passed += children if fits else [_Open(entry.node, None) for entry in children]
