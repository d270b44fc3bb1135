import time

import numpy as np
import pytest

from benchmarks.general import grid
from benchmarks.sparse_peers import PEERS
from qapbnb import Problem, Term
from qapbnb.model import Model
from tests.support.oracle import brute_force


@pytest.mark.parametrize("name", PEERS)
def test_the_models_agree_with_brute_force(name):
    library, solve = PEERS[name]
    pytest.importorskip(library)
    rng, chain = np.random.default_rng(0), np.eye(4, k=1, dtype=int)
    terms, near = [Term(chain, rng.integers(-5, 20, (6, 6)))], [(i, i + 1, 1) for i in range(3)]
    problem = Problem(chain, grid(2, 3), rng.integers(9, size=(4, 6)), terms=terms, near=near)
    model = Model.of(problem)
    places, proved = solve(model, time.perf_counter() + 60)
    assert proved and model.cost(np.array(places)) * model.unit == brute_force(problem)
