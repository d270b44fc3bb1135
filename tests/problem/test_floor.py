"""Floors and rows as they are stated, against geometry that is worked out here cell by cell."""

import math
import random
import re
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest

from qapbnb import Budget, InputError, Problem, Term
from qapbnb.problem import conditions_of, objective_of, premises_of, rebuilt

FLOW = [[0, 2, 8], [1, 0, 7], [0, 3, 0]]
FLOOR = {"columns": 4, "rows": 3, "cell": [10, 8]}


def on_floor(floor=FLOOR, **keywords):
    return Problem(FLOW, floor=floor, facility_names=["A", "B", "C"], **keywords)


def ranges_of(problem, i):
    return {premises_of(problem).places.labels[j] for j in np.flatnonzero(conditions_of(problem).allowed[i])}


def cells_of(text):
    """(column, row) pairs, on a floor of up to 26 columns."""
    (left, top), (right, bottom) = ((ord(end[0]) - 65, int(end[1:]) - 1) for end in (text.split(":") * 2)[:2])
    return set(product(range(left, right + 1), range(top, bottom + 1)))


def name_of(left, top, columns, rows):
    first, last = f"{chr(65 + left)}{top + 1}", f"{chr(64 + left + columns)}{top + rows}"
    return first if first == last else f"{first}:{last}"


@pytest.mark.parametrize("seed", range(40))
def test_places_costs_and_budgets_agree_with_plain_geometry(seed):
    rng = random.Random(seed)
    columns, rows = rng.randint(4, 6), rng.randint(4, 5)
    width, depth = (Fraction(rng.randint(2, 5), rng.choice([2, 3])) for _ in "xy")
    area, aspect, turn = width * depth * Fraction(rng.randint(5, 9), 2), rng.choice([4, 5.5]), rng.random() < 0.5
    linear, metric = [[rng.randint(-5, 9) / 4 for _ in range(columns * rows)] for _ in FLOW], rng.choice("ME")
    problem = on_floor(
        {"columns": columns, "rows": rows, "cell": [width, depth], "blocked": ["D1"]},
        linear=linear,
        shapes={"A": ["3x1", (1, 2)]},
        areas={"B": area},
        max_aspect=aspect,
        turn=turn,
        metric={"M": "manhattan", "E": "euclidean"}[metric],
        fixed={"A": "B2"},
        forbidden=[("B", "A1:A2")],
        zones={"C": ["B3:C4", "a1"]},
        budgets=[Budget(linear, at_most=0)],
    )
    expected = [set(), set(), set()]
    for left, top, c, r in product(range(columns), range(rows), range(1, 7), range(1, 7)):
        cells = cells_of(name := name_of(left, top, c, r))
        if left + c > columns or top + r > rows or (3, 0) in cells:
            continue
        sides = c * width, r * depth
        holds = max(c * (r - 1), (c - 1) * r) * width * depth < area <= math.prod(sides)
        suits = [
            (c, r) in [(3, 1), (1, 2), *[(1, 3), (2, 1)] * turn] and (1, 1) in cells,
            holds and max(sides) <= Fraction(aspect) * min(sides) and not cells & {(0, 0), (0, 1)},
            c == r == 1 and cells <= cells_of("B3:C4") | {(0, 0)},
        ]
        for names, is_suitable in zip(expected, suits, strict=True):
            names |= {name} if is_suitable else set()
    assert [ranges_of(problem, i) for i in range(3)] == expected

    conditions = conditions_of(problem)
    for _ in range(10):
        plan = [rng.choice(sorted(names)) for names in expected]
        cells = [cells_of(name) for name in plan]
        centres = [[Fraction(sum(axis), len(axis)) for axis in zip(*taken, strict=True)] for taken in cells]
        rent = sum(Fraction(linear[i][y * columns + x]) for i, taken in enumerate(cells) for x, y in taken)
        cost = rent
        for i, k in product(range(3), repeat=2):
            across, down = abs(centres[i][0] - centres[k][0]) * width, abs(centres[i][1] - centres[k][1]) * depth
            cost += FLOW[i][k] * (across + down if metric == "M" else math.hypot(across, down))
        assignment = conditions.assignment(plan, overfull=True)
        assert objective_of(problem).exact_cost(assignment) == (cost if metric == "M" else pytest.approx(cost))
        assert conditions.budgets[0].spent(assignment) == rent
        overlap = len(set.union(*cells)) < sum(map(len, cells))
        assert (conditions.violation(assignment) is None) == (not overlap and rent <= 0)
        assert conditions_of(rebuilt(problem)).assignment(plan, overfull=True) == assignment


def test_every_form_of_an_assignment_costs_the_same():
    problem = on_floor(shapes={"A": "2x2", "B": "3x1"})
    cost = (2 + 1) * (5 + 12) + 8 * (25 + 4) + (7 + 3) * (20 + 16)
    assert problem.cost(["A1:B2", "A3:C3", "D1"]) == cost
    assert problem.cost({"C": "d1:d1", "B": "C3:A3", "A": "A1"}) == cost
    assert problem.cost([0, 8, 3], [(2, 2), (3, 1), (1, 1)]) == cost
    assert problem.costs([0, 8, 3], shapes=["2x2", "3×1", "1x1"]) == {"flow": cost, "linear": 0}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ([0, 8, 3], "the shape of facility 'B' is left open"),
        (["A1:B2", "B1:B3", "D1"], "facilities 'A' and 'B' overlap in cell 'B1'"),
        (["A1:B2", "C3:E3", "D1"], "C3:E3 is not on the floor, which ends at D3"),
        (["A1:B2", "B3:D3", "D1"], "facility 'B' at B3:D3 covers the blocked cell 'D3'"),
        (["A1:B2", "A3:B3", "D1"], "facility 'B' needs a shape of 3x1, but A3:B3 is 2x1"),
        (["A1:B2", "west", "D1"], "expected a cell such as B3 or a range such as A1:C2, not 'west'"),
    ],
)
def test_a_bad_assignment_is_refused(assignment, message):
    with pytest.raises(InputError, match=re.escape(message)):
        on_floor(FLOOR | {"blocked": "D3"}, shapes={"A": "2x2", "B": "3x1"}).cost(assignment)


def test_columns_go_on_after_z():
    problem = on_floor({"columns": 54, "rows": 2})
    assert [problem.location_names[j] for j in (25, 26, 51, 52, 54)] == ["Z1", "AA1", "AZ1", "BA1", "A2"]
    assert problem.cost(["Z1", "AA1", "BB2"]) == 3 * 1 + 8 * 29 + 10 * 28


def test_turning_on_the_spot_is_a_move():
    conditions = conditions_of(on_floor(shapes={"A": "2x1"}, current=["A1:B1", "D1", "D2"], max_moves=0))
    turned = conditions.assignment(["A1:A2", "D1", "D2"])
    assert list(conditions.violations(turned)) == ["the number of moves comes to 1, and must be at most 0"]


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"shapes": {"A": "5x1"}}, "facility 'A' needs a shape of 5x1, which fits nowhere"),
        ({"shapes": {"A": "1x4"}, "turn": False}, "facility 'A' needs a shape of 1x4, which fits nowhere"),
        ({"shapes": "9x9"}, "facility 'A' needs a shape of 9x9, which fits nowhere"),
        ({"floor": FLOOR | {"blocked": "A1:D3"}}, "facility 'A' needs a shape of 1x1, which fits nowhere"),
        ({"areas": {"B": 10**90}}, "facility 'B' needs an area of 1000000"),
        ({"areas": {"B": 160}, "max_aspect": 1}, "no spare row or column and a max_aspect of 1, which fits nowhere"),
        ({"shapes": {"A": "3x2", "B": "2x3"}}, "the facilities need 13 cells, but have only 12 between them"),
        ({"zones": {"A": "A1", "C": "A1"}}, "facilities 'A' and 'C' need 2 cells, but have only 1 between them"),
        ({"shapes": "2x1", "fixed": {"A": "B2", "B": "B2"}}, "facilities 'A' and 'B' are both fixed at cell 'B2'"),
        ({"shapes": {"A": "2x2"}, "zones": {"A": "A1:D1"}}, "no rectangle of facility 'A' keeps to"),
    ],
)
def test_what_plainly_cannot_fit_is_named(keywords, reason):
    assert reason in conditions_of(on_floor(**keywords)).infeasibility()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"floor": [4, 3]}, "floor must be a dict"),
        ({"floor": {"colums": 4, "rows": 3}}, "did you mean 'columns'"),
        ({"floor": {"columns": 4}}, "floor needs both columns and rows"),
        ({"floor": {"columns": 4, "rows": 0}}, "floor: rows must be a whole number of at least 1"),
        ({"floor": {"columns": 10**9, "rows": 10**9}}, "cells are beyond the limit of 1,000"),
        ({"floor": FLOOR | {"cell": [1, 0]}}, "cell must be a width and a depth above 0"),
        ({"floor": FLOOR | {"cell": [1, 2, 3]}}, "cell must be a width and a depth above 0"),
        ({"floor": FLOOR | {"blocked": ["E1"]}}, "floor: blocked: E1 is not on the floor"),
        ({"floor": {"columns": 30, "rows": 30}, "shapes": ["2x1", "3x1", "4x1"]}, "beyond the limit of 5,000"),
        ({"shapes": {"A": "3 by 2"}}, "shapes: facility 'A': expected a shape such as 3x2"),
        ({"shapes": {"A": "0x2"}}, "columns must be a whole number of at least 1"),
        ({"shapes": {"A": []}}, "expected a shape"),
        ({"shapes": {"E": "1x2"}}, "shapes: there is no facility named 'E'"),
        ({"shapes": {"A": "1x2"}, "areas": {"A": 5}}, "both a shape and an area for facility 'A'"),
        ({"areas": {"A": 0}}, "the area must be above 0"),
        ({"max_aspect": 0.5}, "at least 1, not 0.5"),
        ({"metric": "path"}, "metric must be manhattan or euclidean"),
        ({"distance": FLOW}, "distance cannot be given on a floor"),
        ({"together": [["A", "B"]]}, "together cannot be given on a floor"),
        ({"lengths": [1, 2, 3]}, "lengths cannot be given on a floor"),
        ({"terms": [Term(FLOW, FLOW)]}, "on a floor, all terms have the same distances"),
        ({"floor": None}, "a problem needs distance, or else floor or lengths"),
        ({"floor": None, "distance": FLOW, "areas": {"A": 2}}, "areas needs a floor"),
        ({"floor": None, "lengths": {"A": 2}}, "no length above 0 for facilities 'B' and 'C'"),
        ({"floor": None, "lengths": [1, 2, 3], "capacity": 2}, "capacity cannot be given in a row"),
        ({"floor": None, "lengths": [1, 2, 3], "terms": [Term(FLOW, FLOW)]}, "in a row, all terms have the same"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        on_floor(**keywords)


@pytest.mark.parametrize(("lengths", "kind"), [([2, 5, 3], float), ([1, 5, 3], int), ([0.1, 7, 10**30], float)])
def test_a_row_counts_from_centre_to_centre(lengths, kind):
    linear, exact = [[0, 1, 2], [5, 0, 0], [0, 0, 9]], [Fraction(str(length)) for length in lengths]
    problem = Problem(FLOW, None, linear, lengths=lengths, terms=[Term(FLOW, weight=2)], apart=[(0, 1, 4)])
    for p in permutations(range(3)):
        centre = [sum(exact[k] for k in range(3) if p[k] < p[i]) + exact[i] / 2 for i in range(3)]
        cost = sum(3 * FLOW[i][k] * abs(centre[i] - centre[k]) for i, k in product(range(3), repeat=2))
        cost += sum(linear[i][p[i]] for i in range(3))
        assert objective_of(problem).exact_cost(p) == objective_of(rebuilt(problem)).exact_cost(p) == cost
        assert type(problem.cost(p)) is kind
        assert (conditions_of(problem).violation(p) is None) == (abs(centre[0] - centre[1]) >= 4)
