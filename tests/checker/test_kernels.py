"""The compiled loops, against SciPy and brute force."""

from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from qapbnb.checker.hungarian import MATCHING, POTENTIAL, STUCK, WORK_ROWS, propose
from qapbnb.checker.kernels import MISSING, assignments_below, checked_least, forced_costs, least_assignment


def random_costs(rng, m, largest):
    return np.where(rng.random((m, m)) < rng.random(), MISSING, rng.integers(-largest, largest + 1, (m, m)))


def test_least_assignment_agrees_with_scipy():
    rng, infeasible = np.random.default_rng(0), 0
    for _ in range(600):
        cost = random_costs(rng, rng.integers(1, 40), rng.choice([1, 10**9]))
        try:
            expected = cost[linear_sum_assignment(np.where(cost == MISSING, np.inf, cost))].sum()
        except ValueError:
            expected, infeasible = MISSING, infeasible + 1
        assert least_assignment(cost)[0] == expected
    assert 50 < infeasible < 550


@pytest.mark.parametrize("largest", [2, 2**56 // 6])
def test_forced_costs_agree_with_brute_force(largest):
    rng = np.random.default_rng(1)
    for _ in range(150):
        m = rng.integers(1, 7)
        cost, expected = random_costs(rng, m, largest), np.full((m, m), MISSING)
        for p in permutations(range(m)):
            if MISSING not in (used := cost[range(m), p].tolist()):
                expected[range(m), p] = np.minimum(expected[range(m), p], sum(used))
        least, matching, potentials = least_assignment(cost)
        assert least == expected.min()
        assert least == MISSING or (forced_costs(cost, matching, potentials) == expected).all()


@pytest.mark.parametrize(
    ("row", "values", "found"),
    [
        (MATCHING, [1, 0, 2], True),  # not the cheapest
        (MATCHING, [0, 0, 2], True),
        (MATCHING, [0, 1, 3], True),
        (MATCHING, [-3, 1, 2], True),
        (MATCHING, [2, 1, 0], True),  # a missing pair
        (POTENTIAL, [0, 9, 0], True),
        (POTENTIAL, [2**62] * 3, True),
        (STUCK, [0, 0, 0], False),
        (STUCK, [1, 1, 0], False),
    ],
)
def test_a_wrong_answer_of_the_assignment_solver_is_caught(row, values, found):
    cost, work = np.array([[0, 5, MISSING], [0, 0, MISSING], [5, 5, 0]]), np.zeros((WORK_ROWS, 3), np.int64)
    assert checked_least(cost, work, propose(cost, work)) == 0
    work[row] = values
    with pytest.raises(AssertionError):
        checked_least(cost, work, found)


def test_enumeration_lists_what_brute_force_does():
    rng = np.random.default_rng(2)
    for m in [0, 1, 2, 3, 4, 5, 6] * 5:
        A, B, C = rng.integers(-9, 10, (3, m, m))
        np.fill_diagonal(A, 0)
        live, limit = rng.random((m, m)) < 0.8, rng.integers(-20, 20)
        expected = [
            list(p)
            for p in permutations(range(m))
            if all(live[pair] for pair in enumerate(p))
            and sum(C[i, j] + A[i] @ B[j, list(p)] for i, j in enumerate(p)) < limit
        ]
        assert assignments_below(A, B, C, live, limit).tolist() == expected
