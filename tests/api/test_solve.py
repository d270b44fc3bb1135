import logging
import math
import signal
import subprocess
import sys
import threading
from fractions import Fraction

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qapbnb
from qapbnb.problem.generate import generate
from tests.support.oracle import assignments_and_costs
from tests.support.runs import STARVED, optimum, pooled, saved_state, small


def assert_sound(result, problem):
    assert result.bound <= optimum(problem) <= result.objective == problem.cost(result.permutation)
    assert result.gap == (result.objective - result.bound) / result.objective


@pytest.mark.parametrize("problem", [small(), pooled()], ids=["inline", "pool"])
def test_the_tree_alone_finds_the_optimum_and_proves_it(problem, tmp_path):
    result = qapbnb.solve(problem, config=STARVED, workers=2, proof=tmp_path / "proof")
    assert (result.status, result.objective, result.bound) == ("optimal", optimum(problem), optimum(problem))
    assert sum(result.statistics.nodes_by_depth) == result.nodes > 20
    verdict = qapbnb.verify(problem, tmp_path / "proof", workers=1)
    assert (verdict.valid, verdict.bound) == (True, optimum(problem))


@pytest.mark.parametrize("nodes", [0, 1, 7])
def test_the_node_limit_is_exact_and_leaves_a_proof_of_its_bound(nodes, tmp_path):
    result = qapbnb.solve(small(), config=STARVED, node_limit=nodes, proof=tmp_path / "proof")
    assert (result.status, result.nodes) == ("node_limit", nodes)
    assert_sound(result, small())
    verdict = qapbnb.verify(small(), tmp_path / "proof", workers=1)
    assert verdict.valid
    assert result.bound <= verdict.bound <= optimum(small())


def test_a_pool_keeps_to_the_node_limit():
    result = qapbnb.solve(pooled(), config=STARVED, workers=2, node_limit=9)
    assert (result.status, result.nodes) == ("node_limit", 9)
    assert_sound(result, pooled())


def test_the_gap_limit_stops_early():
    result = qapbnb.solve(small(), config=STARVED, gap=0.2)
    assert result.status == "gap_reached"
    assert 0 < result.gap <= 0.2
    assert_sound(result, small())


def test_the_time_limit_stops_with_a_valid_bound():
    def dawdle(progress):
        threading.Event().wait(0.2 if progress.nodes else 0)

    for limit in 0, "100ms":
        result = qapbnb.solve(small(), config=STARVED, time_limit=limit, on_progress=dawdle)
        assert result.status == "time_limit"
        assert_sound(result, small())


def test_the_time_limit_kills_a_root_that_would_run_for_minutes():
    before = set(psutil.Process().children())
    problem = generate("uniform", 50, 0)
    result = qapbnb.solve(problem, workers=1, time_limit=3)
    assert result.status == "time_limit"
    assert result.bound < result.objective == problem.cost(result.permutation)
    assert set(psutil.Process().children()) <= before


def test_an_event_interrupts():
    stop = threading.Event()
    result = qapbnb.solve(small(), config=STARVED, stop=stop, on_progress=lambda now: now.nodes and stop.set())
    assert result.status == "interrupted"
    assert_sound(result, small())


def test_ctrl_c_saves_and_then_raises(tmp_path):
    seen = []

    def press(progress):
        if progress.nodes and not seen:
            seen.append(progress.nodes)
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            qapbnb.solve(small(), config=STARVED, checkpoint=tmp_path / "run", on_progress=press)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert saved_state(tmp_path / "run").totals.nodes >= seen[0]


def test_a_yaml_setting_changes_the_search(tmp_path):
    (tmp_path / "cold.yaml").write_text("admm:\n  max_iterations: 1\nrun:\n  node_limit: 1\n")
    starved = qapbnb.solve(small(15), config=qapbnb.Config.load(tmp_path / "cold.yaml"))
    usual = qapbnb.solve(small(15), node_limit=1)
    assert starved.status == "node_limit"
    assert starved.iterations < usual.iterations
    assert starved.bound < usual.bound


def test_progress_only_improves_and_ends_at_the_result():
    moments = []
    result = qapbnb.solve(small(), config=STARVED, on_progress=moments.append)
    assert len(moments) > 2
    for name, sign in ("bound", 1), ("objective", -1), ("nodes", 1), ("seconds", 1):
        values = [sign * getattr(moment, name) for moment in moments]
        assert values == sorted(values)
    assert (moments[0].explored, moments[-1].explored, moments[-1].open_nodes) == (0, 1, 0)
    assert moments[-1].objective == moments[-1].bound == result.objective
    assert result.statistics.history == moments


def test_the_initial_assignment_is_the_first_incumbent():
    assignments, costs = assignments_and_costs(small())
    result = qapbnb.solve(small(), initial=assignments[costs.argmax()], node_limit=np.int64(0))
    assert result.objective == costs.max()


@pytest.mark.parametrize("maximize", [False, True])
def test_a_bound_that_no_float_holds_is_rounded_outward(maximize):
    for tenths in range(1, 10):
        # The two assignments cost 1 and 2 times `unit`, and the first bound is the better of them.
        unit = Fraction(tenths, 10)
        problem = qapbnb.Problem([[0, unit], [0, 0]], [[0, 1], [2, 0]], maximize=maximize)
        result = qapbnb.solve(problem, initial=[0, 1] if maximize else [1, 0], node_limit=0)
        exact = 2 * unit if maximize else unit
        assert result.bound >= exact if maximize else result.bound <= exact
        assert math.isclose(result.bound, exact)


def test_an_infeasible_problem_has_a_reason_and_a_proof(tmp_path):
    problem = qapbnb.Problem(np.ones((2, 2)), np.ones((2, 2)), forbidden=[(0, 0), (0, 1)])
    result = qapbnb.solve(problem, proof=tmp_path / "proof")
    assert (result.status, result.objective, result.permutation) == ("infeasible", None, None)
    assert "facility 1" in result.reason
    assert qapbnb.verify(problem, tmp_path / "proof").valid


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"workers": 0}, "workers"),
        ({"time_limit": "soon"}, "duration"),
        ({"initial": [0] * 16}, "twice"),
        ({"initial": list(range(15, -1, -1))}, "not allowed"),
        ({"config": {}}, "Config"),
        ({"checkpoint": True}, "path"),
        ({"checkpoint": "same", "proof": "./same"}, "a file each"),
        ({"scheduler": "here", "client": object()}, "not both"),
    ],
)
def test_bad_arguments_are_named(keywords, complaint):
    with pytest.raises(qapbnb.InputError, match=complaint):
        qapbnb.solve(pooled(), **keywords)


def test_inline_work_uses_one_blas_thread_and_gives_the_others_back(monkeypatch):
    from qapbnb.node import jobs

    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    during, evaluate = set(), jobs.evaluate
    monkeypatch.setattr(jobs, "evaluate", lambda *arguments: during.update(threads()) or evaluate(*arguments))
    with threadpool_limits(2):
        before = threads()
        qapbnb.solve(small(), workers=1)
        assert (during, threads()) == ({1}, before)


def test_the_log_lines_of_workers_reach_the_callers_handlers(caplog):
    with caplog.at_level(logging.DEBUG, "qapbnb"):
        result = qapbnb.solve(pooled(), workers=1)
    assert "worker-1" in {record.processName for record in caplog.records if "is ready" in record.message}
    assert sum(record.name == "qapbnb.nodes" for record in caplog.records) == result.nodes


SCRIPT = """
import logging, multiprocessing, sys
import qapbnb
from tests.support.runs import pooled

print("started")
logging.getLogger("qapbnb").setLevel(logging.DEBUG)
print(qapbnb.solve(pooled(), workers=2).objective)
print(multiprocessing.get_start_method(allow_none=True), "numba" in sys.modules, logging.getLogger().handlers)
"""


@pytest.mark.parametrize("source", ["file", "stdin"])
def test_a_script_without_a_main_guard_runs_once_and_is_left_as_it_was(source, tmp_path, pytestconfig):
    text = f"import sys; sys.path.insert(0, {str(pytestconfig.rootpath)!r})" + SCRIPT
    (tmp_path / "script.py").write_text(text)
    command = [sys.executable, "script.py" if source == "file" else "-"]
    done = subprocess.run(command, input=text, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == (f"started\n{optimum(pooled())}\nNone False []\n", "")
