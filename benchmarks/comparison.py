"""qapbnb beside what a Python user would otherwise pick."""

import math
import time

import qapbnb
from benchmarks import harness
from benchmarks.harness import markdown, qaplib
from benchmarks.peers import PEERS, PeerRun, run_peer

INSTANCES = "nug12", "had14", "rou15", "tai15a"
CAP_FACTOR = 60  # times our time, so that a factor of 50 can be seen
LEAST_CAP = 20  # seconds
HEURISTIC = "scipy-faq"


def table() -> str:
    qapbnb.solve(qapbnb.read(qaplib("had12.dat")))  # loads the solver, as the peers' times leave out imports too
    header = " | ".join(["Instance | Optimum | qapbnb | As a whole command", *PEERS, "Times sooner"])
    return markdown(header, [_row(name) for name in INSTANCES])


def _row(name: str) -> list[object]:
    instance = qaplib(f"{name}.dat")
    problem, start = qapbnb.read(instance), time.perf_counter()
    result = qapbnb.solve(problem, workers=harness.WORKERS)
    seconds = time.perf_counter() - start
    assert result.status == "optimal"
    cap = max(math.ceil(CAP_FACTOR * seconds), LEAST_CAP)
    runs = {peer: run_peer(peer, instance, cap) for peer in PEERS}
    best = min((run for peer, run in runs.items() if peer != HEURISTIC), key=lambda run: run.seconds)
    ours = f"{seconds:.2f} s", f"{harness.solve(instance).seconds:.1f} s"
    sooner = f"{'' if best.proved else '> '}{best.seconds / seconds:.0f}"
    row = [name, result.objective, *ours, *(_cell(peer, run) for peer, run in runs.items()), sooner]
    harness.note(*row)
    return row


def _cell(peer: str, run: PeerRun) -> str:
    if peer == HEURISTIC:
        return f"{run.objective:,} in {run.seconds:.2f} s"
    if run.proved:
        return f"{run.seconds:.1f} s"
    low, high = ("none" if value is None else f"{value:,}" for value in (run.bound, run.objective))
    return f"> {run.seconds:.0f} s ({low} to {high})"
