"""`estimate`, given a tenth of the true time, against that time."""

import json
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import markdown, qaplib, scratch, written
from qapbnb.generate import generate

PUBLIC = "rou20", "nug28", "nug30", "kra30b", "tho30"
GENERATED = ("uniform", 21, 0), ("uniform", 21, 1), ("uniform", 21, 2), ("grid", 27, 0), ("grid", 27, 1)
LEAST_SECONDS = 5


def table() -> str:
    instances = [qaplib(f"{name}.dat") for name in PUBLIC]
    instances += [written(f"{kind}{n}-{seed}", generate(kind, n, seed)) for kind, n, seed in GENERATED]
    rows, ratios = zip(*map(_row, instances), strict=True)
    unsolved = harness.command("estimate", qaplib("tai35a.dat"), f"--workers={harness.WORKERS}").answer
    likely, low, high = (unsolved[key] / 86400 / 365 for key in ("seconds", "seconds_low", "seconds_high"))
    header = "Instance | True seconds | Estimate | Its range | Estimate over truth | True nodes | Estimate"
    return (
        f"{sum(1 / 3 <= ratio <= 3 for ratio in ratios)} of {len(rows)} are within a factor of 3.\n\n"
        f"{markdown(header, rows)}\n\n"
        f"For tai35a, which is unsolved, a minute of dives gives {unsolved['nodes'] / 1e9:,.1f} billion nodes and "
        f"{likely:,.0f} years on these two cores ({low:,.0f} to {high:,.0f})."
    )


def _row(instance: Path) -> tuple[list[object], float]:
    """The truth is that of the last benchmark that solved this instance, if there was one."""
    known = scratch(f"{instance.stem}.json")
    if not known.exists():
        run = harness.solve(instance)
        known.write_text(json.dumps(run.answer | {"seconds": run.seconds}))
    truth = json.loads(known.read_text())
    assert truth["status"] == "optimal"
    flags = f"--workers={harness.WORKERS}", f"--time-limit={max(truth['seconds'] / 10, LEAST_SECONDS):.1f}"
    guess = harness.command("estimate", instance, *flags).answer
    if guess["seconds"] is None:
        return [instance.stem, round(truth["seconds"]), "none", "", "", truth["nodes"], ""], 0.0
    ratio, spread = guess["seconds"] / truth["seconds"], f"{guess['seconds_low']:,.0f} to {guess['seconds_high']:,.0f}"
    row = [instance.stem, round(truth["seconds"]), round(guess["seconds"]), spread, f"{ratio:.2f}"]
    harness.note(*row)
    return [*row, truth["nodes"], guess["nodes"]], ratio
