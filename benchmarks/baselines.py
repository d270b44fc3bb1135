"""What one would write in an afternoon for facilities that have sizes: first-fit, and a plain compiled annealer."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numba
import numpy as np
from scipy.sparse import csr_array

import qapbnb
from benchmarks import harness
from qapbnb.model import Model
from qapbnb.problem.sparse import entries

_TRIALS = 20_000  # between two looks at the clock
_HOT, _COLD = 0.5, 0.005  # in what a random shift changes the cost by, which is also the first fine
_RISE = 1.05  # of the fine, at a look that finds something broken; at any other it falls as much


def first_fit(problem: qapbnb.Problem) -> Fraction | None:
    """The cost when the largest goes first, and each to the first place that it may take. None if one has none."""
    model = Model.of(problem)
    return _cost(model, [_first_fit(model)])


def annealed(problem: qapbnb.Problem, seconds: float, first_seed: int = 0) -> Fraction | None:
    """The best of one cooling from first-fit on each core. Its moves are shifts and swaps, under one fine."""
    model = Model.of(problem)
    trials, unit = (_row_walk if problem.lengths is not None else _place_walk)(model, problem)
    start = _first_fit(model)
    trials(start.copy(), start.copy(), np.full(1, np.inf), unit, unit, 0)  # compiles

    def cooled(seed: int) -> np.ndarray:
        p, best, least, began = start.copy(), start.copy(), np.full(1, np.inf), time.perf_counter()
        fine = unit
        while (share := (time.perf_counter() - began) / seconds) < 1:
            seed, temperature = seed + harness.WORKERS, unit * _HOT * (_COLD / _HOT) ** share
            is_broken = trials(p, best, least, fine, temperature, seed)
            fine = min(fine * _RISE, 1000 * unit) if is_broken else max(fine / _RISE, temperature)
        return best

    with ThreadPoolExecutor(harness.WORKERS) as threads:
        return _cost(model, [start, *threads.map(cooled, range(first_seed, first_seed + harness.WORKERS))])


def _cost(model: Model, assignments: list[np.ndarray]) -> Fraction | None:
    cost = min(map(model.cost, assignments))
    return cost * model.unit if cost < model.ceiling else None


def _cover(model: Model) -> np.ndarray:
    return np.eye(model.shape[1], dtype=bool) if model.resources.cover is None else model.resources.cover


def _first_fit(model: Model) -> np.ndarray:
    resources, cover, (limits, spans) = model.exact_resources, _cover(model), model.rules
    p, room, placed = model.allowed.argmax(axis=1), resources.most.copy(), []
    if len(resources.limits):  # for a limit on moves, that is today's layout
        return resources.amounts[-1].argmin(axis=1)
    for i in np.argsort(-resources.sizes * cover[p].sum(axis=1), kind="stable"):
        clashes = (spans[:, :, p[placed]] > limits[:, i][:, None, placed]).any(axis=(0, 2))
        fits = model.allowed[i] & ~clashes & ~cover[:, room < resources.sizes[i]].any(axis=1)
        p[i] = fits.argmax() if fits.any() else p[i]
        room -= resources.sizes[i] * cover[p[i]]
        placed.append(i)
    return p


def _place_walk(model: Model, problem: qapbnb.Problem) -> tuple[Callable[..., bool], float]:
    """What tries moves and tells if it ends on something broken; and its unit. There is one symmetric distance."""
    m, resources, cover = model.shape[0], model.exact_resources, _cover(model)
    [A], [B], C = model.exact.A, model.exact.B, model.exact.linear
    assert (B == B.T).all()
    (i, k, values), rng, options = entries(A + A.T), np.random.default_rng(0), _padded(model.allowed)
    flows = csr_array((values[i != k], (i[i != k], k[i != k])), shape=(m, m))
    p, q = (np.array([rng.choice(np.flatnonzero(row)) for row in model.allowed]) for _ in range(2))
    shifts = np.bincount(i, values * (i != k) * (B[q[i], p[k]] - B[p[i], p[k]]), m) + C[range(m), q] - C[range(m), p]
    unit = float(abs(shifts).mean())
    limits, spans = model.rules
    ruled = _padded((limits < spans.max(initial=0)).any(axis=0))
    loads = resources.sizes, resources.most, _padded(cover), resources.amounts, resources.limits
    costs = flows.indptr, flows.indices, flows.data, B, C
    data = *costs, options, model.allowed, _padded(cover.T), ruled, limits, spans, *loads
    return lambda *state: _shifts_and_swaps(*data, *state), unit


def _padded(masks: np.ndarray) -> np.ndarray:
    """For each row its count, and then its true columns."""
    lists = [np.flatnonzero(row) for row in masks]
    width = max(map(len, lists))
    return np.array([[len(each), *each, *[0] * (width - len(each))] for each in lists])


@numba.njit(forceinline=True)
def _pick(lists, row):
    return lists[row, 1 + np.random.randint(lists[row, 0])]


@numba.njit(forceinline=True)
def _like(cells, over, allowed, i, j):
    """Location j; or on a floor, a rectangle for i over some cell of j."""
    r = _pick(cells, j)
    l = _pick(over, r)
    for _ in range(100):
        if allowed[i, l] or over[r, 0] == 1:
            break
        l = _pick(over, r)
    return l


@numba.njit(nogil=True)
def _shifts_and_swaps(
    first, partners, A, B, C, options, allowed, over, ruled, limits, spans, sizes, most, cells, amounts, budgets,
    p, best, least, fine, temperature, seed,
):  # fmt: skip
    np.random.seed(seed)
    m, room, left, usual_size = len(p), most.copy(), budgets.copy(), sizes.mean()

    def shift(i, l):
        """What it adds to the cost, to the excess of loads, and to that of rules and budgets."""
        j, p[i] = p[i], l
        delta, overflow, broken = C[i, l] - C[i, j], 0, 0
        for e in range(first[i], first[i + 1]):
            delta += A[e] * (B[l, p[partners[e]]] - B[j, p[partners[e]]])
        for e in range(1, ruled[i, 0] + 1):
            k = ruled[i, e]
            for s in range(len(limits)):
                broken += int(spans[s, l, p[k]] > limits[s, i, k]) - int(spans[s, j, p[k]] > limits[s, i, k])
        for place, change in (j, sizes[i]), (l, -sizes[i]):
            for e in range(1, cells[place, 0] + 1):
                r = cells[place, e]
                overflow += min(room[r], 0) - min(room[r] + change, 0)
                room[r] += change
        for b in range(len(left)):
            before, left[b] = left[b], left[b] + amounts[b, i, j] - amounts[b, i, l]
            broken += min(before, 0) - min(left[b], 0)
        return delta, overflow, broken

    cost = excess = 0
    for i in range(m):
        cost += C[i, p[i]]
        for e in range(first[i], first[i + 1]):
            cost += A[e] * B[p[i], p[partners[e]]] * (partners[e] < i)
        for k in ruled[i, 1 : ruled[i, 0] + 1]:
            for s in range(len(limits)):
                excess += k < i and spans[s, p[i], p[k]] > limits[s, i, k]
        room[cells[p[i], 1 : cells[p[i], 0] + 1]] -= sizes[i]
        left -= amounts[:, i, p[i]]
    excess -= np.minimum(room, 0).sum() + np.minimum(left, 0).sum()
    for _ in range(_TRIALS):
        i, k, swaps = np.random.randint(m), np.random.randint(m), np.random.random() < 0.5
        from_i, from_k = p[i], p[k]
        to_i = _like(cells, over, allowed, i, from_k) if swaps else _pick(options, i)
        to_k = _like(cells, over, allowed, k, from_i) if swaps else from_k
        if i == k or not (allowed[i, to_i] and allowed[k, to_k]):
            continue
        one, other = shift(i, to_i), (0, 0, 0)
        if swaps:
            other = shift(k, to_k)
        delta, overflow, broken = one[0] + other[0], one[1] + other[1], one[2] + other[2]
        if delta + fine * (overflow / usual_size + broken) > temperature * np.random.exponential():
            if swaps:
                shift(k, from_k)
            shift(i, from_i)
            continue
        cost, excess = cost + delta, excess + overflow + broken
        if not excess and cost < least[0]:
            least[0], best[:] = cost, p
    return excess > 0


def _row_walk(model: Model, problem: qapbnb.Problem) -> tuple[Callable[..., bool], float]:
    """As `_place_walk`, for a row without conditions."""
    flow, lengths = np.asarray(problem.flow + problem.flow.T, float), np.asarray(problem.lengths, float)
    return lambda *state: _swaps_in_a_row(flow, lengths, *state), flow.sum(axis=1).mean() * lengths.sum() / 8


@numba.njit(nogil=True)
def _swaps_in_a_row(flow, lengths, p, best, least, _fine, temperature, seed):
    np.random.seed(seed)
    m, order, centres, cost = len(p), np.argsort(p), np.empty(len(p)), np.inf
    for _ in range(_TRIALS):
        a, b, end, tried = np.random.randint(m), np.random.randint(m), 0.0, 0.0
        order[a], order[b] = order[b], order[a]
        for rank, i in enumerate(order):
            centres[rank], end = end + lengths[i] / 2, end + lengths[i]
            for earlier in range(rank):
                tried += flow[i, order[earlier]] * (centres[rank] - centres[earlier])
        if tried - cost > temperature * np.random.exponential():
            order[a], order[b] = order[b], order[a]
        elif (cost := tried) < least[0]:
            least[0], best[:] = cost, np.argsort(order)
    p[:] = np.argsort(order)
    return False
