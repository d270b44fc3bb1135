"""Sizes, groups, budgets, moves, floors and rows, from files and flags to results and back."""

import json
import re
import shutil

import pytest

import qapbnb as library
from qapbnb.store.checkpoint_documents import as_json, problem_document
from tests.support.cli import ROOT, qapbnb, qapbnb_json
from tests.support.inputs import problem_of

DATA = ROOT / "tests/data/sized"
CASES = [json.loads(line) for line in (DATA / "cases.jsonl").read_text().splitlines()]
TABLES = "--flow flow.csv --distance tables.csv"
BAYS = "--flow flow.csv --distance bays.csv --metric manhattan"
FLOOR = "flow: five.csv\nfloor: {columns: 4, rows: 3, cell: [10, 8]}\n"
PLAN = "facility,location\nA,A1:B2\nB,A3:C3\nC,C1:C2\nD,D3\nE,D1\n"
WRITTEN_OUT = [
    f"{FLOOR}shapes: {{A: [2x2, 1x3]}}\nareas: {{B: 100.5}}\nturn: false\nmetric: euclidean\nfixed: {{A: a1:b1}}\n"
    "forbidden: {B: [D1:D2, C3]}\nzones: {E: [A3:D3, D1]}\nmax_aspect: 2.5\nmax_moves: 0\n"
    "current: {A: A1:B2, B: C1:C2, C: D1, D: D2, E: A3}\n"
    "budgets: [{amounts: [[facility, cell, rent], [A, B1, 2]], at_most: 0}]",
    "flow: flow.csv\ndistance: tables.csv\ncapacity: {T1: 4.5, T2: 9}\nsizes: {A: 0.5}\nmin_load: [1, 0, 0, 0.5]\n"
    "allow_empty: true\ntogether: {A: Ash, B: Ash, C: null}\ncurrent: [T1, T1, 2, 2, 2, T3, T4]\nmax_moves: 2",
    "flow: flow.csv\nlengths: [1, 2, 3, 4, 5, 6, 0.5]\nterms: [{flow: five.csv, weight: 2}]\nfixed: {A: 7}",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def stated(problem):
    return json.loads(as_json(problem_document(problem))) | {"notices": None}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["args"])
def test_each_case_has_its_optimum_and_a_proof(case):
    flags = case["args"].split()
    result = qapbnb_json("solve", *flags, "--workers", 1, "--proof", "run.proof", "--output", "best.csv")
    assert (result["status"], result["objective"]) == (case.get("status", "optimal"), case.get("objective"))
    assert result["notices"] == []
    verdict = qapbnb_json("verify", *flags, "run.proof")
    assert (verdict["valid"], verdict["objective"]) == (True, case.get("objective"))
    if "objective" in case:
        again = qapbnb_json("evaluate", *flags, "best.csv")
        assert (again["objective"], again["violations"]) == (case["objective"], [])
        assert (again["permutation"], again.get("shapes")) == (result["permutation"], result.get("shapes"))


@pytest.mark.parametrize("flags", [*(case["args"] for case in CASES), *WRITTEN_OUT], ids=lambda flags: flags[-30:])
def test_inspect_writes_the_same_problem(flags, folder):
    if "\n" in flags:
        (folder / "given.yaml").write_text(flags)
        flags = "given.yaml"
    qapbnb("inspect", *flags.split(), "--output", "written.yaml")
    assert stated(library.read("written.yaml", strict=True)) == stated(problem_of(flags))


def test_what_is_written_out_counts_from_1(folder):
    problems = []
    for text in WRITTEN_OUT:
        (folder / "given.yaml").write_text(text)
        problems.append(library.read("given.yaml"))
    floor, tables, row = problems
    assert (floor.fixed, floor.forbidden, floor.zones) == (
        ((0, 0), (0, 1)),
        ((1, 3), (1, 7), (1, 10)),
        {3: (3, 8, 9, 10, 11)},
    )
    assert (floor.shapes, floor.areas, floor.turn, floor.max_moves) == ({0: ((2, 2), (1, 3))}, {1: 100.5}, False, 0)
    assert floor.budgets[0].amounts[0, 1] == floor.budgets[0].amounts.sum() == 2
    assert (tables.capacity.tolist(), tables.together, tables.current[:3]) == ([4.5, 9, 1, 1], ((0, 1),), [0, 0, 1])
    assert (row.fixed, len(row.terms)) == (((0, 6),), 1)


def test_flags_keywords_and_files_state_the_same(folder):
    (folder / "rooms.csv").write_text("Table,Seats,Least\nT1,6.5,1\nT2,6,\nT3,6,0\nT4,6,0\n")
    (folder / "given.yaml").write_text(
        "flow: flow.csv\ndistance: tables.csv\nsizes: {file: sizes.csv}\ntogether: guests.csv#Family\n"
        "capacity: rooms.csv#Seats\nmin_load: rooms.csv#Least"
    )
    tables = dict(flow="flow.csv", distance="tables.csv", capacity=[6.5, 6, 6, 6], min_load={"T1": 1})
    expected = library.read(**tables, sizes=dict(B=4, D=2, E=3, G=3), together=[[*"AEG"], [*"CF"]])
    others = [
        library.read("given.yaml"),
        library.read(**tables, sizes=folder / "sizes.csv", together={"file": "guests.csv#Family"}),
        problem_of(
            f"{TABLES} --capacity 6 --capacity T1=6.5 --min-load 1,0,0,0 --sizes sizes.csv "
            "--together A,E,G --together C,F"
        ),
    ]
    assert [stated(problem) for problem in others] == [stated(expected)] * 3


def test_shapes_and_areas_may_be_columns_of_one_table(folder):
    (folder / "rooms.csv").write_text("Name,Shape,Area\nA,2x2 or 4x1,\nB,,150\nC,,\n")
    problem = library.read(
        flow="five.csv", floor=dict(columns=4, rows=3), shapes="rooms.csv#Shape", areas="rooms.csv#Area"
    )
    assert (problem.shapes, problem.areas) == ({0: ((2, 2), (4, 1))}, {1: 150})


def test_alternative_shapes_may_be_one_text_and_a_metric_may_come_beside_the_file(folder):
    (folder / "given.yaml").write_text(f"{FLOOR}shapes: {{A: 2x2 or 4x1}}")
    problem = library.read("given.yaml", metric="euclidean")
    assert (problem.shapes, problem.metric) == ({0: ((2, 2), (4, 1))}, "euclidean")


@pytest.mark.parametrize(
    ("first", "second", "together", "notice"),
    [
        ("1", "1.0", True, None),
        ("n/a", "n/a", False, None),
        ("NaN", "NaN", False, None),
        ("Ash", "ash", False, "'Ash' and 'ash' are taken as two groups"),
        ("none", "none", True, "'none' is taken as a group of 2"),
    ],
)
def test_the_names_of_groups_are_read_as_they_are_meant(first, second, together, notice, folder):
    (folder / "guests.csv").write_text(f"Guest,Family\nA,{first}\nB,{second}\nC,Elm\n")
    problem = library.read(flow="flow.csv", distance="tables.csv", capacity=6, together="guests.csv#Family")
    assert problem.together == ((0, 1),) * together
    assert [notice in each for each in problem.notices] == [True] * bool(notice)


def test_equal_numbers_name_one_group():
    problem = library.read(flow="flow.csv", distance="tables.csv", capacity=6, together={"A": 1, "B": 1.0, "C": 1.5})
    assert problem.together == ((0, 1),)


def test_a_result_or_a_solution_stands_for_its_assignment():
    problem = library.read("floor.yaml")
    result = library.solve(problem, solutions=2, workers=1)
    best, second = result.solutions
    for found in result, second:
        assert library.solve(problem, current=found, node_limit=0).current_objective == found.objective
    assert library.solve(problem, initial=best, node_limit=0, workers=1).objective == best.objective < second.objective


@pytest.mark.parametrize(("sizes", "capacity"), [(None, 1), ("sizes.csv", 4)])
def test_the_total_size_decides_whether_a_column_of_capacities_is_used(sizes, capacity, folder):
    (folder / "racks.csv").write_text("name,x,y,capacity\n" + "".join(f"R{j},{j},0,4\n" for j in range(8)))
    assert set(library.read(flow="flow.csv", distance="racks.csv", metric="manhattan", sizes=sizes).capacity) == {
        capacity
    }


def test_a_floor_has_ranges_in_every_form_of_its_result(folder):
    (folder / "plan.csv").write_text(PLAN)
    problem = library.read("floor.yaml", current="plan.csv", max_moves=2)
    result = library.solve(problem, solutions=2, workers=1, initial=problem.current, checkpoint="run.qapbnb")
    assert problem.cost(result.assignment) == problem.cost(result.permutation, result.shapes) == result.objective
    assert sum(place not in problem.current for place in result.assignment.values()) <= 2
    assert result.objective < result.current_objective == problem.cost(result.current)
    assert [problem.cost(one.permutation, one.shapes) for one in result.solutions] == [
        one.objective for one in result.solutions
    ]
    root = library.bound(problem)
    assert root.bound <= result.objective <= root.objective == problem.cost(root.permutation, root.shapes)

    result.save("best.json")
    again = qapbnb_json("evaluate", "floor.yaml", "best.json", "--current", "plan.csv")
    assert (again["objective"], again["current_objective"]) == (result.objective, result.current_objective)
    assert {pair["facility"]: pair["location"] for pair in again["assignment"]} == result.assignment
    assert qapbnb_json("resume", "run.qapbnb")["current_objective"] == result.current_objective
    assert "differs from the problem's" in qapbnb("resume", "run.qapbnb", "--current", "best.json", status=2).stderr
    with pytest.raises(library.InputError, match="leaves the shapes open"):
        result.save("best.sln")


def test_the_summary_shows_loads_and_budgets():
    printed = qapbnb("solve", *f"{TABLES} --sizes sizes.csv --capacity 6 --workers 1".split())
    assert "7 facilities of size 15 on 4 locations that hold 24" in printed.stderr
    assert sum(map(int, re.findall(r"^T\d +(\d) +6$", printed.stdout, re.MULTILINE))) == 15
    assert int(re.search(r"west side +(\d+) +10", qapbnb("solve", "budget.yaml", "--workers", 1).stdout)[1]) >= 10


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        (
            f"solve {TABLES} --capacity 6 --sizes bad",
            "name,size\nA,1\nZed,2\n",
            "bad: there is no facility named 'Zed'",
        ),
        (f"solve {TABLES} --capacity 6 --sizes bad", "name,size\nA,1\nB,-2\n", "bad: the size of facility 'B' must be"),
        (f"solve {TABLES} --capacity 6 --together bad#Family", "Guest,Family\nA,Ash\nZed,\n", "with --facilities"),
        (f"solve {TABLES} --capacity 6 --together A,Z", "", "--together A,Z: there is no facility named 'Z'"),
        (f"solve {TABLES} --capacity 6 --sizes sizes.csv --sizes bad", "", "--sizes is given twice"),
        (f"solve {TABLES} --capacity 6 --sizes none.csv", "", "none.csv"),
        (f"solve {TABLES} --capacity 6 --sizes sizes.csv --output sizes.csv", "", "is an input of the command"),
        (f"solve {TABLES} --lengths lengths.csv", "", "in a row, the distances and the locations follow from it"),
        ("solve --flow flow.csv --lengths bad", "name,length\nA,1\nB,2\n", "no length above 0 for facilities 'C'"),
        ("solve --flow flow.csv --lengths lengths.csv --capacity 2", "", "capacity cannot be given in a row"),
        (f"solve {BAYS} --max-moves 2", "", "needs today's assignment, as --current"),
        (f"solve {BAYS} --current today.csv --max-moves -1", "", "--max-moves must be a whole number"),
        ("solve floor.yaml --output best.sln", "", "a .sln file leaves the shapes open"),
        ("solve floor.yaml --fix A=A1:E2", "", "--fix A=A1:E2: there is no cell named 'E2'"),
        ("evaluate floor.yaml bad", "5 627\n1 2 3 4 5\n", "bad: numbers leave the shapes open"),
        ("evaluate floor.yaml bad", PLAN.replace("A3:C3", "A3"), "bad, line 3: the shape of facility 'B' is left open"),
        (
            "evaluate floor.yaml bad",
            PLAN.replace("D3", "B2"),
            "line 5: cell 'B2' is covered by both facilities 'A' and 'D'",
        ),
        ("solve bad", f"{FLOOR}shapes: {{A: big}}", "bad, line 3: shapes: expected a shape such as 3x2"),
        ("solve bad", f"{FLOOR}shapes: guests.csv".replace("five", "flow"), "guests.csv: facility 'A': expected a"),
        ("solve bad", f"{FLOOR}shapes: {{A: 2x1}}\nareas: {{A: 3}}", "bad: there is both a shape and an area for"),
        ("solve bad", f"{FLOOR}capacity: 2", "bad: capacity cannot be given on a floor"),
        ("solve bad", f"{FLOOR}metric: path", "bad: metric must be manhattan or euclidean"),
        ("solve bad", f"{FLOOR}current: {{A: A1}}", "bad: current: there is no location for facilities 'B'"),
        ("solve bad", f"{FLOOR}areas: {{Z: 3}}", "bad, line 3: areas: there is no facility named 'Z'"),
        (
            "solve bad",
            "flow: five.csv\nfloor: {columns: 4, rows: 3, blocked: E9}",
            "line 2: floor: blocked: E9 is not on",
        ),
        ("solve bad", f"{FLOOR}budgets: [{{at_most: 1}}]", "line 3: budgets: a budget needs amounts"),
        ("solve bad", f"{FLOOR}together: [A, B]", "line 3: together: expected a list of groups"),
        ("solve bad", "flow: five.csv\nshapes: {A: 2x2}", "needs both flow and distance"),
    ],
)
def test_bad_input_names_its_place_and_cause(command, content, message, folder):
    (folder / "bad").write_text(content)
    assert message in qapbnb(*command.split(), status=2).stderr
