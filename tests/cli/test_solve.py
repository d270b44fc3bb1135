import json
import re
import shlex

import pytest

from qapbnb import read
from tests.support.cli import INPUTS, NAMED, PLAIN, PLAIN_OPTIMUM, generated, qapbnb, qapbnb_json, summary
from tests.support.oracle import assignments_and_costs, least_costs

CASES = [json.loads(line) for line in (INPUTS / "cases.jsonl").read_text("utf-8").splitlines()]
# Settings under which even a small instance needs a tree.
WEAK = [f"--set={change}" for change in ("search.enumeration=0", "admm.max_iterations=1", "heuristics.tabu=false")]


@pytest.mark.parametrize("flags", [case["args"] for case in CASES if case.get("error")])
def test_a_faulty_input_is_named(flags):
    run = qapbnb("solve", *shlex.split(flags), "--json", status=2, cwd=INPUTS)
    faulty_file = next(word for word in shlex.split(flags) if "." in word)
    assert run.stdout == ""
    assert run.stderr.splitlines()[-1].startswith(f"error: {faulty_file}")


@pytest.mark.parametrize("case", [case for case in CASES if not case.get("error")], ids=lambda case: case["args"])
def test_inputs_as_users_bring_them(case):
    result = qapbnb_json("solve", *shlex.split(case["args"]), cwd=INPUTS)
    assert result["status"] == case.get("status", "optimal")
    assert result["objective"] == case.get("objective")
    assert type(result["objective"]) is type(case.get("objective"))
    assert result["bound"] == case.get("objective")


def test_the_summary_counts_from_1_and_progress_is_plain_lines_on_standard_error():
    run = qapbnb("solve", PLAIN)
    lines = summary(run.stdout)
    assert (lines["status"], lines["objective"], lines["bound"], lines["gap"]) == ("optimal", "1867", "1867", "0.00%")
    assert "no better assignment" in lines["reason"]
    assert read(PLAIN).cost([int(word) - 1 for word in lines["permutation"].split()]) == PLAIN_OPTIMUM
    assert re.search(r"time +nodes +open +bound +best +gap +explored +remaining\n", run.stderr)
    assert re.search(r" 0 +1867 +1867 +0.00% +100.0% ", run.stderr)
    assert "\x1b" not in run.stderr


def test_json_counts_from_0_and_quiet_is_quiet():
    qapbnb("solve", PLAIN)  # the first run ever warns that it compiles
    run = qapbnb("solve", "-", "--json", "-q", input=PLAIN.read_text())
    result = json.loads(run.stdout)
    assert result.keys() >= {"status", "objective", "bound", "gap", "nodes", "iterations", "seconds", "cpu_seconds"}
    assert read(PLAIN).cost(result["permutation"]) == PLAIN_OPTIMUM
    assert run.stderr == ""


def test_names_appear_in_results_even_on_a_terminal_that_lacks_their_letters(tmp_path):
    run = qapbnb("solve", *NAMED, "--output", tmp_path / "result.json", env={"PYTHONIOENCODING": "ascii"})
    result = json.loads((tmp_path / "result.json").read_text())
    problem = read(flow=NAMED[1], distance=NAMED[3])
    pairs = [(problem.facility_names[i], problem.location_names[j]) for i, j in enumerate(result["permutation"])]
    assert [(pair["facility"], pair["location"]) for pair in result["assignment"]] == pairs
    shown = [tuple(re.split("  +", line)) for line in run.stdout.splitlines()[-len(pairs) :]]
    assert shown == [(facility.replace("é", r"\xe9"), location) for facility, location in pairs]


@pytest.mark.parametrize(
    ("flag", "status"),
    [("--node-limit=1", "node_limit"), ("--time-limit=0", "time_limit"), ("--gap=0.9", "gap_reached")],
)
def test_a_limit_gives_a_result_and_the_command_that_goes_on(tmp_path, flag, status):
    files = ["--checkpoint", "my run.qapbnb", "--proof", "run.proof"]
    run = qapbnb("solve", PLAIN, *WEAK, flag, *files, "--json", cwd=tmp_path)
    stopped = json.loads(run.stdout)
    assert stopped["status"] == status
    assert stopped["bound"] < PLAIN_OPTIMUM <= stopped["objective"]

    _, *resume = shlex.split(run.stderr.partition("To continue: ")[2])
    finished = qapbnb_json(*resume, cwd=tmp_path)
    assert (finished["status"], finished["objective"]) == ("optimal", PLAIN_OPTIMUM)
    assert finished["nodes"] > max(stopped["nodes"], 1)  # so the weak settings were kept
    assert qapbnb_json("verify", PLAIN, tmp_path / "run.proof")["bound"] == PLAIN_OPTIMUM


def test_resume_can_keep_its_work_in_another_file(tmp_path):
    first, second = tmp_path / "first.qapbnb", tmp_path / "second.qapbnb"
    qapbnb("solve", PLAIN, *WEAK, "--node-limit=1", "--checkpoint", first)
    before = first.read_bytes()
    assert qapbnb_json("resume", first, "--checkpoint", second)["status"] == "optimal"
    assert first.read_bytes() == before
    assert qapbnb_json("resume", second, "--node-limit=0")["status"] == "optimal"
    assert "second.qapbnb" in qapbnb("resume", first, "--checkpoint", second, status=2).stderr


def test_a_setting_in_yaml_changes_what_the_solver_does(tmp_path):
    (tmp_path / "my.yaml").write_text("search:\n  enumeration: 0\nadmm:\n  max_iterations: 1\n")
    usual, starved = qapbnb_json("solve", PLAIN), qapbnb_json("solve", PLAIN, "--config", tmp_path / "my.yaml")
    assert starved["nodes"] > usual["nodes"]
    assert starved["objective"] == usual["objective"] == PLAIN_OPTIMUM


def test_an_initial_assignment_is_the_first_incumbent(tmp_path):
    assignments, costs = assignments_and_costs(read(PLAIN))
    best = assignments[costs.argmin()].tolist()
    (tmp_path / "best.sln").write_text(" ".join(str(location + 1) for location in best))
    result = qapbnb_json("solve", PLAIN, "--initial", tmp_path / "best.sln", "--node-limit=0")
    assert (result["nodes"], result["permutation"]) == (0, best)


def test_workers_lines_reach_the_log_which_is_appended_to(tmp_path):
    log = tmp_path / "run.log"
    log.write_text("earlier\n")
    run = qapbnb(
        "solve", generated(tmp_path, "uniform", 20), *WEAK, "--workers=2", "--node-limit=8", "--log", log, "-q"
    )
    text = log.read_text("utf-8")
    driver = re.search(r"\[(\d+)\] result: ", text)[1]
    assert set(re.findall(r"DEBUG +\[(\d+)\]", text)) - {driver}
    assert text.startswith("earlier\n")
    assert "explored" in text
    assert "explored" not in run.stderr


def test_verbose_shows_the_detail():
    assert "node id=0" in qapbnb("solve", PLAIN, "-v").stderr


def test_a_plan_has_todays_cost_alternatives_and_notices_also_when_resumed(tmp_path):
    today, checkpoint = tmp_path / "today.sln", tmp_path / "run.qapbnb"
    today.write_text("6 1\n1 1 2 3 4 5")  # a location twice, and a cost that is wrong
    first = qapbnb_json("solve", PLAIN, "--solutions=3", "--current", today, "--checkpoint", checkpoint)
    resumed = qapbnb_json("resume", checkpoint, "--current", today)
    problem = read(PLAIN)
    least = least_costs(problem, 3)
    for result in first, resumed:
        assert [solution["objective"] for solution in result["solutions"]] == least
        assert [problem.cost(solution["permutation"]) for solution in result["solutions"]] == least
        assert result["current_objective"] == 1641
        assert result["current_violations"] == ["location 1 holds 1, but has facilities 1 and 2"]
        assert "today.sln" in result["notices"][0]


def test_a_run_that_stops_without_an_assignment_still_has_its_outputs(tmp_path):
    rules = ["--near", 1, 2, 0, "--node-limit=0", "--capacity=2", "--apart", 1, 3, 1, "--near", 2, 3, 0]
    run = qapbnb("solve", PLAIN, *rules, "--json", "-o", tmp_path / "best.sln", "--report", tmp_path / "report.html")
    result = json.loads(run.stdout)
    assert [result[field] for field in ("objective", "permutation", "gap", "solutions")] == [None, None, None, []]
    assert "best.sln was not written" in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
