"""Run benchmarks, and write their results into the manual and benchmarks/results/. QAPLIB_DIR names QAPLIB's folder."""

import argparse
import importlib
from collections.abc import Callable

import qapbnb
from benchmarks import harness

PAGE = harness.ROOT / "docs" / "benchmarks.md"
SECTIONS = {
    "readme": "readme.figures",
    "qaplib": "speed.all_of_qaplib",
    "taillard": "speed.taillard",
    "general": "general.table",
    "sizes": "sizes.table",
    "peers": "comparison.table",
    "graphs": "graphs.table",
    "gaps": "large.gaps",
    "records": "records.table",
    "heuristic": "heuristic.table",
    "heuristic-large": "heuristic.large",
    "levers": "levers.table",
    "robustness": "robustness.table",
    "root-bounds": "root_bounds.table",
    "root-speed": "root_bounds.speed",
    "costs": "costs.table",
    "calls": "calls.table",
    "first-run": "first_run.table",
    "limits": "limits.table",
    "reading": "reading.table",
    "long-runs": "long_runs.table",
    "estimates": "estimates.table",
    "cluster": "cluster.table",
}


def benchmark(section: str) -> Callable[[], str]:
    """It returns the Markdown that stands between the section's marks on the page."""
    module, function = SECTIONS[section].split(".")
    return getattr(importlib.import_module(f"benchmarks.{module}"), function)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="+", choices=[*SECTIONS, "all"])
    chosen = parser.parse_args().sections
    for section in SECTIONS if "all" in chosen else chosen:
        stamp = f"*Version {qapbnb.__version__}, with a yardstick of {harness.yardstick():.1f} ms.*"
        text = benchmark(section)()
        print(text, flush=True)
        harness.fill(PAGE, section, f"\n{text}\n\n{stamp}\n")


if __name__ == "__main__":
    main()
