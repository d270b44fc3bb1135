from importlib.util import find_spec

import numpy as np
import pytest

from benchmarks.baselines import annealed, first_fit
from benchmarks.cp_sat import cp_sat
from benchmarks.peers import PEERS, run_peer
from qapbnb.formats.qaplib import format_instance
from qapbnb.problem import Problem
from qapbnb.problem.generate import generate
from tests.support.inputs import best_cost, saved
from tests.support.oracle import brute_force

EXACT = [name for name in PEERS if name != "scipy-faq"]


def require(name):
    # Not imported here: OR-Tools and highspy clash in one process.
    if not find_spec("ortools" if name == "cp-sat" else "highspy"):
        pytest.skip("install the extra 'benchmarks'")


@pytest.mark.parametrize("name", EXACT)
def test_models_agree_with_brute_force(name, tmp_path):
    require(name)
    signed_and_asymmetric = Problem(*np.random.default_rng(0).integers(-4, 10, (3, 6, 6)))
    for problem in (generate("grid", 6, 1), signed_and_asymmetric):
        run = run_peer(name, saved(tmp_path, format_instance(problem)), 60)
        assert run.proved
        assert run.objective == run.bound == best_cost(problem)


@pytest.mark.parametrize("name", EXACT)
def test_a_time_out_proves_nothing(name, tmp_path):
    require(name)
    run = run_peer(name, saved(tmp_path, format_instance(generate("uniform", 12, 1))), 0.2)
    assert not run.proved
    assert run.seconds == 0.2


def test_faq_gives_a_cost_but_no_proof(tmp_path):
    problem = generate("grid", 6, 1)
    run = run_peer("scipy-faq", saved(tmp_path, format_instance(problem)), 60)
    assert (run.proved, run.bound, run.objective) == (False, None, best_cost(problem))


FLOW, LINE = np.random.default_rng(0).integers(0, 9, (6, 6)), abs(np.arange(4)[:, None] - np.arange(4))
BEYOND_PERMUTATIONS = {
    "rules": Problem(FLOW, LINE, capacity=[2, 1, 2, 2], apart=[(0, 1, 2)], near=[(2, 3, 0)], zones={4: [0, 1]}),
    "moves": Problem(FLOW, LINE, sizes=[1, 2, 3] * 2, capacity=4, current=[0, 1, 2, 0, 1, 3], max_moves=2),
    "floor": Problem(FLOW[:4, :4], floor={"columns": 3, "rows": 3}, shapes={0: "2x2", 1: "2x1"}),
    "row": Problem(FLOW, lengths=[3, 1, 4, 1, 5, 2]),
}


@pytest.mark.parametrize("kind", BEYOND_PERMUTATIONS)
def test_cp_sat_agrees_with_brute_force_beyond_permutations(kind):
    require("cp-sat")
    assert cp_sat(problem := BEYOND_PERMUTATIONS[kind], 60)[1:] == (brute_force(problem),) * 2


@pytest.mark.parametrize("kind", BEYOND_PERMUTATIONS)
def test_the_plain_annealer_improves_first_fit_to_the_optimum(kind):
    problem = BEYOND_PERMUTATIONS[kind]
    coolings = (annealed(problem, 0.4, 1000 * seed) for seed in range(20))  # any one of them may miss
    assert (first_fit(problem) or np.inf) > (optimum := brute_force(problem)) and optimum in coolings
