"""Linear assignment problems whose rows take several columns, and their oracles."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.support.oracle import assignments_of

ABSENT = 2**62


def random_costs(rng, m, largest, spare=0):
    """The costs, and the rows' sizes, which add up to m."""
    sizes = np.unique(rng.integers(m, size=m), return_counts=True)[1] if rng.random() < 0.5 else np.ones(m, np.int64)
    shape = len(sizes), m + spare
    return np.where(rng.random(shape) < rng.random(), ABSENT, rng.integers(-largest, largest + 1, shape)), sizes


def least_by_scipy(cost, sizes):
    cost = cost.repeat(sizes, axis=0)
    try:
        return cost[linear_sum_assignment(np.where(cost == ABSENT, np.inf, cost))].sum()
    except ValueError:
        return ABSENT


def forced_by_brute_force(cost, sizes):
    rows, forced = np.arange(len(sizes)).repeat(sizes), np.full(cost.shape, ABSENT)
    p = assignments_of(cost[rows] != ABSENT)
    np.minimum.at(forced, (rows, p), cost[rows, p].sum(axis=1, keepdims=True))
    return forced
