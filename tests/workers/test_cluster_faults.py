"""A cluster that is not as the manual's first recipe has it. Most tests share a scheduler and a worker of 3 threads."""

import platform
import threading
from contextlib import closing, contextmanager

import pytest

import qapbnb
from benchmarks.loopback import Loopback
from tests.support.cli import qapbnb_json
from tests.support.runs import STARVED, STARVED_FLAGS, optimum, problem_flags, small, wait_until

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
THREADS = 3


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Loopback(tmp_path_factory.mktemp("cluster")) as loopback:
        loopback.worker = loopback.add_worker(threads=THREADS, MALLOC_TRIM_THRESHOLD_="65536")  # as a nanny sets it
        with distributed.Client(loopback.address, set_as_default=False) as loopback.client:
            loopback.client.wait_for_workers(1)
            yield loopback


@contextmanager
def short_of_memory(cluster):
    """Gives a function that lowers the worker's memory limit, so that Dask pauses it, and one that lifts it again."""

    def set_limit(limit):
        cluster.client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_limit", limit))

    try:
        yield lambda: set_limit(10**6), lambda: set_limit(10**12)
    finally:
        set_limit(10**12)


def test_each_thread_of_a_worker_gets_a_node_and_a_process(cluster):
    from qapbnb.model import Model
    from qapbnb.search.state import solution_of
    from qapbnb.workers.cluster.members import Cluster
    from qapbnb.workers.interface import Completed, Improve

    model, reports = Model.of(small()), []
    with closing(Cluster(model, STARVED, cluster.client)) as workers:
        wait_until(lambda: workers.finished(0.1) or workers.count)
        assert workers.count == workers.idle == THREADS
        for seed in range(THREADS):
            workers.submit(Improve(solution_of(model, range(6)), seed, 0.5))
        assert (workers.idle, workers.has_room) == (0, True)
        wait_until(lambda: reports.extend(workers.finished(0.1)) or len(reports) == THREADS)
        assert all(isinstance(report.outcome, Completed) for report in reports)
        assert (len(cluster.worker.children()), workers.idle) == (THREADS, THREADS)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
def test_a_worker_keeps_freed_memory_only_during_our_run(cluster):
    from qapbnb.model import Model
    from qapbnb.workers.cluster.members import Cluster

    def megabytes_kept():
        import ctypes

        import psutil

        ctypes.CDLL(None).malloc_trim(0)  # or the blocks would take the place of earlier ones
        before = psutil.Process().memory_info().rss
        blocks = [b"?" * 20_000_000 for _ in range(5)]
        blocks.clear()
        return (psutil.Process().memory_info().rss - before) / 10**6

    def keeps_memory():
        return max(cluster.client.run(megabytes_kept).values()) > 50

    with closing(Cluster(Model.of(small()), STARVED, cluster.client)) as workers:
        wait_until(lambda: workers.finished(0.1) or workers.count)
        assert keeps_memory()
    wait_until(lambda: not keeps_memory(), seconds=30, pause=0.1)


def test_the_command_line_takes_a_scheduler_file(cluster, tmp_path):
    flags = [*problem_flags(tmp_path, small()), *STARVED_FLAGS, "--proof", tmp_path / "proof"]
    result = qapbnb_json("solve", *flags, "--scheduler", cluster.file)
    assert (result["status"], result["objective"]) == ("optimal", optimum(small()))
    assert qapbnb.verify(small(), tmp_path / "proof", workers=1).optimal


def test_a_paused_worker_is_named_gives_up_its_nodes_and_joins_again(cluster, monkeypatch, caplog):
    monkeypatch.setattr("qapbnb.workers.cluster.members.PAUSE_SECONDS", 0)
    with short_of_memory(cluster) as (pause, lift):
        steps = [pause, lift]

        def meddle(progress):
            if (len(steps) == 2 and progress.nodes) or (len(steps) == 1 and "paused for lack" in caplog.text):
                steps.pop(0)()
                wait_until(lambda: len(steps) == 0 or is_paused(cluster))

        result = qapbnb.solve(small(), config=STARVED, client=cluster.client, on_progress=meddle, time_limit=180)
    assert (result.status, result.objective, steps) == ("optimal", optimum(small()), [])


def is_paused(cluster):
    return not cluster.client.sync(cluster.client.scheduler.ncores_running)


def test_a_cluster_that_stays_paused_ends_the_run(cluster, monkeypatch):
    monkeypatch.setattr("qapbnb.workers.cluster.members.STANDSTILL_SECONDS", 0.1)
    with short_of_memory(cluster) as (pause, _):
        pause()
        wait_until(lambda: is_paused(cluster))
        with pytest.raises(qapbnb.RunError, match=r"every worker .* is paused for lack of memory"):
            qapbnb.solve(small(), client=cluster.client, time_limit=180)
    wait_until(lambda: not is_paused(cluster))


@pytest.fixture
def freeze(cluster, monkeypatch):
    """Stops the worker as SIGSTOP does, in a run that is quick to notice."""
    monkeypatch.setattr("qapbnb.workers.cluster.link.HEARTBEATS_EVERY", 0.5)
    monkeypatch.setattr("qapbnb.workers.cluster.members.SILENT_SECONDS", 1.5)
    yield cluster.worker.suspend
    cluster.worker.resume()


def test_a_frozen_worker_is_named_gives_up_its_nodes_and_joins_again(cluster, freeze, caplog, tmp_path):
    steps = [freeze, cluster.worker.resume]

    def meddle(progress):
        if (len(steps) == 2 and progress.nodes) or (len(steps) == 1 and "has stopped answering" in caplog.text):
            steps.pop(0)()

    options = {"config": STARVED, "proof": tmp_path / "proof", "on_progress": meddle, "time_limit": 180}
    result = qapbnb.solve(small(), client=cluster.client, **options)
    assert (result.status, result.objective, steps) == ("optimal", optimum(small()), [])
    assert "will be run again: the worker at" in caplog.text
    assert qapbnb.verify(small(), tmp_path / "proof", workers=1).optimal


def test_a_cluster_that_stays_frozen_ends_the_run(cluster, freeze, monkeypatch):
    monkeypatch.setattr("qapbnb.workers.cluster.members.STANDSTILL_SECONDS", 0.1)
    freeze()
    with pytest.raises(qapbnb.RunError, match="every worker of the cluster has stopped answering"):
        qapbnb.solve(small(), client=cluster.client, time_limit=180)


def test_a_busy_scheduler_is_waited_for_within_the_limits(cluster, monkeypatch, caplog):
    monkeypatch.setattr("qapbnb.workers.cluster.connect.CONNECT_SECONDS", 0.2)
    cluster.scheduler.suspend()
    try:
        with monkeypatch.context() as impatient:
            impatient.setattr("qapbnb.workers.cluster.connect.BUSY_SECONDS", 0.2)
            with pytest.raises(qapbnb.RunError, match=r"cannot reach a Dask scheduler .*: no answer in 0.2 s"):
                qapbnb.solve(small(), scheduler=cluster.address, time_limit=60)
        assert "no worker was ready" in qapbnb.solve(small(), scheduler=cluster.address, time_limit=0.1).reason
        caplog.clear()

        def wake(_):
            if "does not answer" in caplog.text:
                cluster.scheduler.resume()

        assert qapbnb.solve(small(), scheduler=cluster.address, on_progress=wake, time_limit=60).objective == optimum(
            small()
        )
    finally:
        cluster.scheduler.resume()
    wait_until(lambda: "qapbnb-connect" not in [thread.name for thread in threading.enumerate()])


def test_an_adaptive_cluster_grows_from_nothing_with_the_open_nodes(tmp_path):
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, local_directory=tmp_path, **options) as adaptive,
        distributed.Client(adaptive, set_as_default=False) as client,
    ):
        adaptive.adapt(minimum=0, maximum=3, interval="100ms", wait_count=100)
        stop = threading.Event()

        def stop_when_grown(progress):
            if progress.nodes and len(adaptive.scheduler.workers) == 3:
                stop.set()

        options = {"config": STARVED, "stop": stop, "on_progress": stop_when_grown}
        assert qapbnb.solve(small(16), client=client, time_limit=120, **options).status == "interrupted"


@pytest.mark.parametrize(("text", "cause"), [(None, "No such file"), ("[]", "not a scheduler file")])
def test_a_bad_scheduler_file_is_named(text, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("qapbnb.workers.cluster.connect.CONNECT_SECONDS", 0.05)
    if text:
        (tmp_path / "scheduler.json").write_text(text)
    with pytest.raises(qapbnb.InputError, match=f"scheduler.json: {cause}"):
        qapbnb.solve(small(), scheduler=tmp_path / "scheduler.json")
