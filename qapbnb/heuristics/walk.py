"""A permutation that changes by swaps, and what is kept up to date to price them."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.heuristics.landscape import Landscape
from qapbnb.lanes import LANES, load, spread, store


class Point(NamedTuple):
    cost: float
    p: np.ndarray


# A search yields the best that it has met, every few milliseconds. So it can be paused, or dropped.
Search = Generator[Point, None, None]

_ENTRIES_PER_STEP = 10_000_000  # between yields

# The signature of `Walk.arguments`.
WALK = "f8[:,:,::1], f8[:,:,::1], f8[:,::1], i8, b1[:,::1], i8[:,::1], u4[:,::1], f8[::1], f4[:,::1], f4[:,:,::1]"
NOW, BEST = range(2)
FLOWS, DISTANCES, DISTANCES_BY_FACILITY = range(3)


class Walk:
    """Swaps are chosen in float32 and costed in float64, so that rounding errors do not add up to a false best."""

    def __init__(self, land: Landscape, start: np.ndarray) -> None:
        n, width, prices = land.n, -(-land.n // LANES) * LANES, land.prices(start)
        self._visited = np.array([start, start], np.uint32)
        self._costs = np.full(2, land.cost(start, prices))
        F, changes = aligned(n, width), aligned(len(land.A), 3, width)
        F[:, :n] = prices
        data = land.A, land.B, land.C, land.symmetric, land.involved, land.classes
        self.arguments = *data, self._visited, self._costs, F, changes

    @property
    def now(self) -> Point:
        return Point(float(self._costs[NOW]), self._visited[NOW].astype(np.int64))

    @property
    def best(self) -> Point:
        return Point(float(self._costs[BEST]), self._visited[BEST].astype(np.int64))


def moves_per_step(land: Landscape) -> int:
    """So many tabu moves take a few milliseconds. Each updates n² entries for each term that its facilities are in."""
    terms = max(int(land.involved.sum()) // land.n, 1)
    return max(_ENTRIES_PER_STEP // (terms * land.n**2), 1)


def aligned(*shape: int) -> np.ndarray:
    """Zeros in float32, placed so that no load of lanes straddles two cache lines."""
    room = np.zeros(np.prod(shape) + LANES, np.float32)
    return room[-room.ctypes.data // room.itemsize % LANES :][: len(room) - LANES].reshape(shape)


@kernel(f"void({WALK}, i8, i8)")
def swap(
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    symmetric: int,
    involved: np.ndarray,
    classes: np.ndarray,
    visited: np.ndarray,
    costs: np.ndarray,
    F: np.ndarray,
    changes: np.ndarray,
    r: int,
    s: int,
) -> None:
    """Swap two facilities. The prices F gain, for each term, the outer product of two rows left in `changes`."""
    n, j, l = len(C), visited[NOW, r], visited[NOW, s]
    delta = C[r, l] + C[s, j] - C[r, j] - C[s, l]
    for t in range(len(A)):
        if not (involved[t, r] or involved[t, s]):
            continue
        delta += 2 * A[t, r, s] * B[t, j, l] * (t < symmetric)
        for g in range(n):
            h = visited[NOW, g]
            flow, distance = A[t, np.uint64(r), g] - A[t, np.uint64(s), g], B[t, l, h] - B[t, j, h]
            changes[t, FLOWS, g] = flow
            changes[t, DISTANCES, h] = changes[t, DISTANCES_BY_FACILITY, g] = distance
            delta += flow * distance
        for g in range(n):
            if changes[t, FLOWS, g]:
                flows = spread(changes[t, FLOWS, g])
                for h in range(0, n, LANES):
                    store(F, (g, h), load(F, (g, h)) + flows * load(changes, (t, DISTANCES, h)))
    visited[NOW, r], visited[NOW, s] = l, j
    costs[NOW] += delta
    if costs[NOW] < costs[BEST]:
        costs[BEST] = costs[NOW]
        for g in range(n):
            visited[BEST, g] = visited[NOW, g]
