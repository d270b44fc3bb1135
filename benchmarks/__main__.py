"""Run benchmarks, and write their results into docs/benchmarks.md. QAPLIB_DIR must name QAPLIB's folder."""

import argparse
import importlib
import re
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
SECTIONS = {
    "speed": "speed.targets",
    "profile": "speed.profile",
    "qaplib": "speed.all_of_qaplib",
    "peers": "comparison.table",
    "general": "general.table",
    "graphs": "graphs.table",
    "calls": "calls.table",
    "gaps": "large.gaps",
    "records": "records.table",
    "heuristic": "heuristic.table",
    "heuristic-large": "heuristic.large",
    "levers": "levers.table",
    "levers-larger": "levers.larger",
    "levers-scales": "levers.scales",
    "costs": "costs.table",
    "robustness": "robustness.table",
    "root-bounds": "root_bounds.table",
    "root-speed": "root_bounds.speed",
    "long-runs": "long_runs.table",
    "estimates": "estimates.table",
    "cluster": "cluster.table",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="+", choices=[*SECTIONS, "all"])
    chosen = parser.parse_args().sections
    for section in SECTIONS if "all" in chosen else chosen:
        module, function = SECTIONS[section].split(".")
        text = getattr(importlib.import_module(f"benchmarks.{module}"), function)()
        print(text, flush=True)
        before, start, _, end, after = re.split(f"(<!-- /?{section} -->)", PAGE.read_text())
        PAGE.write_text(f"{before}{start}\n{text}\n{end}{after}")


if __name__ == "__main__":
    main()
