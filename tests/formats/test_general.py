"""Terms, rules and capacities, as flags, as keywords of `read` and in problem files."""

import json
from pathlib import Path

import numpy as np
import pytest

from qapbnb import Problem, Term, read
from qapbnb.cli.arguments import parse
from qapbnb.cli.inputs import announce, read_assignment, read_problem
from qapbnb.cli.outputs import check_outputs
from qapbnb.errors import InputError
from qapbnb.formats.solutions import read_solution, write_solution
from qapbnb.problem import conditions_of
from tests.support.inputs import INPUTS, problem_of, saved

EXAMPLES = Path(__file__).parents[2] / "instances"
PLANT = "--flow trips.csv --distance bays.csv --metric manhattan"
SMALL = "flow: [[0, 1], [2, 0]]\ndistance: [[0, 1, 2], [1, 0, 1], [2, 1, 0]]\n"


@pytest.fixture(autouse=True)
def in_the_folder_of_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS.parent / "general")


def stated(problem):
    terms = [(term.flow.tolist(), term.distance.tolist()) for term in (problem, *problem.terms)]
    return terms, problem.linear.tolist(), problem.allowed.tolist(), problem.near, problem.apart


def test_flags_keywords_and_a_file_state_the_same_problem():
    flags = f"{PLANT} --flow noise.csv --distance walls.csv --fix 1=A1 --zone Office=B3,8 --apart Paint 3 20"
    keywords = read(
        flow="trips.csv",
        distance="bays.csv",
        metric="manhattan",
        terms=[Term("noise.csv", "walls.csv")],
        fixed=[(0, "A1")],
        zones={"Office": ["B3", 7]},
        apart=[("Paint", 2, 20)],
    )
    assert stated(problem_of(flags)) == stated(keywords) == stated(read("plant.yaml"))
    assert problem_of(flags).terms[0].name == "noise"


def test_flags_add_to_a_problem_file():
    problem = problem_of("plant.yaml --near Saw Weld 10.5 --zone Office=B4,A4 --fix Saw=A2 --capacity 2")
    assert (problem.near, problem.zones, problem.fixed) == (((1, 2, 10.5),), {4: (7,)}, ((0, 0), (1, 1)))
    assert len(problem.apart) == len(problem.terms) == 1 and problem.capacity.tolist() == [2] * 8


def test_a_term_has_its_own_metric_and_may_leave_locations_out(tmp_path):
    problem = problem_of(f"{PLANT} --flow noise.csv --metric euclidean")
    assert (problem.distance[0, 5], problem.terms[0].distance[0, 5]) == (20, 200**0.5)
    problem = read("plant.yaml", terms=[Term(np.eye(5), saved(tmp_path, "from,to\nB4,A2"), metric="adjacency")])
    assert np.argwhere(problem.terms[1].distance).tolist() == [[1, 7], [7, 1]]


def test_linear_costs_are_added_up_exactly(tmp_path):
    first, second = saved(tmp_path, "Saw,A1,0.1\nSaw,A2,inf", "a"), saved(tmp_path, "Saw,A1,0.2\nSaw,A2,-inf", "b")
    problem = problem_of(f"{PLANT} --linear {first} --linear {second}")
    assert (problem.linear[1, 0], problem.linear.sum(), problem.forbidden) == (0.3, 0.3, ((1, 1),))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("3", [3] * 8),
        ("1,2,3,4,0,0,0,0", [1, 2, 3, 4, 0, 0, 0, 0]),
        ("A2=3,8=0 --capacity 2", [2, 3, 2, 2, 2, 2, 2, 0]),
    ],
)
def test_capacities(flags, expected):
    assert problem_of(f"{PLANT} --capacity {flags}").capacity.tolist() == expected


def test_a_column_of_capacities_is_used_where_the_facilities_need_it(tmp_path):
    tables = saved(tmp_path, "Table,x,y,Seats\nTop,0,0,4\nWindow,5,0,3")
    assert read(flow="likes.csv", distance=tables, metric="manhattan").capacity.tolist() == [4, 3]
    problem = read(flow=np.eye(2), distance=tables, metric="manhattan")
    assert problem.capacity.tolist() == [1, 1] and "skipped" in problem.notices[0]


def test_coordinates_are_matched_by_name(tmp_path):
    header, *rows = Path("bays.csv").read_text().splitlines()
    points = saved(tmp_path, "\n".join([header, *reversed(rows)]))
    problem = problem_of(f"--flow trips.csv --distance walls.csv --coordinates {points}")
    assert (problem.coordinates == problem_of(PLANT).coordinates).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{PLANT} --distance walls.csv", "1 of --flow and 2 of --distance"),
        (f"{PLANT} --metric path", "2 of --metric"),
        (f"{PLANT} --near Saw Saw 1", "--near Saw Saw 1: .*twice"),
        (f"{PLANT} --apart Saw Weld far", "'far' is not a number"),
        (f"{PLANT} --zone Saw=A1,A9", "no location named 'A9'"),
        (f"{PLANT} --capacity 2,2", "2 entries for 8"),
        (f"{PLANT} --capacity 2 --capacity 3", "one number for all"),
        (f"{PLANT} --values A", "as in A=16"),
        ("plant.yaml --flow noise.csv", "not both"),
    ],
)
def test_bad_flags(flags, message):
    with pytest.raises(InputError, match=message):
        problem_of(flags)


@pytest.mark.parametrize("indent", [None, 2, "\t"])
def test_json_in_any_indentation(tmp_path, indent):
    flow = [["", "😀", "no"], ["😀", None, 1e-3], ["no", 10**30, 0]]
    document = {"flow": flow, "distance": [[0, 0.1], [-2, 0]], "linear": [[0, np.inf], [1, 0]], "fixed": [["no", 2]]}
    problem = read(saved(tmp_path, json.dumps(document, indent=indent)))
    assert (problem.facility_names, problem.fixed, problem.forbidden) == (("😀", "no"), ((1, 1),), ((0, 1),))
    assert problem.cost([0, 1]) == pytest.approx(-2e30) and problem.distance[0, 1] == 0.1


def test_a_problem_file_counts_from_1_and_finds_files_beside_itself(tmp_path):
    saved(tmp_path, "2\n0 1\n2 0\n0 3\n3 0", "tiny [1, 2].dat")
    text = """# In block style
path: tiny [1, 2].dat
terms:
- flow: &f
  - - 0
    - 5
  - [0, 0]
- {flow: *f, weight: -0.5}
linear: [[0, .inf], [1, 2]]
near: [[1, 2, 3]]
capacity: {2: 2}
maximize: yes
"""
    problem = read(saved(tmp_path, text))
    assert (problem.near, problem.capacity.tolist(), problem.maximize) == (((0, 1, 3),), [1, 2], True)
    assert problem.costs([0, 1]) == {"flow": 9, "term 2": 15, "term 3": -7.5, "linear": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "zone: {1: [2]}", "line 3: .*'zone' .did you mean 'zones'"),
        (SMALL + "terms:\n- {flow: [[0, 1], [1, 0]], wieght: 2}", "line 4: .*did you mean 'weight'"),
        (SMALL + "terms: [{name: x}]", "line 3: terms: a term needs a flow"),
        (SMALL + "fixed: {0: 1}", "line 3: fixed: there is no facility 0; they count from 1"),
        (SMALL + "fixed: {1: [1, 2]}", "use zones"),
        (SMALL + "fixed: {1: 1, 1: 2}", "twice"),
        (SMALL + "near: [1, 2, 3]", "line 3: near: expected a list of"),
        (SMALL + "apart:\n- [1, 2, 3]\n- [1, 2, far]", "line 5: apart: 'far' is not a number"),
        (SMALL + "capacity: [1, 1]", "line 3: capacity: .*2 entries"),
        (SMALL + "metric: manhatten", "line 3: metric .*did you mean 'manhattan'"),
        (SMALL + "maximize: 2", "line 3: maximize"),
        (SMALL + "flow: [[1]]", "line 3: flow is given twice"),
        (SMALL + "linear: fiel", "line 3: linear: there is no file .*did you mean 'file'"),
        (SMALL + "linear: !!python/object/apply:os.system [ls]", "line 3: linear"),
        ("flow: [[0, 1],\n  [2]]\ndistance: [[1]]", "line 2: flow: the row has 1 entries"),
        ("flow: [[0, 1],\n  [2, 1O]]\ndistance: [[1]]", "line 2: flow: '1O' is not a number"),
        ("flow: '-'\ndistance: [[1]]", "no file"),
        ("flow: [[0,\n  1], [1,\n  0]]\ndistance: [[0,\n  1], [1]]", "line 5: distance"),
        ("flow: [[1]]", "both flow and distance"),
        ("flow: [[1]\ndistance: 2", "not valid YAML"),
        ("flow: &a [*a]\ndistance: *a", "line 1: flow"),
    ],
    ids=lambda value: repr(value.removeprefix(SMALL))[:40],
)
def test_bad_problem_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    "flags", ["plant.yaml -o walls.csv", "plant.yaml --log trips.csv", f"{PLANT} --flow noise.csv#n -o noise.csv"]
)
def test_no_output_replaces_a_file_of_the_problem(flags):
    with pytest.raises(InputError, match="is an input"):
        check_outputs(parse(["solve", *flags.split()]))


@pytest.mark.parametrize(("gap", "warns"), [("5", True), ("1.0", True), ("5%", False), ("0.05", False)])
def test_a_bare_gap_of_one_or_more_draws_a_warning(gap, warns):
    arguments = parse(["solve", "plant.yaml", "--gap", gap])
    announce(arguments, read_problem(arguments))
    assert any(f"--gap {gap}%" in notice for notice in arguments.notices) == warns


@pytest.mark.parametrize("suffix", [".csv", ".sln"])
def test_assignments_that_share_locations(tmp_path, caplog, suffix):
    problem, path = read("seating.yaml"), tmp_path / f"seats{suffix}"
    write_solution(path, problem, seats := [0, 0, 0, 1, 1, 1, 2], problem.cost(seats))
    assert read_solution(path, problem) == seats
    path = saved(tmp_path, "1 1 1 1 2 2 3")
    assert read_solution(path, problem, lenient=True) == [0, 0, 0, 0, 1, 1, 2] and not caplog.text
    with pytest.raises(InputError, match="location 1 holds 3"):
        read_solution(path, problem)


@pytest.mark.parametrize(
    "text",
    [
        "Layout today\nPlatz;Bereich;Fläche\nA2;Saw;80\nA1;Stores;10\nB4;office;5\nA3;Weld;7\nB1;Paint;1\nA4;;",
        "Stores,A1\nSaw,A2\nWeld,A3\nPaint,B1\nOffice,B4",
        '{"Stores": "A1", "Saw": "A2", "Weld": "A3", "Paint": "B1", "Office": "B4"}',
        "1540\n1 2 3 5 8",
        "1 2 3 5 8\n1540",
        "Cost: 1540\np = [1, 2, 3, 5, 8]",
    ],
)
def test_assignments_in_the_users_own_form(tmp_path, text):
    assert read_solution(saved(tmp_path, text), problem_of(PLANT)) == [0, 1, 2, 4, 7]


def test_two_numbered_columns_draw_a_notice_unless_their_headings_tell(tmp_path):
    problem, arguments = Problem(np.eye(3), np.eye(3)), parse(["solve"])
    assert read_assignment(arguments, str(saved(tmp_path, "Bay,Machine\n1,2\n2,3\n3,1")), problem) == [2, 0, 1]
    assert not arguments.notices
    assert read_assignment(arguments, str(saved(tmp_path, "Wer,Wo\n1,2\n2,3\n3,1")), problem) == [1, 2, 0]
    assert "column 1 is read as the facilities" in arguments.notices[0]


def test_no_control_character_reaches_a_csv(tmp_path):
    names = ["\x1b[2Ja", "\t=1+1", "b\r\n=c", "d\x00\x9b\u202e"]
    problem = Problem(np.eye(4), np.eye(4), facility_names=names, location_names=names)
    write_solution(path := tmp_path / "out.csv", problem, [1, 2, 3, 0], 4)
    lines = path.read_text("utf-8-sig").split("\n")
    assert len(lines) == 6 and all(map(str.isprintable, lines)) and '"\' =1+1"' in lines[1]
    assert read_solution(path, problem) == [1, 2, 3, 0]


def test_the_examples_read_without_a_doubt():
    plant, keyboard, seating = (read(EXAMPLES / name / f"{name}.yaml") for name in ("plant", "keyboard", "seating"))
    assert not plant.notices + keyboard.notices + seating.notices
    assert len(keyboard.terms) == 2 and seating.capacity.sum() == seating.n_facilities + 1
    today = read_solution(EXAMPLES / "plant" / "today.csv", plant, lenient=True)
    assert len(list(conditions_of(plant).violations(today))) == 1
