import os
import resource
import shutil

import pytest

from qapbnb.cli.outputs import text_writer, write_file
from tests.support.cli import INPUTS, PLAIN, PLAIN_OPTIMUM, qapbnb, strict_json, summary


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output missing/best.sln", "there is no folder"),
        ("--report missing/report.html", "there is no folder"),
        ("--log missing/run.log", "there is no folder"),
        ("--checkpoint missing/run.qapbnb", "there is no folder"),
        ("--proof flow.csv/run.proof", "there is no folder"),
        ("--log .", "it is a folder"),
        ("--log -", "needs the name of a file"),
        ("--output best.txt", "must end in .sln or .csv or .xlsx or .json"),
        ("--report report.pdf", "must end in .html"),
        ("--output flow.csv", "is an input"),
        ("--output link.csv", "is an input"),
        ("--log ./distance.csv", "is an input"),
        ("--proof flow.csv", "is an input"),
        ("--linear book.xlsx#Costs --log book.xlsx", "is an input"),
        ("--initial best.sln --output best.sln", "is an input"),
        ("--checkpoint run --proof ./run", "--checkpoint writes this file too"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, flags, message):
    for name in "flow.csv", "distance.csv":
        shutil.copy(INPUTS / name, tmp_path)
        (tmp_path / name).chmod(0o644)
    (tmp_path / "link.csv").symlink_to("flow.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run = qapbnb("solve", "--flow=flow.csv", "--distance=distance.csv", *flags.split(), status=2, cwd=tmp_path)
    assert message in run.stderr
    assert len(run.stderr.splitlines()) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_standard_input_is_an_input_too(tmp_path):
    path = tmp_path / "plain.dat"
    path.write_bytes(PLAIN.read_bytes())
    with path.open() as file:
        assert "is an input" in qapbnb("solve", "-", "--log", path, stdin=file, status=2).stderr


def limit_file_size():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))


def test_the_result_and_older_files_survive_a_failed_write(tmp_path):
    qapbnb("solve", PLAIN, "--report=report.html", cwd=tmp_path)
    before = (tmp_path / "report.html").read_bytes()
    flags = ["--output=best.sln", "--report=report.html", "--log=run.log", "--json"]
    run = qapbnb("solve", PLAIN, *flags, status=1, cwd=tmp_path, preexec_fn=limit_file_size)
    assert strict_json(run.stdout)["objective"] == PLAIN_OPTIMUM
    assert "error: report.html could not be written: File too large" in run.stderr
    assert run.stderr.count("the log ends here") == 1
    assert (tmp_path / "report.html").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["best.sln", "report.html", "run.log"]


def test_files_are_written_when_nobody_reads_the_screen(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed:
        qapbnb("solve", PLAIN, "--output=best.sln", stdout=closed, stderr=closed, cwd=tmp_path)
    assert (tmp_path / "best.sln").read_text().startswith(f"6 {PLAIN_OPTIMUM}\n")


def test_an_infeasible_problem_writes_no_assignment(tmp_path):
    run = qapbnb("solve", PLAIN, "--fix=1=3", "--fix=2=3", "--output=best.sln", cwd=tmp_path)
    assert summary(run.stdout)["status"] == "infeasible"
    assert "best.sln was not written" in run.stderr
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_replaced_keeps_its_links_and_permissions(tmp_path):
    real, link = tmp_path / "real.sln", tmp_path / "link.sln"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    assert write_file(str(link), text_writer("new"))
    assert (real.read_text(), real.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)
