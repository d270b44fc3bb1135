"""The workbook and the picture's own file."""

from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from qapbnb import Budget, Problem, Term
from qapbnb.formats.solutions import read_solution
from qapbnb.problem import rebuilt
from tests.report.reading import explained, infeasible, result_of

FLOW, LINE = [[0, 5, 1], [0, 0, 3], [0, 0, 0]], 10 * np.abs(np.arange(4)[:, None] - np.arange(4))
SUM, TAG, ERROR = "=SUM(A1)", "<b>&\u200f", "#N/A"
WORKS = Problem(
    FLOW,
    LINE,
    terms=[Term([[0, 0, 1], [0, 0, 0], [0, 0, 0]], weight=2, name="@noise")],
    near=[(0, 1, 10)],
    facility_names=[SUM, TAG, ERROR],
    location_names=["A", "007", "-C", "D\x01"],
    title="=</title>",
    unit="m",
)


@pytest.fixture
def sheets(tmp_path):
    def sheets(result):
        result.save(tmp_path / "plan.xlsx")
        book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
        cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
        assert {cell.data_type for cell in cells} <= {"s", "n"}  # no formula, and no error
        return {sheet.title: list(sheet.values) for sheet in book}

    return sheets


def test_the_workbook_has_the_plan_and_names_stay_text(sheets):
    book = sheets(explained(WORKS))
    assert book["Assignment"] == [
        ("Facility", "Location", "Cost (m)"),
        (ERROR, "-C", 45),
        (TAG, "007", 40),
        (SUM, "A", 55),
    ]
    assert book["Moves"][1:] == [(ERROR, "007", "-C"), (TAG, r"D\x01", "007")]
    assert book["Alternatives"][1:] == [(2, 200, ERROR, r"D\x01", "-C")]
    assert book["Costs"][1:] == [("flow", 220, 100), ("@noise", 20, 40), ("total", 240, 140)]
    assert [row[1:] for row in book["Conditions"][1:]] == [("at most 10 apart", "10", "yes")]
    assert book["Prices"][1] == ("<i>Keep apart.", "yes", 100, 40)
    assert [row[:3] for row in book["Savings"][1:]] == [(0, None, None), (1, 50, 190), (2, 100, 140)]
    assert dict(book["Summary"]).items() >= {("Title", "=</title>"), ("Saving (m)", 100), ("Status", "optimal")}


def test_the_workbook_has_sizes_loads_and_budgets(sheets):
    budget = Budget(np.full((3, 2), 4), at_most=10, name="Rent")
    book = sheets(
        result_of(Problem(FLOW, LINE[:2, :2], sizes=[1, 2, Fraction(7, 3)], capacity=4, budgets=[budget]), [0, 0, 1])
    )
    assert [row[2] for row in book["Assignment"]] == ["Size", 1, 2, pytest.approx(7 / 3)]
    assert book["Locations"][1:] == [("1", "1, 2", 3, 4), ("2", "3", pytest.approx(7 / 3), 4)]
    assert book["Conditions"][1:] == [("Rent", "at most 10", "12", "no")]


def test_the_workbook_of_an_infeasible_problem_has_its_conflict(sheets):
    book = sheets(infeasible(WORKS, "=One.", "Two."))
    assert list(book) == ["Conflict", "Summary"]
    assert book["Conflict"][1:] == [("=One.",), ("Two.",)]


@pytest.mark.parametrize(
    ("problem", "assignment"),
    [
        (rebuilt(WORKS, location_names=["A", "007", "-C", "D"]), [2, 1, 0]),
        (rebuilt(WORKS, location_names=None, words={"facility": "guest", "location": "table"}), [2, 1, 0]),
        (Problem(FLOW, LINE), [2, 0, 3]),
        (Problem(FLOW, floor=dict(columns=3, rows=2), shapes={0: "2x1"}), ["A1:A2", "C1", "B2"]),
    ],
)
def test_a_workbook_reads_back(tmp_path, problem, assignment):
    result_of(problem, assignment).save(tmp_path / "plan.xlsx")
    assert read_solution(tmp_path / "plan.xlsx", problem) == assignment


def test_the_picture_is_plain_svg_and_names_stay_text(tmp_path):
    result_of(WORKS, [0, 1, 2]).save(tmp_path / "plan.svg")
    picture = ElementTree.parse(tmp_path / "plan.svg")
    texts = [text.text for text in picture.iterfind(".//{*}text")]
    assert set(texts) >= {SUM, r"<b>&\u200f", ERROR, "A", "007", "-C", r"D\x01"}
    assert picture.findtext("{*}title") == "=</title>"
    assert "var(" not in picture.findtext("{*}style")


def test_the_workbook_takes_pair_costs_and_those_who_stay_out(sheets, tmp_path):
    problem = Problem.from_pair_costs(np.ones((3, 2)), [(0, 0, 1, 1, 6)], unassigned=5)
    book = sheets(result_of(problem, [0, 1, None]))
    assert book["Assignment"][1:] == [("1", "1", 4), ("2", "2", 4), ("3", "unassigned", 5)]
    assert read_solution(tmp_path / "plan.xlsx", problem) == [0, 1, None]
