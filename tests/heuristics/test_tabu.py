import numpy as np
import pytest

from qapbnb import Problem
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model
from tests.support.oracle import brute_force, seeded


@pytest.mark.parametrize("kind", ["asymmetric", "negative", "linear", "large", "grid"])
def test_finds_the_optimum_among_allowed_pairs(kind):
    plain = seeded(kind, 8, 0)
    problem = Problem(plain.flow, plain.distance, plain.linear, forbidden=[(i, (i + 3) % 8) for i in range(8)])
    model = Model.of(problem)
    found = tabu_search(model, np.arange(8), 5000, seed=0)
    assert problem.allowed[range(8), found].all()
    assert problem.cost(found) == brute_force(problem)
