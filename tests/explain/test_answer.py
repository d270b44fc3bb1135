"""Explanations as users get them: their words, their limits, and what they leave intact."""

import signal
import threading

import numpy as np
import pytest

import qapbnb
from qapbnb import Budget, Problem
from qapbnb.explain.variants import Variants
from qapbnb.problem import rebuilt
from qapbnb.problem.generate import generate
from tests.support import oracle
from tests.support.cli import qapbnb as run
from tests.support.cli import qapbnb_json

CHAIN, LINE = np.eye(6, k=1, dtype=int), abs(np.arange(6)[:, None] - np.arange(6))
TODAY = [1, 0, 2, 3, 4, 5]
RULED = rebuilt(oracle.seeded("grid", 6, 0), apart=[(0, 1, 3), (2, 3, 1)], fixed=[(4, 2)])


def wedding(**more):
    """Sixty guests, of whom no two with a rule between them need the same table."""
    apart = [(i, k, 1) for i in range(44) for k in (i + 1, i + 3)]
    flow = np.random.default_rng(0).integers(0, 3, (60, 60))
    return Problem(flow, 1 - np.eye(8, dtype=int), capacity=8, apart=apart, words={"facility": "guest"}, **more)


@pytest.fixture
def runs(monkeypatch):
    """The variants that are searched. Functions that are put in the list's `before` are called ahead of each."""

    class Runs(list):
        before = ()

    def noting(self, variant, *arguments, **keywords):
        noted.append(variant)
        for call in noted.before:
            call()
        return usual(self, variant, *arguments, **keywords)

    noted, usual = Runs(), Variants._run
    monkeypatch.setattr(Variants, "_run", noting)
    return noted


def test_two_rules_that_clash_are_found_among_many(runs):
    result = qapbnb.solve(wedding(near=[(20, 21, 0)]), workers=1)
    assert result.conflict == [
        "Guests 21 and 22 must be at most 0 apart.",
        "Guests 21 and 22 must be at least 1 apart.",
    ]
    assert result.conflict_is_minimal and len(runs) <= 3


def test_a_conflict_says_when_there_was_no_time_to_narrow_it():
    result = qapbnb.solve(wedding(near=[(20, 21, 0)]), time_limit=0)
    assert len(result.conflict) == 90 and result.conflict_is_minimal is False


def test_every_kind_of_condition_has_its_sentence():
    problem = Problem(
        CHAIN[:4, :4],
        LINE[:3, :3],
        facility_names=list("abcd"),
        capacity=[2, 2.5, 3],
        min_load=1,
        allow_empty=True,
        fixed=[("a", 0)],
        forbidden=[("b", 1)],
        zones={"c": [1, 2]},
        together=[["c", "d"]],
        near=[("a", "b", 1)],
        apart=[("a", "d", 2)],
        budgets=[Budget(np.ones((4, 3)), 1, 9, "power")],
        current=[0, 0, 2, 2],
        max_moves=2,
    )
    assert {price.condition for price in qapbnb.solve(problem, workers=1, explain=True).prices} == {
        "Location 1 holds at most 2.",
        "Location 2 holds at most 2.5.",
        "Location 3 holds at most 3.",
        "Each location must hold at least 1, or nothing.",
        "Facility 'a' must stand at location 1.",
        "Facility 'b' may not stand at location 2.",
        "Facility 'c' must keep to locations 2 and 3.",
        "Facilities 'c' and 'd' must be together.",
        "Facilities 'a' and 'b' must be at most 1 apart.",
        "Facilities 'a' and 'd' must be at least 2 apart.",
        "The budget 'power' must be at least 1 and at most 9.",
        "The number of moves must be at most 2.",
    }


def test_a_floor_that_is_too_small_needs_no_condition_to_clash():
    problem = Problem(CHAIN[:2, :2], floor={"columns": 3, "rows": 3}, shapes="2x2", fixed=[(0, "A1")])
    assert qapbnb.solve(problem, workers=1).conflict == ["All facilities must have room."]


def test_one_run_clears_all_conditions_that_cost_nothing(runs):
    problem = Problem(CHAIN, LINE, apart=[(i, k, 2) for i in range(6) for k in range(i + 2, 6)])
    prices = qapbnb.solve(problem, workers=1, explain=True).prices
    assert [(price.status, price.gain) for price in prices] == [("optimal", 0)] * 10 and len(runs) == 1


def test_todays_assignment_is_no_answer_if_two_share_a_place():
    savings = qapbnb.solve(Problem(CHAIN, LINE), workers=1, explain=True, current=[0, 0, 1, 2, 3, 4]).savings
    assert [(entry.status, entry.objective) for entry in savings[:2]] == [("infeasible", None), ("optimal", 9)]


def test_nothing_follows_a_plain_search(runs):
    result = qapbnb.solve(RULED, workers=1)
    assert (result.conflict, result.prices, result.savings, runs) == (None, None, None, [])


def check_bounds(result):
    for price in result.prices:
        key = "fixed" if "stand" in price.condition else "apart"
        kept = [] if key == "fixed" else [RULED.apart["3 apart" in price.condition]]
        assert price.bound <= oracle.optimum(rebuilt(RULED, **{key: kept})) <= price.objective
    for entry in result.savings:
        optimum = oracle.optimum(rebuilt(RULED, current=TODAY, max_moves=entry.moves))
        assert entry.objective is None if optimum is None else entry.bound <= optimum <= (entry.objective or np.inf)


@pytest.mark.parametrize("limit", ["time_limit", "node_limit"])
def test_entries_that_are_not_proved_say_so_and_have_valid_bounds(limit):
    start = oracle.allowed_assignments(RULED)[0]
    result = qapbnb.solve(RULED, workers=1, explain=True, current=TODAY, initial=start, **{limit: 0})
    assert {price.status for price in result.prices} == {limit}
    check_bounds(result)


def test_a_search_that_cannot_finish_leaves_time_for_the_later_runs():
    config = qapbnb.Config().updated({"heuristics.only": True})  # which would go on to the limit
    problem = rebuilt(generate("uniform", 15, 1), fixed=[(0, 0)])
    result = qapbnb.solve(problem, config=config, workers=1, explain=True, time_limit=0.6)
    assert "were kept to explain" in result.reason and result.prices[0].bound < result.prices[0].objective


def test_a_stop_among_the_later_runs_keeps_the_optimum_and_what_they_found(runs):
    stop = threading.Event()
    runs.before = [lambda: len(runs) == 2 and stop.set()]
    result = qapbnb.solve(RULED, workers=1, explain=True, current=TODAY, stop=stop)
    assert (result.status, result.objective, len(runs)) == ("optimal", oracle.optimum(RULED), 2)
    assert "interrupted" in {entry.status for entry in [*result.prices, *result.savings]}
    check_bounds(result)


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_among_the_later_runs_carries_the_result(runs, presses):
    runs.before = [lambda: signal.raise_signal(signal.SIGINT)] * presses
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            qapbnb.solve(RULED, workers=1, explain=True)
    finally:
        signal.signal(signal.SIGINT, before)
    result = caught.value.result
    assert (result.status, result.objective) == ("optimal", oracle.optimum(RULED))
    assert len(result.prices or ()) == (3 if presses == 1 else 0)


def test_a_proof_and_a_checkpoint_hold_after_the_image_is_changed(tmp_path):
    problem, checkpoint, proof = Problem(CHAIN, LINE + (LINE > 2)), tmp_path / "run", tmp_path / "proof"
    mirrored = [5, 4, 3, 2, 1, 0]
    first = qapbnb.solve(problem, workers=1, current=TODAY, initial=mirrored, checkpoint=checkpoint, proof=proof)
    again = qapbnb.resume(checkpoint, workers=1, current=TODAY, proof=proof, explain=True)
    assert first.permutation == again.permutation == [0, 1, 2, 3, 4, 5]
    assert [(entry.moves, entry.saving) for entry in again.savings] == [(0, 0), (1, 0), (2, 1)]
    verdict = qapbnb.verify(problem, proof, workers=1)
    assert verdict.optimal and verdict.objective == 5


def test_the_command_line_shows_all_three(tmp_path):
    (tmp_path / "chain.dat").write_text("\n".join(["6", *(" ".join(map(str, row)) for row in [*CHAIN, *LINE])]))
    (tmp_path / "today.sln").write_text("6 6\n2 1 3 4 5 6\n")
    solve = "solve", tmp_path / "chain.dat", "--workers", 1, "--apart", 1, 2, 2
    explain = *solve, "--explain", "--current", tmp_path / "today.sln"
    screen = [" ".join(line.split()) for line in run(*explain).stdout.splitlines()]
    assert "2 5 yes Facilities 1 and 2 must be at least 2 apart." in screen and "0 none infeasible yes" in screen
    fields = qapbnb_json(*explain)
    assert [(price["gain"], price["bound"], price["status"]) for price in fields["prices"]] == [(2, 5, "optimal")]
    assert [entry["moves"] for entry in fields["savings"]][:2] == [0, 1]
    clash = *solve, "--near", 1, 2, 1, "--near", 3, 4, 1
    conflict = ["Facilities 1 and 2 must be at most 1 apart.", "Facilities 1 and 2 must be at least 2 apart."]
    assert qapbnb_json(*clash)["conflict"] == conflict
    assert "none of them is spare:\n  " + "\n  ".join(conflict) in run(*clash).stdout
