import numpy as np
import pytest

from qapbnb.bounds.assignment import NO_EDGE, ROW_OF, WORK_ROWS, assign, forced_costs
from tests.support.assignments import forced_by_brute_force, least_by_scipy, random_costs


@pytest.mark.parametrize("largest", [3, 2**54])
def test_least_and_forced_costs_with_missing_edges(largest):
    rng, feasible = np.random.default_rng(0), 0
    for m in [1, 2, 3, 4, 5] * 30:
        (cost, sizes), work = random_costs(rng, m, largest), np.empty((WORK_ROWS, m), np.int64)
        expected, least = forced_by_brute_force(cost, sizes), assign(cost, sizes, work)
        assert least == expected.min()
        if least != NO_EDGE:
            assert (forced_costs(cost, work, least) == expected).all()
            feasible += 1
    assert 50 < feasible < 150


def test_larger_problems_agree_with_scipy():
    rng, feasible = np.random.default_rng(1), 0
    for m in [*range(6, 60, 3)] * 10:
        cost, sizes = random_costs(rng, m, m, spare=rng.choice([0, 5]))
        work = np.empty((WORK_ROWS, cost.shape[1]), np.int64)
        least = assign(cost, sizes, work)
        assert least == least_by_scipy(cost, sizes)
        if least != NO_EDGE:
            assert (np.bincount(work[ROW_OF] + 1)[1:] == sizes).all()
            feasible += 1
    assert feasible > 90
