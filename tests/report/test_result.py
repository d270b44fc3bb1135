"""What a result offers a planner, in Python and on the command line."""

import dataclasses
import json
import logging
import pickle

import pandas as pd
import pytest

from qapbnb import InputError, Problem, Progress, Result, Status, Term, resume, solve
from qapbnb.cli.commands.solve import summary
from qapbnb.cli.progress import SearchTable
from qapbnb.formats.solutions import read_solution
from qapbnb.report.plan import Plan
from qapbnb.report.text import plan_text
from qapbnb.result import Alternative
from tests.support.cli import strict_json

FLOW, LINE = [[0, 5, 1], [0, 0, 3], [0, 0, 0]], [[abs(j - l) for j in range(4)] for l in range(4)]
NAMES = dict(facility_names=["Saw", "Weld", "Paint"], location_names=list("ABCD"))
WORKS = Problem(FLOW, LINE, fixed={"Saw": "A"}, notices=["Row 7 was skipped."], **NAMES)
TODAY = {"Paint": "B", "Weld": "D", "Saw": "A"}


@pytest.fixture(scope="module")
def result():
    return solve(WORKS, current=TODAY)


def test_the_assignment_is_by_name_where_there_are_names(result):
    assert result.assignment == {"Saw": "A", "Weld": "B", "Paint": "C"}
    assert solve(Problem(FLOW, LINE, fixed=[(0, 3)], location_names=list("ABCD"))).assignment == dict(enumerate("DCB"))
    assert result.solutions == [Alternative(10, [0, 1, 2])]


@pytest.mark.parametrize("current", [TODAY, [0, 3, 1], list("ADB"), pd.Series(TODAY)], ids=type)
def test_todays_assignment_is_costed_and_starts_the_search(current):
    result = solve(WORKS, current=current, node_limit=0)
    assert (result.current_objective, result.objective, result.assignment) == (22, 22, TODAY)


def test_todays_assignment_may_break_conditions_and_is_then_no_answer():
    result = solve(WORKS, current=[1, 1, 1])
    assert (result.current_objective, result.objective) == (0, 10)
    assert solve(Problem(FLOW, LINE, fixed=[(0, 0), (1, 0)]), current=[0, 3, 1]).current_objective == 22


def test_nothing_moves_if_today_is_as_good_as_any():
    problem = Problem(FLOW, LINE)
    for current in [0, 1, 2], [3, 2, 1]:
        assert solve(problem, current=current, initial=[1, 2, 3]).permutation == current


def test_resume_compares_too(tmp_path):
    solve(WORKS, checkpoint=tmp_path / "run", node_limit=0)
    resumed = resume(tmp_path / "run", current=TODAY)
    assert (resumed.current_objective, resumed.assignment["Paint"]) == (22, "C")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(current={"Saw": "A", "Weld": "B"}), "current: there is no location for facility 'Paint'"),
        (dict(current=TODAY | {0: "C"}), "current: facility 'Saw' is listed twice"),
        (dict(current=TODAY | {"Sow": "C"}), "current: .*'Sow'"),
        (dict(current=[0, 1]), "current: the assignment has 2 entries"),
        *((dict(solutions=count), "solutions must be a whole number") for count in (0, 2.5, True, "3")),
    ],
)
def test_bad_keywords_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        solve(WORKS, **keywords)


@pytest.mark.parametrize("suffix", ["sln", "CSV", "json"])
def test_what_is_saved_reads_back(result, tmp_path, suffix):
    result.save(tmp_path / f"best.{suffix}")
    assert read_solution(tmp_path / f"best.{suffix}", WORKS) == result.permutation


def test_the_json_has_the_plan(result, tmp_path):
    result.save(str(tmp_path / "result.json"))
    saved = strict_json((tmp_path / "result.json").read_text())
    assert (saved["current_objective"], saved["current_violations"]) == (22, [])
    assert saved["solutions"] == [{key: saved[key] for key in ("objective", "permutation", "assignment")}]
    assert saved["notices"] == ["Row 7 was skipped."]
    assert "costs" not in saved


def test_a_save_that_fails_says_why_and_leaves_the_file_alone(result, tmp_path):
    (tmp_path / "old.sln").write_text("old")
    empty = dataclasses.replace(result, objective=None, permutation=None)
    failures = (result, "a.txt", "must end in"), (result, "no/a.csv", "No such"), (empty, "old.sln", "no assignment")
    for saved, name, cause in failures:
        with pytest.raises(InputError, match=f"{name} could not be written: .*{cause}"):
            saved.save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_result_is_still_plain_data(result):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.assignment, copy.current_objective) == (result, result.assignment, 22)
    assert json.loads(json.dumps(dataclasses.asdict(result)))["objective"] == 10
    bare = Result(Status.OPTIMAL, 1, 1, 0.0, [1, 0], 0, 0, 0.0, 0.0, "Done.")
    assert (bare.assignment, bare.current_objective, bare._repr_html_()) == ({0: 1, 1: 0}, None, None)


def test_the_summary_says_what_to_do():
    problem = Problem(FLOW, LINE, terms=[Term(FLOW, weight=0.1, name="noise")], near=[(0, 1, 1)], **NAMES)
    solutions = [Alternative(11.0, [0, 1, 2]), Alternative(15.4, [0, 1, 3])]
    search = Result(Status.OPTIMAL, 11.0, 11.0, 0.0, [0, 1, 2], 0, 0, 0.0, 0.0, "Done.", solutions=solutions)
    assert plan_text({"objective": "11"}, Plan(problem, [0, 1, 2], [0, 3, 2]), search) == (
        "objective  11\ncurrent    22\nsaving     11 (50.0%)\nmoves      1\n\n"
        "term   cost  current\nflow   10    20\nnoise  1     2\n\n"
        "facility  location\nSaw       A\nWeld      B\nPaint     C\n\n"
        "move  from  to\nWeld  D     B\n\n"
        "The current assignment is not allowed:\n  Facilities 'Saw' and 'Weld' are 3 apart, and must be at most 1.\n\n"
        "solution  objective  unlike the first\n1         11\n2         15.4       Paint=D"
    )


@pytest.mark.parametrize(
    ("maximize", "current", "saving"),
    [(False, [0, 0, 0], "-10"), (False, [0, 1, 1], "-4 (-66.7%)"), (True, [0, 1, 1], "4 (66.7%)")],
)
def test_a_saving_has_the_sign_of_an_improvement(maximize, current, saving):
    assert f"  {saving}\nmoves" in plan_text({}, Plan(Problem(FLOW, LINE, maximize=maximize), [0, 1, 2], current), None)


def test_the_screen_takes_a_search_without_an_assignment(caplog):
    with caplog.at_level(logging.INFO, "qapbnb"), SearchTable() as table:
        table(Progress(0.0, 0, 1, 7, None, None, 0.0, None))
        table(Progress(1.0, 2, 1, 8, 10, 0.2, 0.5, None))
    assert caplog.messages[1].split()[4:7] == ["7", "none", "none"]
    assert caplog.messages[2].startswith("*")
    stopped = summary(Result(Status.TIME_LIMIT, None, 7, None, None, 3, 9, 1.0, 1.0, "Stopped."))
    assert (stopped["objective"], stopped["bound"], stopped["gap"]) == ("none", "7", "none")
    searched = summary(Result(Status.INFEASIBLE, None, None, None, None, 3, 9, 1.0, 1.0, "None is allowed."))
    assert list(searched) == ["status", "reason", "nodes", "time"]
