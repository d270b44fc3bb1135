import math
import time

import numpy as np
import pytest

from qapbnb import Config, compiled
from qapbnb.blas import blas_threads
from qapbnb.bounds.exact import read
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.generate import generate
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.annealing import Annealing
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.warm_start import Iterate


def iterated(iterations, settings=None, kind="grid", n=10):
    """With cuts."""
    model = Model.of(generate(kind, n, 0))
    pairs = Pairs.of(model.allowed, model.classes)
    admm = Admm(model, Subproblem.of(model, pairs), Iterate.cold(pairs), Config().updated(settings or {}))
    admm.start_cuts(best_regions(model, 12))
    for count in range(1, iterations + 1):
        admm.iterate()
        if count % 10 == 5:
            admm.cuts.renew(admm.Y, 100)
    return admm


def reading(admm):
    return read(certificate_of(admm, 20), admm.setup.sub, admm.pairs)


def test_loops_that_are_shared_among_threads_give_the_same(monkeypatch):
    with blas_threads(3):
        alone = iterated(20)
        expected = reading(alone)
        monkeypatch.setattr(compiled, "_SHARED_FROM", 0)
        shared, again = iterated(20), reading(alone)
    assert len(shared.cuts) > 0
    assert (shared.full_Y() == alone.full_Y()).all()
    assert again.value == expected.value and (again.by_pair == expected.by_pair).all()


def test_a_new_penalty_or_new_weights_leave_the_state_as_it_is():
    admm = iterated(20)
    before = admm.state()
    for change in admm.change_penalty, lambda beta: admm.restart(Config().updated({"tracking.shortest": 0}), beta):
        change(admm.beta / 3)
        after = admm.state()
        for old, new in (before.Y, after.Y), (before.dual.K[1:], after.dual.K[1:]):
            assert np.linalg.norm(new - old) < 1e-5 * np.linalg.norm(old)
        assert after.dual.cuts.multipliers == pytest.approx(before.dual.cuts.multipliers)


def test_the_outlook_is_where_the_readings_end():
    early, late = (iterated(count, kind="uniform", n=14) for count in (40, 600))
    end = float(reading(late).fraction)
    assert late.outlook() == pytest.approx(end, rel=1e-3)
    assert abs(early.outlook() - end) < end - reading(early).fraction


@pytest.mark.parametrize(("gap", "share"), [(10, 1), (0.2, 0.5), (0, 0.15)])
def test_a_warm_node_with_a_small_gap_starts_softer(gap, share):
    parent = iterated(30)
    admm = Admm(Model.of(generate("grid", 10, 0)), parent.setup.sub, parent.state(), Config())
    usual = admm.beta
    Annealing(admm, 0, 0, math.inf).fit_to(gap * usual)
    assert admm.beta == pytest.approx(share * usual)


def test_the_roots_schedule_ends_cool_when_the_time_runs_out():
    admm = iterated(0)
    annealing = Annealing(admm, 1000, 0, time.monotonic())
    annealing.adjust()
    hot = admm.beta
    admm.iterate()
    annealing.adjust()
    assert annealing.ends == 1 and admm.beta < hot / 10
