"""The path of a large relaxation, taken on small problems."""

import pytest

import qapbnb
from qapbnb.problem.generate import generate
from qapbnb.relaxation import admm
from tests.support.oracle import KINDS, brute_force, feasible_general, seeded
from tests.support.relaxations import DEFAULTS, varied

ALL_LARGE = varied({"scale.large_order": 10})


@pytest.mark.parametrize("kind", KINDS)
def test_its_start_is_sound(kind):
    config = ALL_LARGE.updated({"search.enumeration": 0, "tracking.mode": "on", "heuristics.tabu": False})
    for problem in seeded(kind, 6, 0), feasible_general(900 + list(KINDS).index(kind)):
        result, optimum = qapbnb.solve(problem, config=config, workers=1), brute_force(problem)
        assert result.objective == (optimum if isinstance(result.objective, int) else float(optimum))


def test_it_gets_as_far_without_an_eigendecomposition(monkeypatch):
    problem, short = generate("grid", 16, 0), {"bound.max_iterations": 80, "bound.polish": False}
    usual = qapbnb.bound(problem, config=DEFAULTS.updated(short)).dual_value
    monkeypatch.setattr(admm, "eigenpairs", None)
    assert qapbnb.bound(problem, config=ALL_LARGE.updated(short)).dual_value == pytest.approx(usual, rel=0.003)
