"""Spare locations, twins, seats and rules, with CP-SAT beside the problems that it is usually chosen for."""

import itertools
import json
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

import qapbnb
from benchmarks import harness
from benchmarks.harness import markdown, qaplib, scratch
from qapbnb.model import Model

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
    seating = _file("seating", likes + likes.T, np.eye(5, dtype=int), capacity=8, maximize=True)
    rules = {"apart": [[1, 2, 4], [4, 8, 3], [7, 11, 3]], "near": [[3, 6, 1], [9, 12, 2]], "zones": {"5": [1, 2, 3, 4]}}
    return [
        ("8 facilities of nug12 on 8×8", _file("8x8", flows[:8, :8], _grid(8, 8)), False),
        ("nug12's flows on 5×6", _file("5x6", flows, _grid(5, 6)), False),
        ("nug12's flows on 6×8", _file("6x8", flows, _grid(6, 8)), False),
        ("16 qubits on a heavy-hex map of 49", _file("qubits", gates + gates.T, heavy_hex()), False),
        ("40 guests at 5 tables of 8", seating, True),
        ("nug12's flows on 4×4, with 5 rules and a zone", _file("rules", flows, _grid(4, 4), **rules), True),
        ("`plant.yaml`", EXAMPLES / "plant" / "plant.yaml", True),
        ("`seating.yaml`", EXAMPLES / "seating" / "seating.yaml", True),
        ("`keyboard.yaml`", EXAMPLES / "keyboard" / "keyboard.yaml", False),
    ]


def _row(title: str, path: Path, peer: bool) -> list[object]:
    solving = harness.proving("solve", path, f"--time-limit={SECONDS}")
    verifying, answer = harness.verified(path, solving), solving.answer
    times = f"{solving.seconds:.1f}", f"{answer['cpu_seconds']:.1f}"
    row = [title, harness.reached(answer), *times, answer["nodes"], f"{verifying.seconds:.1f}", ""]
    if peer:  # in a process of its own, since OR-Tools' HiGHS clashes with highspy's
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, low, high = process.submit(cp_sat, qapbnb.read(path), PEER_SECONDS).result()
        assert low <= max(answer["objective"], answer["bound"]) and high >= min(answer["objective"], answer["bound"])
        row[-1] = f"{seconds:.1f} s" if low == high else f"> {PEER_SECONDS} s ({low:,g} to {high:,g})"
    harness.note(*row)
    return row


def cp_sat(problem: qapbnb.Problem, cap: float) -> tuple[float, float, float]:
    """Its seconds, and the range that it leaves for the optimum. Two facilities' cost is linear once one is placed."""
    from ortools.sat.python import cp_model

    start, ours, model = time.perf_counter(), Model.of(problem, padded=True), cp_model.CpModel()
    count, first = problem.n_facilities, np.searchsorted(ours.seats, range(problem.n_locations))
    (A, B, _), (limits, spans) = ours.exact, ours.rules
    B, spans = B[:, first][:, :, first], spans[:, first][:, :, first]
    x = np.array([[model.new_bool_var("") for _ in first] for _ in range(count)])

    def weighted(variables: np.ndarray, weights: np.ndarray) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(variables.ravel().tolist(), weights.ravel().tolist())

    for row in x:
        model.add_exactly_one(row.tolist())
    for column, capacity in zip(x.T, problem.capacity.tolist(), strict=True):
        model.add(sum(column) <= capacity)
    model.add_bool_and([~pair for pair in x[~problem.allowed]])
    costs = [weighted(x, ours.exact.linear[:count, first])]
    for i, k in itertools.combinations(range(count), 2):
        for j, clashing in enumerate((spans > limits[:, i, k, None, None]).any(axis=0)):
            if clashing.any():
                model.add_at_most_one([x[i, j], *x[k, clashing]])
        together = np.tensordot(A[:, i, k], B, 1) + np.tensordot(A[:, k, i], B, 1).T
        if together.any():
            possible = together[~np.diag(problem.capacity == 1)]
            costs.append(model.new_int_var(int(possible.min()), int(possible.max()), ""))
            for j, row in enumerate(together):
                model.add(costs[-1] == weighted(x[k], row)).only_enforce_if(x[i, j])
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = harness.WORKERS, cap
    if (status := solver.solve(model)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    low, high = sorted(float(round(end) * ours.unit) for end in (solver.best_objective_bound, solver.objective_value))
    return time.perf_counter() - start, low, high


def heavy_hex(size: int = 49) -> np.ndarray:
    """Distances on rows of 11 qubits, which a bridge joins at every fourth, cut off at `size`."""
    cells = [(row, column) for row in range(size) for column in range(11) if row % 2 == 0 or (column - row) % 4 == 3]
    points = np.array(cells[:size])
    return shortest_path(np.abs(points[:, None] - points).sum(axis=2) == 1).astype(np.int64)


def _grid(rows: int, columns: int) -> np.ndarray:
    points = np.array(list(itertools.product(range(rows), range(columns))))
    return np.abs(points[:, None] - points).sum(axis=2)


def _file(name: str, flow: np.ndarray, distance: np.ndarray, **keys: object) -> Path:
    path = scratch(f"problem-{name}.json")
    path.write_text(json.dumps({"flow": flow.tolist(), "distance": distance.tolist(), **keys}))
    return path
