"""Instances that played no part in tuning, and the same instances in disguise."""

import numpy as np

import qapbnb
from benchmarks import harness
from benchmarks.harness import markdown, qaplib, written
from qapbnb.problem.generate import generate

SEED = 2027
GENERATED = ("grid", 21), ("uniform", 17), ("clustered", 24), ("sparse", 24)
PUBLIC = "nug22", "tai25b"
PLAIN = "tracking.mode=off", "cuts.mode=off", "admm.weights=false"


def table() -> str:
    problems = {f"{kind} {n}": generate(kind, n, SEED) for kind, n in GENERATED}
    problems |= {name: qapbnb.read(qaplib(f"{name}.dat")) for name in PUBLIC}
    header = (
        "Seconds | As given | Relabelled | × 1,000 | Swapped | Slowest over fastest | Without tracker, cuts, weights"
    )
    return markdown(header, [_row(name, problem) for name, problem in problems.items()])


def _row(name: str, problem: qapbnb.Problem) -> list[str]:
    A, B, rng = problem.flow, problem.distance, np.random.default_rng(SEED)
    p, q = rng.permutation(len(A)), rng.permutation(len(A))
    forms = (A, B), (A[np.ix_(p, p)], B[np.ix_(q, q)]), (1000 * A, B), (B, A)
    runs = [harness.solve(written("disguised", qapbnb.Problem(*form))) for form in forms]
    optimum = runs[0].answer["objective"]
    assert [run.answer["bound"] for run in runs] == [optimum, optimum, 1000 * optimum, optimum]
    times = [run.seconds for run in runs]
    run = harness.solve(written("disguised", problem), "--time-limit=20", *(f"--set={setting}" for setting in PLAIN))
    plain = f"{'' if run.answer['status'] == 'optimal' else '> '}{run.seconds:.1f}"
    row = [name, *(f"{seconds:.1f}" for seconds in times), f"{max(times) / min(times):.2f}", plain]
    harness.note(*row)
    return row
