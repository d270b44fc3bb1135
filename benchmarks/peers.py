"""What a Python user would otherwise pick: OR-Tools CP-SAT, HiGHS, and SciPy's FAQ heuristic.

    python benchmarks/peers.py INSTANCE CAP_SECONDS [PEER ...]

Each runs in a process of its own, because OR-Tools carries a build of HiGHS that clashes with highspy's.
"""

import importlib
import json
import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np

THREADS = 2
FAQ_STARTS = 100
GRACE_SECONDS = 30  # past the cap, before a peer that ignores it is killed

# A permutation (None if it found none), a lower bound (None if it gives none), and whether it claims optimality.
Answer = tuple[list[int] | None, float | None, bool]
Constraint = tuple[float, float, list[int], list[int]]  # lower, upper, columns and their coefficients


@dataclass(frozen=True)
class PeerRun:
    seconds: float  # to build the model and solve it, without imports; the cap after a time-out
    proved: bool
    objective: int | None  # recomputed from the instance
    bound: int | None


def run_peer(name: str, instance_path: str | Path, cap_seconds: float) -> PeerRun:
    """Run one of PEERS on a QAPLIB file of integers."""
    from qapbnb.formats import read

    if name not in PEERS:
        raise ValueError(f"there is no peer called {name!r}; choose from {', '.join(PEERS)}")
    problem = read(instance_path)
    matrices = [problem.flow, problem.distance, problem.linear]
    if any(matrix.dtype != np.int64 for matrix in matrices) or not problem.allowed.all():
        raise ValueError(f"{instance_path}: the peers' models need integer data with no forbidden pairs")
    job = json.dumps({"name": name, "cap": cap_seconds, "matrices": [matrix.tolist() for matrix in matrices]})
    try:
        child = subprocess.run(
            [sys.executable, __file__, "--child"],
            input=job,
            capture_output=True,
            text=True,
            timeout=cap_seconds + GRACE_SECONDS,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        return PeerRun(cap_seconds, False, None, None)
    if child.returncode:
        raise RuntimeError(f"{name} failed:\n{child.stderr}")
    seconds, permutation, bound, claimed = json.loads(child.stdout.splitlines()[-1])
    objective = None if permutation is None else int(problem.cost(permutation))
    if bound is not None:
        bound = math.ceil(bound - 1e-3)  # costs are whole, and the peers' bounds are floats
    if claimed and (objective is None or bound is None or abs(objective - bound) > 1e-6 * abs(objective)):
        raise RuntimeError(f"{name} claims an optimum of {bound}, but its assignment costs {objective}")
    proved = claimed and seconds <= cap_seconds
    timed_out = not proved and (name != "scipy-faq" or seconds > cap_seconds)
    return PeerRun(cap_seconds if timed_out else seconds, proved, objective, objective if claimed else bound)


@dataclass(frozen=True)
class Terms:
    """The cost as offset + Σ linear[i,p(i)] + Σ A[i,k]·B[p(i),p(k)], where A, B ≥ 0 have no diagonal."""

    A: np.ndarray
    B: np.ndarray
    linear: np.ndarray
    offset: int
    least: np.ndarray  # that the flows out of i can cost when it stands at j, as in Gilmore and Lawler's bound
    most: np.ndarray

    @classmethod
    def of(cls, flow: np.ndarray, distance: np.ndarray, costs: np.ndarray) -> "Terms":
        n = len(flow)
        off = ~np.eye(n, dtype=bool)
        A, B = ((matrix - matrix[off].min(initial=0)) * off for matrix in (flow, distance))
        offset = int((flow * distance - A * B)[off].sum())  # the same for every permutation
        flows, distances = (np.sort(matrix[off].reshape(n, n - 1)) for matrix in (A, B))
        linear = costs + np.outer(flow.diagonal(), distance.diagonal())
        return cls(A, B, linear, offset, flows @ distances[:, ::-1].T, flows @ distances.T)


def _highs_xia_yuan(flow: np.ndarray, distance: np.ndarray, costs: np.ndarray, deadline: float) -> Answer:
    """Small, with a weak bound: z[i,j] is what the flows out of i cost beyond the least, when it stands at j."""
    n, terms = len(flow), Terms.of(flow, distance, costs)
    rows = []
    for i, j in product(range(n), repeat=2):
        row = np.outer(terms.A[i], terms.B[j])
        row[i, j] = terms.most[i, j] - terms.least[i, j]
        rows.append((-math.inf, terms.most[i, j], [*np.flatnonzero(row), n * n + i * n + j], [*row[row != 0], -1]))
    return _highs(n, [*(terms.linear + terms.least).flat, *[1] * (n * n)], terms.offset, rows, deadline)


def _highs_adams_johnson(flow: np.ndarray, distance: np.ndarray, costs: np.ndarray, deadline: float) -> Answer:
    """Large, with a strong bound: y stands for x[i,j]·x[k,l], and each assignment equation is multiplied by each x."""
    n, terms = len(flow), Terms.of(flow, distance, costs)
    weights, y = list(terms.linear.flat), {}
    for (i, k), (j, l) in product(combinations(range(n), 2), permutations(range(n), 2)):
        y[i, j, k, l] = y[k, l, i, j] = len(weights)
        weights.append(terms.A[i, k] * terms.B[j, l] + terms.A[k, i] * terms.B[l, j])
    rows = []
    for i, j in product(range(n), repeat=2):
        facilities, locations = [k for k in range(n) if k != i], [l for l in range(n) if l != j]
        block = np.array([[y[i, j, k, l] for l in locations] for k in facilities])
        rows += [(0, 0, [*line, i * n + j], [1] * (n - 1) + [-1]) for line in (*block, *block.T)]
    # This LP is so degenerate that the simplex method is slow to finish the root.
    return _highs(n, weights, terms.offset, rows, deadline, mip_lp_solver="ipm")


def _highs(n: int, weights: list[int], offset: int, rows: list[Constraint], deadline: float, **extra: str) -> Answer:
    """The first n² variables are the assignment x, row by row, and the others are continuous."""
    import highspy

    highs, count, x = highspy.Highs(), len(weights), np.arange(n * n, dtype=np.int32)
    highs.silent()
    highs.addVars(count, np.zeros(count), np.repeat([1, math.inf], [n * n, count - n * n]))
    highs.changeColsIntegrality(n * n, x, np.full(n * n, highspy.HighsVarType.kInteger.value, np.uint8))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(weights, float))
    highs.changeObjectiveOffset(offset)
    assignment = [(1, 1, list(line), [1] * n) for line in (*x.reshape(n, n), *x.reshape(n, n).T)]
    for lower, upper, columns, values in assignment + rows:
        highs.addRow(lower, upper, len(columns), np.array(columns, np.int32), np.array(values, float))
    # Costs are whole, so a gap below 1 is a proof.
    settings = {"threads": THREADS, "mip_rel_gap": 0.0, "mip_abs_gap": 0.99, "time_limit": _left(deadline)}
    for key, value in (settings | extra).items():
        if highs.setOptionValue(key, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {key}")
    highs.run()
    info = highs.getInfo()
    chosen = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        chosen = np.reshape(highs.getSolution().col_value[: n * n], (n, n)).argmax(axis=1).tolist()
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    return chosen, bound, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _cp_sat(flow: np.ndarray, distance: np.ndarray, costs: np.ndarray, deadline: float) -> Answer:
    """A cost for each facility, which is linear in x once it is placed, and never below Gilmore and Lawler's."""
    from ortools.sat.python import cp_model

    def weighted(pairs: np.ndarray, weights: np.ndarray) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(pairs.ravel().tolist(), weights.ravel().tolist())

    n, terms, model = len(flow), Terms.of(flow, distance, costs), cp_model.CpModel()
    x = np.array([[model.new_bool_var("") for _ in range(n)] for _ in range(n)])
    for line in (*x, *x.T):
        model.add_exactly_one(line.tolist())
    outgoing = [model.new_int_var(int(terms.least[i].min()), int(terms.most[i].max()), "") for i in range(n)]
    for i in range(n):
        model.add(outgoing[i] >= weighted(x[i], terms.least[i]))
        for j in range(n):
            model.add(outgoing[i] == weighted(x, np.outer(terms.A[i], terms.B[j]))).only_enforce_if(x[i, j])
    model.minimize(weighted(x, terms.linear) + sum(outgoing) + terms.offset)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = THREADS
    solver.parameters.max_time_in_seconds = _left(deadline)
    status = solver.solve(model)
    if status == cp_model.UNKNOWN:
        return None, None, False
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    chosen = [[solver.value(pair) for pair in row].index(1) for row in x]
    return chosen, solver.best_objective_bound, status == cp_model.OPTIMAL


def _scipy_faq(flow: np.ndarray, distance: np.ndarray, costs: np.ndarray, deadline: float) -> Answer:
    """The best of its default start and of random ones. It proves nothing."""
    from scipy.optimize import quadratic_assignment

    if costs.any():
        raise ValueError("SciPy's FAQ takes no linear costs")
    rng = np.random.default_rng(0)
    results = [quadratic_assignment(flow, distance, options={"rng": rng})]
    while len(results) < FAQ_STARTS and time.perf_counter() < deadline:
        results.append(quadratic_assignment(flow, distance, options={"rng": rng, "P0": "randomized"}))
    return min(results, key=lambda result: result.fun).col_ind.tolist(), None, False


_PEERS = {
    "cp-sat": ("ortools.sat.python.cp_model", _cp_sat),
    "highs-adams-johnson": ("highspy", _highs_adams_johnson),
    "highs-xia-yuan": ("highspy", _highs_xia_yuan),
    "scipy-faq": ("scipy.optimize", _scipy_faq),
}
PEERS = tuple(_PEERS)


def _left(deadline: float) -> float:
    return max(deadline - time.perf_counter(), 0.0)


def _child() -> None:
    job = json.load(sys.stdin)
    library, run = _PEERS[job["name"]]
    importlib.import_module(library)  # before the clock starts
    start = time.perf_counter()
    answer = run(*(np.array(matrix) for matrix in job["matrices"]), start + job["cap"])
    print(json.dumps([time.perf_counter() - start, *answer]))


if __name__ == "__main__":
    if sys.argv[1:] == ["--child"]:
        _child()
    elif len(sys.argv) < 3:
        sys.exit(__doc__)
    else:
        for peer in sys.argv[3:] or PEERS:
            print(peer, run_peer(peer, sys.argv[1], float(sys.argv[2])))
