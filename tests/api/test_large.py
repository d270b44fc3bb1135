"""Problems that are too large to prove: the time is used, and the bounds hold."""

import qapbnb
from qapbnb.problem.generate import generate


def test_the_heuristic_has_all_the_time_when_the_relaxation_does_not_fit(tmp_path):
    problem = generate("grid", 120, 0)
    result = qapbnb.solve(problem, time_limit=8, memory_limit="2GB", workers=1, proof=tmp_path / "proof")
    assert result.status == "memory_limit" and "time limit of 8 s" in result.reason and result.seconds >= 8
    assert result.objective == problem.cost(result.permutation) < problem.cost(range(120))
    assert qapbnb.verify(problem, tmp_path / "proof").bound == result.bound


def test_the_preset_takes_only_the_bound_that_comes_at_once(tmp_path):
    problem, config = generate("grid", 30, 0), qapbnb.Config.load("heuristic")
    result = qapbnb.solve(problem, config=config, workers=1, proof=tmp_path / "proof")
    assert (result.status, result.nodes, result.iterations) == ("node_limit", 1, 0)
    assert result.gap < 0.2  # sorted rows leave over a quarter
    assert qapbnb.verify(problem, tmp_path / "proof").bound == result.bound


def test_a_relaxation_that_cannot_end_in_time_is_not_started():
    result = qapbnb.bound(generate("grid", 90, 0), time_limit=1)
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert 0.8 * result.objective < result.bound < result.objective
