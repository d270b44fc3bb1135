"""Calls in a loop, and in Pythons that are not quite usual."""

import logging
import multiprocessing
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

import qapbnb
from qapbnb.model import Model
from qapbnb.problem.generate import generate
from qapbnb.search.state import solution_of
from qapbnb.workers import reserve
from qapbnb.workers.interface import Improve
from qapbnb.workers.pool import Pool
from tests.support.runs import is_gone, optimum, pooled, wait_until


def workers_used(caplog):
    return [int(number) for number in re.findall(r"Worker process (\d+) is ready", caplog.text)]


def solves(problem):
    return qapbnb.solve(problem, workers=1, time_limit=120).objective == optimum(problem)


@pytest.mark.filterwarnings("ignore:.*fork")  # earlier tests may have left threads
def test_one_process_serves_call_after_call_with_no_threads_here_and_then_ends(caplog, monkeypatch):
    caplog.set_level(logging.DEBUG, "qapbnb")
    monkeypatch.setattr(reserve, "CONFIRM_SECONDS", 60)  # for a busy machine
    threads = set(threading.enumerate())
    with ThreadPoolExecutor(1) as short_lived:
        assert short_lived.submit(solves, pooled()).result()

    model = Model.of(pooled())
    with closing(Pool(model, qapbnb.Config(), 1)) as pool:
        wait_until(lambda: pool.finished(0.1) or pool.idle)
        pool.submit(Improve(solution_of(model, range(16)), 0, seconds=10**6))
        assert not pool.finished(0.1)
    assert solves(pooled(5))  # that job was abandoned, and its answer goes nowhere

    assert qapbnb.solve(generate("uniform", 24, 0), workers=1, time_limit=0.3).status == "time_limit"
    assert set(threading.enumerate()) <= threads
    fork = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not solves(pooled(4))))
    fork.start()
    fork.join()
    assert fork.exitcode == 0

    [used] = set(workers_used(caplog))
    process = psutil.Process(used)
    monkeypatch.setattr(reserve, "REST_SECONDS", 0.05)
    earlier = sum(process.cpu_times()[:2])
    result = qapbnb.solve(pooled(), workers=1)
    assert (result.objective, workers_used(caplog)[-1]) == (optimum(pooled()), used)
    assert result.cpu_seconds < earlier  # what it did for other runs is not counted
    wait_until(lambda: is_gone(process))


def test_workers_that_were_started_ahead_serve_the_next_run(caplog):
    caplog.set_level(logging.DEBUG, "qapbnb")
    reserve.end_all()
    before = set(psutil.Process().children())
    reserve.start_ahead(1)
    [ahead] = set(psutil.Process().children()) - before
    assert solves(pooled())
    assert workers_used(caplog) == [ahead.pid]


def test_a_launcher_and_a_sitecustomize_that_prints_hide_no_worker(tmp_path, monkeypatch, caplog):
    """A Windows venv's python.exe starts the interpreter as its child, as this script does."""
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True); print('to the cluster')")
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    caplog.set_level(logging.DEBUG, "qapbnb")
    with closing(Pool(Model.of(pooled()), qapbnb.Config(), 1)) as pool:
        wait_until(lambda: pool.finished(0.1) or pool.idle)
        [counted] = map(psutil.Process, pool.process_ids)
    assert [counted.pid] == workers_used(caplog)
    assert counted.parent().parent() == psutil.Process()
    assert solves(pooled())
    reserve.end_all()
    wait_until(lambda: is_gone(counted))


@pytest.mark.parametrize(("name", "value"), [("frozen", True), ("executable", "/bin/false"), ("executable", None)])
def test_a_frozen_or_embedded_python_starts_no_process(name, value, monkeypatch):
    reserve.end_all()
    monkeypatch.setattr(sys, name, value, raising=False)
    before = set(psutil.Process().children())
    assert qapbnb.solve(pooled(), workers=2).objective == optimum(pooled())
    assert set(psutil.Process().children()) <= before
    assert "qapbnb-worker" not in [thread.name for thread in threading.enumerate()]
