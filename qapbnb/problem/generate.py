"""Seeded instances that resemble four families of QAPLIB."""

import math
import random
from collections.abc import Callable

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_DENSE
from qapbnb.problem.statement import Problem

# Only Random.random() is used: it alone is promised to repeat its numbers in every version of Python.
Draw = Callable[[], float]


def generate(kind: str, n: int, seed: int = 0) -> Problem:
    """A symmetric instance in integers. The same kind, size and seed always give the same one."""
    if kind not in KINDS:
        raise InputError(f"there is no kind of instance called {kind!r}; choose from {', '.join(KINDS)}")
    if not isinstance(n, int | np.integer) or not 1 <= n <= MAX_DENSE:
        raise InputError(f"the size must be a whole number from 1 to {MAX_DENSE:,}, not {n!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
    return KINDS[kind](int(n), random.Random(int(seed)).random)


def _grid(n: int, draw: Draw) -> Problem:
    """Like nug: a near-square grid, and flows up to 10 of which a third are 0."""
    flow = _symmetric(n, lambda: 0 if draw() < 1 / 3 else 1 + int(10 * draw()))
    return _on_grid(flow)


def _uniform(n: int, draw: Draw) -> Problem:
    """Like tai*a: flows and distances from 0 to 99, with no structure."""
    return Problem(_symmetric(n, lambda: int(100 * draw())), _symmetric(n, lambda: int(100 * draw())))


def _clustered(n: int, draw: Draw) -> Problem:
    """Like tai*b: tight clusters of points, and flows that span several orders of magnitude."""
    centres = [(1000 * draw(), 1000 * draw()) for _ in range(math.isqrt(n))]
    homes = [centres[int(len(centres) * draw())] for _ in range(n)]
    points = np.array([(int(x + 150 * draw()), int(y + 150 * draw())) for x, y in homes])
    distance = np.rint(np.sqrt(((points[:, None] - points) ** 2).sum(axis=2))).astype(np.int64)
    return Problem(_symmetric(n, lambda: int(10 ** (6 * draw() - 2))), distance, coordinates=points)


def _sparse(n: int, draw: Draw) -> Problem:
    """Like chr and scr: flows along a tree and a few more edges, on a grid."""
    order = sorted(range(n), key=lambda _: draw())
    edges = [(order[k], order[int(k * draw())]) for k in range(1, n)]
    edges += [(int(n * draw()), int(n * draw())) for _ in range(n // 2)]
    flow = np.zeros((n, n), np.int64)
    for i, k in edges:
        if i != k:
            flow[i, k] = flow[k, i] = 1 + int(99 * draw())
    return _on_grid(flow)


def _symmetric(n: int, entry: Callable[[], int]) -> np.ndarray:
    upper = np.zeros((n, n), np.int64)
    upper[np.triu_indices(n, 1)] = [entry() for _ in range(n * (n - 1) // 2)]
    return upper + upper.T


def _on_grid(flow: np.ndarray) -> Problem:
    n = len(flow)
    width = math.ceil(n / math.isqrt(n))
    points = np.array([(k % width, k // width) for k in range(n)])
    return Problem(flow, np.abs(points[:, None] - points).sum(axis=2), coordinates=points)


KINDS = {"grid": _grid, "uniform": _uniform, "clustered": _clustered, "sparse": _sparse}
