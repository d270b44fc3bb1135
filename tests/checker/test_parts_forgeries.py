"""Forgeries of the bound from parts of the flow."""

from dataclasses import replace

import numpy as np
import pytest

from qapbnb import Budget, Problem
from qapbnb.model import Model
from qapbnb.node.step import Keep, Part, Parts, Plain
from qapbnb.problem import rebuilt
from tests.checker.test_sized_forgeries import check, leaf  # noqa: F401
from tests.support.oracle import brute_force

# ruff: noqa: F811 (`check` is a fixture)

LINE = abs(np.arange(6)[:, None] - np.arange(6))
LEFT, RIGHT = np.arange(5) < 3, np.arange(5) >= 2
# Two triangles with a common corner. Each costs 4 on a line, and so they do together.
BOW = Problem(np.triu(np.outer(LEFT, LEFT) | np.outer(RIGHT, RIGHT), 1).astype(int), LINE)


def parts(problem, *claims):
    """Each claim is a part's members, and the bound of its enumeration or else all its steps."""
    whole = Model.of(problem)
    models = whole.parts(whole.allowed, [members for members, _ in claims])
    steps = [[(0, [], leaf(Plain.ENUMERATION, claim))] if isinstance(claim, int) else claim for _, claim in claims]
    return Parts(tuple(Part(*each, shown) for each, shown in zip(models, steps, strict=False)))


def test_the_sum_holds_and_no_more(check):
    honest = parts(BOW, (LEFT, 4), (RIGHT, 4))
    assert check(BOW, leaf(honest, 8)).bound == brute_force(BOW) == 8
    assert "the sum of its parts shows only 8" in check(BOW, leaf(honest, 9)).reason


def test_a_part_that_claims_too_much(check):
    reason = check(BOW, leaf(parts(BOW, (LEFT, 4), (RIGHT, 5)), 9)).reason
    assert reason.startswith("node 0: in part 2, it claims bound 5, but an assignment costs 4")


@pytest.mark.parametrize(
    "steps",
    [[], [(0, [1], leaf(split=Keep()))], [(0, [], replace(leaf(Plain.ENUMERATION, 100), exempt=(3, 4, 6, 8, 10)))]],
    ids=["no record", "an open child", "exempt costs"],
)
def test_a_part_whose_tree_shows_less(steps, check):
    reason = parts(BOW, (LEFT, 4), (RIGHT, steps))
    assert check(BOW, leaf(reason, 7)).valid
    assert "the sum of its parts shows only 7" in check(BOW, leaf(reason, 8)).reason


def test_a_flow_or_linear_cost_counts_once(check):
    left, right = parts(BOW, (LEFT, 4), (RIGHT, 4)).parts
    assert "in part 2, it claims bound 4" in check(BOW, leaf(Parts((left, left, right)), 12)).reason
    priced = rebuilt(BOW, linear=np.outer(LEFT & RIGHT, np.ones(6, int)))
    assert check(priced, leaf(parts(priced, (LEFT, 5), (RIGHT, 4)), 9)).valid
    assert "in part 2" in check(priced, leaf(parts(priced, (LEFT, 5), (RIGHT, 5)), 10)).reason


@pytest.mark.parametrize("gain", ["flow", "linear"])
def test_a_gain_that_no_part_has(gain, check):
    flow, linear = np.pad(BOW.flow, (0, 1)), np.zeros((6, 6), int)
    (flow if gain == "flow" else linear)[5, 0] = -1
    problem, claims = Problem(flow, LINE, linear), [(np.append(side, False), 4) for side in (LEFT, RIGHT)]
    assert brute_force(problem) < 8
    assert "leave out some of the costs" in check(problem, leaf(parts(problem, *claims), 8)).reason


@pytest.mark.parametrize(
    "limit", [{"min_load": [1, 1, 1, 1, 1, 0]}, {"budgets": [Budget(np.ones((5, 6)), at_least=5)]}]
)
def test_a_part_need_not_meet_a_lower_limit_alone(limit, check):
    problem = rebuilt(BOW, **limit)
    assert "an assignment costs 4" in check(problem, leaf(parts(problem, (LEFT, 5), (RIGHT, 4)), 9)).reason


def test_false_twins_in_a_part(check):
    left, right = parts(BOW, (LEFT, 4), (RIGHT, 4)).parts
    forged = replace(left, model=replace(left.model, classes=(np.arange(3), np.zeros(6, int))))
    assert "in part 1, it names twins that differ" in check(BOW, leaf(Parts((forged, right)), 8)).reason


def test_malformed_parts(check):
    left, right = parts(BOW, (LEFT, 4), (RIGHT, 4)).parts
    assert "no members" in check(BOW, leaf(Parts((replace(left, members=LEFT & False), right)))).reason
    nested = replace(left, steps=[(0, [], leaf(Parts(())))])
    assert "a part has parts" in check(BOW, leaf(Parts((nested, right)))).reason
    twice = replace(left, steps=left.steps * 2)
    assert "two records" in check(BOW, leaf(Parts((twice, right)))).reason


@pytest.mark.parametrize(
    "problem",
    [Problem(0 * BOW.flow, lengths=[1, 2, 3, 4, 5]), Problem(0 * BOW.flow, LINE, pair_costs=[(0, 0, 1, 1, -1)])],
)
def test_costs_that_parts_do_not_hold(problem, check):
    assert "has no parts" in check(problem, leaf(Parts(()), 0)).reason
