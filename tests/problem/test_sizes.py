"""Sizes, groups, least loads, budgets and moves as they are stated, against a plain count of every assignment."""

import json
import random
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest

from qapbnb import Budget, InputError, Problem, Term, solve
from qapbnb.problem import conditions_of, objective_of, rebuilt
from qapbnb.store.checkpoint_documents import as_json, problem_document, problem_of

FLOW, DISTANCE = np.ones((4, 4), int), 1 - np.eye(3, dtype=int)


def seated(**keywords):
    names = {"facility_names": [*"ABCD"], "location_names": ["T1", "T2", "T3"]}
    return Problem(FLOW, DISTANCE, **names, **{"capacity": 3} | keywords)


def random_keywords(rng):
    def halves(least, most, count):
        return [Fraction(rng.randint(2 * least, 2 * most), 2) for _ in range(count)]

    choices = [
        {"sizes": halves(0, 2, 4)},
        {"together": [rng.sample(range(4), 2) for _ in range(rng.randint(1, 2))]},
        {"min_load": halves(0, 2, 3), "allow_empty": rng.random() < 0.5},
        {"budgets": [Budget([halves(-2, 3, 3) for _ in range(4)], rng.randint(-2, 6), rng.randint(2, 9))]},
        {"current": rng.choices(range(3), k=4), "max_moves": rng.randint(0, 3)},
        {"zones": {i: rng.sample(range(3), rng.randint(1, 2)) for i in rng.sample(range(4), 2)}},
        {"near": [(*rng.sample(range(4), 2), 0.5)], "apart": [(*rng.sample(range(4), 2), 1)]},
    ]
    keywords = {"capacity": [*halves(0, 4, 2), Fraction(5, 2)]}
    for choice in rng.sample(choices, 3):
        keywords |= choice
    return keywords


def keeps(p, capacity, sizes=(1,) * 4, min_load=(0,) * 3, allow_empty=False, **others):
    loads = [sum(size for size, at in zip(sizes, p, strict=True) if at == j) for j in range(3)]
    spent = [(b, sum(b.amounts[i][j] for i, j in enumerate(p))) for b in others.get("budgets", ())]
    return (
        all(min_load[j] <= load <= capacity[j] or (allow_empty and not load) for j, load in enumerate(loads))
        and all(p[i] == p[k] for i, k, *_ in [*others.get("together", ()), *others.get("near", ())])
        and all(p[i] != p[k] for i, k, _ in others.get("apart", ()))
        and all(p[i] in zone for i, zone in others.get("zones", {}).items())
        and all(budget.at_least <= amount <= budget.at_most for budget, amount in spent)
        and np.count_nonzero(np.array(p) != others.get("current", p)) <= others.get("max_moves", 4)
    )


def through_a_checkpoint(problem):
    return problem_of(json.loads(as_json(problem_document(problem))))


def test_conditions_judge_as_a_plain_count_does_and_no_feasible_problem_is_called_infeasible():
    every, outcomes = list(product(range(3), repeat=4)), []
    for seed in range(150):
        keywords = random_keywords(random.Random(seed))
        expected, problem = [p for p in every if keeps(p, **keywords)], seated(**keywords)
        conditions = conditions_of([problem, rebuilt(problem), through_a_checkpoint(problem)][seed % 3])
        assert [p for p in every if conditions.violation(p) is None] == expected, seed
        if reason := conditions.infeasibility():
            assert not expected, (seed, reason)
        else:
            assert conditions.allowed[range(4), conditions.any_assignment()].all()
        outcomes.append("plain" if reason else "feasible" if expected else "hidden")
    assert min(outcomes.count("plain"), outcomes.count("feasible")) > 30


@pytest.mark.parametrize(
    "keywords",
    [
        {"lengths": [0.1, Fraction(1, 3), 2, 5], "location_names": [*"wxyz"]},
        {
            "floor": {"columns": 3, "rows": 3, "cell": [0.1, Fraction(1, 3)], "blocked": "A1:A2"},
            "linear": np.arange(36).reshape(4, 9) / 10,
            "shapes": {0: ["2x1", "1x3"]},
            "areas": {1: 0.05},
            "max_aspect": 7.5,
            "turn": False,
            "metric": "euclidean",
            "fixed": {0: "B1:C1"},
            "current": ["B1:C1", "B2:C2", "A3", "B3"],
            "max_moves": 1,
        },
    ],
)
def test_a_row_and_a_floor_come_back_from_a_checkpoint(keywords):
    problem = Problem(FLOW, terms=[Term(np.tri(4), weight=0.5)], **keywords)
    again = through_a_checkpoint(problem)
    assert as_json(problem_document(again)) == as_json(problem_document(problem))
    assert np.array_equal(conditions_of(again).allowed, conditions_of(problem).allowed)
    assert objective_of(again).exact_costs([3, 0, 1, 2]) == objective_of(problem).exact_costs([3, 0, 1, 2])
    assert (again.current, again.max_moves) == (keywords.get("current"), keywords.get("max_moves"))


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"sizes": {"B": 3.5}}, "facility 'B' has a size of 3.5, but no location that it may take holds more than 3"),
        ({"together": ["AB", "CD", "BC"]}, "facilities 'A', 'B', 'C' and 'D' must be together and have a size of 4"),
        ({"sizes": 2.5}, "the facilities have a size of 10, but only 9 fits in all locations"),
        ({"sizes": 2, "fixed": {"A": 0, "C": 0}}, "'A' and 'C' have a size of 4, but only 3 fits in location 'T1'"),
        ({"min_load": 2}, "the locations must hold at least 6 in all, but the facilities make 4"),
        ({"min_load": {"T2": 3.5}}, "location 'T2' must hold at least 3.5, but has a capacity of 3"),
        ({"together": ["AB"], "fixed": {"A": 0, "B": 1}}, "there is no location that all of them may take"),
        ({"together": ["AB"], "apart": [("A", "B", 1)]}, "'A' and 'B' must be together, and at least 1 apart"),
        ({"budgets": [Budget(np.ones((4, 3)), 5, name="rent")]}, "'rent' must be at least 5, but no assignment"),
        ({"current": [0, 0, 1, 1], "max_moves": 0, "fixed": {"A": 2}}, "facility 'A' must move"),
    ],
)
def test_what_plainly_cannot_fit_is_infeasible_at_once(keywords, reason):
    result = solve(seated(**keywords | {"together": [*map(list, keywords.get("together", ()))]}))
    assert (result.status, result.nodes) == ("infeasible", 0)
    assert reason in result.reason


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sizes": [1, 2]}, "sizes has 2 entries for 4 facilities"),
        ({"sizes": {"A": -1}}, "the size of facility 'A' must be at least 0, not -1"),
        ({"sizes": {"A": "big"}}, "the size of facility 'A' is not a real number"),
        ({"sizes": {"a": 2}}, "sizes: there is no facility named 'a' (did you mean 'A'?)"),
        ({"min_load": float("nan")}, "the least load of location 'T1' is NaN"),
        ({"allow_empty": "no"}, "allow_empty must be True or False"),
        ({"together": ["A", "B"]}, "together must hold lists of facilities"),
        ({"together": {"Ash": ["A", "B"]}}, "a dict must give each facility's group by a name"),
        ({"budgets": [Budget(np.ones((4, 3)))]}, "budget 1 needs at_least or at_most"),
        ({"budgets": [Budget(np.ones((3, 3)), 1)]}, "the amounts of budget 1 must be 4×3"),
        ({"budgets": [Budget(np.ones((4, 3)), 1)] * 65}, "more than 64 budgets"),
        ({"budgets": [np.ones((4, 3))]}, "budgets must be a list of qapbnb.Budget"),
        ({"max_moves": 1}, "max_moves needs today's assignment"),
        ({"max_moves": -1, "current": [0] * 4}, "max_moves must be a whole number of at least 0"),
        ({"current": {"A": 0}}, "current: there is no location for facilities 'B', 'C' and 'D'"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        seated(**keywords)


def test_groups_may_come_as_a_column_with_gaps():
    families = pd.Series({"D": "Ash", "B": None, "A": " Ash", "C": np.nan})
    assert seated(together=families).together == seated(together=families.to_dict()).together == ((3, 0),)


def test_keywords_that_say_nothing_leave_a_problem_classical():
    assert conditions_of(seated(capacity=3.0, sizes=1, min_load=0, together=[["A"]], current=[0] * 4)).is_classical
    assert seated(capacity=3.0).capacity.dtype == np.int64
    assert not conditions_of(seated(capacity=2.5)).is_classical


def test_solve_compares_with_the_problems_own_current_and_refuses_another():
    problem = seated(current=["T1", "T1", "T2", "T3"])
    assert solve(problem).current_objective == solve(problem, current=[0, 0, 1, 2]).current_objective == 10
    with pytest.raises(InputError, match="current differs from the problem's own in facility 'D'"):
        solve(problem, current=[0, 0, 1, 1])
