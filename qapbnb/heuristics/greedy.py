"""Starts for few facilities on many locations, in plain NumPy.

There the question is which part of the map to use, and no swap can carry a group of facilities to another. So a layout
is grown from many first locations at once: each further facility takes the free location that is cheapest for it.
"""

import numpy as np

from qapbnb.heuristics.landscape import Landscape


def greedy_start(land: Landscape, work: int, rng: np.random.Generator) -> np.ndarray | None:
    """The best of as many layouts as can be had by reading `work` entries. None if each met a dead end."""
    m, n = land.busy, land.n
    first, *others = order = _growth_order(land, rng)
    count = max(work // (n * (np.count_nonzero(land.A[:, :m, :m]) // 2 + m)), 1)
    seeds = rng.permutation(np.flatnonzero(np.isfinite(land.C[first])))[:count]
    layouts, starts = np.empty((len(seeds), m), np.int64), np.arange(len(seeds))
    layouts[:, first], costs, taken = seeds, land.C[first, seeds], np.zeros((len(seeds), n), bool)
    taken[starts, seeds] = True
    for placed, i in enumerate(others, 1):
        prices = np.where(taken, np.inf, land.C[i])
        for t, position in np.argwhere(land.A[:, order[:placed], i]).tolist():
            prices += land.A[t, order[position], i] * land.B[t, layouts[:, order[position]]]
        layouts[:, i] = chosen = prices.argmin(axis=1)
        costs += prices[starts, chosen]
        taken[starts, chosen] = True
    best = costs.argmin()
    p = np.append(layouts[best], np.flatnonzero(~taken[best]))
    return p if np.isfinite(costs[best]) and np.isfinite(land.C[np.arange(n), p]).all() else None


def _growth_order(land: Landscape, rng: np.random.Generator) -> list[int]:
    """Next comes a facility with few allowed locations, or else one with much flow to those before it."""
    m = land.busy
    ties = abs(land.A[:, :m, :m]).sum(axis=0) * rng.uniform(0.5, 1, (m, m))
    restricted = np.isfinite(land.C[:m]).sum(axis=1) < m  # placed late, it might find all its locations taken
    pull, waiting, order = ties.sum(axis=1) / m**2, np.ones(m, bool), []
    for _ in range(m):
        candidates = waiting & restricted if (waiting & restricted).any() else waiting
        order.append(i := int(np.where(candidates, pull, -1).argmax()))
        pull, waiting[i] = pull + ties[i], False
    return order
