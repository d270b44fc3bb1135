"""A bound and a swap search in plain NumPy, for a run that ends before the compiled ones answer."""

import itertools
import time

import numpy as np

from qapbnb.bounds.classical_costs import classical_costs
from qapbnb.bounds.priced_rows import priced_rows
from qapbnb.config.tuning import Tuning
from qapbnb.heuristics.greedy import greedy_start
from qapbnb.heuristics.landscape import Landscape
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.node.step import Keep, Plain, Reason, Step
from qapbnb.node.task import Child, NodeResult, Solution, Task

_UNREACHED = np.iinfo(np.int64).max


def evaluate(model: Model, tuning: Tuning, task: Task) -> NodeResult:
    """A cheap bound, and one child that is the node itself. A sparse model gets no other."""
    node = task.node
    shown: tuple[int, Reason]
    if model.is_sparse:
        shown = priced_rows(model, node.live, tuning.policies.pricing, time.monotonic() + task.seconds)
    else:
        shown = _reduced_rows(model.without_classes(), node.live), Plain.SORTED_ROWS
    bound, reason = shown if shown[0] > node.bound else (node.bound, Plain.INHERITED)
    split = Keep() if bound < task.cutoff else None
    step = Step(bound, reason, task.cutoff, np.zeros_like(node.live), np.zeros((0, 0), np.int64), split)
    children = [Child(node.live, node.depth, 1.0)] if split else []
    return NodeResult(bound, children, [], None, 0, step if task.prove else None)


def improve(model: Model, tuning: Tuning, incumbent: Solution, seed: int, seconds: float) -> Solution:
    """Tabu search over swaps, for so long after its set-up. It starts from the incumbent, or a better greedy layout.

    Where swaps do not suffice, it is the search by ejection or insertion, uncompiled.
    """
    land, rng = Landscape.of(model), np.random.default_rng(seed)
    if land is None:
        from qapbnb.heuristics.polish import general_search  # loads numba, which the main process does without

        search = general_search(model, incumbent.places, rng, tuning.policies, compiled=False)
        found = search.run(time.monotonic() + seconds)
        return _better(model, incumbent, found.p) if found else incumbent
    starts = [land.ours(incumbent.places)]
    if land.mostly_empty and (grown := greedy_start(land, tuning.policies.starts.greedy_work, rng)) is not None:
        starts.append(grown)
    start, prices = min(((p, land.prices(p)) for p in starts), key=lambda priced: land.cost(*priced))
    return _better(model, incumbent, land.theirs(_tabu(land, start, prices, rng, seconds) if land.busy else start))


def _better(model: Model, incumbent: Solution, places: np.ndarray) -> Solution:
    return min(incumbent, Solution(model.cost(places), places), key=lambda solution: solution.cost)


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
    pairs = Pairs.of(live, model)
    sub = Subproblem.of(model, pairs)
    costs, exists = classical_costs(model, sub, pairs)
    free = (pairs.square_table() > 0)[: len(costs)] & exists
    if not free.any(axis=1).all():
        return model.ceiling
    least = costs.min(axis=1, where=free, initial=_UNREACHED)
    total = pairs.counts[0] @ least
    if pairs.is_full:
        total += pairs.seats @ (costs - least[:, None]).min(axis=0, where=free, initial=_UNREACHED)
        least = costs.min(axis=0, where=free, initial=_UNREACHED)
        total = max(
            total, pairs.seats @ least + pairs.counts[0] @ (costs - least).min(1, where=free, initial=_UNREACHED)
        )
    return model.bound_from_fixed_point(sub.constant + int(total))
