"""How far runs on the largest problems go past their limits of time and memory."""

import time
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np

import qapbnb
from benchmarks import harness
from benchmarks.harness import WORKERS, markdown, scratch
from qapbnb.problem.generate import generate

SECONDS = 5
MEGABYTES = 500, 1000, 2000


def table() -> str:
    harness.compile_kernels()
    largest = harness.written("uniform1000", generate("uniform", 1000))
    cases = {
        "8 facilities on 1,000 points": lambda: _command(*_few_on_many_points()),
        "200 terms, n = 200": _many_terms,
        "Two graphs of 200 nodes, with 200 weights": _weighted_graphs,
        "n = 1,000, with a checkpoint, proof and report": lambda: _command(largest, *_all_files()),
    }
    times = markdown(
        "Problem | Time limit, s | Seconds | Overrun, s | Gap", [_time_row(*case) for case in cases.items()]
    )
    sizes = markdown("Problem | Memory limit, MB | Peak, MB | Gap", [_memory_row(largest, size) for size in MEGABYTES])
    return f"{times}\n\n{sizes}"


def _time_row(name: str, run: Callable[[], tuple[float, float]]) -> list[object]:
    seconds, gap = run()
    harness.note(*(row := [name, SECONDS, f"{seconds:.1f}", f"{seconds - SECONDS:.1f}", f"{gap:.1%}"]))
    return row


def _memory_row(instance: Path, megabytes: int) -> list[object]:
    run = harness.solve(instance, "--time-limit=15", f"--memory-limit={megabytes}MB")
    harness.note(*(row := ["n = 1,000", megabytes, run.peak_bytes // 10**6, f"{run.answer['gap']:.1%}"]))
    return row


def _command(*arguments: object) -> tuple[float, float]:
    run = harness.command("solve", *arguments, f"--workers={WORKERS}", f"--time-limit={SECONDS}")
    return run.seconds, run.answer["gap"]


def _few_on_many_points() -> list[object]:
    rng, flow, points = np.random.default_rng(0), scratch("flow8.csv"), scratch("points1000.csv")
    np.savetxt(flow, rng.integers(1, 20, (8, 8)) * (1 - np.eye(8)), "%d", ",")
    np.savetxt(points, 1000 * rng.random((1000, 2)), "%.2f", ",", header="x,y", comments="")
    return ["--flow", flow, "--distance", points, "--metric=euclidean"]


def _all_files() -> list[str]:
    files = {"checkpoint": "limits.qapbnb", "proof": "limits.proof", "report": "limits.html"}
    for name in files.values():
        scratch(name).unlink(missing_ok=True)
    return [f"--{flag}={scratch(name)}" for flag, name in files.items()]


def _many_terms() -> tuple[float, float]:
    first, *others = np.random.default_rng(0).integers(100, size=(200, 2, 200, 200))
    start = time.perf_counter()
    problem = qapbnb.Problem(*first, terms=[qapbnb.Term(*matrices) for matrices in others])
    result = qapbnb.solve(problem, workers=WORKERS, time_limit=SECONDS)
    return time.perf_counter() - start, result.gap


def _weighted_graphs() -> tuple[float, float]:
    graphs = [nx.gnm_random_graph(200, 600, seed) for seed in (1, 2)]
    for graph in graphs:
        nx.set_edge_attributes(graph, {edge: k % 200 / 100 for k, edge in enumerate(graph.edges)}, "weight")
    start = time.perf_counter()
    match = qapbnb.match_graphs(
        *graphs, edge_subst_cost=lambda a, b: abs(a["weight"] - b["weight"]), workers=WORKERS, time_limit=SECONDS
    )
    return time.perf_counter() - start, 1 - match.bound / match.distance
