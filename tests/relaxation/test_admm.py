import numpy as np
import pytest

from qapbnb import compiled
from qapbnb.blas import blas_threads
from qapbnb.problem.generate import generate
from tests.support.relaxations import DEFAULTS, certified, iterated


def test_loops_that_are_shared_among_threads_give_the_same(monkeypatch):
    with blas_threads(3):
        alone = iterated(20)
        expected = certified(alone)
        monkeypatch.setattr(compiled, "_SHARED_FROM", 0)
        shared, again = iterated(20), certified(alone)
    assert shared.cuts.mu.any() and not shared.next_is_exact
    assert (shared.full_Y() == alone.full_Y()).all()
    assert again.value == expected.value and (again.by_pair == expected.by_pair).all()


def test_a_new_penalty_or_new_weights_leave_the_state_as_it_is():
    admm = iterated(20)
    before = admm.state()
    for change in admm.change_penalty, lambda beta: admm.restart(DEFAULTS.updated({"tracking.shortest": 0}), beta):
        change(admm.beta / 3)
        after = admm.state()
        for old, new in (before.Y, after.Y), (before.dual.K[1:], after.dual.K[1:]):
            assert np.linalg.norm(new - old) < 1e-5 * np.linalg.norm(old)
        assert after.dual.cuts.multipliers == pytest.approx(before.dual.cuts.multipliers)


def test_the_lagrangian_estimate_is_where_the_certified_bounds_end():
    early, late = (iterated(count, generate("uniform", 14, 0)) for count in (40, 600))
    end = float(certified(late).fraction)
    assert late.lagrangian_estimate() == pytest.approx(end, rel=1e-3)
    assert abs(early.lagrangian_estimate() - end) < end - certified(early).fraction


def test_tracked_steps_reach_the_bound_of_exact_ones():
    tracked, exact = (iterated(150, config=DEFAULTS.updated({"tracking.mode": mode})) for mode in ("on", "off"))
    assert exact.next_is_exact and not tracked.next_is_exact
    assert float(certified(tracked).fraction) == pytest.approx(float(certified(exact).fraction), rel=5e-3)
