"""Seeded problems with pair costs and with facilities that may stay out, small enough for brute force."""

from fractions import Fraction

import numpy as np

from qapbnb import Problem
from qapbnb.problem import rebuilt
from tests.support.oracle import general
from tests.support.sized import with_loads

_COSTS = {
    "whole": lambda rng, shape: rng.integers(-9, 20, shape).astype(object),
    "savings": lambda rng, shape: rng.integers(-2, 0, shape).astype(object),
    "even": lambda rng, shape: 6 * rng.integers(0, 9, shape).astype(object),
    "decimal": lambda rng, shape: rng.integers(-50, 99, shape).astype(object) * Fraction(1, 100),
    "floats": lambda rng, shape: rng.normal(size=shape).astype(object),
    "near ties": lambda rng, shape: rng.integers(-3, 4, shape).astype(object) * 10**25 + rng.integers(-1, 2, shape),
}


def _costs(rng, shape):
    return _COSTS[rng.choice(list(_COSTS))](rng, shape)


def _kinds(rng, size):
    """Of every two lines: all different, alike for twins, or by their distance on a ring."""
    lines, style = np.arange(size), rng.integers(3)
    if style == 2:
        return np.minimum((lines[:, None] - lines) % size, (lines - lines[:, None]) % size)
    lines = rng.integers(max(size - 2, 1), size=size) if style else lines
    return lines[:, None] * size + lines


def pair_costs(rng, m, n):
    """An m×n×m×n array, dense or sparse, and perhaps with symmetries and infinite entries."""
    table = _costs(rng, (m * m, n * n)) * (rng.random((m * m, n * n)) < rng.choice([0.05, 0.4, 1]))
    table[rng.random(table.shape) < rng.choice([0, 0, 0.03, 0.12])] = np.inf
    costs = table[_kinds(rng, m)[:, None, :, None], _kinds(rng, n)[:, None, :]]
    if rng.random() < 0.7:
        costs[range(m), :, range(m)] = 0
    return costs


def _unassigned(rng, m):
    costs = _costs(rng, m) * rng.choice([0, 1, 1, 30])
    return costs[0] if rng.random() < 0.5 else [cost if rng.random() < 0.6 else None for cost in costs]


def paired(seed):
    """Pair costs alone, beside terms and rules, or beside sizes, groups and budgets: each in turn."""
    rng = np.random.default_rng([seed, 8])
    if seed % 3:
        problem = (general, with_loads)[seed % 3 - 1](seed)
        if problem.n_facilities + problem.n_locations > 12:
            return paired(seed + 3 * 10**6)
        m, n, changes = problem.n_facilities, problem.n_locations, {}
        if rng.random() < 0.5:
            changes["unassigned"] = _unassigned(rng, m)
        if not changes or rng.random() < 0.6:
            changes["pair_costs"] = pair_costs(rng, m, n)
        return rebuilt(problem, **changes)
    m, capacity = rng.integers(3, 7), rng.choice([1, 1, 1, 2])
    unassigned = _unassigned(rng, m) if rng.random() < 0.5 else None
    n = rng.integers(2, 6) if unassigned is not None else -(-m // capacity) + rng.integers(2)
    linear = _costs(rng, (m, n)) * (rng.random() < 0.4)
    options = {"unassigned": unassigned, "capacity": capacity, "maximize": rng.random() < 0.3}
    return Problem.from_pair_costs(linear, pair_costs(rng, m, n), **options)
