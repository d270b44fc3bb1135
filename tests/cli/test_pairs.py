"""Pair costs, .dd files and `match`, from files and flags to results and back."""

import json
import re
import shutil

import networkx as nx
import pytest

import qapbnb as library
from qapbnb.formats.solutions import read_solution
from qapbnb.store.checkpoint_documents import as_json, problem_document
from tests.support.cli import ROOT, qapbnb, qapbnb_json
from tests.support.inputs import problem_of
from tests.support.oracle import optimum

DATA = ROOT / "tests/data/pairs"
CASES = [json.loads(line) for line in (DATA / "cases.jsonl").read_text().splitlines()]
FILES = {
    "linear.csv": ",left,right\nq,1,4\nw,2,1\ne,-3,inf\n",
    "pairs.csv": "key,at,other key,at,cost\nq,left,w,right,inf\nw,left,q,right,-2.5\ne,left,w,right,6\n",
    "out.csv": "key,cost\nq,7\ne,0.5\n",
    "tables.yaml": "linear: linear.csv\npair_costs: pairs.csv\nunassigned: out.csv",
    "written.yaml": "facilities: [q, w, e]\nlocations: [left, right]\nlinear: [[1, 4], [2, 1], [-3, .inf]]\n"
    "pair_costs: [[q, left, w, right, .inf], [2, 1, 1, 2, -2.5], [e, left, w, right, 6]]\n"
    "unassigned: {q: 7, w: null, e: 0.5}",
    "moves.yaml": "path: points.dd\nunassigned: [1, null, -2]\ncurrent: [null, 1, '-']\nmax_moves: 1",
}
TABLES = "--linear linear.csv --pair-costs pairs.csv --unassigned out.csv"
MOLECULES = "mol-a.gxl", "mol-b.gxl"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def stated(problem):
    return json.loads(as_json(problem_document(problem)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["args"])
def test_each_case_has_its_result(case):
    result = qapbnb_json(case.get("command", "solve"), *case["args"].split())
    key = "distance" if "distance" in case else "objective"
    assert (result["status"], result[key], result["bound"]) == ("optimal", case[key], case[key])


def test_flags_keywords_and_files_state_the_same():
    rows = [("q", "left", "w", "right", float("inf")), (1, 0, 0, 1, -2.5), ("e", "left", "w", "right", 6)]
    names = {"facility_names": [*"qwe"], "location_names": ["left", "right"]}
    linear, out = [[1, 4], [2, 1], [-3, float("inf")]], {"q": 7, "e": 0.5}
    others = [
        problem_of(TABLES),
        library.read("tables.yaml"),
        library.read("written.yaml"),
        library.read(linear="linear.csv", pair_costs="pairs.csv", unassigned="out.csv"),
        library.read(linear="linear.csv", pair_costs=rows, unassigned=out),
    ]
    expected = library.Problem.from_pair_costs(linear, rows, unassigned=out, **names)
    assert [stated(problem) for problem in others] == [stated(expected)] * 5


@pytest.mark.parametrize("flags", [TABLES, "written.yaml", "moves.yaml", "points.dd --unassigned -2.5"])
def test_a_facility_that_stays_out_comes_back_from_every_file(flags):
    problem, flags = problem_of(flags), flags.split()
    qapbnb("inspect", *flags, "--output", "again.yaml")
    assert stated(library.read("again.yaml", strict=True)) == stated(problem)
    result = qapbnb_json("solve", *flags, "--workers", 1, "--proof", "run.proof", "--output", "best.json")
    assert result["objective"] == optimum(problem) == sum(result["costs"].values())
    assert None in result["permutation"]
    assert qapbnb_json("verify", *flags, "run.proof")["optimal"]
    for name in "best.sln", "best.csv", "best.xlsx":
        library.solve(problem, workers=1).save(name)
        assert read_solution(name, problem) == result["permutation"]
    assert qapbnb_json("evaluate", *flags, "best.json")["objective"] == result["objective"]


def test_a_dd_file_allows_only_its_matches_and_staying_out():
    problem = library.read("points.dd")
    assert (problem.forbidden, problem.unassigned.tolist()) == (((1, 2),), [0, 0, 0])
    assert problem.costs([None, 0, 2]) == {"flow": 0, "pair costs": -4, "linear": -4, "unassigned": 0}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p 3 3 8 10", "p 3 3 8 11", "line 2: 11 pair costs are announced, but 10 follow"),
        ("p 3 3 8 10", "p 3000 3 8 10", "line 2: a size of 3,000 is beyond the limit"),
        ("p 3 3 8 10", "gm 0 1\np 3 3 8 10", "line 2: this matches more than two graphs"),
        ("a 7 2 2 -3", "a 7 2 3 -3", "line 10: there is no point on the right 3; they count from 0 to 2"),
        ("a 7 2 2 -3", "a 7 2 1 -3", "line 10: this match is listed twice"),
        ("a 7 2 2 -3", "a 6 2 2 -3", "line 10: this id is listed twice"),
        ("e 0 4 4", "e 0 8 4", "line 11: there is no match 8"),
        ("e 0 4 4", "e 0 4", "line 11: expected e ID ID COST"),
        ("e 0 4 4", "e 0 4 nan", "line 11: 'nan' is not a number"),
        ("e 0 4 4", "e 0 4 4\nx", "line 12: expected a line that starts with"),
    ],
)
def test_a_faulty_dd_file_is_refused_with_its_line(old, new, message, folder):
    (folder / "bad.dd").write_text((folder / "points.dd").read_text().replace(old, new))
    with pytest.raises(library.InputError, match=re.escape(f"bad.dd, {message}")):
        library.read("bad.dd")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("q,left,x,right,1", "line 5, column 3: there is no facility named 'x'"),
        ("q,left,w,3,1", "line 5, column 4: there is no location 3; they count from 1 to 2"),
        ("q,left,w,right", "line 5: expected five cells"),
        ("q,left,w,right,high", "line 5, column 5: 'high' is not a number"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(row, message, folder):
    (folder / "pairs.csv").write_text(FILES["pairs.csv"] + row)
    with pytest.raises(library.InputError, match=re.escape(f"pairs.csv, {message}")):
        library.read("tables.yaml")


def test_match_gives_the_whole_path(folder):
    flags = "--node-label element --node-costs 5.5,2.75 --edge-costs 0.825,0.825 --output match.json"
    match = qapbnb_json("match", *MOLECULES, *flags.split())
    assert match == json.loads((folder / "match.json").read_text())
    assert (match["distance"], match["bound"]) == (5.225, 5.225)
    assert sum(edit["cost"] for edit in match["edits"]) == pytest.approx(5.225)
    nodes = [edit for edit in match["edits"] if edit["kind"] == "node"]
    assert match["mapping"] == {edit["first"]: edit["second"] for edit in nodes if edit["first"]}
    assert sorted(edit["second"] for edit in nodes) == ["n0", "n1", "n2", "n3", "n4"]


def test_match_reads_labels_across_formats():
    first, second = nx.path_graph(4, nx.DiGraph), nx.DiGraph([(3, 2), (2, 1), (1, 0)])
    nx.set_edge_attributes(first, 2.0, "order")
    nx.set_edge_attributes(second, {(3, 2): 2, (2, 1): 2, (1, 0): 1}, "order")
    nx.write_graphml(first, "first.graphml")
    nx.write_gml(second, "second.gml")
    expected = nx.graph_edit_distance(first, second, edge_match=lambda a, b: a == b)
    assert qapbnb_json("match", "first.graphml", "second.gml", "--edge-label", "order")["distance"] == expected == 1
    assert (
        "first.graphml is directed, and mol-a.gxl is not"
        in qapbnb("match", "mol-a.gxl", "first.graphml", status=2).stderr
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("mol-b.gxl --node-label elemnt", "mol-a.gxl: no node has the attribute 'elemnt' (did you mean 'element'?)"),
        ("mol-b.gxl --edge-costs 1", "--edge-costs 1: expected SUBSTITUTE,INDEL"),
        ("points.dd", "points.dd: expected a graph"),
    ],
)
def test_match_refuses_bad_input(flags, message):
    assert message in qapbnb("match", "mol-a.gxl", *flags.split(), status=2).stderr
