"""The first run ever, which compiles the inner loops, beside that of the last release."""

import compileall
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import markdown, note

RELEASE = "2f6be91"  # the commit of version 0.2.0
INSTANCE = harness.ROOT / "instances" / "grid16.dat"


def table(repeats: int = 3) -> str:
    versions = {f"The release, commit {RELEASE}": _release(), "This version": harness.ROOT}
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in versions}
    for _ in range(repeats):  # in turns, so that a drift of the machine hits both alike
        for name, folder in versions.items():
            runs[name].append(_first_and_second(folder))
            note(name, runs[name][-1])
    medians = {name: [statistics.median(column) for column in zip(*runs[name], strict=True)] for name in versions}
    rows = [[name, *(f"{seconds:.1f} s" for seconds in pair)] for name, pair in medians.items()]
    return markdown("Version | First run | Second run", rows)


def _release() -> Path:
    archive, folder = harness.scratch("release.zip"), harness.scratch("release")
    subprocess.run(["git", "archive", f"--output={archive}", RELEASE], cwd=harness.ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def _first_and_second(folder: Path) -> tuple[float, float]:
    compileall.compile_dir(folder / "qapbnb", quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as cache:
        # Without a safe path, `python -m` would find the package in the current folder first.
        environment = {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1", "NUMBA_CACHE_DIR": cache}
        flags = "solve", INSTANCE, f"--workers={harness.WORKERS}"
        first, second = (harness.command(*flags, **environment) for _ in range(2))
    assert first.answer["status"] == second.answer["status"] == "optimal", (first.answer, second.answer)
    return first.seconds, second.seconds
