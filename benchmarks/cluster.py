"""The pool against Dask on one machine, and a simulation of larger clusters.

    QAPLIB_DIR=... python -m benchmarks.cluster [--instance nug24] [--tree LOG]

LOG is a recorded tree, the larger the better: see benchmarks/trees.py. Without one, it is the largest that
another benchmark left, or else the pool's own.
"""

import argparse
import math
import operator
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import psutil
from distributed import Client
from tornado.iostream import IOStream

import qapbnb
from benchmarks.harness import SCRATCH, WORKERS, compile_kernels, markdown, qaplib
from benchmarks.loopback import Loopback
from benchmarks.trees import RecordedNode, listening, read_tree, simulated_seconds

REPEATS = 5
AS_A_NANNY_SETS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_TRIM_THRESHOLD_": "65536"}
SIMULATED_WORKERS = 16, 256, 4096
BYTES_PER_SECOND = 125e6  # gigabit Ethernet, to each worker
# A real tree is so small that fixed costs would hide a node's. Starved nodes are many, and their states as large.
MANY_NODES = qapbnb.Config().updated({"admm.max_iterations": 2, "heuristics.tabu": False, "run.node_limit": 200})


@dataclass(frozen=True)
class Measured:
    result: qapbnb.Result
    driver_seconds: float  # of CPU, for each node of MANY_NODES, as are the next two
    driver_bytes: float
    scheduler_seconds: float = 0.0
    latency: float = 0.0  # of one task that does nothing

    def row(self, name: str, seconds: float) -> list[object]:
        scheduler = f"{1000 * self.scheduler_seconds:.1f}" if self.scheduler_seconds else ""
        driver = f"{1000 * self.driver_seconds:.1f}", f"{self.driver_bytes / 1000:,.1f}"
        return [name, f"{seconds:.1f}", self.result.nodes, *driver, scheduler]


def table(instance: str = "nug24", tree_log: Path | None = None) -> str:
    problem = qapbnb.read(qaplib(f"{instance}.dat"))
    compile_kernels()
    log: list[str] = []
    pool = on_the_pool(problem, log)
    dask = on_dask(problem)
    pool_seconds, dask_seconds, again = [pool.result.seconds], [dask.result.seconds], []
    for _ in range(REPEATS - 1):  # in turns, so that a drift of the machine hits both alike
        pool_seconds.append(qapbnb.solve(problem, workers=WORKERS).seconds)
        with _loopback_cluster() as (client, _):
            dask_seconds.append(qapbnb.solve(problem, client=client).seconds)
            again.append(qapbnb.solve(problem, client=client).seconds)
    on_pool, on_cluster = statistics.median(pool_seconds), statistics.median(dask_seconds)
    assert (dask.result.status, dask.result.objective) == (pool.result.status, pool.result.objective)
    tree_log = tree_log or max(SCRATCH.glob("*.log"), key=_work, default=None)
    tree = read_tree(tree_log.read_text().splitlines() if tree_log else log)
    header = (
        f"{instance}, {WORKERS} workers | Seconds | Nodes | Driver, ms a node | Driver, kB a node "
        "| Scheduler, ms a node"
    )
    measured = markdown(header, [pool.row("Pool", on_pool), dask.row("Dask", on_cluster)])
    summary = (
        f"Dask takes {on_cluster / on_pool:.2f} times the pool's time (medians of {REPEATS}), with both loading the "
        f"solver in new workers. Dask workers that have it loaded take {statistics.mean(again) / on_pool:.2f} times. "
        f"The costs of a node come from another run of {MANY_NODES.run.node_limit} short nodes."
    )
    return "\n\n".join([measured, summary, simulation(tree_log.stem if tree_log else instance, tree, dask)])


def _work(log: Path) -> float:
    return sum(node.seconds for node in read_tree(log.read_text().splitlines()))


def on_the_pool(problem: qapbnb.Problem, log: list[str]) -> Measured:
    traffic = []

    def read_counters(progress: qapbnb.Progress) -> None:
        """As it goes, since a reaped worker's counts are added to ours."""
        if psutil.Process().children():
            counters = psutil.Process().io_counters()
            traffic.append((counters.read_chars + counters.write_chars, progress.nodes))

    with listening(log.append):
        result = qapbnb.solve(problem, workers=WORKERS)
    start = time.process_time()
    many = qapbnb.solve(problem, config=MANY_NODES, workers=WORKERS, on_progress=read_counters)
    (first, _), (last, nodes) = traffic[0], traffic[-1]
    return Measured(result, (time.process_time() - start) / many.nodes, (last - first) / max(nodes, 1))


def on_dask(problem: qapbnb.Problem) -> Measured:
    with _loopback_cluster() as (client, scheduler):
        trips = []
        for number in range(20):
            start = time.perf_counter()
            client.submit(operator.neg, number).result()
            trips.append(time.perf_counter() - start)
        result = qapbnb.solve(problem, client=client)
        with _counting_socket_bytes() as sizes:
            start, scheduler_start = time.process_time(), sum(scheduler.cpu_times()[:2])
            nodes = qapbnb.solve(problem, config=MANY_NODES, client=client, on_progress=lambda _: None).nodes
            seconds, scheduler_seconds = time.process_time() - start, sum(scheduler.cpu_times()[:2]) - scheduler_start
    return Measured(result, seconds / nodes, sum(sizes) / nodes, scheduler_seconds / nodes, statistics.median(trips))


def simulation(name: str, tree: list[RecordedNode], dask: Measured) -> str:
    work, serial = sum(node.seconds for node in tree), max(dask.driver_seconds, dask.scheduler_seconds)
    chain = simulated_seconds(tree, len(tree), 0, 0, math.inf)
    summary = (
        f"**Simulation, not measurement**, of the recorded tree of {name}: {len(tree):,} nodes and {work:,.0f} s of "
        f"work. Its longest chain of nodes takes {chain:.1f} s, and the slower of driver and scheduler needs "
        f"{serial * len(tree):.1f} s for all nodes; no cluster beats either. A task's round trip is "
        f"{1000 * dask.latency:.0f} ms, and warm states move at {BYTES_PER_SECOND / 1e6:.0f} MB/s."
    )
    rows = []
    for workers in SIMULATED_WORKERS:
        seconds = simulated_seconds(tree, workers, serial, dask.latency, BYTES_PER_SECOND)
        rows.append([workers, f"{seconds:.1f}", f"{work / seconds:.1f}", f"{work / seconds / workers:.1%}"])
    return f"{summary}\n\n{markdown('Simulated workers | Seconds | Speed-up | Workers busy', rows)}"


@contextmanager
def _loopback_cluster() -> Iterator[tuple[Client, psutil.Process]]:
    with tempfile.TemporaryDirectory() as folder, Loopback(Path(folder)) as cluster:
        for _ in range(WORKERS):
            cluster.add_worker(**AS_A_NANNY_SETS)
        with Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(WORKERS, timeout=120)
            yield client, cluster.scheduler


@contextmanager
def _counting_socket_bytes() -> Iterator[list[int]]:
    sizes: list[int] = []

    def counted(method: str) -> object:
        original = getattr(IOStream, method)

        def wrapper(stream: IOStream, buffer: memoryview) -> int | None:
            size = original(stream, buffer)
            sizes.append(size or 0)
            return size

        return wrapper

    with mock.patch.multiple(IOStream, read_from_fd=counted("read_from_fd"), write_to_fd=counted("write_to_fd")):
        yield sizes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instance", default="nug24", help="a QAPLIB name; above n = 15, so that a pool starts")
    parser.add_argument("--tree", type=Path, help="the log of a run, to replay in the simulation")
    arguments = parser.parse_args()
    print(table(arguments.instance, arguments.tree))
