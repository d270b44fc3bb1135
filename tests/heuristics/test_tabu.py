import numpy as np
import pytest

from qapbnb import Problem
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model
from tests.support.oracle import KINDS, allowed_assignments, brute_force, feasible_general, seeded


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"wide"}))
def test_finds_the_optimum_among_allowed_pairs(kind):
    plain = seeded(kind, 8, 0)
    problem = Problem(plain.flow, plain.distance, plain.linear, forbidden=[(i, (i + 3) % 8) for i in range(8)])
    model = Model.of(problem)
    found = tabu_search(model, np.arange(8), 5000, seed=0)
    assert problem.allowed[range(8), found].all()
    assert model.cost(found) * model.unit == brute_force(problem)


@pytest.mark.parametrize("seed", range(30))
def test_takes_terms_rules_and_capacities(seed):
    problem = feasible_general(seed)
    model, feasible = Model.of(problem), allowed_assignments(problem)
    found = tabu_search(model, model.placed(feasible[0]), 5000, seed)
    assert model.assignment(found) in feasible.tolist()
    least = min(model.fixed_point.costs.of(model.placed(row)) for row in feasible)
    assert model.fixed_point.costs.of(found) == pytest.approx(least, rel=1e-12)
