"""Seeded problems whose flows are thinned to a few small clusters, with all the conditions of the others."""

from dataclasses import replace

import numpy as np

from qapbnb import Problem, Term
from qapbnb.problem.statement import arguments_of, rebuilt
from tests.support.oracle import general
from tests.support.sized import sized


def sparse(seed):
    """Clusters of three or four. Each shares a facility with the last, or hangs on it by one flow."""
    rng, whole = np.random.default_rng([seed, 8]), (general if seed % 3 == 0 else sized)(seed)
    order, first = rng.permutation(whole.n_facilities), 0
    kept = np.eye(len(order), dtype=bool)
    while first < len(order) - 1:
        members = order[first : first + rng.choice([2, 3, 3, 3, 4])]
        kept[np.ix_(members, members)] = True
        first += len(members) - 1
    terms = [replace(term, flow=np.asarray(term.flow) * kept) for term in arguments_of(whole)["terms"]]
    return rebuilt(whole, flow=whole.flow * kept, terms=terms)


def linked(seed):
    """Four facilities that `near` rules tie to neighbouring places, among so many that the rules are tight."""
    rng, cells = np.random.default_rng([seed, 9]), np.indices((2, 11)).reshape(2, -1).T
    cells = cells[rng.random(len(cells)) < 0.85]
    hops, n = abs(cells[:, None] - cells).sum(axis=2), len(cells)
    near = [(i, int(rng.integers(i)), 1) for i in (1, 2, 3)] + [(0, 3, 1)] * (rng.random() < 0.4)
    loads = [{}, {}, {"capacity": rng.integers(1, 3, n)}, {"capacity": 2, "sizes": rng.integers(1, 3, 4)}][seed % 4]
    flow, linear = rng.integers(-2, 6, (2, 4, 4)), rng.integers(30, size=(4, n)) * (rng.random() < 0.6)
    terms = [Term(flow[1], rng.integers(20, size=(n, n)))] * (rng.random() < 0.5)
    return Problem(flow[0], hops, linear, terms=terms, near=near, apart=[(1, 3, 2)] * (rng.random() < 0.3), **loads)
