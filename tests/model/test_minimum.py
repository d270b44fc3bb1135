import itertools

import numpy as np
import pytest

from qapbnb import Problem
from qapbnb.model import Model, Pairs
from tests.support.oracle import KINDS, assignments_of, exact_cost, general, seeded


@pytest.mark.parametrize("kind", KINDS)
def test_every_cost_agrees_with_the_step_the_grid_and_the_trivial_bound(kind):
    problem = seeded(kind, 4, 0)
    model = Model.of(problem)
    A, B, C = model.fixed_point.costs
    for p in assignments_of(model.allowed):
        cost, on_grid = model.cost(p), int((A[0] * B[0][np.ix_(p, p)]).sum() + C[range(4), p].sum())
        assert cost * model.unit == exact_cost(problem, p)
        assert cost % model.step == 0 and model.trivial_bound() <= cost < model.ceiling
        assert model.bound_from_fixed_point(on_grid) <= cost
        assert (
            model.bound_from_fixed_point(model.fixed_point_cutoff(cost) - 1)
            < cost
            <= model.bound_from_fixed_point(model.fixed_point_cutoff(cost))
        )


def test_symmetric_costs_are_even():
    assert Model.of(seeded("symmetric", 6, 0)).step == 2


def test_twins_are_exactly_the_lines_that_can_change_places():
    merged = 0
    for model in (Model.of(general(seed)) for seed in range(80)):
        A, B, C = model.exact
        sides = ([*A, *model.rules.limits], [C, model.allowed]), ([*B, *model.rules.spans], [C.T, model.allowed.T])
        for first_twin, (squares, tables) in zip(model.classes, sides, strict=True):
            for i, k in itertools.combinations(range(len(model.allowed)), 2):
                swap = np.arange(len(model.allowed))
                swap[[i, k]] = k, i
                kept = all((M[swap][:, swap] == M).all() for M in squares) and all((M[swap] == M).all() for M in tables)
                assert (first_twin[i] == first_twin[k]) == kept
                merged += kept
    assert merged > 100


def test_the_relaxation_has_a_line_for_each_class():
    flow = np.random.default_rng(0).integers(1, 9, (40, 40))
    tables = Model.of(Problem(flow, np.eye(5), capacity=8))
    floor = Model.of(Problem(flow[:8, :8], np.random.default_rng(1).integers(1, 99, (64, 64))))
    assert [Pairs.of(model.allowed, model).N for model in (tables, floor)] == [40 * 5 + 1, 9 * 64 + 1]
