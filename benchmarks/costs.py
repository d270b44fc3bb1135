"""A second worker, a large root, and writing and checking a proof."""

import statistics
from concurrent.futures import ProcessPoolExecutor

from benchmarks import harness
from benchmarks.harness import markdown, qaplib

REPEATS = 3


def table() -> str:
    harness.compile_kernels()
    return markdown("Measure | Result", [*_nug27(), *_longer(), *_large()])


def _nug27() -> list[tuple[str, str]]:
    instance = qaplib("nug27.dat")
    two, one, proving, verifying, root = [], [], [], [], []
    for _ in range(REPEATS):  # in turns, so that a drift of the machine hits all alike
        two.append(harness.solve(instance))
        proving.append(harness.proving("solve", instance))
        verifying.append(harness.verified(instance, proving[-1]))
        one.append(harness.solve(instance, workers=1))
        root.append(harness.solve(instance, "--node-limit=1"))
    below_root = (_median(one) - _median(root)) / (_median(two) - _median(root))
    alone = harness.yardstick()
    with ProcessPoolExecutor(2) as pool:
        together = statistics.mean(pool.map(_steady_yardstick, range(2)))
    return [
        ("nug27", _time_and_memory(two)),
        ("nug27, one worker", f"{_median(one):.1f} s, {_median(one) / _median(two):.2f} times as long"),
        ("nug27, start-up and the root alone", f"{_median(root):.1f} s"),
        ("The rest of it, one worker", f"{below_root:.2f} times as long"),
        ("The yardstick on both cores at once", f"{2 * alone / together:.2f} times the throughput of one"),
        ("nug27 with `--proof`", f"{_median(proving):.1f} s, {_median(proving) / _median(two) - 1:+.0%}"),
        ("Verifying it", f"{_median(verifying):.2f} s, {_median(verifying) / _median(two):.0%} of solving"),
    ]


def _longer() -> list[tuple[str, str]]:
    """Start-up and the root, which one core does alone, weigh less in a longer run."""
    one, two = (harness.solve(qaplib("nug28.dat"), workers=workers).seconds for workers in (1, 2))
    return [("nug28, one worker", f"{one:.1f} s, {one / two:.2f} times as long as two")]


def _large() -> list[tuple[str, str]]:
    run = harness.command("bound", qaplib("tai50a.dat"), "--set=bound.max_iterations=50")
    return [("`bound` on tai50a, 50 iterations", _time_and_memory([run]))]


def _steady_yardstick(_: int) -> float:
    return statistics.median(harness.yardstick() for _ in range(7))


def _median(runs: list[harness.Command]) -> float:
    return statistics.median(run.seconds for run in runs)


def _time_and_memory(runs: list[harness.Command]) -> str:
    return f"{_median(runs):.1f} s, {max(run.peak_bytes for run in runs) // 10**6:,} MB"
