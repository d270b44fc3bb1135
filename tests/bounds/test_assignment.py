import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from qapbnb.bounds.assignment import NO_EDGE, WORK_ROWS, assign, best_assignment, forced_costs


@pytest.mark.parametrize("size", [3, 2**54])
def test_least_and_forced_costs_with_missing_edges(size):
    rng = np.random.default_rng(0)
    for m in [1, 2, 3, 4, 5] * 30:
        cost = np.where(rng.random((m, m)) < 0.35, NO_EDGE, rng.integers(-size, size, (m, m)))
        expected = np.full((m, m), NO_EDGE)
        for p in itertools.permutations(range(m)):
            if NO_EDGE not in (entries := cost[range(m), p]):
                expected[range(m), p] = np.minimum(expected[range(m), p], entries.sum())
        work = np.empty((WORK_ROWS, m), np.int64)
        least = assign(cost, work)
        assert least == expected.min()
        assert least == NO_EDGE or (forced_costs(cost, work, least) == expected).all()


def test_larger_problems_agree_with_scipy():
    rng = np.random.default_rng(1)
    for m in range(6, 60, 3):
        cost = rng.integers(-m, m, (m, m))
        least, columns = best_assignment(cost.ravel(), *np.divmod(np.arange(m * m), m), m)
        assert least == cost[linear_sum_assignment(cost)].sum() == cost[range(m), columns].sum()
        assert sorted(columns) == list(range(m))
