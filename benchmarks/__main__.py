"""Run benchmarks, and write their results into the manual and benchmarks/results/. QAPLIB_DIR names QAPLIB's folder."""

import argparse
import importlib
import inspect
from collections.abc import Callable

import qapbnb
from benchmarks import harness
from benchmarks.harness import PAGE

SECTIONS = {
    "readme": "readme.figures",
    "qaplib": "speed.all_of_qaplib",
    "taillard": "speed.taillard",
    "general": "general.table",
    "sizes": "sizes.table",
    "sparse": "sparse.table",
    "molecules": "molecules.table",
    "warehouse": "warehouse.table",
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


def benchmark(section: str) -> Callable[..., str]:
    """It returns the Markdown that stands between the section's marks on the page."""
    module, function = SECTIONS[section].split(".")
    return getattr(importlib.import_module(f"benchmarks.{module}"), function)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="+", choices=[*SECTIONS, "all"])
    parser.add_argument("--only", metavar="PATTERN", help="run the rows whose titles match, and keep the others")
    parser.add_argument("--cap", type=float, metavar="SECONDS", help="the most that any run takes")
    parser.add_argument("--peer-cap", type=float, metavar="SECONDS", help="the same for other solvers; 0 for no peers")
    options = {name: value for name, value in vars(parser.parse_args()).items() if value is not None}
    chosen = SECTIONS if "all" in (named := options.pop("sections")) else named
    for section in chosen:
        for name in options.keys() - inspect.signature(benchmark(section)).parameters.keys():
            parser.error(f"{section} takes no --{name.replace('_', '-')}")
    for section in chosen:
        stamp = f"*Version {qapbnb.__version__}, with a yardstick of {harness.yardstick():.1f} ms.*"
        text = benchmark(section)(**options)
        print(text, flush=True)
        harness.fill(PAGE, section, f"\n{text}\n\n{stamp}\n")


if __name__ == "__main__":
    main()
