"""Starts from Frank–Wolfe steps over doubly stochastic matrices, as in FAQ.

Each step heads for a soft assignment, which Sinkhorn's scaling finds far sooner than an exact one. It hardens as a
temperature falls, as in Gold and Rangarajan's graduated assignment, so the coarse structure settles first.
"""

from collections.abc import Generator
from functools import reduce

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, ROW_OF, WORK_ROWS, assign
from qapbnb.config.policies.heuristics import StartPolicy
from qapbnb.heuristics.landscape import Landscape

_LEAST_EXPONENT = -30.0  # keeps clear of subnormal numbers, which are slow
_USUAL = StartPolicy()


def relaxed_start(
    land: Landscape, steps: int, rng: np.random.Generator, policy: StartPolicy = _USUAL
) -> Generator[None, None, np.ndarray]:
    """Yields after each step, and returns a permutation of allowed pairs. It leaves the rules to the local search."""
    n, allowed = land.n, np.inf > land.C
    A, B, C = land.A[land.fines :], land.B[land.fines :], np.where(allowed, land.C, 0)
    unit = np.sqrt(n * sum(_variance(a) * _variance(b) for a, b in zip(A, B, strict=True)) + _variance(C)) or 1.0
    gradient = ((C + A.sum(axis=1).T @ B.sum(axis=1) / n) / unit).astype(np.float32)
    terms = [((a / unit).astype(np.float32), b.astype(np.float32)) for a, b in zip(A, B, strict=True)]
    barred = np.where(allowed, np.float32(0), np.float32(np.inf))
    X, potentials = np.full((n, n), 1 / n, np.float32), np.zeros(n, np.float32)
    offsets = barred + policy.temperatures[0] * policy.noise * rng.standard_normal((n, n), np.float32)
    for temperature in np.geomspace(*policy.temperatures, steps).tolist():
        yield
        direction = _soft_assignment(gradient + offsets, potentials, temperature, policy.scalings) - X
        change = reduce(np.add, (a.T @ direction @ b for a, b in terms))
        # The direction's rows and columns sum only nearly to 0, so constants along them would distort the slope.
        gradient -= potentials
        gradient -= (gradient + barred).min(axis=1, keepdims=True)
        slope, curvature = float(np.vdot(direction, gradient)), float(np.vdot(direction, change))
        step = min(max(-slope / curvature, policy.shortest_step), 1.0) if curvature > 0 else 1.0
        X += step * direction
        gradient += step * change
        offsets, potentials[:] = barred, 0
    work = np.empty((WORK_ROWS, n), np.int64)
    assign(np.where(allowed, (X * -(2.0**30)).astype(np.int64), NO_EDGE), np.ones(n, np.int64), work)
    return np.argsort(work[ROW_OF])


def _soft_assignment(costs: np.ndarray, potentials: np.ndarray, temperature: float, scalings: int) -> np.ndarray:
    """exp(-costs/temperature), scaled until its lines nearly sum to 1. Leaves the columns' `potentials`."""
    costs -= costs.min(axis=1, keepdims=True)
    potentials[:] = costs.min(axis=0)
    weights = np.exp(np.maximum((potentials - costs) / temperature, _LEAST_EXPONENT))
    columns = np.ones_like(potentials)
    for _ in range(scalings):
        rows = 1 / (weights @ columns)
        columns = 1 / (rows @ weights)
    potentials += temperature * np.log(columns)
    return weights * rows[:, None] * columns


def _variance(matrix: np.ndarray) -> float:
    """Of what the means of the rows and columns leave unexplained."""
    return float((matrix - matrix.mean(axis=0) - matrix.mean(axis=1, keepdims=True)).var())
