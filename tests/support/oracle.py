"""Seeded problems of every kind, and brute force that shares no code with the solver."""

import functools
import itertools
import math
import operator
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qapbnb import Problem, Term
from qapbnb.model import Model, Pairs, Subproblem, propagate


def _hollow(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def _grid(n):
    points = np.array([divmod(j, 3 if n % 3 == 0 else 2) for j in range(n)])
    return np.abs(points[:, None] - points).sum(axis=2)


def _ring(n):
    steps = np.abs(np.arange(n)[:, None] - np.arange(n))
    return np.minimum(steps, n - steps)


def _cube(n):
    return np.array([[(j ^ l).bit_count() for l in range(n)] for j in range(n)])


def _twins(rng, n):
    kinds = rng.integers(3, size=n)
    return (rng.integers(0, 4, (3, 3)) * [1, 1, 0] * [[1], [1], [0]])[np.ix_(kinds, kinds)]


def _euclidean(rng, n):
    points = rng.random((n, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def _wide(rng, n, high):
    """Huge entries that differ only in their last digits."""
    return rng.integers(0, 9, (n, n)).astype(object) * high + rng.integers(0, 9, (n, n)).astype(object)


def _ints(rng, n, low=0, high=10):
    return rng.integers(low, high, (n, n))


# Each gives flow, distance, and perhaps linear costs.
KINDS = {
    "symmetric": lambda rng, n: (_hollow(_ints(rng, n)), _hollow(_ints(rng, n))),
    "asymmetric": lambda rng, n: (_ints(rng, n), _ints(rng, n)),
    "negative": lambda rng, n: (_ints(rng, n, -9), _ints(rng, n, -9)),
    "linear": lambda rng, n: (_ints(rng, n), _ints(rng, n, -3), _ints(rng, n, -50, 200)),
    "decimal": lambda rng, n: (_ints(rng, n) / 10, _ints(rng, n, -20, 99) / 100, _ints(rng, n) / 8),
    "irrational": lambda rng, n: (rng.random((n, n)), _euclidean(rng, n)),
    "large": lambda rng, n: (_ints(rng, n, 0, 2**31), _ints(rng, n, -(2**31), 2**31)),
    "wide": lambda rng, n: (_wide(rng, n, 10**25), _wide(rng, n, -(10**12)), _wide(rng, n, 10**30)),
    "skewed": lambda rng, n: (10 ** _ints(rng, n, 0, 7), 5 ** _ints(rng, n, 0, 6)),
    "offset": lambda rng, n: (10**4 + _ints(rng, n), 10**5 + _ints(rng, n)),
    "sparse": lambda rng, n: (_ints(rng, n) * (rng.random((n, n)) < 0.2), _hollow(_ints(rng, n))),
    "zeros": lambda rng, n: (np.zeros((n, n)), _ints(rng, n) * rng.integers(2), _ints(rng, n) * rng.integers(2)),
    "grid": lambda rng, n: (_hollow(_ints(rng, n)), _grid(n)),
    "grid as flow": lambda rng, n: (_grid(n), _ints(rng, n)),
    "two rings": lambda rng, n: (_ring(n) ** 2 % 5, _ring(n)),
    "twins on a cube": lambda rng, n: (_twins(rng, n), _cube(n)),
    "few values": lambda rng, n: (_hollow(_ints(rng, n, 0, 2)), _cube(n), _ints(rng, n) * (rng.random((n, n)) < 0.05)),
}


def seeded(kind, n, seed):
    return Problem(*KINDS[kind](np.random.default_rng([seed, n]), n))


def with_options(kind, n, seed):
    """A mix of spare locations, maximising, and fixed, forbidden and infinitely costly pairs. May be infeasible."""
    rng = np.random.default_rng([seed, n, 1])
    flow, distance, *linear = KINDS[kind](rng, n)
    count = max(n - rng.integers(4), 1)
    linear = linear[0][:count].astype(object) if linear else np.zeros((count, n), object)
    linear[rng.random(linear.shape) < rng.choice([0, 0.1])] = np.inf

    def some_pairs(most):
        return rng.integers((count, n), size=(rng.integers(most + 1), 2)).tolist()

    options = {"maximize": bool(rng.integers(2)), "fixed": some_pairs(2), "forbidden": some_pairs(2 * n)}
    return Problem(flow[:count, :count], distance, linear, **options)


def general(seed):
    """A mix of terms, rules, capacities, twins, spare locations and maximising. About 3 in 10 are infeasible."""
    rng = np.random.default_rng([seed, 2])
    shared = rng.random() < 0.4
    n = int(rng.integers(2, 5) if shared else rng.integers(4, 8))
    capacity = np.maximum(rng.integers(0, 4, n), np.arange(n) < 2) if shared else np.ones(n, int)
    count = int(np.clip(capacity.sum() - rng.integers(4), 2, 7))
    # Twins are copies of one row and column.
    facilities, locations = (
        rng.integers(max(size - 2, 1), size=size) if rng.random() < 0.35 else np.arange(size) for size in (count, n)
    )

    def matrices():
        flow, distance, *_ = KINDS[rng.choice(list(KINDS))](rng, 7)
        return flow[np.ix_(facilities, facilities)], distance[np.ix_(locations, locations)]

    def rules(distance):
        values = [value if isinstance(value, int) else value.item() for value in distance.flat]
        sizes = rng.choice([0, 0, 1, 1, 2, 3])
        return [(*rng.permutation(count)[:2], values[rng.integers(len(values))]) for _ in range(sizes)]

    flow, distance = matrices()
    terms = [Term(*matrices(), weight=rng.choice([1, 3, -1, 0.25])) for _ in range(rng.choice([0, 0, 1, 2]))]
    terms += [Term(matrices()[0])] * (rng.random() < 0.15)
    linear = _ints(rng, 7, -20, 50)[np.ix_(facilities, locations)] * (rng.random() < 0.3)
    zones = {rng.integers(count): rng.permutation(n)[: rng.integers(1, n)] for _ in range(rng.choice([0, 0, 1, 2]))}
    options = {"near": rules(distance), "apart": rules(distance), "zones": zones, "capacity": capacity}
    return Problem(flow, distance, linear, terms=terms, maximize=bool(rng.integers(2)), **options)


def ruled_twins(seed):
    """Lines that have the same costs, and that only a condition tells apart. Seeds take the seven ways in turn."""
    rng, way = np.random.default_rng([seed, 3]), seed % 7
    originals = rng.permutation([0, 0, 0, 1, 2, 3])
    twin, other_twin, _ = rng.permutation(np.flatnonzero(originals == 0)).tolist()
    third, fourth, _ = rng.permutation(np.flatnonzero(originals != 0)).tolist()
    flow, distance = _ints(rng, 6, 1)[np.ix_(originals, originals)], _hollow(_ints(rng, 6, 1, 30))
    short, long = np.sort(distance[np.triu_indices(6, 1)])[[3, -4]].tolist()
    if way == 5:  # the twins have no flow, like padding
        flow = flow * np.outer(originals > 0, originals > 0)
    if way == 6:  # the twins are locations, and the distance that the rules measure costs nothing
        rules = {"near": [(twin, third, short)], "apart": [(other_twin, fourth, long)]}
        return Problem(0 * flow, distance, terms=[Term(_ints(rng, 6), flow)], **rules)
    conditions = [
        {"near": [(twin, third, short)]},
        {"apart": [(third, twin, long)]},
        {"near": [(twin, third, short), (other_twin, third, long)]},
        {"apart": [(twin, other_twin, long)]},
        {"zones": {twin: rng.permutation(6)[:2]}},
        {"near": [(twin, third, short), (twin, fourth, short)]},
    ]
    return Problem(flow, distance, maximize=bool(rng.integers(2)), **conditions[way])


def feasible_general(seed):
    """As `general`, but drawn again until it has an assignment."""
    return next(each for each in map(general, itertools.count(seed, 10_000)) if len(allowed_assignments(each)))


def assignments_of(allowed, capacity=1, sizes=1, cover=None):
    """Every way to give each row an allowed column, in ascending order.

    A row's size counts against the capacity of each location that its column covers, which by default is the column.
    """
    cover = np.eye(allowed.shape[1], dtype=bool) if cover is None else cover
    kind = np.int16 if max(np.max(capacity), np.max(sizes)) < 2**15 else object
    p, room = np.zeros((1, 0), np.int16), np.zeros((1, cover.shape[1]), kind) + np.array(capacity, kind)
    # Rows with the fewest columns go first, so that a large problem with most of it fixed stays small.
    order = np.argsort(allowed.sum(axis=1), kind="stable")
    for i, size in zip(order, np.broadcast_to(np.array(sizes, kind), len(order))[order], strict=True):
        start, j = np.nonzero(((room < size) @ cover.T.astype(np.float32) == 0) & allowed[i])
        p, room = np.column_stack([p[start], j.astype(np.int16)]), room[start] - (cover.astype(kind) * size)[j]
    p = p[:, np.argsort(order)].astype(np.int64)
    return p if (np.diff(order) > 0).all() else p[np.lexsort(p.T[::-1])]


@functools.lru_cache(maxsize=4096, typed=True)
def _exact(value):
    return Fraction(str(value))  # a float stands for the decimal that it prints as


_fractions = np.vectorize(_exact, [object])


def _whole(*arrays):
    """The arrays of fractions over one denominator, in Python's integers, and that denominator."""
    scale = math.lcm(*(value.denominator for array in arrays for value in np.ravel(array)))
    return *(np.vectorize(lambda value: int(value * scale), [object])(array) for array in arrays), scale


def _narrow(integers):
    return integers.astype(np.int64) if abs(integers).sum() < 2**62 else integers


class _Sites(NamedTuple):
    """Where facilities can stand: the locations, a row's ranks, or a floor's rectangles. Assignments list these.

    If facilities may stay out, the last site covers nothing.
    """

    cover: np.ndarray  # by site and location
    allowed: np.ndarray  # by facility and site
    distances: list  # of each term; None in a row
    rectangles: list | None  # each one's first cell, columns and rows

    def sums(self, by_location):
        return (
            by_location
            if self.rectangles is None and self.cover.any(axis=1).all()
            else by_location @ self.cover.T.astype(object)
        )


@functools.lru_cache(8)
def _sites(problem):
    cover, allowed, rectangles = np.eye(problem.n_locations, dtype=bool), True, None
    distances = [None if problem.lengths is not None else _fractions(term.distance) for term in _terms(problem)]
    if problem.floor:
        rectangles, cover, allowed, distance = _rectangles(problem)
        distances = [distance] * len(distances)
    allowed = np.ones((problem.n_facilities, len(cover)), bool) & allowed
    if problem.unassigned is not None:
        cover, allowed = np.pad(cover, ((0, 1), (0, 0))), np.column_stack([allowed, problem.unassigned != np.inf])
        distances = [_fractions(np.pad(each, (0, 1))) for each in distances]
    for i, j in problem.fixed:
        allowed[i] &= cover[:, j]
    for i, j in problem.forbidden:
        allowed[i] &= ~cover[:, j]
    for i, zone in problem.zones.items():
        allowed[i] &= cover[:, list(zone)].sum(axis=1) == cover.sum(axis=1)
    return _Sites(cover, allowed, distances, rectangles)


def _corner(cell):
    letter, number = re.fullmatch(r"([A-Z])(\d+)", cell).groups()
    return ord(letter) - ord("A"), int(number) - 1


def _rectangles(problem):
    """All that some facility may take, the cells of each, who may take them, and their distances."""
    assert problem.metric == "manhattan"
    floor, (width, depth) = problem.floor, map(_exact, problem.floor["cell"])
    cells = [(x, y) for y in range(floor["rows"]) for x in range(floor["columns"])]

    def suits(i, columns, rows):
        if i not in problem.areas:
            shapes = problem.shapes.get(i, [(1, 1)])
            return (columns, rows) in shapes or (problem.turn and (rows, columns) in shapes)
        shorter, longer = sorted([columns * width, rows * depth])
        counts = columns * rows, (columns - 1) * rows, columns * (rows - 1)
        holds = [count * width * depth >= _exact(problem.areas[i]) for count in counts]
        return holds == [True, False, False] and longer <= _exact(problem.max_aspect) * shorter

    rectangles, cover, allowed, centres = [], [], [], []
    for (first, (x, y)), (right, bottom) in itertools.product(enumerate(cells), cells):
        columns, rows = right - x + 1, bottom - y + 1
        inside = [x <= across <= right and y <= down <= bottom for across, down in cells]
        takers = [min(columns, rows) > 0 and suits(i, columns, rows) for i in range(problem.n_facilities)]
        if any(takers) or (first, columns, rows) == (0, 1, 1):  # so that there is one
            is_free = not any(inside[cells.index(_corner(cell))] for cell in floor["blocked"])
            rectangles.append((first, columns, rows))
            cover.append(inside)
            allowed.append(np.array(takers) & is_free)
            centres.append([(x + right) * width / 2, (y + bottom) * depth / 2])
    centres = np.array(centres)
    return rectangles, np.array(cover), np.array(allowed).T, abs(centres[:, None] - centres).sum(axis=2)


def sites_of(problem, permutation, shapes=None):
    """An assignment as this module has it, from a result's form. On a floor, ranges of cells will do too."""
    if not problem.floor:
        return [problem.n_locations if j is None else j for j in permutation]
    if shapes is None:
        corners = np.array([[_corner(cell) for cell in (text.split(":") * 2)[:2]] for text in permutation])
        permutation, shapes = corners[:, 0] @ [1, problem.floor["columns"]], corners[:, 1] - corners[:, 0] + 1
    return [_sites(problem).rectangles.index((first, *shape)) for first, shape in zip(permutation, shapes, strict=True)]


def _terms(problem):
    return [Term(problem.flow, problem.distance), *problem.terms]


def _linear(problem):
    """By facility and site."""
    linear = _sites(problem).sums(_fractions(problem.linear))
    if problem.unassigned is not None:
        linear[:, -1] = [0 if cost == np.inf else _exact(cost) for cost in problem.unassigned.tolist()]
    return linear


def _pair_costs(problem, infinite=False):
    """The rows with a finite cost, or the others."""
    rows = [] if problem.pair_costs is None else problem.pair_costs.tolist()
    return [(*map(int, row[:4]), infinite or _exact(row[4])) for row in rows if (abs(row[4]) == np.inf) == infinite]


def _centres(lengths, p):
    """Twice the distance of each facility's centre from the row's left end, for each row of ranks."""
    return 2 * ((p[:, None, :] < p[:, :, None]) @ lengths) + lengths


def exact_cost(problem, permutation, shapes=None):
    sites, p = _sites(problem), sites_of(problem, permutation, shapes)
    total = sum(_linear(problem)[range(len(p)), p])
    total += sum(cost for i, j, k, l, cost in _pair_costs(problem) if (p[i], p[k]) == (j, l))
    for term, distance in zip(_terms(problem), sites.distances, strict=True):
        if distance is None:
            centres = _centres(_fractions(problem.lengths), np.array([p]))[0] / 2
        between = abs(centres[:, None] - centres) if distance is None else distance[np.ix_(p, p)]
        total += _exact(term.weight) * (_fractions(term.flow) * between).sum()
    return total


def allowed_assignments(problem):
    """All of them, a row each."""
    sites, facilities = _sites(problem), np.arange(problem.n_facilities)
    sizes, most, least, _ = _whole(*map(_fractions, (problem.sizes, problem.capacity, problem.min_load)))
    p = assignments_of(sites.allowed, np.minimum(most, sizes.sum()), sizes, sites.cover)
    for i, j, k, l, _ in _pair_costs(problem, infinite=True):
        p = p[(p[:, i] != j) | (p[:, k] != l)]
    for first, *others in problem.together:
        p = p[(p[:, others] == p[:, [first]]).all(axis=1)]
    for rules, holds in (problem.near, operator.le), (problem.apart, operator.ge):
        for i, k, limit in rules:
            if problem.lengths is None:
                kept = holds(sites.distances[0], _exact(limit))
                kept[problem.n_locations :] |= problem.unassigned is not None
                kept[:, problem.n_locations :] |= problem.unassigned is not None
                p = p[kept[p[:, i], p[:, k]] & kept[p[:, k], p[:, i]]]
            else:
                lengths, scale = _whole(_fractions(problem.lengths))
                centres = _centres(lengths, p)
                p = p[holds(abs(centres[:, i] - centres[:, k]), 2 * scale * _exact(limit))]
    if problem.max_moves is not None:
        p = p[(p != sites_of(problem, problem.current)).sum(axis=1) <= problem.max_moves]
    for budget in problem.budgets:
        amounts, scale = _whole(sites.sums(_fractions(budget.amounts)))
        for limit, sign in (budget.at_most, 1), (budget.at_least, -1):
            if limit is not None:
                p = p[sign * _narrow(amounts)[facilities, p].sum(axis=1) <= math.floor(sign * scale * _exact(limit))]
    for j in np.flatnonzero(least):
        load = (p == j) @ _narrow(sizes)
        p = p[(load >= least[j]) | ((load == 0) & problem.allow_empty)]
    return p


def is_allowed(problem, permutation, shapes=None):
    return (allowed_assignments(problem) == sites_of(problem, permutation, shapes)).all(axis=1).any()


def _in_integers(problem):
    """The terms' flows and distances and the linear costs as Python's integers, and the costs' denominator.

    In a row, half of each facility's length stands for the distances.
    """
    sites = _sites(problem)
    flows = [_fractions(term.flow) * _exact(term.weight) for term in _terms(problem)]
    distances = [_fractions(problem.lengths) / 2 if each is None else each for each in sites.distances]
    tables = {}  # the pair costs of two facilities are the distances of a term with one flow
    for i, j, k, l, cost in _pair_costs(problem):
        tables.setdefault((i, k), 0 * distances[0])[j, l] += cost
    for couple, table in tables.items():
        flows.append(0 * flows[0])
        flows[-1][couple] = Fraction(1)
        distances.append(table)
    linear, *matrices, scale = _whole(_linear(problem), *flows, *distances)
    return list(zip(matrices[: len(flows)], matrices[len(flows) :], strict=True)), scale * linear, scale**2


def _costs(parts, C, p, dtype):
    columns, costs = np.ascontiguousarray(p.T), 0
    for i, own in enumerate(C.astype(dtype)):
        costs = costs + own[columns[i]]
    for A, B in parts:
        flat = B.astype(dtype).ravel()
        centres = _centres(flat, p).T if B.ndim == 1 else None
        for (i, k), flow in np.ndenumerate(A.astype(dtype)):
            if not flow:
                continue
            if centres is None:
                costs = costs + (flow * flat)[columns[i] * len(B) + columns[k]]
            else:
                costs = costs + flow * abs(centres[i] - centres[k])
    return costs


def _size(parts, C):
    """No sum of costs is larger than this."""
    farthest = [abs(B).max() if B.ndim == 2 else 2 * B.sum() for _, B in parts]
    return sum((abs(A).sum() + 1) * (far + 1) for (A, _), far in zip(parts, farthest, strict=True)) + abs(C).sum()


def assignments_and_costs(problem):
    """The allowed assignments of a problem in small integers, and what each costs."""
    p, (parts, C, denominator) = allowed_assignments(problem), _in_integers(problem)
    assert denominator == 1 and _size(parts, C) < 2**63
    return p, _costs(parts, C, p, np.int64)


def least_costs(problem, wanted=None):
    """The best distinct costs as exact fractions, best first. By default, all costs."""
    p, (parts, C, denominator) = allowed_assignments(problem), _in_integers(problem)
    size, sign = _size(parts, C), -1 if problem.maximize else 1
    if wanted == 1 and len(p) and 2**63 <= size < 1e300:  # floats leave only the near-ties to the slow long integers
        rough = sign * _costs(parts, C, p, float)
        p = p[rough <= rough.min() + 1e-13 * size]
    costs = np.unique(_costs(parts, C, p, np.int64 if size < 2**63 else object))[::sign]
    return [Fraction(int(cost), denominator) for cost in costs[:wanted]]


def brute_force(problem):
    """The optimum as an exact fraction, or None if the problem is infeasible."""
    return next(iter(least_costs(problem, 1)), None)


def as_reported(problem, cost):
    """An exact cost as users get it: an int if all data is whole, and else the nearest float. None stays None."""
    data = [problem.linear, *(part for term in _terms(problem) for part in (term.flow, term.distance, term.weight))]
    data += [_linear(problem), [cost for *_, cost in _pair_costs(problem)]]
    whole = all(_exact(value).denominator == 1 for part in data for value in np.ravel(part))
    return None if cost is None else int(cost) if whole else float(cost)


def optimum(problem):
    """The optimum as users get it, or None."""
    return as_reported(problem, brute_force(problem))


def random_node(problem, seed, dead=0.2):
    """The model, and the pairs and subproblem of a node that holds the identity and has free facilities."""
    model, rng = Model.of(problem).without_classes(), np.random.default_rng(seed)
    while True:
        live = (rng.random((len(model.allowed), len(model.allowed))) >= dead) | np.eye(len(model.allowed), dtype=bool)
        live[0, 1:] &= bool(seed % 2)
        if (pairs := Pairs.of(propagate(live, model), model)).m >= 3:
            return model, pairs, Subproblem.of(model, pairs)
