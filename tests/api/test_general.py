"""`bound` and `estimate` on terms, rules, capacities and twins."""

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem
from tests.support.oracle import as_reported, brute_force, exact_cost, feasible_general, general, seeded

SHORT = qapbnb.Config().updated({"bound.max_iterations": 60, "heuristics.tabu_moves": 10})


@pytest.mark.parametrize("relaxation", ["sdp", "dnn", "cuts"])
def test_the_root_bound_holds_and_its_proof_verifies(relaxation, tmp_path):
    assigned = 0
    for problem in map(general, range(700, 730)):
        result, optimum = qapbnb.bound(problem, relaxation, config=SHORT, proof=tmp_path / "p"), brute_force(problem)
        assigned += result.permutation is not None
        verdict, sign = qapbnb.verify(problem, tmp_path / "p"), -1 if problem.maximize else 1
        assert (verdict.valid, verdict.objective) == (True, result.objective)
        assert verdict.bound is None if result.bound is None else sign * verdict.bound >= sign * result.bound
        if optimum is None:
            assert result.permutation is None
        else:
            assert sign * result.bound <= sign * as_reported(problem, optimum)
            assert result.permutation is None or sign * exact_cost(problem, result.permutation) >= sign * optimum
    assert 15 <= assigned < 30


def test_classes_change_neither_the_bound_nor_the_form_of_the_iterate():
    whole = seeded("grid", 6, 1)
    problem = Problem(whole.flow[:4, :4], whole.distance)
    # The box reading does without classes.
    merged, single = (
        qapbnb.bound(problem, tolerance=1e-6, config=qapbnb.Config().updated({"bound.reading": reading}))
        for reading in ("gilmore_lawler", "box")
    )
    assert merged.dual_value == pytest.approx(single.dual_value, rel=1e-3)
    assert merged.Y.shape == merged.Z.shape == (37, 37) and merged.R.shape == single.R.shape
    x = merged.Y[0, 1:].reshape(6, 6)
    assert np.allclose([x.sum(axis=0), x.sum(axis=1)], 1, atol=1e-3) and np.linalg.eigvalsh(merged.Y)[0] > -1e-3
    again = qapbnb.bound(problem, tolerance=1e-5, warm_start=(merged.R, merged.Y, merged.Z))
    assert again.iterations < merged.iterations / 2


def test_the_dives_of_an_estimate_finish_small_searches():
    for problem in map(feasible_general, range(730, 745)):
        assert "finished the search" in qapbnb.estimate(problem, workers=1).reason


def test_an_estimate_of_an_infeasible_problem_is_a_short_search():
    infeasible = [problem for problem in map(general, range(730, 745)) if brute_force(problem) is None]
    assert len(infeasible) >= 3
    for problem in infeasible:
        assert qapbnb.estimate(problem, workers=1).nodes == qapbnb.solve(problem, workers=1).nodes
