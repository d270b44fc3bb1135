"""The pool against Dask on one machine, and a simulation of larger clusters.

    QAPLIB_DIR=... python -m benchmarks.cluster [--instance nug24] [--tree LOG]

LOG is the recorded tree of a completed search, the larger the better: see benchmarks/trees.py. Without one, it is the
largest that another benchmark left, or else the pool's own.
"""

import argparse
import operator
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil
from distributed import Client
from tornado.iostream import IOStream

import qapbnb
from benchmarks.harness import SCRATCH, WORKERS, compile_kernels, markdown, qaplib
from benchmarks.loopback import Loopback
from benchmarks.simulation import Costs, Simulation
from benchmarks.trees import RecordedNode, listening, read_tree
from qapbnb.config.tuning import with_policies
from qapbnb.problem.generate import generate

REPEATS = 3
AS_A_NANNY_SETS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_TRIM_THRESHOLD_": "65536"}
SIMULATED_WORKERS = 16, 256, 4096
BYTES_PER_SECOND = 125e6  # gigabit Ethernet, to each worker
# A real tree is so small that fixed costs would hide a node's. Starved nodes are many, and their states as large.
_STARVED = qapbnb.Config().updated({"admm.max_iterations": 2, "heuristics.tabu": False, "search.enumeration": 0})
SECONDS_EACH = 12  # of the runs that measure a node's cost
# Each task has one node; or a second's worth of them, as on a cluster of a hundred workers.
SINGLE, SUBTREES = (
    with_policies(_STARVED, _STARVED.policies.varied({"subtrees.seconds_per_task": seconds, "subtrees.reach": 0}))
    for seconds in (0, 0.5)
)


class Each(NamedTuple):
    """What one node costs."""

    driver_seconds: float  # of CPU
    driver_bytes: float
    scheduler_seconds: float = 0.0

    def cells(self) -> list[str]:
        scheduler = f"{1000 * self.scheduler_seconds:.2f}" if self.scheduler_seconds else ""
        return [f"{1000 * self.driver_seconds:.2f}", f"{self.driver_bytes / 1000:,.1f}", scheduler]


def table(instance: str = "nug24", tree_log: Path | None = None) -> str:
    problem = qapbnb.read(qaplib(f"{instance}.dat"))
    compile_kernels()
    log, pool_runs, dask_runs = [], [], []
    for _ in range(REPEATS):  # in turns, so that a drift of the machine hits both alike
        with listening(log.append):
            pool_runs.append(qapbnb.solve(problem, workers=WORKERS))
        with _loopback_cluster() as (client, _):
            dask_runs.append(qapbnb.solve(problem, client=client))
    assert len({(run.status, run.objective) for run in pool_runs + dask_runs}) == 1
    pool, dask = (statistics.median(run.seconds for run in runs) for runs in (pool_runs, dask_runs))
    with _loopback_cluster() as (client, scheduler):
        latency = _round_trip(client)
        single, subtrees = (_on_dask(config, client, scheduler) for config in (SINGLE, SUBTREES))
    rows = [
        ["Pool, single nodes", *_on_the_pool(SINGLE).cells()],
        ["Pool, subtrees", *_on_the_pool(SUBTREES).cells()],
        ["Dask, single nodes", *single.cells()],
        ["Dask, subtrees", *subtrees.cells()],
    ]
    measured = markdown("Tasks | Driver, ms a node | Driver, kB a node | Scheduler, ms a node", rows)
    summary = f"{instance} takes {pool:.1f} s on the pool, and {dask:.1f} s on Dask (medians of {REPEATS})."
    tree_log = tree_log or max(SCRATCH.glob("*.log"), key=_work, default=None)
    tree = read_tree(tree_log.read_text().splitlines() if tree_log else log)
    task_seconds = max(single.driver_seconds, single.scheduler_seconds)
    costs = Costs(task_seconds, subtrees.driver_seconds, latency, BYTES_PER_SECOND)
    return "\n\n".join([summary, measured, simulation(tree_log.stem if tree_log else instance, tree, costs)])


def _work(log: Path) -> float:
    return sum(node.seconds for node in read_tree(log.read_text().splitlines()))


def _starved(config: qapbnb.Config, counters: Callable[[], Sequence[float]], **where: object) -> Each:
    """From the `counters` at the first report with nodes, and at the last one that has the workers."""
    readings = []

    def read(progress: qapbnb.Progress) -> None:
        if progress.nodes and progress.seconds < SECONDS_EACH - 1:
            readings.append(np.array([progress.nodes, time.process_time(), *counters()]))

    qapbnb.solve(generate("uniform", 16, 0), config=config, time_limit=SECONDS_EACH, on_progress=read, **where)
    nodes, *totals = readings[-1] - readings[0]
    return Each(*(total / nodes for total in totals))


def _on_the_pool(config: qapbnb.Config) -> Each:
    def traffic() -> list[float]:
        counters = psutil.Process().io_counters()
        return [counters.read_chars + counters.write_chars]

    return _starved(config, traffic, workers=WORKERS)


def _on_dask(config: qapbnb.Config, client: Client, scheduler: psutil.Process) -> Each:
    with _counting_socket_bytes() as sizes:
        return _starved(config, lambda: [sum(sizes), sum(scheduler.cpu_times()[:2])], client=client)


def _round_trip(client: Client) -> float:
    """Of one task that does nothing."""
    trips = []
    for number in range(20):
        start = time.perf_counter()
        client.submit(operator.neg, number).result()
        trips.append(time.perf_counter() - start)
    return statistics.median(trips)


def simulation(name: str, tree: list[RecordedNode], costs: Costs) -> str:
    unlimited = Simulation(tree, len(tree), Costs(), SINGLE.policies.subtrees).run()
    summary = (
        f"**Simulation, not measurement**, of the recorded tree of {name}: {len(tree):,} nodes and "
        f"{unlimited.work:,.0f} s of work. Its longest chain of nodes takes {unlimited.seconds:.1f} s, which no "
        f"cluster beats. A task holds the driver or the scheduler for {1000 * costs.task_seconds:.1f} ms, and each of "
        f"its nodes for {1000 * costs.node_seconds:.2f} ms, as measured above. Its round trip is "
        f"{1000 * costs.latency:.0f} ms, and warm states move at {BYTES_PER_SECOND / 1e6:.0f} MB/s."
    )
    rows = []
    for workers in SIMULATED_WORKERS:
        run = Simulation(tree, workers, costs).run()
        factor = run.work / run.seconds
        rows.append([workers, f"{run.seconds:.1f}", f"{factor:.1f}", f"{factor / workers:.1%}"])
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
