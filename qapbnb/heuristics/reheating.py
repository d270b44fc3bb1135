"""Simulated annealing over moves by ejection, for any model. It never ends, and each round cools more slowly.

A large problem has no time for rounds. It gets one quick cooling, and then one that is timed to end with the run.
"""

import math
import time
from collections.abc import Generator, Iterator

import numpy as np

from qapbnb.compiled import interpreted
from qapbnb.config.policies.heuristics import EjectionPolicy
from qapbnb.heuristics.fined_walk import FinedWalk, trials
from qapbnb.heuristics.terrain import Terrain
from qapbnb.heuristics.walk import Point
from qapbnb.model import Model

# Work, in flows and rules that are read, at about a nanosecond each.
_PER_STEP, _PER_TRIAL, _PER_CELL, _PER_PAIR_COST = 4_000_000, 200, 300, 10
_INTERPRETER_SLOWDOWN = 300
_BLIND = 100.0  # a temperature at which costs count for nothing beside the fines


class Reheating:
    def __init__(
        self,
        model: Model,
        start: np.ndarray,
        rng: np.random.Generator,
        policy: EjectionPolicy,
        compiled: bool = True,
        end: float = math.inf,
    ) -> None:
        """`start` may break anything. `end` is when the whole run does."""
        self._land, self._rng, self._policy = (land := Terrain.of(model)), rng, policy
        self._loop = trials if compiled else interpreted(trials)
        area = len(land.ground.covered) / land.C.shape[1]
        links = len(land.flows.others) + len(land.rules.others) + _PER_PAIR_COST * len(land.pairs.others)
        work = _PER_TRIAL + _PER_CELL * (area - 1) + 2 * links / land.m
        self._per_step = int(_PER_STEP / work / (1 if compiled else _INTERPRETER_SLOWDOWN)) + 1
        self._best: Point | None = None
        self._began, self._end, self._freezing = time.monotonic(), end, policy.warm[0]
        # Dense pair costs make a trial dear, so it counts as several.
        self._tried, self._weight = 0.0, 1 + 2 * _PER_PAIR_COST * len(land.pairs.others) / land.m / _PER_TRIAL
        start = np.where(model.allowed[np.arange(land.m), start], start, model.allowed.argmax(axis=1))
        self._steps = self._rounds(start) if model.allowed.any(axis=1).all() else iter(())

    def run(self, deadline: float, count: float = math.inf) -> Point | None:
        """Take a step of milliseconds, and more until the deadline or so many trials.

        Returns the best assignment so far that breaks nothing.
        """
        count += self._tried
        for _ in self._steps:
            if self._tried >= count or time.monotonic() >= deadline:
                break
        return self._best

    def welcome(self, p: np.ndarray) -> None:
        """Take note of an assignment that was found elsewhere, and breaks nothing."""
        self._best = _better(self._best, Point(self._land.cost(p), p))

    def _rounds(self, p: np.ndarray) -> Iterator[None]:
        """A round cools from a melt, and then warms up the best that it found, and the best of all."""
        policy, level = self._policy, float(self._policy.first_sweeps * self._land.m)
        yield from self._cool(p, policy.warm[0], int(level))
        while True:
            if self._best is None:
                p = yield from self._seek(p, int(policy.seeking * level))
            if self._best and self._is_short_of_time():
                p, temperature = yield from self._cool_by_the_clock(p)
                walk = yield from self._cool(p, temperature, policy.first_sweeps * self._land.m)
            else:
                walk = yield from self._cool(p, policy.hot, int(level))
            p = walk.now
            for point in walk.best, None:
                if point := point or self._best:
                    yield from self._cool(point.p, np.exp(self._rng.uniform(*np.log(policy.warm))), int(level))
            level *= policy.growth

    def _is_short_of_time(self) -> bool:
        policy, now = self._policy, time.monotonic()
        temperatures = math.log(policy.timed_end * self._freezing / policy.hot, policy.cooling)
        needed = policy.ample_sweeps * self._land.m * self._weight * temperatures
        return (self._end - now) * self._tried < needed * (now - self._began)

    def _cool_by_the_clock(self, p: np.ndarray) -> Generator[None, None, tuple[np.ndarray, float]]:
        """Returns where it ends, and at what temperature."""
        walk, policy, began = FinedWalk(self._land, p, self._rng, self._policy), self._policy, time.monotonic()
        seconds, coldest = policy.timed_share * (self._end - began), policy.timed_end * self._freezing
        while (spent := time.monotonic() - began) < seconds:
            yield from self._walk(walk, self._per_step, policy.hot * (coldest / policy.hot) ** (spent / seconds))
        return walk.now, coldest

    def _seek(self, p: np.ndarray, count: int) -> Generator[None, None, np.ndarray]:
        """Any assignment that breaks nothing, at any cost."""
        walk = FinedWalk(self._land, p, self._rng, self._policy)
        for _ in range(0, count, share := count // self._policy.seeking + 1):
            yield from self._walk(walk, share, _BLIND)
            if self._best:
                return self._best.p
        return walk.now

    def _cool(self, p: np.ndarray, temperature: float, level: int) -> Generator[None, None, FinedWalk]:
        """With `level` trials at each temperature, until the walk is nearly frozen and has stopped gaining."""
        walk, policy, waited = FinedWalk(self._land, p, self._rng, self._policy), self._policy, 0
        tightenings = 0
        while waited < policy.patience and temperature > policy.coldest:
            before = walk.least_cost
            uphill = yield from self._walk(walk, level, temperature)
            waited = 0 if walk.least_cost < before or uphill > policy.frozen * level else waited + 1
            if uphill > policy.frozen * level:
                self._freezing = temperature
            elif walk.least_cost == np.inf and tightenings < policy.most_tightenings:
                walk.tighten()
                waited, tightenings = 0, tightenings + 1
            temperature *= policy.cooling
        return walk

    def _walk(self, walk: FinedWalk, count: int, temperature: float) -> Generator[None, None, int]:
        uphill = 0
        for done in range(0, count, self._per_step):
            uphill += walk.run(tried := min(self._per_step, count - done), temperature, self._loop)
            self._best, self._tried = _better(self._best, walk.best), self._tried + self._weight * tried
            yield
        return uphill


def _better(one: Point | None, other: Point | None) -> Point | None:
    return other if one is None or (other is not None and other.cost < one.cost) else one
