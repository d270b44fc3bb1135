"""Real workers, really killed."""

import json
import logging
import os
import re
import signal
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest

import qapbnb
from qapbnb.problem.generate import generate
from qapbnb.workers import local, watchdog
from tests.support.runs import (
    STARVED,
    is_gone,
    optimum,
    pooled,
    problem_flags,
    saved_state,
    small,
    started,
    text_of,
    wait_until,
)


@pytest.fixture
def on_log(caplog):
    """Calls a function with each message of the package."""
    logger, handler = logging.getLogger("qapbnb"), logging.Handler()
    caplog.set_level(logging.DEBUG, "qapbnb")

    def register(function):
        handler.emit = lambda record: function(record.getMessage())
        logger.addHandler(handler)

    yield register
    logger.removeHandler(handler)


def ready_worker(message):
    match = re.fullmatch(r"Worker process (\d+) is ready", message)
    return match and int(match[1])


def test_killed_workers_are_replaced_and_the_proof_holds(on_log, caplog, tmp_path):
    ready, nodes, killed = [], [], []

    def kill_now_and_then(message):
        if process_id := ready_worker(message):
            ready.append(process_id)
        elif message.startswith("node"):
            nodes.append(message)
            if len(nodes) >= 4 * (len(killed) + 1) and len(killed) < 3 and ready:
                killed.append(ready.pop())
                os.kill(killed[-1], signal.SIGKILL)

    on_log(kill_now_and_then)
    result = qapbnb.solve(pooled(), config=STARVED, workers=2, proof=tmp_path / "proof")
    assert caplog.text.count("Replacing worker") == len(killed) == 3
    assert (result.status, result.objective) == ("optimal", optimum(pooled()))
    verdict = qapbnb.verify(pooled(), tmp_path / "proof", workers=1)
    assert (verdict.valid, verdict.bound) == (True, result.objective)


def test_a_node_that_keeps_killing_workers_stops_the_run_and_stays_open(on_log, tmp_path, monkeypatch):
    monkeypatch.setattr("qapbnb.search.context.MOST_FAILURES", 2)  # each costs the start of a worker

    def kill_during_the_root(message):
        if process_id := ready_worker(message):
            threading.Timer(0.2, os.kill, (process_id, signal.SIGKILL)).start()

    on_log(kill_during_the_root)
    with pytest.raises(qapbnb.RunError, match=r"node 0 failed 2 times.*signal 9.*saved in") as caught:
        qapbnb.solve(generate("uniform", 32, 0), workers=1, checkpoint=tmp_path / "run")
    assert caught.value.result.bound < caught.value.result.objective
    assert [node.id for node in saved_state(tmp_path / "run").nodes] == [0]


def test_a_node_that_raises_is_tried_cold_and_carefully(monkeypatch):
    from qapbnb.node import jobs

    evaluate, tries = jobs.evaluate, []

    def fragile(model, tuning, task):
        if task.node.id == 1:
            tries.append((task.warm is not None, task.careful))
            if not task.careful:
                raise FloatingPointError
        return evaluate(model, tuning, task)

    monkeypatch.setattr(jobs, "evaluate", fragile)
    monkeypatch.setattr("qapbnb.workers.inline.LONGEST_JOB_SECONDS", 100)  # or a busy machine cuts the root short
    assert qapbnb.solve(small(), config=STARVED, workers=1).objective == optimum(small())
    assert tries == [(True, False), (True, False), (False, False), (False, True)]


def test_workers_that_cannot_start_are_an_error(monkeypatch, tmp_path):
    (tmp_path / "qapbnb.py").write_text("raise SystemExit(3)")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(qapbnb.RunError, match=r"failed to start.*status 3"):
        qapbnb.solve(pooled(), workers=1)


@pytest.fixture
def slow_start(tmp_path, monkeypatch):
    """Has each new worker run some code first, under a watchdog that is quick to bark."""
    monkeypatch.setattr(watchdog, "LOOK_EVERY", 0.05)
    monkeypatch.setattr(watchdog, "STALL_SECONDS", 1)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return lambda code: (tmp_path / "sitecustomize.py").write_text(f"import os, time\n{code}")


@pytest.mark.parametrize(
    ("code", "longest", "complaint"),
    [("time.sleep(600)", 600, "has used no CPU time for 1 s"), ("while True: pass", 0.2, "is still starting after")],
)
def test_a_worker_that_never_becomes_ready_is_an_error(code, longest, complaint, slow_start, monkeypatch):
    monkeypatch.setattr(watchdog, "LONGEST_START", longest)
    slow_start(code)
    with pytest.raises(qapbnb.RunError, match=rf"no worker became ready: process (\d+) {complaint}") as caught:
        qapbnb.solve(pooled(), workers=1, time_limit=120)
    assert not psutil.pid_exists(int(re.search(r"process (\d+)", str(caught.value))[1]))


def test_neither_a_slow_worker_nor_a_suspended_run_raises_the_alarm(monkeypatch):
    clock, child = SimpleNamespace(now=0.0), SimpleNamespace(cpu_seconds=0.0, process_id=1, measure=lambda: None)
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: clock.now))
    dog = watchdog.StartWatchdog(child)

    def complaint_after(seconds):
        clock.now += seconds
        return dog.complaint()

    for second in range(1800):  # it gets a hundredth of a second in every 40
        child.cpu_seconds = second // 40 / 100
        assert not complaint_after(1)
    child.cpu_seconds += 1
    assert not complaint_after(86400)
    assert not complaint_after(86400)
    assert any(complaint_after(1) for _ in range(60))


def test_a_small_instance_gets_a_pool_only_once_it_has_lasted(monkeypatch, on_log):
    ready, stop = [], threading.Event()
    on_log(lambda message: ready_worker(message) and ready.append(message))
    monkeypatch.setattr(local, "INLINE_SECONDS", 1000)
    qapbnb.solve(small(), config=STARVED, workers=2)
    assert not ready

    monkeypatch.setattr(local, "INLINE_SECONDS", 0)
    on_log(lambda message: ready_worker(message) and (ready.append(message), threading.Timer(0.5, stop.set).start()))
    result = qapbnb.solve(small(15), config=STARVED, workers=2, stop=stop, time_limit=180)
    assert (result.status, bool(ready)) == ("interrupted", True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_in_the_middle_of_a_long_node_leaves_a_checkpoint_and_no_worker(number, tmp_path):
    log, checkpoint = tmp_path / "log", tmp_path / "run"
    flags = [*problem_flags(tmp_path, generate("uniform", 40, 0)), "--checkpoint", checkpoint, "--log", log]
    with started("solve", *flags, "--workers=2", "--json", "-v", start_new_session=True) as run:
        wait_until(lambda: text_of(log).count("is ready") == 2 and "node id=0" in text_of(log))
        workers = psutil.Process(run.pid).children(recursive=True)
        if number == signal.SIGTERM:  # as a batch system does it
            for worker in workers:
                worker.terminate()
        os.killpg(run.pid, number)
        output, errors = run.communicate(timeout=30)
    assert len(workers) == 2
    wait_until(lambda: all(map(is_gone, workers)), seconds=10)
    saved = saved_state(checkpoint)
    assert saved.nodes
    if number != signal.SIGKILL:
        result = json.loads(output)
        assert (run.returncode, result["status"], result["nodes"]) == (128 + number, "interrupted", saved.totals.nodes)
        assert f"qapbnb resume {checkpoint}" in errors
        assert "Traceback" not in errors
        assert "Replacing" not in errors
