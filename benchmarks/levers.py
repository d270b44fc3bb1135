"""What each lever is worth: the defaults, with one thing at a time turned off."""

from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.harness import markdown, qaplib

INSTANCES = "nug20", "scr20", "tai17a", "tai25b", "esc16a"
CAP_SECONDS = 20
LEVERS = {
    "Warm starts": "warm_start=false",
    "Tracked R step": "tracking.mode=off",
    "Weights": "admm.weights=false",
    "Cuts": "cuts.mode=off",
    "Halves": "search.halves=false",
    "Elimination and shrinking": "search.elimination=false",
    "Symmetry": "search.symmetry=false",
    "Patience": "search.patience=0",
}


def table() -> str:
    rows = [["Nothing", *(_cell(name) for name in INSTANCES)]]
    for lever, setting in LEVERS.items():
        rows.append([f"{lever} (`{setting}`)", *(_cell(name, setting) for name in INSTANCES)])
        harness.note(*rows[-1])
    return markdown(" | ".join(["Without", *INSTANCES]), rows)


def capped(instance: Path, *settings: str) -> tuple[str, dict[str, Any]]:
    """The seconds, marked if the cap cut the run short, and the answer."""
    run = harness.solve(instance, f"--time-limit={CAP_SECONDS}", *(f"--set={setting}" for setting in settings))
    over = "" if run.answer["status"] == "optimal" else "> "
    return f"{over}{run.seconds:.1f}", run.answer


def _cell(name: str, *settings: str) -> str:
    seconds, answer = capped(qaplib(f"{name}.dat"), *settings)
    return f"{seconds} s / {answer['nodes']:,} / {answer['iterations']:,}"
