"""Prove QAPLIB's optima with default settings, against the targets, and verify every proof."""

import json
import re
from dataclasses import dataclass

from benchmarks import harness
from benchmarks.harness import Command, markdown, qaplib, scratch

# Seconds, where the yardstick takes 10 ms.
TARGETS = {"nug20": 5, "nug24": 25, "nug25": 60, "nug27": 300, "kra30a": 300, "tai30b": 300, "nug30": 600}
TARGETS |= dict.fromkeys(["tai25b", "chr25a", "lipa30a", "lipa30b", *(f"bur26{letter}" for letter in "abcdefgh")], 30)
PROFILED = "nug20", "tai20a", "tai30b", "nug30"
BEYOND = "nug28", "kra30b", "tho30", "kra32"
HEADER = "Instance | Optimum | Seconds | Target | Nodes | Iterations | Memory, MB | Proof, MB | Verify, s"


@dataclass(frozen=True)
class Proved:
    name: str
    solving: Command
    verifying: Command
    proof_bytes: int
    phases: dict[str, float]

    def row(self, target: str) -> list[object]:
        answer = self.solving.answer
        found = answer["objective"] if answer["status"] == "optimal" else f"{answer['bound']} to {answer['objective']}"
        counts = answer["nodes"], answer["iterations"], self.solving.peak_bytes // 10**6
        checks = f"{self.proof_bytes / 1e6:.1f}", f"{self.verifying.seconds:.1f}"
        return [self.name, found, f"{self.solving.seconds:.1f}", target, *counts, *checks]


def prove(name: str, time_limit: float) -> Proved:
    """Leaves NAME.log, which has each node's parent, time and bytes, and NAME.json."""
    instance, proof, log = qaplib(f"{name}.dat"), scratch(f"{name}.proof"), scratch(f"{name}.log")
    for path in proof, log:
        path.unlink(missing_ok=True)
    solving = harness.solve(instance, "--proof", proof, "--log", log, f"--time-limit={time_limit}")
    verifying, size = harness.command("verify", instance, proof), proof.stat().st_size
    proof.unlink()
    answer, optimum = solving.answer, int(harness.qaplib_rows("values.csv")[name]["best_known"])
    assert answer["bound"] <= optimum <= answer["objective"], (name, answer)
    assert verifying.answer["valid"] and verifying.answer["bound"] == answer["bound"], (name, verifying.answer)
    harness.keep_result(instance, solving)
    proved = Proved(name, solving, verifying, size, json.loads(re.findall(r"phases (\{.*\})", log.read_text())[-1]))
    harness.note(*proved.row(answer["status"]))
    return proved


def table() -> str:
    sizes = {name: int(row["n"]) for name, row in harness.qaplib_rows("values.csv").items()}
    targets = {name: 5 if n <= 16 else 45 for name, n in sizes.items() if n <= 22} | TARGETS
    prove("nug12", 600)  # compiles, if this is the first run ever
    before = harness.yardstick()
    runs = [prove(name, 3 * targets[name]) for name in sorted(targets, key=lambda name: (sizes[name], name))]
    after = harness.yardstick()
    scale = min(before, after) / 10
    missed = [
        run.name
        for run in runs
        if run.solving.seconds > scale * targets[run.name] or run.solving.answer["status"] != "optimal"
    ]
    summary = (
        f"The yardstick took {before:.1f} ms before and {after:.1f} ms after, "
        f"so the targets are scaled by {scale:.2f}. {len(runs) - len(missed)} of {len(runs)} instances meet theirs"
        + (f"; missed: {', '.join(missed)}." if missed else ".")
    )
    rows = [run.row(f"{scale * targets[run.name]:.1f}") for run in runs]
    return "\n\n".join([summary, markdown(HEADER, rows), _profile([run for run in runs if run.name in PROFILED])])


def beyond() -> str:
    before = harness.yardstick()
    rows = [prove(name, 1800).row("none") for name in BEYOND]
    after = harness.yardstick()
    return f"The yardstick took {before:.1f} ms before and {after:.1f} ms after.\n\n{markdown(HEADER, rows)}"


def _profile(runs: list[Proved]) -> str:
    phases = sorted({phase for run in runs for phase in run.phases}, key=lambda phase: -runs[-1].phases.get(phase, 0))
    rows = [
        [phase, *(f"{run.phases.get(phase, 0) / sum(run.phases.values()):.1%}" for run in runs)] for phase in phases
    ]
    return markdown(" | ".join(["Share of the workers' time", *(run.name for run in runs)]), rows)
