"""Assignments for problems too large to prove, beside SciPy's FAQ with the same time and cores."""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import quadratic_assignment
from threadpoolctl import threadpool_limits

import qapbnb
from benchmarks import harness
from benchmarks.harness import WORKERS, markdown
from qapbnb.problem.generate import KINDS, generate

INSTANCES = "tai50a", "tai100a", "sko100a", "tai100b", "tai150b", "tho150", "tai256c", "tai75e01", "tai125e01", "dre90"
SECONDS = 30
SEEDS = range(3)
LARGE_SIZES, LARGE_SECONDS = (300, 1000), (5, 60)
FAQ_ITERATIONS, TIMED_ITERATIONS = 30, 3  # SciPy's default; and those that are timed before the clock starts


def table() -> str:
    harness.compile_kernels()
    rows = [_row(name, SECONDS) for name in INSTANCES]
    return markdown(f"Percent above the best known after {SECONDS} s | qapbnb, mean | Worst | FAQ", rows)


def large() -> str:
    harness.compile_kernels()
    rows = []
    for n in LARGE_SIZES:
        for kind in KINDS:
            instance = harness.written(f"{kind}{n}", generate(kind, n))
            rows += [_large_row(instance, seconds) for seconds in LARGE_SECONDS]
    header = "Instance | Limit, s | qapbnb | qapbnb, s | FAQ | FAQ, s | FAQ is above by, %"
    link, above = harness.stored("heuristic-large", header, rows), [row[-1] for row in rows]
    return f"In the {len(rows)} runs of {link}, FAQ's cost is {min(above):.1f}% to {max(above):.0f}% above ours."


def _row(name: str, seconds: int) -> list[object]:
    instance, best = harness.with_best_known(name)
    ours = [100 * (_solve(instance, seconds, seed).answer["objective"] / best - 1) for seed in SEEDS]
    theirs = 100 * (_faq(instance, seconds)[0] / best - 1)
    row = [name, *(f"{excess:.3f}" for excess in (statistics.mean(ours), max(ours), theirs))]
    harness.note(*row)
    return row


def _large_row(instance: Path, seconds: int) -> list[object]:
    run, (theirs, took) = _solve(instance, seconds, 0), _faq(instance, seconds)
    ours = run.answer["objective"]
    above = round(100 * (theirs / ours - 1), 2)
    row = [instance.stem, seconds, ours, f"{run.seconds:.1f}", theirs, f"{took:.1f}", above]
    harness.note(*row)
    return row


def _solve(instance: Path, seconds: int, seed: int) -> harness.Command:
    return harness.solve(instance, f"--time-limit={seconds}", f"--seed={seed}")


def _faq(instance: Path, seconds: int) -> tuple[int, float]:
    """The least cost, and the seconds taken. Starting Python and reading are free."""
    problem = qapbnb.read(instance)
    matrices = problem.flow.astype(float), problem.distance.astype(float)
    with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(_restarts, *matrices, seconds, worker) for worker in range(WORKERS)]
        permutations, times = zip(*(job.result() for job in jobs), strict=True)
    return min(int(problem.cost(permutation)) for permutation in permutations), max(times)


def _restarts(flow: np.ndarray, distance: np.ndarray, seconds: int, worker: int) -> tuple[list[int], float]:
    """Random starts, but for the very first. FAQ has no time limit, so a start gets only the iterations that fit."""
    rng, results = np.random.default_rng(worker), []
    with threadpool_limits(1):
        start = time.perf_counter()
        quadratic_assignment(flow, distance, options={"rng": rng, "P0": "randomized", "maxiter": TIMED_ITERATIONS})
        each, start = (time.perf_counter() - start) / TIMED_ITERATIONS, time.perf_counter()
        while (fitting := int((start + seconds - time.perf_counter()) / each)) > 0 or not results:
            first = "randomized" if results or worker else "barycenter"
            options = {"rng": rng, "P0": first, "maxiter": min(max(fitting, 1), FAQ_ITERATIONS)}
            results.append(quadratic_assignment(flow, distance, options=options))
    return min(results, key=lambda result: result.fun).col_ind.tolist(), time.perf_counter() - start
