"""What checkpoints, resuming and a memory limit cost."""

import contextlib
import itertools
import random
import re
import tempfile
import threading
import time
from pathlib import Path

import qapbnb
from benchmarks import harness
from benchmarks.harness import WORKERS, markdown, qaplib
from benchmarks.trees import listening
from qapbnb.model import Model
from qapbnb.problem.generate import generate
from qapbnb.search.frontier import OpenNode
from qapbnb.search.state import State, solution_of
from qapbnb.store.checkpoint import Checkpoint

STOPS = 5
MEMORY_LIMIT = "1GB"
FRONTIERS = 25_000, 100_000, 400_000

Row = tuple[str, str]


def table() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [
            *resuming(qaplib("nug24.dat"), folder),
            *under_a_memory_limit(qaplib("nug27.dat"), MEMORY_LIMIT, folder),
            *under_a_memory_limit(qaplib("nug28.dat"), MEMORY_LIMIT, folder),
            *(saving_and_loading(size, folder) for size in FRONTIERS),
        ]
    return markdown("Measure | Result", rows)


def resuming(instance: Path, folder: Path) -> list[Row]:
    """Each piece is stopped in mid-flight, so the nodes that were running are lost as after a signal."""
    problem, path = qapbnb.read(instance), folder / "resumed"
    whole = qapbnb.solve(problem, workers=WORKERS)
    results = [_stopped_after(whole.nodes // (STOPS + 1), problem, path) for _ in range(STOPS)]
    last = qapbnb.resume(path, workers=WORKERS)
    assert (last.status, last.objective) == (whole.status, whole.objective)
    stops = sum(result.status == "interrupted" for result in results)
    ratio = last.iterations / whole.iterations
    return [
        (f"{instance.stem}, unbroken", f"{whole.iterations:,} iterations"),
        (f"{instance.stem}, stopped and resumed {stops} times", f"{last.iterations:,} iterations, {ratio:.2f} times"),
    ]


def _stopped_after(nodes: int, problem: qapbnb.Problem, checkpoint: Path) -> qapbnb.Result:
    stop, seen = threading.Event(), itertools.count(1)
    with listening(lambda _: next(seen) >= nodes and stop.set()):
        return qapbnb.solve(problem, workers=WORKERS, checkpoint=checkpoint, stop=stop)


def under_a_memory_limit(instance: Path, limit: str, folder: Path) -> list[Row]:
    """The whole command, with a checkpoint at the default interval."""
    log = folder / f"{instance.stem}.log"
    run = harness.solve(instance, f"--memory-limit={limit}", "--checkpoint", folder / instance.stem, "--log", log)
    result, peak = run.answer, run.peak_bytes
    saves = [float(seconds) for seconds in re.findall(r"Saved the checkpoint in ([\d.]+) s", log.read_text())]
    return [
        (
            f"{instance.stem} under `--memory-limit {limit}`",
            f"{result['status']} in {result['seconds']:.0f} s; at most {peak / 1e6:.0f} MB in all processes",
        ),
        (
            f"Its {len(saves)} checkpoints",
            f"{sum(saves):.2f} s, {100 * sum(saves) / result['seconds']:.2f}% of the run",
        ),
    ]


def saving_and_loading(size: int, folder: Path) -> Row:
    problem, draw, path = generate("grid", 30), random.Random(0), folder / f"frontier{size}"
    model = Model.of(problem)
    nodes = [OpenNode(k, k // 2, 20, draw.randrange(10**6), 1 / size, draw.randbytes(113)) for k in range(size)]
    start = time.perf_counter()
    with contextlib.closing(Checkpoint(path, create=True)) as checkpoint:
        checkpoint.load(problem, model)
        checkpoint.save(State([solution_of(model, range(30))], nodes, size), qapbnb.Config(), None, 0)
    saved = time.perf_counter()
    with contextlib.closing(Checkpoint(path, create=False)) as checkpoint:
        state = checkpoint.load(problem, model)
    loaded = time.perf_counter()
    assert state.nodes == nodes
    return (
        f"{size:,} open nodes at n = 30",
        f"{path.stat().st_size / 1e6:.1f} MB, saved in {saved - start:.2f} s, loaded in {loaded - saved:.2f} s",
    )
