"""What the defaults prove of QAPLIB and of Taillard's instances, and how soon."""

import re
from collections.abc import Iterable

from benchmarks import harness
from benchmarks.harness import qaplib_rows, scratch

SECONDS, SECONDS_OUT_OF_REACH = 300, 10
OUT_OF_REACH = re.compile(r"(sko|wil).*|tho(40|150)|tai(25|[3-9].|100)a|tai([5-9].|1..)b|tai256c|lipa[89]0a")
HEADER = (
    "Instance | Status | Best known | Assignment | Gap, % | Seconds | CPU seconds | Nodes | Iterations | Memory, MB "
    "| Proof, MB | Verify, s"
)


def all_of_qaplib() -> str:
    return _table("qaplib", qaplib_names())


def taillard() -> str:
    return _table("taillard", [f"tai45e{number:02}" for number in range(1, 21)])


def qaplib_names() -> list[str]:
    """The smallest first."""
    known = qaplib_rows("values.csv")
    return sorted(known, key=lambda name: (int(known[name]["n"]), name))


def solved(name: str) -> harness.Command:
    """With the defaults, writing a proof. NAME.log has each node's parent, time and bytes."""
    (instance, best), log = harness.with_best_known(name), scratch(f"{name}.log")
    log.unlink(missing_ok=True)
    limit = SECONDS_OUT_OF_REACH if OUT_OF_REACH.fullmatch(name) else SECONDS
    run = harness.proving("solve", instance, "--log", log, f"--time-limit={limit}")
    assert run.answer["bound"] <= best, (name, run.answer)
    harness.note(name, harness.reached(run.answer), f"in {run.seconds:.1f} s,", run.answer["nodes"], "nodes")
    return run


def _table(title: str, names: Iterable[str]) -> str:
    harness.compile_kernels()
    rows = [_row(name) for name in names]
    proved = sum(status == "optimal" for _, status, *_ in rows)
    return f"{harness.stored(title, HEADER, rows)} has {len(rows)} instances, of which {proved} are proved."


def _row(name: str) -> list[object]:
    (instance, best), run = harness.with_best_known(name), solved(name)
    answer, verifying = run.answer, harness.verified(instance, run)
    found = name, answer["status"], best, answer["objective"], f"{100 * answer['gap']:.2f}"
    work = f"{run.seconds:.1f}", f"{answer['cpu_seconds']:.1f}", answer["nodes"], answer["iterations"]
    sizes = run.peak_bytes // 10**6, f"{harness.proof_of(instance).stat().st_size / 1e6:.1f}"
    harness.proof_of(instance).unlink()
    return [*found, *work, *sizes, f"{verifying.seconds:.1f}"]
