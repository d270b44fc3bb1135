"""The commands other than solve and resume."""

import numpy as np
import pytest

from qapbnb import Config, read
from qapbnb.problem.generate import generate
from tests.support.cli import NAMED, PLAIN, PLAIN_OPTIMUM, generated, qapbnb, qapbnb_json, strict_json, summary


@pytest.mark.parametrize("relaxation", ["sdp", "dnn", "cuts"])
def test_bound_brackets_the_optimum(relaxation):
    result = qapbnb_json("bound", PLAIN, "--relaxation", relaxation, "--workers=1")
    assert result.keys() >= {"dual_value", "iterations", "residual", "seconds"}
    assert 0.8 * PLAIN_OPTIMUM < result["bound"] <= PLAIN_OPTIMUM <= result["objective"]
    assert read(PLAIN).cost(result["permutation"]) == result["objective"]


def test_bound_says_that_it_ran_out_of_time(tmp_path):
    run = qapbnb("bound", generated(tmp_path, "uniform", 14), "--tolerance=1e-12", "--time-limit=0.2")
    lines = summary(run.stdout)
    assert lines["status"] == "time_limit"
    assert int(lines["bound"].split()[0]) < int(lines["objective"])


@pytest.mark.parametrize("command", ["bound", "estimate"])
def test_conditions_that_cannot_be_met_are_a_result(command):
    assert "location 3" in qapbnb(command, PLAIN, "--fix=1=3", "--fix=2=3").stdout


def test_estimate_is_a_range(tmp_path):
    run = qapbnb("estimate", PLAIN, "--output", tmp_path / "estimate.json")
    result = strict_json((tmp_path / "estimate.json").read_text())
    assert 0 <= result["seconds_low"] <= result["seconds"] <= result["seconds_high"]
    assert result["nodes"] >= 1
    assert result["memory_bytes"] > 10**6
    assert " to " in summary(run.stdout)["time"]


def test_verify_accepts_a_proof_only_for_its_own_conditions(tmp_path):
    proof = tmp_path / "run.proof"
    qapbnb("solve", PLAIN, "--forbid=1=2", "--proof", proof)
    lines = summary(qapbnb("verify", PLAIN, "--forbid=1=2", proof).stdout)
    assert (lines["proof"], lines["objective"], lines["bound"]) == ("valid", "1899", "1899")
    assert "is optimal" in lines["proves"]
    verdict = qapbnb_json("verify", PLAIN, proof, status=1)
    assert verdict["valid"] is False
    assert verdict["reason"]


def test_verify_does_not_call_a_stopped_run_optimal(tmp_path):
    qapbnb("solve", PLAIN, "--node-limit=0", "--proof", tmp_path / "run.proof")
    assert "not optimality" in summary(qapbnb("verify", PLAIN, tmp_path / "run.proof").stdout)["proves"]


@pytest.mark.parametrize("suffix", ["sln", "csv", "json"])
def test_evaluate_reads_what_solve_writes(tmp_path, suffix):
    path = tmp_path / f"best.{suffix}"
    qapbnb("solve", *NAMED, "--output", path)
    assert qapbnb_json("evaluate", *NAMED, path)["objective"] == PLAIN_OPTIMUM
    assert list(tmp_path.iterdir()) == [path]


def test_each_command_runs_in_a_new_interpreter(tmp_path):
    """Other tests fork a process that has imported everything, which would hide an import that a command lacks."""
    for arguments in (
        ["generate", "grid", 6, "--output=grid.dat"],
        ["solve", "grid.dat", "--node-limit=0", "--checkpoint=run", "--proof=proof"],
        ["resume", "run", "--proof=proof", "--output=best.sln", "--report=report.html"],
        ["verify", "grid.dat", "proof", "--optimal"],
        ["evaluate", "grid.dat", "best.sln"],
        ["bound", "grid.dat"],
        ["estimate", "grid.dat"],
    ):
        qapbnb(*arguments, fresh=True, cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"grid.dat", "run", "proof", "best.sln", "report.html"}


def test_evaluate_agrees_with_qaplib(qaplib):
    assert summary(qapbnb("evaluate", qaplib / "nug12.dat", qaplib / "nug12.sln").stdout)["objective"] == "578"


def test_generate_prints_or_writes_the_seeded_instance(tmp_path):
    path = tmp_path / "sparse.dat"
    assert qapbnb("generate", "sparse", 9, "--seed=5", "--output", path).stdout == ""
    assert qapbnb("generate", "sparse", 9, "--seed=5").stdout == path.read_text()
    assert np.array_equal(read(path).flow, generate("sparse", 9, 5).flow)
    assert qapbnb("generate", "sparse", 9).stdout != path.read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_config_prints_a_file_that_reads_back(tmp_path, encoding):
    with open(tmp_path / "my.yaml", "wb") as file:
        qapbnb("config", "paper", "--set=run.seed=7", stdout=file, env={"PYTHONIOENCODING": encoding})
    assert Config.load(tmp_path / "my.yaml") == Config.load("paper").updated({"run.seed": 7})
