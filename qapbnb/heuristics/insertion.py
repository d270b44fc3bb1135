"""Iterated local search in a row: kick the order by a few exchanges, and insert each machine where it does best."""

import math
import time
from collections.abc import Iterator

import numpy as np

from qapbnb.compiled import interpreted
from qapbnb.config.policies.heuristics import InsertionPolicy
from qapbnb.heuristics.row_moves import RANK, sweep
from qapbnb.heuristics.walk import Point
from qapbnb.model import Model
from qapbnb.model.row import FixedPointRow

_SWAPS_PER_STEP = 500_000  # of neighbours, between looks at the clock
_INTERPRETER_SLOWDOWN = 300
_NO_KICKS = np.zeros((0, 2), np.int64)

_Walk = tuple[np.ndarray, np.ndarray]  # the state and the totals of `sweep`


class Insertion:
    """It is used as `Reheating` is. A trial is one rank that is tried for one machine."""

    def __init__(
        self, model: Model, start: np.ndarray, rng: np.random.Generator, policy: InsertionPolicy, compiled: bool = True
    ) -> None:
        assert model.row is not None
        self._model, self._rng, self._policy, self._m = model, rng, policy, len(start)
        self._row = row = FixedPointRow.of(model.row).row
        self._sweep = sweep if compiled else interpreted(sweep)
        self._swaps_per_step = _SWAPS_PER_STEP // (1 if compiled else _INTERPRETER_SLOWDOWN)
        self._tables = np.stack([row.C, ~model.allowed, *model.resources.amounts], axis=2)
        self._limits, ends = np.append([0, 0], model.resources.limits), np.nonzero(np.triu(model.row.ruled))
        self._rules = np.column_stack([*ends, row.nearest[ends], row.farthest[ends]]).copy("C")
        # An insertion changes many ranks, so where ranks matter, exchanges take turns with it.
        self._kinds = (False, True) if self._tables.any() else (False,)
        self._best: Point | None = None
        self._tried = 0
        self._steps = self._rounds(np.argsort(np.argsort(start)))

    def run(self, deadline: float, count: float = math.inf) -> Point | None:
        """Take a step, and more until the deadline or so many trials. Returns the best order that breaks nothing."""
        count += self._tried
        for _ in self._steps:
            if self._tried >= count or time.monotonic() >= deadline:
                break
        return self._best

    def welcome(self, p: np.ndarray) -> None:
        """Take note of an order, unless it breaks something."""
        if (cost := self._model.cost(p)) < (self._best.cost if self._best else self._model.ceiling):
            self._best = Point(cost, p.copy())

    def _rounds(self, p: np.ndarray) -> Iterator[None]:
        """A round ends when kicks have long gained nothing. The next starts from the best order, or a random one."""
        m, rng, least = self._m, self._rng, (0.0, math.inf)
        while True:
            walk, score, kicks, stale = self._walk(p), (math.inf, 0), _NO_KICKS, 0
            while stale < self._policy.patience * m:
                trial, found = (walk[0].copy(), walk[1].copy()), (math.inf, 0)
                for found in self._descent(trial, kicks):
                    if found < least:
                        least = found
                        self.welcome(trial[0][RANK])
                    yield
                stale = 0 if found < score else stale + 1
                walk, score = (trial, found) if found <= score else (walk, score)
                kicks = rng.integers(m, size=(rng.integers(1, self._policy.most_kicks + 1), 2))
            p = self._best.p if self._best and rng.random() < self._policy.returning else rng.permutation(m)

    def _descent(self, walk: _Walk, kicks: np.ndarray) -> Iterator[tuple[float, int]]:
        """Sweep until that gains nothing. It yields the score after each step."""
        m, row, score, before = self._m, self._row, (math.inf, 0), None
        while score != before:
            before = score
            for exchanges in self._kinds:
                facilities, share = self._rng.permutation(m), self._swaps_per_step // (m * m if exchanges else m) + 1
                for first in range(0, m, share):
                    some = facilities[first : first + share]
                    data = row.W, row.lengths, self._tables, *walk, self._limits, self._rules
                    score, kicks = self._sweep(*data, kicks, some, exchanges), _NO_KICKS
                    self._tried += len(some) * m
                    yield score

    def _walk(self, p: np.ndarray) -> _Walk:
        (W, lengths, *_), order, before = self._row, np.argsort(p), p < p[:, None]
        balance, centres = np.where(before, W, -W).sum(axis=1), 2 * before @ lengths + lengths
        totals = self._tables[np.arange(len(p)), p].sum(axis=0)
        totals[0] += balance @ centres
        return np.array([order, p, balance, centres]), totals
