"""A bound and a swap search in plain NumPy, for a run that ends before the compiled ones answer."""

import itertools
import time

import numpy as np

from qapbnb.config.tuning import Tuning
from qapbnb.heuristics.greedy import greedy_start
from qapbnb.heuristics.landscape import Landscape
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.model.costs import off_diagonal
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
    """Tabu search over swaps, for so long after its set-up. It starts from the incumbent, or a better greedy layout."""
    land, rng = Landscape.of(model), np.random.default_rng(seed)
    starts = [land.translated(incumbent.permutation)]
    if land.mostly_empty and (grown := greedy_start(land, tuning.policies.starts.greedy_work, rng)) is not None:
        starts.append(grown)
    start, prices = min(((p, land.prices(p)) for p in starts), key=lambda priced: land.cost(*priced))
    best = land.translated(_tabu(land, start, prices, rng, seconds) if land.busy else start)
    return min(incumbent, Solution(model.cost(best), best), key=lambda solution: solution.cost)


def _tabu(land: Landscape, p: np.ndarray, prices: np.ndarray, rng: np.random.Generator, seconds: float) -> np.ndarray:
    """The best permutation met. It changes `p` and its `prices`."""
    n, m, (kinds, places) = land.n, land.busy, land.classes
    pair_costs, free_at = land.pair_costs(p, np.arange(m)), np.zeros((n, n), np.int32)
    best, excess, deadline = p.copy(), 0.0, time.monotonic() + seconds
    for move in itertools.count():
        delta = land.swap_costs(p, prices, pair_costs)
        barred = (free_at[:m, p] > move) & (free_at[:, p[:m]] > move).T & (excess + delta >= 0)
        delta[barred | (kinds[:m, None] == kinds) | (places[p[:m], None] == places[p])] = np.inf
        r, s = divmod(int(delta.argmin()), n)
        if delta[r, s] == np.inf or time.monotonic() >= deadline:
            break
        both = np.array([r, s])
        free_at[both, p[both]] = move + rng.integers(2, 2 * n + 2, size=2)
        flows = land.A[:, r] - land.A[:, s]
        touched = np.flatnonzero(flows.any(axis=0))
        prices[touched] += flows[:, touched].T @ (land.B[:, p[s]] - land.B[:, p[r]])
        p[r], p[s] = p[s], p[r]
        changed = land.pair_costs(p, both)
        pair_costs[:, both], pair_costs[both[both < m]] = changed[:, :m].T, changed[both < m]
        excess += delta[r, s]
        if excess < 0:
            best, excess = p.copy(), 0.0
    return best


def _reduced_rows(model: Model, live: np.ndarray) -> int:
    """Gilmore–Lawler, with row and column minima in the place of its assignment problem, and so never more."""
    pairs = Pairs.of(live, model.classes)
    sub, m = Subproblem.of(model, pairs), pairs.m
    costs, free = sub.C.copy(), live[pairs.facilities][:, pairs.locations]
    for term in zip(sub.A, sub.B, strict=True):
        flows, distances = (np.sort(off_diagonal(matrix).reshape(m, max(m - 1, 0))) for matrix in term)
        costs += integer_product(flows, distances[:, ::-1].T)

    def minima(first_axis: int) -> int:
        first = costs.min(first_axis, keepdims=True, where=free, initial=_UNREACHED)
        return int(first.sum() + (costs - first).min(1 - first_axis, where=free, initial=_UNREACHED).sum())

    return model.bound_from_fixed_point(sub.constant + max(minima(0), minima(1)))
