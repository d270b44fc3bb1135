import math
import time

import numpy as np
import pytest

from qapbnb import Config, Problem, compiled
from qapbnb.blas import blas_threads
from qapbnb.bounds.exact import read
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.generate import generate
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.annealing import Annealing
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.warm_start import Iterate
from tests.support.oracle import brute_force


def iterated(iterations, settings=None, problem=None):
    """With cuts."""
    model = Model.of(problem or generate("grid", 10, 0))
    pairs = Pairs.of(model.allowed, model.classes)
    admm = Admm(model, Subproblem.of(model, pairs), Iterate.cold(pairs), Config().updated(settings or {}))
    admm.start_cuts(best_regions(model, 12))
    for count in range(1, iterations + 1):
        admm.iterate()
        if count % 10 == 5:
            admm.cuts.renew(admm.Y, 100)
    return admm


def islands(n, apart, seed=0):
    """Rows of three locations, and the rows so far apart."""
    row, place = np.divmod(np.arange(n), 3)
    x = apart * row + place
    return Problem(generate("uniform", n, seed).flow, abs(x[:, None] - x))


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
    early, late = (iterated(count, problem=generate("uniform", 14, 0)) for count in (40, 600))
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


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("apart", "first", "last"), [(4, 1, 0.18), (1000, 4, 0.16)])
def test_a_warm_node_is_reheated_only_where_distances_have_several_scales(apart, first, last, swapped):
    problem = islands(12, apart)
    problem = Problem(problem.distance, problem.flow) if swapped else problem
    parent = iterated(30, problem=problem)
    admm = Admm(Model.of(problem), parent.setup.sub, parent.state(), Config())
    usual, annealing = admm.beta, Annealing(admm, 0, 0, math.inf)
    annealing.fit_to(usual)
    assert admm.beta == pytest.approx(first * usual)
    for _ in range(36):
        admm.iterate()
        annealing.adjust()
    assert admm.beta == pytest.approx(last * usual, rel=0.05)
    assert annealing.ends == (36 if first > 1 else 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_reheated_node_never_bounds_above_brute_force(seed):
    problem = islands(8, 1000, seed)
    parent = iterated(10, problem=problem)
    model = Model.of(problem)
    admm = Admm(model, parent.setup.sub, parent.state(), Config())
    annealing = Annealing(admm, 0, 0, math.inf)
    annealing.fit_to(admm.beta)
    for _ in range(annealing.ends):
        admm.iterate()
        annealing.adjust()
    optimum = brute_force(problem)
    assert annealing.reheated and 0.98 * optimum < model.bound_from_fixed_point(reading(admm).bound) <= optimum


def test_the_roots_schedule_ends_cool_when_the_time_runs_out():
    admm = iterated(0)
    annealing = Annealing(admm, 1000, 0, time.monotonic())
    annealing.adjust()
    hot = admm.beta
    admm.iterate()
    annealing.adjust()
    assert annealing.ends == 1 and admm.beta < hot / 10
