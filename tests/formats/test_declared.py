"""Specs: what they declare is followed, `inspect` writes them, and no slip in a table passes in silence."""

import csv
import io
import json
import random
import shlex
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from qapbnb import read
from qapbnb.cli.arguments import parse
from qapbnb.cli.commands import inspect
from qapbnb.errors import InputError
from qapbnb.formats.solutions import read_solution
from tests.formats import test_round_trip as layouts
from tests.formats.test_cases import CASES
from tests.support.inputs import problem_of, saved

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "instances"
ROOMY = np.ones((12, 12))
LAYOUTS = [
    getattr(layouts, name) for name in ("grid", "pivot", "numbered_columns", "one_side", "pairs", "bigrams", "triangle")
]


def stated(problem):
    terms = [(term.flow.tolist(), term.distance.tolist()) for term in (problem, *problem.terms)]
    weights = [(term.name, term.weight) for term in problem.terms]
    arrays = [array.tolist() for array in (problem.linear, problem.allowed, problem.capacity)]
    names = problem.facility_names, problem.location_names
    return terms, weights, arrays, names, problem.near, problem.apart, problem.maximize


def inspected(flags, output):
    assert inspect.run(parse(["inspect", *shlex.split(flags), "--output", str(output)])) == 0
    return output


def assert_is_pinned(flags, output):
    pinned = read(inspected(flags, output), strict=True)
    assert stated(pinned) == stated(problem_of(flags)), output.read_text()
    assert not pinned.notices


def flows(problem):
    names = problem.facility_names or range(problem.n_facilities)
    return {(names[i], names[k]): problem.flow[i, k] for i, k in np.argwhere(problem.flow)}


def random_table(rng, layout):
    keys = layout is layouts.bigrams
    names = rng.sample(layouts.KEYS if keys else rng.choice(layouts.NAMES), rng.randint(4, 6))
    matrix = layouts.random_matrix(rng, names, symmetric=layout is layouts.triangle)
    return layout(rng, matrix, sorted(names)), keys


def is_readable(folder, case):
    refused = (
        "ampl.dat",
        "backend.json",
        "circuit.qasm",
        "both-triangles",
        "cell-from-to",
        "corpus.json",
        "three-rows",
    )
    return "error" not in case and "command" not in case and not any(name in case["args"] for name in refused)


@pytest.mark.parametrize(("folder", "case"), [case for case in CASES if is_readable(*case.values)])
def test_inspect_pins_each_sample(tmp_path, monkeypatch, folder, case):
    monkeypatch.chdir(folder)
    assert_is_pinned(case["args"].partition(" --solutions")[0], tmp_path / "problem.yaml")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_inspect_pins_random_tables(tmp_path, layout):
    pinned, roomy = 0, saved(tmp_path, "x,y\n" + "".join(f"{k},0\n" for k in range(9)), "line.csv")
    for seed in range(12):
        rows, keys = random_table(rng := random.Random(seed), layout)
        path = saved(tmp_path, layouts.written(rng, rows, keys=keys))
        flags = f"--flow {path} --distance " + (
            str(path) if layout is layouts.triangle else f"{roomy} --metric manhattan"
        )
        try:
            problem_of(flags)
        except InputError:
            continue
        assert_is_pinned(flags, tmp_path / f"problem.{rng.choice(['yaml', 'json'])}")
        pinned += 1
    assert pinned >= 9


@pytest.mark.parametrize("name", ["plant", "keyboard", "seating"])
def test_inspect_pins_the_examples_with_their_rules(tmp_path, name):
    assert_is_pinned(f"{EXAMPLES / name / name}.yaml --forbid 2=3 --zone 3=1,2,3 --near 1 2 99.5", tmp_path / "p.yaml")


def test_inspect_shows_what_was_read(tmp_path, capsys):
    path = saved(tmp_path, "Week 12\nFrom,To,Trips,Note\na,b,1.5,hot\nb,c,2,\nTotal,,3.5,")
    flags = ["inspect", "--flow", str(path), "--distance", str(EXAMPLES / "plant/bays.csv"), "--metric", "manhattan"]
    inspect.run(parse(flags))
    shown = capsys.readouterr().out
    for fact in "list, 2 rows", "3: a, b, c", "total      3.5", "line 1 ('Week 12'); line 5", "column 'Note'":
        assert fact in shown
    inspect.run(parse([*flags, "--json"]))
    assert json.loads(capsys.readouterr().out)["tables"][0]["spec"]["skip_rows"] == [5]
    with pytest.raises(InputError, match="declare header: 2"):
        inspect.run(parse([*flags, "--strict"]))


def test_a_declared_problem_is_read_and_verified_without_the_detector(tmp_path):
    data = ROOT / "tests" / "data"
    pinned = [
        inspected(str(path), tmp_path / path.name) for path in (data / "version-2.yaml", EXAMPLES / "plant/plant.yaml")
    ]
    code = f"""
import sys, qapbnb
from qapbnb.cli import main
qapbnb.read({str(pinned[1])!r})
assert main(["verify", {str(pinned[0])!r}, {str(data / "version-2.proof")!r}, "--strict", "--workers", "1"]) == 0
assert "qapbnb.formats.detect" not in sys.modules
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert run.returncode == 0, run.stderr


def slips(rng, rows):
    """Each changed table, with the cell that was changed if it was one."""
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            slip = rng.choice(["", "7", "1O", "x", "-", "Total", f"{cell}q", f"#{cell}"])
            yield [*rows[:i], [*row[:j], slip, *row[j + 1 :]], *rows[i + 1 :]], (i, j)
    for new in ["Other"], ["Total"], ["", "", "3"], ["Other", "Else", "3"], ["Other", *"3" * (len(rows[0]) - 1)]:
        at = rng.randint(0, len(rows))
        yield [*rows[:at], new, *rows[at:]], None
    for title, fill in ("Other", "3"), ("", "3"), ("Remark", "fine"), ("Weight", "3"):
        at = rng.randint(0, len(rows[0]))
        yield [[*row[:at], fill if k else title, *row[at:]] for k, row in enumerate(rows)], None


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("layout", [layouts.grid, layouts.one_side, layouts.pairs, layouts.bigrams])
def test_a_slip_is_refused_or_noticed_or_changes_only_its_own_entry(tmp_path, layout):
    silent = 0
    for seed in range(16):
        rows, _ = random_table(rng := random.Random(seed), layout)
        rows = [[cell if isinstance(cell, str) else f"{cell:g}" for cell in row] for row in rows]
        before = read(flow=saved(tmp_path, as_csv(rows)), distance=ROOMY)
        for changed, spot in slips(rng, rows):
            try:
                after = read(flow=saved(tmp_path, as_csv(changed)), distance=ROOMY)
            except InputError:
                continue
            if set(after.notices) - set(before.notices):
                continue
            old, new = flows(before), flows(after)
            lost = [pair for pair in old if old[pair] != new.get(pair)]
            is_renamed = layout is layouts.one_side and after.flow.tolist() == before.flow.tolist()
            assert is_renamed or len(lost) <= bool(spot), as_csv(changed)
            assert is_renamed or len(new.keys() - old.keys()) <= 1, as_csv(changed)
            silent += 1
    assert silent > 20


EXAMPLE_FLAGS = [
    "--flow hospital/trips.csv --distance hospital/sites.csv --metric manhattan",
    *(f"{path.parent.name}/{path.name}" for path in sorted(EXAMPLES.glob("*/*.yaml"))),
]


@pytest.mark.parametrize("flags", EXAMPLE_FLAGS)
def test_the_examples_are_read_the_same_however_they_are_saved(tmp_path, monkeypatch, flags):
    def example():
        problem = problem_of(flags)
        today = [tuple(read_solution(path, problem, lenient=True)) for path in folder.glob("today.csv")]
        return stated(problem), problem.together, today

    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "instances"))
    folder, rng = Path(flags.removeprefix("--flow ").partition("/")[0]), random.Random(0)
    assert not problem_of(flags).notices
    expected, tables = example(), {path: path.read_text().splitlines() for path in sorted(folder.glob("*.csv"))}
    for separator, title in product(",;\t|", [[], [["Plant 2, week 12"], []], [["Überblick"]]]):
        for path, lines in tables.items():
            rows = [row for row in csv.reader(lines) if not row[0].startswith("# ")]
            padded = [row + [""] * (len(rows[0]) - 1) for row in title] if len(title) == 1 else title
            end = rng.choice(["\n", "\r\n", "\r"])
            csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=end).writerows(padded + rows)
            path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        assert example() == expected, (separator, title)


YEARS = "Plant 2\n\nSender,Receiver,2023,2024\n(dept),(dept),,\nSaw,Weld,1,6\nWeld,Pack,2,8\nAll,,3,14\n"
SAW_WELD_PACK = {("Saw", "Weld"): 6, ("Weld", "Pack"): 8}
WEEK = {"header": 3, "skip_rows": [4, 7]}
LIST = {"layout": "list", "header": 1, "columns": {"from": 1, "to": 2, "amount": 3}}


@pytest.mark.parametrize(
    ("text", "spec", "expected"),
    [
        (YEARS, WEEK | {"layout": "list", "columns": {"from": "Sender", "to": 2, "amount": "2024"}}, SAW_WELD_PACK),
        (YEARS, WEEK | {"columns": {"amount": 2024}, "skip_columns": ["2023"]}, SAW_WELD_PACK),
        ("x,y,n\nWeld,Saw,6\nPack,Weld,8", {"columns": {"from": "y", "to": "x"}}, SAW_WELD_PACK),
        ("a:b:n\nSaw:Weld:6\nWeld:Pack:8", LIST | {"separator": ":"}, SAW_WELD_PACK),
        ("a;b;n\np;q;1.200", LIST | {"decimal": ","}, {("p", "q"): 1200}),
        ("a;b;n\np;q;1.200", LIST | {"decimal": "."}, {("p", "q"): 1.2}),
        ("a,b,n\np,q,1\n,r,2", LIST | {"fill_down": True}, {("p", "q"): 1, ("p", "r"): 2}),
        ("a,b,n\np,q,0.1\np,q,0.2", LIST | {"add_repeats": True}, {("p", "q"): 0.3}),
        ("a,b,n\np,q,1", LIST | {"directed": False}, {("p", "q"): 1, ("q", "p"): 1}),
        ("a,b,n\nSaw,Weld,6\nweld,Pack,8", LIST | {"aliases": {"weld": "Weld"}}, SAW_WELD_PACK),
        ("a,b,n\nab,AB,1", LIST | {"exact_names": True}, {("ab", "AB"): 1}),
        ("a,b,n\np,q,1\nq,r,?", LIST | {"blank": ["?"]}, {("p", "q"): 1}),
        ("0 1 5\n1 2 4\n0 2 7", {"layout": "list"}, {("0", "1"): 5, ("1", "2"): 4, ("0", "2"): 7}),
        ("0 1 0\n1 0 4\n0 2 0", {"layout": "matrix"}, {(0, 1): 1, (1, 0): 1, (1, 2): 4, (2, 1): 2}),
        ("Gate,Machine\na,b", {"header": 1}, {("a", "b"): 1}),
        ("Gate,Machine\na,b", {"header": False}, {("Gate", "Machine"): 1, ("a", "b"): 1}),
        (",4,6\n4,,9\n6,9,", {"header": 1}, {("4", "6"): 9, ("6", "4"): 9}),
        (",4\n4,", {"header": False}, {(0, 1): 4, (1, 0): 4}),
        (",5,\n,,\n,,", {"keep_empty": True}, {(0, 1): 5}),
        (",a,b\nc,0,1\nd,1,0", {"exact_names": True, "missing": 0}, {("c", "b"): 1, ("d", "a"): 1}),
        ("From,To,Priority\na,b,high", {"columns": {"amount": False}, "skip_columns": [3]}, {("a", "b"): 1}),
        ("From,To,Priority\na,b,high", {"skip_columns": ["Priority"]}, {("a", "b"): 1}),
    ],
)  # fmt: skip
def test_what_a_spec_declares_is_followed_without_a_notice(tmp_path, text, spec, expected):
    table = {"file": str(saved(tmp_path, text)), **spec}
    assert flows(read(flow=table, distance=ROOMY, strict=True)) == expected
    distance = saved(tmp_path, "0 0 0 0\n" * 4, "distance")
    flags = f"--flow {shlex.quote(json.dumps(table))} --distance {distance}"
    assert flows(problem_of(f"{flags} --strict")) == expected


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"heder": 1}, "did you mean 'header'"),
        ({"header": 0.5}, "counted from 1"),
        ({"header": 9}, "empty"),
        ({"layout": "points"}, "not points"),
        ({"columns": {"form": 1}}, "no column 'form'"),
        (LIST | {"columns": {"from": "a", "to": "b", "amount": "Trips"}}, "no single column named 'Trips'"),
        (LIST | {"columns": {"from": 1, "to": 2, "amount": 7}}, "7 were expected"),
        (LIST | {"columns": {"from": 1, "to": 1, "amount": 3}}, "column 1 is declared twice"),
        (LIST | {"columns": {"from": 1, "to": 2}}, "skipped column 'n', and each counts 1"),
        (LIST | {"add_repeats": False}, "listed again"),
        ({"sheet": "May"}, "names nothing"),
    ],
)
def test_bad_specs(tmp_path, spec, message):
    with pytest.raises(InputError, match=message):
        read(flow={"file": saved(tmp_path, "a,b,n\np,q,1\np,q,2"), **spec}, distance=ROOMY, strict=True)


ONE_WAY = np.arange(16).reshape(4, 4)


@pytest.mark.parametrize(
    ("text", "turned"),
    [
        ("Customer,Supplier,Qty\nWeld,Saw,6\nPack,Weld,8", {"columns": {"from": "Supplier", "to": "Customer"}}),
        ("To,Dept,Trips\nWeld,Saw,6\nPack,Weld,8", {"columns": {"from": "Dept", "to": "To"}}),
        ("To\\From,Saw,Weld,Pack\nSaw,0,0,0\nWeld,6,0,0\nPack,0,8,0", {"transposed": True}),
    ],
)
def test_a_table_that_may_run_backwards_is_noticed_where_that_changes_a_cost(tmp_path, text, turned):
    path = saved(tmp_path, text)
    assert not read(flow=path, distance=ONE_WAY + ONE_WAY.T).notices
    with pytest.raises(InputError, match=next(iter(turned))):
        read(flow=path, distance=ONE_WAY, strict=True)
    assert flows(read(flow={"file": path, **turned}, distance=ONE_WAY, strict=True)) == SAW_WELD_PACK
    np.savetxt(distance := tmp_path / "distance", ONE_WAY)
    assert_is_pinned(f"--flow {path} --distance {distance}", tmp_path / "problem.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "ToDept,FromDept,Trips\nWeld,Saw,6\nPack,Weld,8",
        "target,control,n\nWeld,Saw,6\nPack,Weld,8",
        "Ziel;Quelle;Menge\nWeld;Saw;6\nPack;Weld;8",
        " from | to   | n\n------+------+---\n Saw  | Weld | 6\n Weld | Pack | 8\n(2 rows)",
        "+---+---+---+\n| from | to | n |\n+---+---+---+\n| Saw | Weld | 6 |\n| Weld | Pack | 8 |\n+---+---+---+",
    ],
)
def test_clear_lists_need_no_spec(tmp_path, text):
    assert flows(read(flow=saved(tmp_path, text), distance=ONE_WAY, strict=True)) == SAW_WELD_PACK


@pytest.mark.parametrize("text", ["array([[0, 6],\n       [1, 0]])", "[0 6; 1 0]"])
def test_a_matrix_pasted_from_a_program(tmp_path, text):
    assert read(flow=saved(tmp_path, text), distance=ONE_WAY, strict=True).flow.tolist() == [[0, 6], [1, 0]]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Week,From,To\n12,Saw,Weld\n9,Weld,Pack", "skipped column 'Week', and each counts 1"),
        ("From,To,Trips\nSaw,Weld,6\nWeld,(blank),8", "'(blank)' may stand for no name"),
        ("From,To,Trips\nSaw,Weld,6\nWeld,-,8", "'-' may stand for no name"),
        ("From,To,Trips\nSaw,Weld,6\nWeld.,Saw,8", "'Weld.' is spelled 'Weld' elsewhere"),
        ("From,To,Trips\nSaw,Goods in,6\nGoods-in,Saw,8", "'Goods-in' is spelled 'Goods in' elsewhere"),
        ("Source,Target,Type,Weight\nSaw,Weld,Undirected,6", "skipped column 'Type'"),
        ("0,101,102,103\n101,0,5,2\n102,5,0,3\n103,2,3,0", "may be names"),
        ("7,103,101,102\n101,2,0,5\n102,3,5,0\n103,0,2,3", "may be names"),
        ("fine,th,4\nfine,he,3\nfine,an,2\nfine,in,2\nfine,er,1", "may hold bigrams"),
        ("p edge 3 2\ne 1 2", "2 edges are announced, but 1 follow"),
    ],
)
def test_what_may_mean_something_else_is_noticed(tmp_path, text, notice):
    assert notice in " ".join(read(flow=saved(tmp_path, text), distance=ROOMY).notices)
