"""A linear program by primal-dual hybrid gradient steps, with reflection, Halpern's anchor and restarts."""

import math
import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.config.policies.linear import LinearPolicy

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class LinearProgram(NamedTuple):
    """Minimise costs·z over z ≥ 0 with matrix·z ≤ limits."""

    costs: np.ndarray
    matrix: "csc_array"
    limits: np.ndarray
    equal: np.ndarray  # the rows that hold exactly
    importance: np.ndarray  # by row: its multiplier takes steps so many times as long


class Pdhg:
    """`primal` and `dual` are the last step's result. `weight` is the ratio of the dual steps to the primal ones."""

    def __init__(
        self, program: LinearProgram, primal: np.ndarray, dual: np.ndarray, weight: float, policy: LinearPolicy
    ) -> None:
        self.primal, self.dual, self.weight, self.iterations = primal, dual, weight, 0
        self.program, self._policy = program, policy
        costs, matrix, limits, equal, importance = program
        sizes = abs(matrix)  # Pock and Chambolle's steps, which need no norm
        self._steps = 1 / (importance @ sizes).clip(1), importance / sizes.sum(axis=1).clip(1)
        columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        self._data = *columns, costs, limits, np.where(equal, np.finfo(float).min, 0)
        self.restart()

    @property
    def lagrangian(self) -> float:
        """Nearer to the optimum than either objective, though on no certain side of it."""
        costs, matrix, limits, *_ = self.program
        return float(costs @ self.primal + self.dual @ (matrix @ self.primal - limits))

    def restart(self) -> None:
        """Anchor the steps at the last result. It is also due when the costs have changed."""
        self._point, self._anchor = ((self.primal.copy(), self.dual.copy()) for _ in range(2))
        self._age, self._first, self._last = 0, 0.0, math.inf

    def advance(self, iterations: int, deadline: float) -> None:
        count, (enough, enough_if_rising) = self._policy.check_every, self._policy.restart_falls
        for _ in range(0, iterations, count):
            steps = self._steps[0] / self.weight, self._steps[1] * self.weight
            vectors = *self._point, *self._anchor, self.primal, self.dual
            residual = _iterate(*self._data, *steps, *vectors, self._age, count)
            self._age, self.iterations = self._age + count, self.iterations + count
            self._first = self._first or residual
            has_fallen = residual <= self._first * (enough_if_rising if residual > self._last else enough)
            self._last = residual
            if has_fallen or self._age >= self._policy.restart_share * self.iterations:
                self._balance()
                self.restart()
            if time.monotonic() >= deadline:
                break

    def _balance(self) -> None:
        moves = zip((self.primal, self.dual), self._anchor, self._steps, strict=True)
        primal, dual = (math.sqrt(((now - then) ** 2 / step).sum()) for now, then, step in moves)
        if primal and dual:
            self.weight *= min(max(dual / primal / self.weight, 0.01), 100) ** self._policy.smoothing


@kernel(f"f8(u4[::1], u4[::1], {'f8[::1], ' * 12}i8, i8)")
def _iterate(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    costs: np.ndarray,
    limits: np.ndarray,
    floor: np.ndarray,
    primal_steps: np.ndarray,
    dual_steps: np.ndarray,
    z: np.ndarray,
    y: np.ndarray,
    z_anchor: np.ndarray,
    y_anchor: np.ndarray,
    primal: np.ndarray,
    dual: np.ndarray,
    age: int,
    count: int,
) -> float:
    """Move the point (z, y) `count` times, and return the length of the last step."""
    excess, residual = -limits, 0.0
    for step in range(age, age + count):
        pull, residual = 1 / (step + 2), 0.0
        for j in range(len(z)):
            slope = costs[j]
            for entry in range(starts[j], starts[j + 1]):
                slope += values[entry] * y[rows[entry]]
            primal[j] = max(z[j] - primal_steps[j] * slope, 0.0)
            reflected = 2 * primal[j] - z[j]
            if reflected:
                for entry in range(starts[j], starts[j + 1]):
                    excess[rows[entry]] += values[entry] * reflected
                residual += (primal[j] - z[j]) ** 2 / primal_steps[j]
            z[j] = reflected + pull * (z_anchor[j] - reflected)
        for i in range(len(y)):
            dual[i] = max(y[i] + dual_steps[i] * excess[i], floor[i])
            residual += (dual[i] - y[i]) ** 2 / dual_steps[i]
            y[i] = (1 - pull) * (2 * dual[i] - y[i]) + pull * y_anchor[i]
            excess[i] = -limits[i]
    return math.sqrt(residual)
