"""The title, the unit, the user's words, groups and storeys."""

import json

import pytest

from qapbnb import InputError, Problem, read, solve
from qapbnb.problem import rebuilt
from qapbnb.problem.presentation import called
from qapbnb.problem.statement import points_of
from qapbnb.store.checkpoint_documents import as_json, problem_document, problem_of
from tests.support.cli import qapbnb

FLOW, LINE = [[0, 5, 1], [0, 0, 3], [0, 0, 0]], [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
TABLES = f"flow: {FLOW}\ndistance: {LINE}\n"
SHOWN = dict(title="2025", unit="m", words={"facility": "guest", "location": "table"}, groups=("007", None, "no"))
KEYS = "title: 2025\nunit: m\nwords: {facility: guest, location: table}\n"


def shown(problem):
    return {key: getattr(problem, key) for key in SHOWN}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bare.yaml").write_text(TABLES)
    (tmp_path / "teams.csv").write_text("name,Team\n1,007\n2,\n3,no\n")
    return tmp_path


@pytest.mark.parametrize("groups", ["teams.csv#Team", "{1: 007, 2: , 3: no}", "[007, null, no]"])
def test_a_problem_file_states_them_and_inspect_keeps_them(folder, groups):
    (folder / "party.yaml").write_text(f"{TABLES}{KEYS}groups: {groups}")
    qapbnb("inspect", "party.yaml", "--output", "again.yaml", cwd=folder)
    assert shown(read("party.yaml")) == shown(read("again.yaml")) == SHOWN


def test_read_and_the_flags_take_them(folder):
    assert shown(read("bare.yaml", **SHOWN)) == SHOWN
    (folder / "plan.sln").write_text("1 2 3")
    flags = "--title=Party --unit=m --words=person,desk,people,desks --groups=teams.csv#Team --report=plan.html"
    run = qapbnb("evaluate", "bare.yaml", "plan.sln", *flags.split(), cwd=folder)
    assert "3 people on 3 desks" in (page := (folder / "plan.html").read_text("utf-8"))
    assert "<h1>Party " in page
    assert '<td class="short">007</td>' in page
    assert run.stdout.split()[:4] == ["objective", "10", "unit", "m"]


def test_a_checkpoint_keeps_them_and_the_storeys():
    points = [[0, 0, 0], [1, 0, 0], [0, 0, 4]]
    problem = rebuilt(Problem(FLOW, LINE, coordinates=points), **SHOWN)
    again = problem_of(json.loads(as_json(problem_document(problem))))
    assert (shown(again), points_of(again).tolist(), again.coordinates.shape) == (SHOWN, points, (3, 2))


@pytest.mark.parametrize(("one", "several"), [("bay", "bays"), ("bench", "benches"), ("lorry", "lorries")])
def test_regular_plurals(one, several):
    assert called({"location": one}, "location") == (one, several)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(title=3), "title must be text"),
        (dict(words="guest"), "words must be a dict"),
        (dict(words={"facilty": "guest"}), "did you mean 'facility'"),
        (dict(groups="abc"), "groups must be a list or a dict"),
        (dict(groups=["a"]), "groups has 1 entries for 3 facilities"),
        (dict(groups={0: [1, 2]}), "the group of facility 1 must be a name"),
    ],
)
def test_bad_values_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        Problem(FLOW, LINE, **keywords)


@pytest.mark.parametrize("line", ["words: {facilty: guest}", "groups: {4: a}", "groups: [a]", "title: [a]"])
def test_a_bad_key_has_its_line(folder, line):
    (folder / "party.yaml").write_text(TABLES + line)
    with pytest.raises(InputError, match=r"party\.yaml, line 3"):
        read("party.yaml")


@pytest.mark.parametrize(("maximize", "side"), [(False, "below"), (True, "above")])
def test_the_reason_says_on_which_side_no_cost_lies(maximize, side):
    assert f"lies {side} the last" in solve(Problem(FLOW, LINE, maximize=maximize), solutions=2).reason
