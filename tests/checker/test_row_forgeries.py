"""Forgeries about rows, whose model only underestimates the true costs and has none of their rules."""

import numpy as np
import pytest

from qapbnb import Problem
from qapbnb.checker import row_search
from qapbnb.model import Model
from qapbnb.node.step import Plain
from qapbnb.node.task import Solution
from qapbnb.problem import rebuilt
from tests.checker.test_sized_forgeries import FLOW, HUGE, ONES, SAME, check, leaf, solvers_records, twins  # noqa: F401
from tests.support.oracle import brute_force
from tests.support.sized import in_a_row

# ruff: noqa: F811 (`check` is a fixture)

ROW = Problem(FLOW, lengths=[1, 5, 2, 3])
ALIKE = Problem(ONES, lengths=[2, 2, 1, 3])
STRICTER_AND_LOOSER = {
    "length": (ROW, rebuilt(ROW, lengths=[1, 4, 2, 3])),
    "near": (rebuilt(ROW, near=[(0, 1, 3), (1, 3, 4)]), rebuilt(ROW, near=[(0, 1, 30), (1, 3, 30)])),
    "apart": (rebuilt(ROW, apart=[(2, 3, 8)]), rebuilt(ROW, apart=[(2, 3, 1)])),
}


@pytest.mark.parametrize("change", STRICTER_AND_LOOSER)
def test_proof_of_another_row_under_either_header(change, check, tmp_path):
    stricter, looser = STRICTER_AND_LOOSER[change]
    assert brute_force(looser) < brute_force(stricter)
    header, *rest = solvers_records(stricter, tmp_path)
    assert check(stricter, *rest, header=header).optimal
    assert "about another problem" in check(looser, *rest, header=header).reason
    assert not check(looser, *rest).valid


@pytest.mark.parametrize("has_table", [False, True])
def test_an_enumeration_shows_the_optimum_and_no_more(has_table, check, monkeypatch):
    monkeypatch.setattr(row_search, "_SETS_PER_PREFIX", 2**30 * has_table)
    feasible = [(problem, cost) for problem in map(in_a_row, range(700, 730)) if (cost := brute_force(problem))]
    assert len(feasible) > 20
    for problem, cost in feasible:
        optimum = int(cost / Model.of(problem).unit)
        assert check(problem, leaf(Plain.ENUMERATION, optimum)).valid
        assert "but an assignment costs" in check(problem, leaf(Plain.ENUMERATION, optimum + 1)).reason


def test_solution_at_its_underestimate_or_against_a_rule(check):
    model, order = Model.of(ROW), np.array(SAME)
    assert check(ROW, Solution(model.cost(order), order)).valid
    assert "it costs" in check(ROW, Solution(model.exact.of(order), order)).reason
    for rule in {"near": [(0, 2, 6.49)]}, {"apart": [(0, 2, 6.51)]}:
        assert "breaks a rule" in check(rebuilt(ROW, **rule), Solution(model.cost(order), order)).reason


@pytest.mark.parametrize("change", [{"lengths": [HUGE, HUGE + 1, 1, 3]}, {"near": [(0, 2, 4)]}, {"apart": [(1, 3, 4)]}])
def test_false_twins_among_machines(change, check):
    record = twins([0, 0, 2, 3], SAME)
    assert check(ALIKE, record).valid
    assert "twins that differ" in check(rebuilt(ALIKE, **change), record).reason


def test_symmetries_of_the_underestimate_alone(check):
    assert "twins that differ" in check(ALIKE, twins(SAME, [0, 1, 2, 0])).reason
    assert "no automorphisms" in check(ALIKE, leaf(automorphism=SAME + SAME[::-1])).reason
