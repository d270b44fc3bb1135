"""The penalty schedules. A test that needs a policy's numbers sets them itself."""

import math
import time
from types import SimpleNamespace

import pytest

from qapbnb.config.policies.relaxation import PenaltyDecay
from qapbnb.model import Model
from qapbnb.problem.generate import generate
from qapbnb.relaxation import penalty
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.penalty import NodeSchedule, RootSchedule
from tests.support.oracle import brute_force
from tests.support.relaxations import DEFAULTS, GRID, certified, islands, iterated, varied


def warm(problem, config=DEFAULTS, after=10):
    parent = iterated(after, problem)
    return Admm(Model.of(problem), parent.setup.sub, parent.state(), config)


def penalties(admm, schedule, iterations):
    """The β of each iteration."""
    used = []
    for _ in range(iterations):
        schedule.adjust()
        admm.iterate()
        used.append(admm.beta)
    return used


def test_a_warm_node_follows_its_policy():
    admm = warm(GRID, varied({"penalty.usual": PenaltyDecay(start=8, level_iterations=2, rate=0.5, floor=0.125)}))
    usual = admm.beta
    shares = [beta / usual for beta in penalties(admm, NodeSchedule(admm, math.inf), 8)]
    assert shares == pytest.approx([8, 8, 8, 4, 2, 1, 1, 1])


def test_a_cold_node_and_the_papers_keep_their_penalty():
    for admm in iterated(0), warm(GRID, DEFAULTS.updated({"admm.penalty": "paper"})):
        first = admm.beta
        assert set(penalties(admm, NodeSchedule(admm, 0), 15)) == {first}


@pytest.mark.parametrize(("gap", "share"), [(10, 1), (0.25, 0.5), (0, 0.1)])
def test_a_warm_node_with_a_small_gap_starts_with_a_smaller_penalty(gap, share):
    admm = warm(GRID, varied({"penalty.most_gaps": 2, "penalty.least_share": 0.1}))
    usual = admm.beta
    NodeSchedule(admm, gap * usual)
    assert admm.beta == pytest.approx(share * usual)


@pytest.mark.parametrize(("lag", "reheats"), [(0.2, False), (0.3, True)])
def test_a_node_is_reheated_once_if_its_bound_lags_by_much_of_its_gap(lag, reheats):
    hot = PenaltyDecay(start=8, level_iterations=2, rate=0.5, floor=0.25)
    admm = warm(GRID, varied({"penalty.reheating_lag": 0.25, "penalty.reheated": hot}))
    usual, schedule = admm.beta, NodeSchedule(admm, gap := 10 * admm.beta)
    penalties(admm, schedule, 3)
    assert schedule.reheat(lag * gap) == reheats and schedule.ends == 7 * reheats
    shares = [beta / usual for beta in penalties(admm, schedule, 6)]
    assert shares == pytest.approx([8, 8, 8, 4, 2, 2] if reheats else [1] * 6)
    assert schedule.reheat(gap) != reheats


@pytest.mark.parametrize("seed", range(3))
def test_reheating_ends_at_its_floor_just_below_the_optimum(seed):
    problem = islands(8, 1000, seed)
    admm = warm(problem)
    schedule = NodeSchedule(admm, 10 * admm.beta)
    assert schedule.reheat(math.inf)
    used = penalties(admm, schedule, schedule.ends + 5)
    assert used[schedule.ends - 2] > used[schedule.ends + 1] == used[-1]
    optimum = brute_force(problem)
    assert 0.98 * optimum < Model.of(problem).bound_from_fixed_point(certified(admm).bound) <= optimum


def test_the_roots_schedule_gives_a_better_bound_than_a_constant_penalty():
    problem = generate("clustered", 14, 0)
    falling, constant = iterated(0, problem), iterated(0, problem)
    used = penalties(falling, RootSchedule(falling, 56, 0, math.inf), 56)
    penalties(constant, NodeSchedule(constant, None), 56)
    assert used[0] > constant.beta > used[-1]
    assert certified(falling).fraction > certified(constant).fraction


def test_the_roots_schedule_ends_at_its_last_penalty_when_the_time_runs_out(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(penalty, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    whole, hurried = iterated(0), iterated(0)
    last = penalties(whole, RootSchedule(whole, 5, 0, math.inf), 6)[-1]
    schedule = RootSchedule(hurried, 1000, 0, deadline=next(ticks) + 6)
    assert penalties(hurried, schedule, 6)[-1] == pytest.approx(last) and schedule.ends < 6


def test_a_root_that_goes_on_in_another_task_takes_up_its_schedule():
    whole, resumed = iterated(0), iterated(0)
    expected = penalties(whole, RootSchedule(whole, 10, 0, math.inf), 10)
    schedule = RootSchedule(resumed, 10, 6, math.inf)
    assert penalties(resumed, schedule, 4) == pytest.approx(expected[6:]) and schedule.ends == 4


def test_a_clock_that_has_not_ticked_leaves_the_schedule_whole(monkeypatch):
    now, admm = time.monotonic(), iterated(0)
    monkeypatch.setattr(penalty, "time", SimpleNamespace(monotonic=lambda: now))
    schedule = RootSchedule(admm, 40, 0, now + 60)
    penalties(admm, schedule, 3)
    assert schedule.ends == 40
