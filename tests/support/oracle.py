"""Seeded problems of every kind, and brute force that shares no code with the solver."""

import functools
import itertools
import math
import operator
from fractions import Fraction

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


def assignments_of(allowed, capacity=1):
    """Every way to give each row an allowed column, with at most `capacity` rows in a column. In ascending order."""
    # Rows with the fewest columns go first, so that a large problem with most of it fixed stays small.
    order = np.argsort(allowed.sum(axis=1), kind="stable")
    p, room = np.zeros((1, 0), np.int16), np.zeros((1, allowed.shape[1]), np.int16) + np.int16(capacity)
    for i in order:
        start, j = np.nonzero((room > 0) & allowed[i])
        p, room = np.column_stack([p[start], j.astype(np.int16)]), room[start]
        room[np.arange(len(j)), j] -= 1
    p = p[:, np.argsort(order)].astype(np.int64)
    return p if (np.diff(order) > 0).all() else p[np.lexsort(p.T[::-1])]


@functools.lru_cache(maxsize=4096, typed=True)
def _exact(value):
    return Fraction(str(value))  # a float stands for the decimal that it prints as


def _terms(problem):
    return [Term(problem.flow, problem.distance), *problem.terms]


def exact_cost(problem, p):
    pairs, total = list(enumerate(p)), 0
    for term in _terms(problem):
        products = (_exact(term.flow[i, k]) * _exact(term.distance[j, l]) for i, j in pairs for k, l in pairs)
        total += _exact(term.weight) * sum(products)
    return total + sum(_exact(problem.linear[i, j]) for i, j in pairs)


def allowed_assignments(problem):
    """All of them, a row each."""
    p = assignments_of(problem.allowed, np.minimum(problem.capacity, problem.n_facilities))
    for rules, holds in (problem.near, operator.le), (problem.apart, operator.ge):
        for i, k, limit in rules:
            kept = np.array([[holds(_exact(value), _exact(limit)) for value in row] for row in problem.distance])
            p = p[kept[p[:, i], p[:, k]] & kept[p[:, k], p[:, i]]]
    return p


def _in_integers(problem):
    """The terms' flows and distances and the linear costs as Python's integers, and the costs' denominator."""
    exact = np.vectorize(_exact, [object])
    parts = [(exact(term.flow) * _exact(term.weight), exact(term.distance)) for term in _terms(problem)]
    linear = exact(problem.linear)
    scale = math.lcm(*(value.denominator for matrix in (linear, *itertools.chain(*parts)) for value in matrix.flat))
    whole = np.vectorize(lambda value: int(value * scale), [object])
    return [(whole(A), whole(B)) for A, B in parts], scale * whole(linear), scale**2


def _costs(parts, C, p, dtype):
    columns, costs = np.ascontiguousarray(p.T), 0
    for i, own in enumerate(C.astype(dtype)):
        costs = costs + own[columns[i]]
    for A, B in parts:
        flat = B.astype(dtype).ravel()
        for (i, k), flow in np.ndenumerate(A.astype(dtype)):
            costs = costs + (flow * flat)[columns[i] * len(B) + columns[k]]
    return costs


def _size(parts, C):
    """No sum of costs is larger than this."""
    return sum((abs(A).sum() + 1) * (abs(B).max() + 1) for A, B in parts) + abs(C).sum()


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
