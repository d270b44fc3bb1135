import itertools

import numpy as np
import pytest

from qapbnb import Problem
from qapbnb.model import Model, Pairs
from tests.support.nodes import problems, unpropagated
from tests.support.oracle import KINDS, assignments_of, exact_cost, general, least_costs, seeded
from tests.support.sized import TWIN_WAYS, sized_twins


@pytest.mark.parametrize("kind", KINDS)
def test_every_cost_agrees_with_the_step_the_grid_and_the_trivial_bound(kind):
    problem = seeded(kind, 4, 0)
    model = Model.of(problem)
    A, B, C, _ = model.fixed_point.costs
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


def test_the_model_has_the_costs_of_the_problem():
    for problem in problems():
        model, _, every, costs = unpropagated(problem)
        least = sorted(set(costs))
        assert [cost * model.unit for cost in least] == least_costs(problem)
        assert all(cost % model.step == 0 and model.trivial_bound() <= cost < model.ceiling for cost in least)
        known, rng = dict(zip(map(tuple, every.tolist()), costs, strict=True)), np.random.default_rng(0)
        for p in *every[:5], *rng.integers(model.shape[1], size=(20, model.shape[0])):
            assert model.cost(p) == known.get(tuple(p), model.ceiling)


def can_swap(i, k, squares, tables):
    swap = np.arange(len(tables[0]))
    swap[[i, k]] = k, i
    return all((M[swap][:, swap] == M).all() for M in squares) and all((M[swap] == M).all() for M in tables)


def test_twins_are_exactly_the_lines_that_can_change_places():
    merged, padded = np.zeros(2, int), [Model.of(general(seed), padded=True) for seed in range(40)]
    for model in *padded, *(unpropagated(problem).model for problem in problems()):
        (A, B, C, _), resources = model.exact, model.exact_resources
        by_pair = [C, model.allowed, *resources.amounts]
        single_seats = resources.most == 1 if model.uniform else np.zeros(model.shape[1], bool)
        sides = (
            ([*A, *model.rules.limits], [*by_pair, resources.sizes]),
            ([*B, *model.rules.spans], [*(M.T for M in by_pair), resources.least]),
        )
        for axis, first_twin in enumerate(model.classes):
            for i, k in itertools.combinations(range(len(first_twin)), 2):
                kept = (axis == 0 or single_seats[[i, k]].all()) and can_swap(i, k, *sides[axis])
                assert (first_twin[i] == first_twin[k]) == kept
                merged[axis] += kept
    assert merged.min() > 50


@pytest.mark.parametrize("way", range(TWIN_WAYS))
def test_a_size_load_or_budget_alone_tells_twins_apart(way):
    problem, axis = sized_twins(way), way // 5
    plain = Model.of(Problem(problem.flow, problem.distance, capacity=2 - axis))
    assert len(set(plain.classes[axis])) == 3 < len(set(Model.of(problem).classes[axis]))


def test_the_relaxation_has_a_line_for_each_class():
    flow = np.random.default_rng(0).integers(1, 9, (40, 40))
    tables = Model.of(Problem(flow, np.eye(5), capacity=8))
    site = Model.of(Problem(flow[:8, :8], np.random.default_rng(1).integers(1, 99, (64, 64))))
    assert [Pairs.of(model.allowed, model).N for model in (tables, site)] == [40 * 5 + 1, 9 * 64 + 1]
