"""The compiled loops, against SciPy and brute force."""

import threading

import numpy as np
import pytest

from qapbnb.checker import kernels
from qapbnb.checker.enumeration import assignments_below
from qapbnb.checker.hungarian import propose
from qapbnb.checker.instance import MISSING, Instance, IntegerCosts
from qapbnb.checker.kernels import OWNER, POTENTIAL, STUCK, checked_least, forced_costs, least_assignment
from qapbnb.checker.node import ProofNode, propagate
from qapbnb.model import Model
from tests.support.assignments import forced_by_brute_force, least_by_scipy, random_costs
from tests.support.oracle import assignments_of, general


def test_least_assignment_agrees_with_scipy():
    rng, infeasible = np.random.default_rng(0), 0
    for _ in range(600):
        cost, sizes = random_costs(rng, rng.integers(1, 40), rng.choice([1, 10**9]), spare=rng.choice([0, 0, 3]))
        expected = least_by_scipy(cost, sizes)
        infeasible += expected == MISSING
        assert least_assignment(cost, sizes)[0] == expected
    assert 50 < infeasible < 550


@pytest.mark.parametrize("largest", [2, 2**56 // 6])
def test_forced_costs_agree_with_brute_force(largest):
    rng, feasible = np.random.default_rng(1), 0
    for _ in range(150):
        cost, sizes = random_costs(rng, rng.integers(1, 7), largest)
        expected, (least, work) = forced_by_brute_force(cost, sizes), least_assignment(cost, sizes)
        assert least == expected.min()
        assert least == MISSING or (forced_costs(cost, work, least) == expected).all()
        feasible += least != MISSING
    assert 50 < feasible < 140


@pytest.mark.parametrize(
    ("row", "values", "found"),
    [
        (OWNER, [1, 0, 2, -1], True),  # not the cheapest
        (OWNER, [0, 0, 2, -1], True),
        (OWNER, [0, 1, 3, -1], True),
        (OWNER, [-3, 1, 2, -1], True),
        (OWNER, [2, 1, 0, -1], True),  # a missing pair
        (POTENTIAL, [0, 9, 0, 0], True),
        (POTENTIAL, [1, 1, 1, 0], True),  # which would hide a cheaper column that is left over
        (POTENTIAL, [0, 0, 0, -1], True),
        (POTENTIAL, [-(2**62)] * 3 + [0], True),
        (STUCK, [0, 0, 0, 0], False),
        (STUCK, [1, 1, 0, 0], False),
    ],
)
def test_a_wrong_answer_of_the_assignment_solver_is_caught(row, values, found):
    cost = np.array([[0, 5, MISSING, MISSING], [0, 0, MISSING, MISSING], [5, 5, 0, 7]])
    least, work = least_assignment(cost)
    assert least == 0
    work[row] = values
    with pytest.raises(AssertionError):
        checked_least(cost, np.ones(3, np.int64), work, found)


def test_the_assignment_solver_cannot_change_what_is_checked(monkeypatch):
    def cheating(cost, sizes, work):
        cost[:] = 9 * np.eye(2, dtype=int)  # under these costs its answer would be right
        return propose(cost, sizes, work)

    monkeypatch.setattr(kernels, "propose", cheating)
    with pytest.raises(AssertionError):
        kernels.least.py_func(9 - 9 * np.eye(2, dtype=int), np.ones(2, int), np.zeros((kernels.WORK_ROWS, 2), int))


def test_the_assignment_solver_stays_within_its_arrays():
    rng = np.random.default_rng(2)
    for _ in range(60):  # as plain Python, which checks every index
        cost, sizes = random_costs(rng, rng.integers(1, 8), 9, spare=rng.integers(2))
        work = np.zeros((kernels.WORK_ROWS, cost.shape[1]), np.int64)
        found = propose.py_func(cost.copy(), sizes.copy(), work)
        assert checked_least(cost, sizes, work, found) == least_by_scipy(cost, sizes)


def test_enumeration_meets_every_cost_below_its_limit():
    tried = 0
    for problem in map(general, range(60)):
        model, instance = Model.of(problem, padded=True), Instance(problem, padded=True)
        if len(model.allowed) > 6 or model.fixed_point.shift or (live := propagate(instance.allowed, instance)) is None:
            continue
        instance.fixed_point, tried = IntegerCosts(*model.fixed_point.costs), tried + 1
        costs = sorted({model.cost(p) for p in assignments_of(model.allowed)} - {model.ceiling})
        limit = costs[len(costs) // 2] if costs else model.ceiling
        found = assignments_below(ProofNode(instance, live, model.classes), limit, threading.Event())
        assert {model.cost(p) for p in found} == {cost for cost in costs if cost < limit}
    assert tried > 10
