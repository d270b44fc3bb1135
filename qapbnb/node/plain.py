"""A bound and a swap search in plain NumPy, for a run that ends before the compiled ones answer."""

import itertools
import time

import numpy as np

from qapbnb.config.tuning import Tuning
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.model.rules import UNLIMITED
from qapbnb.node.step import Keep, Plain, Step
from qapbnb.node.task import Child, NodeResult, Solution, Task
from qapbnb.problem.integers import integer_product

_UNREACHED = np.iinfo(np.int64).max


def evaluate(model: Model, tuning: Tuning, task: Task) -> NodeResult:
    """A cheap bound, and one child that is the node itself."""
    node, shown = task.node, _reduced_rows(model.without_classes(), task.node.live)
    bound, reason = (shown, Plain.SORTED_ROWS) if shown > node.bound else (node.bound, Plain.INHERITED)
    split = Keep() if bound < task.cutoff else None
    step = Step(bound, reason, task.cutoff, np.zeros_like(node.live), np.zeros((0, 0), np.int64), split)
    children = [Child(node.live, node.depth, 1.0)] if split else []
    return NodeResult(bound, children, [], None, 0, step if task.prove else None)


def improve(model: Model, tuning: Tuning, incumbent: Solution, seed: int, seconds: float) -> Solution:
    """Tabu search over swaps, for about so long."""
    n, rng, deadline = model.n, np.random.default_rng(seed), time.monotonic() + seconds
    (A, B), p = _terms_with_fines(model), incumbent.permutation.copy()
    # What facility i would cost at location j, with the others in place.
    F = model.fixed_point.costs.linear + (A @ B[:, :, p].mT + A.mT @ B[:, p]).sum(axis=0)
    F[~model.allowed] = np.inf
    flows, distances, free_at = A + A.mT, B + B.mT, np.zeros((n, n), int)
    twin_facilities, twin_locations = model.classes[:, None] == model.classes[:, :, None]
    best, excess = p.copy(), 0.0
    for move in itertools.count():
        moved = F[:, p] - F[np.arange(n), p][:, None]
        delta = moved + moved.T + (flows * distances[:, p][:, :, p]).sum(axis=0)
        barred = free_at[:, p] > move
        delta[barred & barred.T & (excess + delta >= 0) | twin_facilities | twin_locations[p][:, p]] = np.inf
        r, s = divmod(int(delta.argmin()), n)
        if delta[r, s] == np.inf or time.monotonic() >= deadline:
            break
        free_at[[r, s], p[[r, s]]] = move + rng.integers(2, 2 * n + 2, size=2)
        F += (A[:, :, r] - A[:, :, s]).T @ (B[:, :, p[s]] - B[:, :, p[r]])
        F += (A[:, r] - A[:, s]).T @ (B[:, p[s]] - B[:, p[r]])
        p[r], p[s] = p[s], p[r]
        excess += delta[r, s]
        if excess < 0:
            best, excess = p.copy(), 0.0
    return min(incumbent, Solution(model.cost(best), best), key=lambda solution: solution.cost)


def _terms_with_fines(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Flows and distances without diagonals, and for each limit of a rule a term that outweighs any one swap."""
    A, B, C = (matrix.astype(float) for matrix in model.fixed_point.costs)
    fine = 1 + np.ptp(C) + (abs(A + A.mT).sum(axis=2).max(axis=1) * np.ptp(B, axis=(1, 2))).sum()
    terms = list(zip(A, B, strict=True))
    for limits, spans in zip(*model.rules, strict=True):
        terms += [(fine * (limits == limit), spans > limit) for limit in np.unique(limits[limits < UNLIMITED])]
    flows, distances = np.array(terms).swapaxes(0, 1) * ~np.eye(model.n, dtype=bool)
    return flows, distances


def _reduced_rows(model: Model, live: np.ndarray) -> int:
    """Gilmore–Lawler, with row and column minima in the place of its assignment problem, and so never more."""
    pairs = Pairs.of(live, model.classes)
    sub, m = Subproblem.of(model, pairs), pairs.m
    others = ~np.eye(m, dtype=bool)
    flows, distances = (np.sort(stack[:, others].reshape(len(stack), m, max(m - 1, 0))) for stack in (sub.A, sub.B))
    costs, free = (
        sub.C + sum(map(integer_product, flows, distances[:, :, ::-1].mT)),
        live[pairs.facilities][:, pairs.locations],
    )

    def minima(first_axis: int) -> int:
        first = costs.min(first_axis, keepdims=True, where=free, initial=_UNREACHED)
        return int(first.sum() + (costs - first).min(1 - first_axis, where=free, initial=_UNREACHED).sum())

    return model.bound_from_fixed_point(sub.constant + max(minima(0), minima(1)))
