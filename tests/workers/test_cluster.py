"""A real scheduler and real workers, on loopback."""

import logging
import socket
import sys

import pytest

import qapbnb
from benchmarks.loopback import Loopback
from tests.support.runs import STARVED, optimum, small, wait_until

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")


@pytest.fixture
def cluster(tmp_path):
    with Loopback(tmp_path) as loopback:
        yield loopback


def assert_proved(problem, result, proof):
    assert (result.status, result.objective) == ("optimal", optimum(problem))
    verdict = qapbnb.verify(problem, proof, workers=1)
    assert (verdict.valid, verdict.bound) == (True, result.objective)


def test_a_run_waits_for_workers_and_outlives_one_that_is_killed(cluster, tmp_path, caplog):
    caplog.set_level(logging.INFO, "qapbnb")
    workers = []

    def meddle(progress):
        if not workers and "waiting for some to join" in caplog.text:
            workers.append(cluster.add_worker())
        elif len(workers) == 1 and progress.nodes >= 10:
            workers[0].kill()
            workers.append(cluster.add_worker())

    options = {"config": STARVED, "proof": tmp_path / "proof", "on_progress": meddle, "time_limit": 300}
    result = qapbnb.solve(small(), scheduler=cluster.address, **options)
    assert_proved(small(), result, tmp_path / "proof")
    assert "has left" in caplog.text
    assert len(result.statistics.worker_seconds) == 2


def test_a_run_moves_from_here_to_a_cluster_and_back_when_the_scheduler_is_killed(cluster, tmp_path, caplog):
    logging.getLogger("distributed").addHandler(caplog.handler)  # it does not pass its records up
    cluster.callback(logging.getLogger("distributed").removeHandler, caplog.handler)
    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    cluster.add_worker()
    qapbnb.solve(small(7), config=STARVED, node_limit=10, **files)

    def kill_scheduler(progress):
        if progress.nodes >= 30:
            cluster.scheduler.kill()

    with pytest.raises(qapbnb.RunError, match=r"lost the Dask scheduler.*saved in") as caught:
        qapbnb.resume(scheduler=cluster.address, on_progress=kill_scheduler, time_limit=300, **files)
    assert caught.value.result.nodes >= 30
    assert "Traceback" not in caplog.text
    assert qapbnb.resume(node_limit=0, **files).nodes == caught.value.result.nodes
    assert_proved(small(7), qapbnb.resume(workers=2, **files), files["proof"])


def test_warm_states_stay_on_workers_and_pass_between_them(cluster, tmp_path):
    from qapbnb.model import Model
    from qapbnb.node.task import Node, Task
    from qapbnb.search.state import State, solution_of
    from qapbnb.workers.cluster.members import Cluster
    from qapbnb.workers.interface import Evaluate
    from qapbnb.workers.runner import Runner

    model = Model.of(small())
    state = State.at_root(model, solution_of(model, range(6)))
    cluster.add_worker(), cluster.add_worker()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        workers = Cluster(model, STARVED, client)

        def run(*jobs):
            reports = []
            for job in jobs:
                workers.submit(job)
            wait_until(lambda: reports.extend(workers.finished(0.1)) or len(reports) == len(jobs))
            return reports

        wait_until(lambda: workers.finished(0.1) or workers.idle == 2)
        [root] = run(Evaluate(Task(state.nodes[0].unpacked((6, 6)), state.solutions[0].cost)))
        bounded, warm = root.outcome.value, root.outcome.warm[0]
        assert not isinstance(warm, bytes)
        task = Task(Node(1, 1, -(10**9), bounded.open[0].child.live), state.solutions[0].cost)
        here = [Runner(model, STARVED).run(Evaluate(task, each)).value.visited[0].bound for each in (warm.read(), None)]
        assert here[0] != here[1]
        assert run(Evaluate(task, warm))[0].worker == root.worker
        both = run(Evaluate(task, warm), Evaluate(task, warm))
        assert {(report.worker, report.outcome.value.visited[0].bound) for report in both} == {
            (0, here[0]),
            (1, here[0]),
        }
        workers.close()

        result = qapbnb.solve(small(10), client=client, proof=tmp_path / "proof")
        assert (result.status, result.objective) == ("optimal", qapbnb.solve(small(10)).objective)
        files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
        sized = qapbnb.Problem(small().flow, small().distance[:3, :3], sizes=[1, 2, 3] * 2, capacity=5, min_load=3)
        assert qapbnb.solve(sized, config=STARVED, node_limit=3, **files).status == "node_limit"
        assert_proved(sized, qapbnb.resume(client=client, **files), files["proof"])
        flow = small().flow[:4, :4]
        for premises in {"floor": {"columns": 3, "rows": 2}, "areas": {0: 2}}, {"lengths": [1, 2, 3, 5]}:
            problem = qapbnb.Problem(flow, **premises)
            result = qapbnb.solve(problem, config=STARVED, client=client, proof=files["proof"])
            assert_proved(problem, result, files["proof"])
        assert client.submit(abs, -1).result() == 1
        wait_until(lambda: not any(client.has_what().values()), seconds=30)


def test_a_worker_with_another_version_is_an_error(cluster, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "qapbnb.py").write_text("__version__ = '0.0.1'")
    cluster.add_worker(PYTHONPATH=str(tmp_path / "old"))
    with pytest.raises(qapbnb.RunError, match=r"cannot take part: it has qapbnb 0\.0\.1"):
        qapbnb.solve(small(), scheduler=cluster.address, time_limit=120)


def test_an_unreachable_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr("qapbnb.workers.cluster.connect.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(qapbnb.RunError, match="cannot reach a Dask scheduler"):
            qapbnb.solve(small(), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "qapbnb.workers.cluster.members", raising=False)
    with pytest.raises(qapbnb.InputError, match=r"qapbnb\[cluster\]"):
        qapbnb.solve(small(), client=object())
