"""With an empty cache. No test here waits for the compiler to finish."""

import re
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

import qapbnb
from qapbnb.cache import folders
from qapbnb.model import Model
from qapbnb.workers import reserve
from qapbnb.workers.child import WorkerProcess
from qapbnb.workers.pool import Pool
from tests.support.cli import PATIENCE, ROOT, strict_json
from tests.support.cli import qapbnb as command
from tests.support.runs import is_gone, optimum, pooled, problem_flags, small, started, wait_until


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(folders.VARIABLE, str(tmp_path))
    (tmp_path / "qapbnb").mkdir()
    return tmp_path / "qapbnb"


def signalled_while_compiling(cache, *arguments):
    with started(*arguments, "--workers=2") as run:
        assert any("Compiling the inner loops" in line for line in run.stderr)
        wait_until(lambda: list(cache.glob("*.kernel")))
        compilers = psutil.Process(run.pid).children()
        run.send_signal(signal.SIGTERM)
        output, errors = run.communicate(timeout=PATIENCE)
    assert (run.returncode, "Traceback" in errors) == (143, False)
    assert len(compilers) == 2 and all(map(is_gone, compilers))
    return output


def test_the_time_limit_holds_with_a_fair_answer_that_can_be_proved_and_resumed(cache, tmp_path, monkeypatch):
    problem, files = pooled(), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    result = qapbnb.solve(problem, workers=1, time_limit=1, **files)
    reserve.end_all()  # or its worker would compile on
    assert result.reason.startswith("The time limit of 1 s was reached. The search had not begun")
    monkeypatch.undo()
    at_first = qapbnb.solve(problem, node_limit=0)
    assert at_first.bound < result.bound <= optimum(problem) <= result.objective < at_first.objective
    assert qapbnb.verify(problem, files["proof"], workers=1).bound == result.bound
    assert qapbnb.resume(workers=1, **files).objective == qapbnb.verify(problem, files["proof"], workers=1).bound


def test_bound_compiles_on_all_cores_answers_a_signal_and_keeps_what_was_compiled(cache, tmp_path):
    result = strict_json(signalled_while_compiling(cache, "bound", *problem_flags(tmp_path, small()), "--json"))
    assert (result["status"], result["iterations"]) == ("interrupted", 0)
    assert "still compiling: `qapbnb compile`" in result["reason"]
    assert result["bound"] <= optimum(small()) <= result["objective"]
    assert list(cache.glob("*.kernel"))


def test_bound_keeps_its_time_limit_in_python(cache):
    result = qapbnb.bound(small(), time_limit=0.2, config=qapbnb.Config().updated({"run.workers": 1}))
    reserve.end_all()
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert "The search had not begun" in result.reason
    assert result.bound <= optimum(small()) <= result.objective


def test_a_worker_that_compiles_shows_its_progress_where_it_cannot_be_measured(cache, monkeypatch, caplog):
    """Or the watchdog would take it for stuck."""
    monkeypatch.setattr(WorkerProcess, "measure", lambda _: None)
    with closing(Pool(Model.of(small()), qapbnb.Config(), 1)) as pool:
        wait_until(lambda: list(cache.glob("*.kernel")))
        earlier = pool.cpu_seconds
        wait_until(lambda: pool.cpu_seconds > earlier)
        pool.finished(0)
        assert pool.compiling and not pool.count
    reserve.end_all()
    assert all(record.levelname == "WARNING" for record in caplog.records)


def test_compile_reaches_every_kernel_and_says_where_they_are():
    run = command("compile", env={"PYTHONVERBOSE": "1"})
    assert "kept in" in run.stdout
    with_kernels = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in ROOT.glob("qapbnb/**/*.py")
        if re.search(r"^@(kernel|compiled)\(", path.read_text("utf-8"), re.MULTILINE)
    ]
    assert with_kernels
    assert not [module for module in with_kernels if f"import {module!r}" not in run.stderr]


def test_an_ordinary_run_needs_no_kernel_that_is_left_for_later():
    """It would be compiled in the middle of a node, by one process while the others wait."""
    script = """
import qapbnb
from qapbnb.cache.kernels import Kernel
from qapbnb.model import Model
from qapbnb.problem.generate import generate
from qapbnb.workers import local
from qapbnb.workers.runner import compiled_jobs

first = compiled_jobs().kernels_for(Model.of(generate("grid", 16, 1)), qapbnb.Config())
assert "trials" not in [kernel.__name__ for kernel in first]
for kernel in first:
    kernel.prepare()
prepare, late = Kernel.prepare, set()
Kernel.prepare = lambda kernel, rare=False, wait=True: (late.add(kernel.__name__), prepare(kernel, rare, wait))[1]
local.LARGEST_INLINE = 16
assert qapbnb.solve(generate("grid", 16, 1), workers=1).iterations
assert qapbnb.bound(generate("grid", 8, 1), "cuts").iterations
print(sorted(late))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=PATIENCE) == "[]\n"
