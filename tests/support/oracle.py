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
    """A mix of terms, rules, capacities, twins, spare locations and maximising. About one in five is infeasible."""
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


@functools.cache
def _injections(count, n):
    return np.array(list(itertools.permutations(range(n), count)), np.int8)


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
    count, n = problem.n_facilities, problem.n_locations
    if (problem.capacity == 1).all():
        p = _injections(count, n)
    else:
        p = np.array(list(itertools.product(range(n), repeat=count)))
        p = p[((p[:, :, None] == np.arange(n)).sum(axis=1) <= problem.capacity).all(axis=1)]
    p = p[problem.allowed[np.arange(count), p].all(axis=1)]
    for rules, holds in (problem.near, operator.le), (problem.apart, operator.ge):
        for i, k, limit in rules:
            kept = np.array([[holds(_exact(value), _exact(limit)) for value in row] for row in problem.distance])
            p = p[kept[p[:, i], p[:, k]] & kept[p[:, k], p[:, i]]]
    return p


def least_costs(problem, wanted):
    """The best distinct costs, exactly. In integers over one denominator, so that no near-tie is missed."""
    p, rows = allowed_assignments(problem), range(problem.n_facilities)
    exact = np.vectorize(_exact, [object])
    parts = [(exact(term.flow) * _exact(term.weight), exact(term.distance)) for term in _terms(problem)]
    linear = exact(problem.linear)
    scale = math.lcm(*(value.denominator for matrix in (linear, *itertools.chain(*parts)) for value in matrix.flat))
    whole = np.vectorize(lambda value: int(value * scale), [object])
    costs = sum(scale * whole(linear)[i, p[:, i]] for i in rows)
    for A, B in (map(whole, part) for part in parts):
        costs = costs + sum(B[p[:, [i]], p] @ A[i] for i in rows)
    return [Fraction(cost, scale**2) for cost in sorted(set(costs), reverse=problem.maximize)[:wanted]]


def brute_force(problem):
    """The exact optimum, or None. Floats screen the assignments, and fractions decide among the near-ties."""
    p, count = allowed_assignments(problem), problem.n_facilities
    if problem.terms or not len(p):
        return next(iter(least_costs(problem, 1)), None)
    A, B, C = (matrix.astype(float) for matrix in (problem.flow, problem.distance, problem.linear))
    costs = sum(B[p[:, [i]], p] @ A[i] + C[i, p[:, i]] for i in range(count)) * (-1 if problem.maximize else 1)
    size = np.abs(A).sum() * np.abs(B).max() + np.abs(C).sum()
    exact_in_floats = size < 2**52 and all((matrix == np.rint(matrix)).all() for matrix in (A, B, C))
    near = p[[costs.argmin()]] if exact_in_floats else p[costs <= costs.min() + 1e-13 * size]
    return (max if problem.maximize else min)(exact_cost(problem, row) for row in near.tolist())


def random_node(problem, seed, dead=0.2):
    """The model, and the pairs and subproblem of a node that holds the identity and has free facilities."""
    model, rng = Model.of(problem).without_classes(), np.random.default_rng(seed)
    while True:
        live = (rng.random((model.n, model.n)) >= dead) | np.eye(model.n, dtype=bool)
        live[0, 1:] &= bool(seed % 2)
        if (pairs := Pairs.of(propagate(live, model.rules), model.classes)).m >= 3:
            return model, pairs, Subproblem.of(model, pairs)


def assignments_of(live):
    p = _injections(len(live), len(live))
    return p[live[np.arange(len(live)), p].all(axis=1)].astype(np.int64)
