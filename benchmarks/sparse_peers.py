"""What specialists would pick for a sparse problem: rustworkx's VF2, HiGHS and toulbar2.

Each takes a problem whose locations hold one facility, but for a last one that stands for "unassigned". It runs in a
process of its own, which is ended if it ignores its time.
"""

import importlib
import math
import multiprocessing
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array, kron

import qapbnb
from qapbnb.model import Model

GRACE_SECONDS = 20
MOST_PRODUCTS = 1_000_000  # variables of HiGHS's model

Answer = tuple[Sequence[int] | None, bool]  # its best assignment, and whether it claims that none is better


class SparseRun(NamedTuple):
    seconds: float  # to build the model and solve it, without imports and reading
    proved: bool
    cost: float | None  # computed again from its assignment


def run_peer(name: str, path: Path, cap: float) -> SparseRun | None:
    """None where the peer does not apply."""
    with multiprocessing.get_context("spawn").Pool(1) as process:
        try:
            return process.apply_async(_run, (name, path, cap)).get(cap + GRACE_SECONDS)
        except multiprocessing.TimeoutError:
            return SparseRun(cap, False, None)


def _run(name: str, path: Path, cap: float) -> SparseRun | None:
    library, solve = PEERS[name]
    importlib.import_module(library)
    model, start = Model.of(qapbnb.read(path)), time.perf_counter()
    if (answer := solve(model, start + cap)) is None:
        return None
    seconds, (places, proved) = time.perf_counter() - start, answer
    cost = None if places is None else model.cost(np.array(places))
    assert cost is None or cost < model.ceiling, f"{name} breaks a condition"
    return SparseRun(seconds, proved and seconds <= cap, None if cost is None else float(cost * model.unit))


def _couples(model: Model) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each two facilities that share a cost or a rule, with that cost by their places. It is infinite where barred."""
    (A, B, _, Q), (limits, spans) = model.exact, model.rules
    for i, k in zip(*np.triu_indices(model.shape[0], 1), strict=True):
        costs = (np.tensordot(A[:, i, k], B, 1) + np.tensordot(A[:, k, i], B, 1).T).astype(float)
        if Q.exists:
            entries = Q.entries(Q.facility_kinds[0, i, k], Q.place_kinds[0])
            costs += np.where(Q.clashes[entries], math.inf, Q.values[entries])
        costs[(spans > limits[:, i, k, None, None]).any(axis=0)] = math.inf
        if costs.any():
            costs[~np.outer(model.allowed[i], model.allowed[k]) | np.diag(~model.resources.shared)] = math.inf
            yield int(i), int(k), costs


def _vf2(model: Model, deadline: float) -> Answer | None:
    """It lists the ways to put every flow on two neighbouring places, and so applies only where those hold the optimum.

    That is so if rules demand it. Otherwise the first is optimal, since each flow then has the least distance.
    """
    import rustworkx

    (A, B, C, Q), ruled = model.exact, len(model.rules.limits) > 0
    apart = ~np.eye(model.shape[1], dtype=bool)
    if Q.exists or not (ruled or (len(A) == 1 and A.min() >= 0 and not C.any() and B[0][apart].min() > 0)):
        return None
    flows, neighbours = A.any(axis=0), apart & (B[0] == B[0][apart].min())
    small, large = (rustworkx.PyGraph.from_adjacency_matrix(1.0 * (M | M.T)) for M in (flows, neighbours))
    found = []
    for mapping in rustworkx.vf2_mapping(large, small, subgraph=True, induced=False, id_order=False):
        found.append(sorted(mapping.keys(), key=dict(mapping).__getitem__))
        if not ruled or time.perf_counter() > deadline:
            break
    if not found:
        return None
    p, (i, k) = np.array(found), np.nonzero(flows)
    costs = (A[:, None, i, k] * B[:, p[:, i], p[:, k]]).sum(axis=(0, 2)) + C[np.arange(len(C)), p].sum(axis=1)
    return found[costs.argmin()], True


def _highs(model: Model, deadline: float) -> Answer | None:
    """A variable for each couple of pairs of two linked facilities, whose sums on either side are the assignment's."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    (m, n), couples = model.shape, list(_couples(model))
    if sum(np.isfinite(costs).sum() for *_, costs in couples) > MOST_PRODUCTS:
        return None
    weights, rows, columns, count = [model.exact.linear.ravel()], [], [], 0
    for number, (_, _, costs) in enumerate(couples):
        j, l = np.nonzero(np.isfinite(costs))
        weights.append(costs[j, l])
        rows += [2 * number * n + j, (2 * number + 1) * n + l]
        columns, count = columns + [count + np.arange(len(j))] * 2, count + len(j)
    sums = coo_array(
        (np.ones(2 * count), (np.concatenate(rows), np.concatenate(columns))), (2 * n * len(couples), count)
    )
    ends = eye_array(m, format="csr")[[end for i, k, _ in couples for end in (i, k)]]
    once, loads = kron(eye_array(m), np.ones((1, n))), kron(np.ones((1, m)), eye_array(n))
    matrix = block_array([[once, None], [loads, None], [-kron(ends, eye_array(n)), sums]])
    lower = np.concatenate([np.ones(m), np.zeros(n + sums.shape[0])])
    upper = np.concatenate([np.ones(m), model.resources.most, np.zeros(sums.shape[0])])
    result = milp(
        np.concatenate(weights),
        integrality=np.arange(m * n + count) < m * n,
        bounds=Bounds(0, np.append(model.allowed, np.ones(count))),
        constraints=LinearConstraint(matrix, lower, upper),
        options={"time_limit": max(deadline - time.perf_counter(), 0.1), "mip_rel_gap": 0},
    )
    return None if result.x is None else result.x[: m * n].reshape(m, n).argmax(axis=1).tolist(), result.status == 0


def _toulbar2(model: Model, deadline: float) -> Answer:
    """A table for each couple, and one AllDifferent. Facilities without costs are left out."""
    import pytoulbar2

    network, busy = pytoulbar2.CFN(), np.flatnonzero(~model.idle).tolist()
    linear = model.exact.linear
    for i in busy:
        network.AddVariable(f"x{i}", range(model.shape[1]))
        network.AddFunction([f"x{i}"], np.where(model.allowed[i], linear[i], math.inf).tolist())
    for i, k, costs in _couples(model):
        network.AddFunction([f"x{i}", f"x{k}"], costs.ravel().tolist())
    network.AddAllDifferent([f"x{i}" for i in busy], np.flatnonzero(model.resources.shared).tolist() or None)
    if not (found := network.Solve(timeLimit=max(math.ceil(deadline - time.perf_counter()), 1))):
        return None, False
    places = np.empty(model.shape[0], int)
    places[busy] = found[0]
    places[model.idle] = np.setdiff1d(range(model.shape[1]), found[0])[: model.idle.sum()]
    return places.tolist(), network.GetDDualBound() >= found[1]


PEERS = {"VF2": ("rustworkx", _vf2), "HiGHS": ("scipy.optimize", _highs), "toulbar2": ("pytoulbar2", _toulbar2)}
