"""What is proved of problems that are too large to solve."""

from benchmarks import harness
from benchmarks.harness import markdown, qaplib

LIMITS = [(name, 10) for name in ("tho150", "tai256c")]  # seconds
LIMITS += [("tai50b", 60), ("sko64", 60), ("sko100a", 600), ("tai100b", 600)]


def gaps() -> str:
    harness.compile_kernels()
    header = "Instance | Time limit, s | Seconds | Assignment | Bound | Gap | Memory, MB | Verify, s"
    return markdown(header, [_row(*case) for case in LIMITS])


def _row(name: str, limit: int) -> list[object]:
    instance = qaplib(f"{name}.dat")
    solving = harness.proving("solve", instance, f"--time-limit={limit}")
    answer, verifying = solving.answer, harness.verified(instance, solving)
    found = answer["objective"], answer["bound"], f"{answer['gap']:.1%}", solving.peak_bytes // 10**6
    row = [name, limit, f"{solving.seconds:.1f}", *found, f"{verifying.seconds:.1f}"]
    harness.note(*row)
    return row
