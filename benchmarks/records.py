"""The root's bound with cuts on Skorin-Kapov's unsolved instances, beside the best bound known before."""

from concurrent.futures import ThreadPoolExecutor

from benchmarks import harness
from benchmarks.harness import markdown, qaplib, qaplib_rows

MINUTES = {"sko56": 1, "sko64": 1, "sko72": 4, "sko81": 4, "sko90": 60, "sko100a": 60}


def table() -> str:
    """Two run at a time, on one core each."""
    harness.compile_kernels()
    with ThreadPoolExecutor(harness.WORKERS) as threads:
        rows = list(threads.map(row, MINUTES))
    header = "Instance | Best assignment | Earlier bound | Our bound | Gap | Minutes | Memory, MB | Verify, s | Its MB"
    return markdown(header, rows)


def row(name: str) -> list[object]:
    instance, known = qaplib(f"{name}.dat"), qaplib_rows("values.csv")[name]
    bounding = harness.proving("bound", instance, "--relaxation=cuts", f"--time-limit={MINUTES[name]}m", workers=1)
    verifying, bound = harness.verified(instance, bounding, workers=1), bounding.answer["bound"]
    best, earlier = int(known["best_known"]), int(known["best_bound"])
    cells = [name, best, earlier, bound, f"{1 - bound / best:.2%}", MINUTES[name], bounding.peak_bytes // 10**6]
    cells += [f"{verifying.seconds:.0f}", verifying.peak_bytes // 10**6]
    harness.note(*cells)
    return cells
