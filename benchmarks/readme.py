"""Every figure in the README."""

import tempfile
import time

from benchmarks import harness, speed
from benchmarks.harness import markdown, qaplib

README = harness.ROOT / "README.md"
SHOWN = "nug20", "kra30a", "tai30b", "ste36a", "tai40b", "nug30", "tai35b", "tho30"
LARGE = "sko100a"


def figures() -> str:
    harness.fill(README, "compile", f"{_compile_seconds():.0f} s")
    harness.compile_kernels()
    names, runs, rows = speed.qaplib_names(), {}, {}
    for name in (name for name in names if name == LARGE or not speed.OUT_OF_REACH.fullmatch(name)):
        run = runs[name] = speed.solved(name)
        if name in SHOWN:
            assert run.answer["status"] == "optimal", (name, run.answer)
            checking = harness.verified(qaplib(f"{name}.dat"), run)
            rows[name] = [name, f"{run.seconds:.1f} s", run.answer["nodes"], f"{checking.seconds:.1f} s"]
        harness.proof_of(qaplib(f"{name}.dat")).unlink()
    proved = [run.seconds for run in runs.values() if run.answer["status"] == "optimal"]
    table = markdown("QAPLIB instance | Solved in | Nodes | Proof checked in", [rows[name] for name in SHOWN])
    count = f"Of QAPLIB's {len(names)} instances, {len(proved)} are proved, and the slowest takes {max(proved):.1f} s."
    harness.fill(README, "speed", f"\n{table}\n\n{count}\n")
    harness.fill(README, "gap", f"{runs[LARGE].answer['gap']:.1%} after {speed.SECONDS_OUT_OF_REACH} s")
    return f"The {len(proved)} proved instances take {sum(proved) / 60:.0f} minutes in all."


def _compile_seconds() -> float:
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        harness.compile_kernels(NUMBA_CACHE_DIR=empty)
        return time.perf_counter() - start
