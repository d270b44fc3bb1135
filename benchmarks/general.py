"""Spare locations, twins, seats and rules, with CP-SAT beside the problems that it is usually chosen for."""

import itertools
import json
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

import qapbnb
from benchmarks import harness
from benchmarks.cp_sat import cp_sat
from benchmarks.harness import markdown, qaplib, scratch

EXAMPLES = harness.ROOT / "instances"
SECONDS, PEER_SECONDS = 120, 30
HEADER = "Problem | Optimum | Seconds | CPU seconds | Nodes | Verify, s | CP-SAT"


def table() -> str:
    harness.compile_kernels()
    return markdown(HEADER, [_row(*case) for case in _cases()])


def _cases() -> list[tuple[str, Path, bool]]:
    """Each with whether the peer runs."""
    flows, rng = qapbnb.read(qaplib("nug12.dat")).distance, np.random.default_rng(0)  # its first matrix is its grid
    likes = np.triu(rng.integers(1, 10, (40, 40)) * (rng.random((40, 40)) < 0.25), 1)
    gates = np.triu(rng.integers(0, 10, (16, 16)), 1)
    seating = problem_file("seating", likes + likes.T, distance=np.eye(5, dtype=int), capacity=8, maximize=True)
    rules = {"apart": [[1, 2, 4], [4, 8, 3], [7, 11, 3]], "near": [[3, 6, 1], [9, 12, 2]], "zones": {"5": [1, 2, 3, 4]}}
    ruled = problem_file("rules", flows, distance=grid(4, 4), **rules)
    return [
        ("8 facilities of nug12 on 8×8", problem_file("8x8", flows[:8, :8], distance=grid(8, 8)), False),
        ("nug12's flows on 5×6", problem_file("5x6", flows, distance=grid(5, 6)), False),
        ("nug12's flows on 6×8", problem_file("6x8", flows, distance=grid(6, 8)), False),
        ("16 qubits on a heavy-hex map of 49", problem_file("qubits", gates + gates.T, distance=heavy_hex()), False),
        ("40 guests at 5 tables of 8", seating, True),
        ("nug12's flows on 4×4, with 5 rules and a zone", ruled, True),
        ("`plant.yaml`", EXAMPLES / "plant" / "plant.yaml", True),
        ("`seating.yaml`", EXAMPLES / "seating" / "seating.yaml", True),
        ("`keyboard.yaml`", EXAMPLES / "keyboard" / "keyboard.yaml", False),
    ]


def _row(title: str, path: Path, peer: bool) -> list[object]:
    solving = harness.proving("solve", path, f"--time-limit={SECONDS}")
    verifying, answer = harness.verified(path, solving), solving.answer
    times = f"{solving.seconds:.1f}", f"{answer['cpu_seconds']:.1f}"
    row = [title, harness.reached(answer), *times, answer["nodes"], f"{verifying.seconds:.1f}", ""]
    if peer:
        seconds, bound, objective = cp_sat(qapbnb.read(path), PEER_SECONDS)
        assert objective is not None
        low, high = sorted((bound, objective))
        assert low <= max(answer["objective"], answer["bound"]) and high >= min(answer["objective"], answer["bound"])
        row[-1] = f"{seconds:.1f} s" if low == high else f"> {PEER_SECONDS} s ({low:,g} to {high:,g})"
    harness.note(*row)
    return row


def heavy_hex(size: int = 49) -> np.ndarray:
    """Distances on rows of 11 qubits, which a bridge joins at every fourth, cut off at `size`."""
    cells = [(row, column) for row in range(size) for column in range(11) if row % 2 == 0 or (column - row) % 4 == 3]
    points = np.array(cells[:size])
    return shortest_path(np.abs(points[:, None] - points).sum(axis=2) == 1).astype(np.int64)


def grid(rows: int, columns: int) -> np.ndarray:
    points = np.array(list(itertools.product(range(rows), range(columns))))
    return np.abs(points[:, None] - points).sum(axis=2)


def problem_file(name: str, flow: np.ndarray, **keys: object) -> Path:
    path = scratch(f"problem-{name}.json")
    path.write_text(json.dumps({"flow": flow, **keys}, default=np.ndarray.tolist))
    return path
