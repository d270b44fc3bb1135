"""`estimate`, given a tenth of the true time, against that time."""

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.harness import qaplib, written
from qapbnb.problem.generate import generate

PUBLIC = "rou20", "nug28", "nug30", "kra30b", "tho30", "kra32"
GENERATED = ("uniform", 21), ("grid", 27)
WANTED, SHORTEST, LONGEST = 10, 30, 600  # instances, and the seconds that one may take
LEAST_SECONDS = 5


def table() -> str:
    harness.compile_kernels()
    instances = itertools.islice(filter(_in_range, _candidates()), WANTED)
    rows, ratios = zip(*map(_row, instances), strict=True)
    unsolved = harness.command("estimate", qaplib("tai35a.dat"), f"--workers={harness.WORKERS}").answer
    likely, low, high = (unsolved[key] / 86400 / 365 for key in ("seconds", "seconds_low", "seconds_high"))
    header = "Instance | True seconds | Estimate | Its range | Estimate over truth | True nodes | Estimated nodes"
    link = harness.stored("estimates", header, rows)
    return (
        f"{sum(1 / 3 <= ratio <= 3 for ratio in ratios)} of the {len(rows)} in {link} are within a factor of 3.\n"
        f"For tai35a, which is unsolved, a minute of dives gives {unsolved['nodes'] / 1e9:,.1f} billion nodes and "
        f"{likely:,.0f} years on these two cores ({low:,.0f} to {high:,.0f})."
    )


def _candidates() -> Iterator[Path]:
    """In a fixed order, so that only the machine's speed decides which are taken."""
    yield from (qaplib(f"{name}.dat") for name in PUBLIC)
    for seed in itertools.count():
        yield from (written(f"{kind}{n}-{seed}", generate(kind, n, seed)) for kind, n in GENERATED)


@functools.cache
def _truth(instance: Path) -> dict[str, Any]:
    run = harness.solve(instance, f"--time-limit={LONGEST}")
    return run.answer | {"seconds": run.seconds}


def _in_range(instance: Path) -> bool:
    truth = _truth(instance)
    return truth["status"] == "optimal" and SHORTEST <= truth["seconds"] <= LONGEST


def _row(instance: Path) -> tuple[list[object], float]:
    truth = _truth(instance)
    flags = f"--workers={harness.WORKERS}", f"--time-limit={max(truth['seconds'] / 10, LEAST_SECONDS):.1f}"
    guess = harness.command("estimate", instance, *flags).answer
    if guess["seconds"] is None:
        return [instance.stem, round(truth["seconds"]), "none", "", "", truth["nodes"], ""], 0.0
    ratio, spread = guess["seconds"] / truth["seconds"], f"{guess['seconds_low']:,.0f} to {guess['seconds_high']:,.0f}"
    row = [instance.stem, round(truth["seconds"]), round(guess["seconds"]), spread, f"{ratio:.2f}"]
    harness.note(*row)
    return [*row, truth["nodes"], guess["nodes"]], ratio
