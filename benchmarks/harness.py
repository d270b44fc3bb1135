"""What the benchmarks share: QAPLIB, timing a whole command, the yardstick, and writing results."""

import contextlib
import csv
import json
import os
import re
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import scipy.linalg
from threadpoolctl import threadpool_limits

from qapbnb import Problem
from qapbnb.formats.qaplib import format_instance

WORKERS = 2
ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "benchmarks.md"
RESULTS = ROOT / "benchmarks" / "results"
SCRATCH = ROOT / "build" / "benchmarks"  # instances, logs and proofs


def qaplib(name: str) -> Path:
    return Path(os.environ["QAPLIB_DIR"]) / name


def qaplib_rows(name: str) -> dict[str, dict[str, str]]:
    with qaplib(name).open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def with_best_known(name: str) -> tuple[Path, int]:
    """From QAPLIB's folder, or from `families` beside it, which holds Drezner's and Taillard's instances."""
    instance = qaplib(f"{name}.dat")
    if not instance.exists():
        instance = instance.parent.parent / "families" / instance.name
    with instance.with_name("values.csv").open() as file:
        return instance, next(int(row["best_known"]) for row in csv.DictReader(file) if row["name"] == name)


def scratch(name: str) -> Path:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    return SCRATCH / name


def written(name: str, problem: Problem) -> Path:
    path = scratch(f"{name}.dat")
    path.write_text(format_instance(problem))
    return path


@dataclass(frozen=True)
class Command:
    seconds: float  # from starting Python to its exit
    peak_bytes: int  # resident, summed over all its processes
    answer: dict[str, Any]


def command(*arguments: object, **environment: str) -> Command:
    line = [sys.executable, "-m", "qapbnb", *map(str, arguments), "--json", "-q"]
    peaks, ended, start = [0], threading.Event(), time.perf_counter()
    with psutil.Popen(line, stdout=subprocess.PIPE, env=os.environ | environment) as process:

        def watch() -> None:
            while not ended.wait(0.1 if len(peaks) < 20 else 0.3):
                with contextlib.suppress(psutil.NoSuchProcess):
                    peaks.append(sum(each.memory_info().rss for each in [process, *process.children()]))

        threading.Thread(target=watch, daemon=True).start()
        output = process.communicate()[0]
    seconds = time.perf_counter() - start
    ended.set()
    return Command(seconds, max(peaks), json.loads(output))


def solve(instance: Path, *flags: object, workers: int = WORKERS) -> Command:
    return command("solve", instance, f"--workers={workers}", *flags)


def compile_kernels(**environment: str) -> None:
    line = [sys.executable, "-m", "qapbnb", "compile"]
    subprocess.run(line, stdout=subprocess.DEVNULL, env=os.environ | environment, check=True)


def proof_of(instance: Path) -> Path:
    return scratch(f"{instance.stem}.proof")


def proving(action: str, instance: Path, *flags: object, workers: int = WORKERS) -> Command:
    """Run `solve` or `bound`, writing the instance's proof."""
    proof_of(instance).unlink(missing_ok=True)
    return command(action, instance, f"--workers={workers}", "--proof", proof_of(instance), *flags)


def verified(instance: Path, run: Command, workers: int = WORKERS) -> Command:
    """Check that the proof which `run` wrote shows its bound."""
    check = command("verify", instance, proof_of(instance), f"--workers={workers}")
    assert check.answer["valid"] and check.answer["bound"] == run.answer["bound"], (instance, check.answer)
    return check


def reached(answer: dict[str, Any]) -> object:
    """The optimum, or the range that is left for it."""
    low, high = sorted((answer["bound"], answer["objective"]))
    return low if answer["status"] == "optimal" else f"{low:,} to {high:,}"


def yardstick() -> float:
    """Milliseconds for a float32 eigendecomposition of order 400, on one thread."""
    matrix, times = np.random.default_rng(0).standard_normal((400, 400), np.float32), []
    with threadpool_limits(1):
        for _ in range(21):
            start = time.perf_counter()
            scipy.linalg.eigh(matrix + matrix.T, driver="evd")
            times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def markdown(header: str, rows: Iterable[Iterable[object]]) -> str:
    """`header` is the titles with " | " between. The first column goes left and the others right."""
    cells = (" | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row) for row in rows)
    return "\n".join([f"| {header} |", "|---|" + "--:|" * header.count(" | "), *(f"| {line} |" for line in cells)])


def stored(name: str, header: str, rows: Iterable[Iterable[object]]) -> str:
    """Write a long table as CSV, and return a link to it from the manual. `header` is as for `markdown`."""
    with (RESULTS / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(" | "), *rows])
    return f"[{name}.csv](../benchmarks/results/{name}.csv)"


def fill(page: Path, mark: str, text: str) -> None:
    """Replace what stands between `<!-- MARK -->` and `<!-- /MARK -->`."""
    before, start, _, end, after = re.split(f"(<!-- /?{mark} -->)", page.read_text("utf-8"))
    page.write_text(before + start + text + end + after, "utf-8")


def rows_on_page(mark: str) -> dict[str, list[str]]:
    """The cells of a section's table as the manual has it, by each row's title."""
    text = re.split(f"<!-- /?{mark} -->", PAGE.read_text("utf-8"))[1]
    return {cells[0]: cells for line in re.findall(r"^\| (.*) \|$", text, re.M) if (cells := line.split(" | "))}


def note(*words: object) -> None:
    """Progress, for whoever waits."""
    print(time.strftime("%H:%M:%S"), *words, file=sys.stderr, flush=True)
