"""What the defaults prove of QAPLIB, and how soon. Every proof is verified.

An instance is run once, and its result kept in build/benchmarks/ for all the tables. Delete that folder to start anew.
"""

import functools
import json
import re
from typing import Any

from benchmarks import harness
from benchmarks.harness import markdown, qaplib, qaplib_rows, scratch

# Seconds, where the yardstick takes 10 ms.
TARGETS = {"nug25": 5, "tai20a": 10} | {f"ste36{letter}": 18 for letter in "abc"}
TARGETS |= {"nug30": 45, "tho30": 90, "tai40b": 90} | {f"tai45e{number:02}": 20 for number in range(1, 21)}
TARGETS |= {f"esc32{letter}": 120 for letter in "abcdegh"} | {"tai35b": 400, "tai25a": 2400}
PATIENCE = 5  # times its target, that an instance gets
LONG = {"tai25a": ["--memory-limit=4GB"], "tai50b": []}  # these have a checkpoint, and go on from it if they were cut
LONG_SECONDS = 5 * 3600
SECONDS, SECONDS_OUT_OF_REACH = 60, 10
OUT_OF_REACH = re.compile(r"(sko|wil).*|tho(40|150)|tai([3-9].|100)a|tai([6-9].|1..)b|tai256c")
PROFILED = "nug25", "tai20a", "nug30", "tai35b"


def targets() -> str:
    rows = []
    for name, target in TARGETS.items():
        run = measured(name)
        scaled, proved = run["seconds"] * 10 / run["yardstick"], run["status"] == "optimal"
        took = f"{'' if proved else '> '}{scaled:,.1f}", "yes" if proved and scaled <= target else "no"
        rows.append([name, f"{run['yardstick']:.1f}", target, *took, f"{run['verifying'] / run['seconds']:.0%}"])
    return markdown("Instance | Yardstick, ms | Target | Yardstick seconds | Met | Verifying, of solving", rows)


def profile() -> str:
    runs = [measured(name)["phases"] for name in PROFILED]
    phases = sorted({phase for run in runs for phase in run}, key=lambda phase: -runs[-1].get(phase, 0))
    rows = [[phase, *(f"{run.get(phase, 0) / sum(run.values()):.1%}" for run in runs)] for phase in phases]
    return markdown(" | ".join(["Share of the workers' time", *PROFILED]), rows)


def all_of_qaplib() -> str:
    known, rows = qaplib_rows("values.csv"), []
    for name in sorted(known, key=lambda name: (int(known[name]["n"]), name)):
        run, best = measured(name), int(known[name]["best_known"])
        reached = "**proved**" if run["status"] == "optimal" else f"{1 - run['bound'] / run['objective']:.2%}"
        above = f"{run['objective']:,}" + (f" (+{run['objective'] / best - 1:.2%})" if run["objective"] > best else "")
        sizes = run["nodes"], run["iterations"], run["peak_bytes"] // 10**6, f"{run['proof_bytes'] / 1e6:,.1f}"
        times = f"{run['seconds']:,.1f}", f"{run['cpu_seconds']:,.1f}"
        rows.append([name, above, reached, *times, *sizes, f"{run['verifying']:.1f}"])
    header = (
        "Instance | Assignment | Gap | Seconds | CPU seconds | Nodes | Iterations | Memory, MB | Proof, MB | Verify, s"
    )
    proved = sum(measured(name)["status"] == "optimal" for name in known)
    return f"{proved} of {len(known)} are proved.\n\n{markdown(header, rows)}"


def measured(name: str, limit: float | None = None) -> dict[str, Any]:
    """Also leaves NAME.log, which has each node's parent, time and bytes."""
    (instance, best), proof, log = harness.with_best_known(name), scratch(f"{name}.proof"), scratch(f"{name}.log")
    if "verifying" in (kept := harness.last_result(instance) or {}):
        return kept
    _compile()
    checkpoint = scratch(f"{name}.qapbnb")
    for path in () if checkpoint.exists() else (proof, log):
        path.unlink(missing_ok=True)
    timed = name in TARGETS or name in LONG
    before = harness.yardstick() if timed else 0
    flags = [f"--checkpoint={checkpoint}", *LONG[name]] if name in LONG else []
    limit = limit or _time_limit(name, before)
    solving = harness.solve(instance, "--proof", proof, "--log", log, f"--time-limit={limit:.0f}", *flags)
    yardstick = (before + harness.yardstick()) / 2 if timed else None
    verifying, answer = harness.command("verify", instance, proof), solving.answer
    assert answer["bound"] <= best, (name, answer)
    assert verifying.answer["valid"] and verifying.answer["bound"] == answer["bound"], (name, verifying.answer)
    phases = json.loads(re.findall(r"phases (\{.*\})", log.read_text())[-1])
    sizes = {"peak_bytes": solving.peak_bytes, "proof_bytes": proof.stat().st_size}
    run = harness.keep_result(
        instance, solving, yardstick=yardstick, verifying=verifying.seconds, phases=phases, **sizes
    )
    if name not in LONG:
        proof.unlink()
    harness.note(name, harness.reached(answer), f"in {run['seconds']:.1f} s,", answer["nodes"], "nodes")
    return run


def _time_limit(name: str, yardstick: float) -> float:
    if name in LONG:
        return LONG_SECONDS
    if name in TARGETS:
        return PATIENCE * TARGETS[name] * yardstick / 10
    return SECONDS_OUT_OF_REACH if OUT_OF_REACH.fullmatch(name) else SECONDS


@functools.cache
def _compile() -> None:
    harness.solve(qaplib("nug12.dat"))
