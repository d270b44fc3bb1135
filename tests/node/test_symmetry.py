import itertools

import numpy as np
import pytest

from qapbnb import Budget, Problem
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.node.symmetry import automorphisms, pair_orbits
from tests.support.nodes import assert_varied, nodes
from tests.support.oracle import random_node, seeded


def keeping(matrix):
    return [list(p) for p in itertools.permutations(range(len(matrix))) if (matrix[np.ix_(p, p)] == matrix).all()]


@pytest.mark.parametrize("kind", ["asymmetric", "grid", "grid as flow", "two rings", "twins on a cube", "few values"])
@pytest.mark.parametrize(("seed", "dead"), [(0, 0), (1, 0), (2, 0), (3, 0.03), (4, 0.03)])
def test_orbits_are_those_of_the_whole_group(kind, seed, dead):
    model, pairs, _ = random_node(seeded(kind, 6, seed), seed, dead)
    sub = Subproblem.of(model, pairs, exact=True)
    costs, number = np.full((pairs.m, pairs.m), np.inf), np.zeros((pairs.m, pairs.m), int)
    costs[pairs.rows, pairs.cols], number[pairs.rows, pairs.cols] = sub.C[pairs.rows, pairs.cols], range(pairs.N - 1)
    group = [
        both for both in itertools.product(keeping(*sub.A), keeping(*sub.B)) if (costs[np.ix_(*both)] == costs).all()
    ]
    expected = np.min([number[np.ix_(*both)][pairs.rows, pairs.cols] for both in group], axis=0)
    generators = automorphisms(model, sub, pairs)
    assert all(tuple(generator) in group for generator in generators.reshape(-1, 2, pairs.m).tolist())
    assert (pair_orbits(generators, pairs) == expected).all()


def generators_of(model, pairs):
    return automorphisms(model, Subproblem.of(model, pairs, exact=True), pairs)


def test_an_automorphism_keeps_the_assignments_and_their_costs():
    symmetric = []
    single = [node._replace(model=node.model.without_classes()).within(node.pairs.live) for node in nodes()[::2]]
    for node in nodes() + single:
        pairs, y, p = node.pairs, node.blocks()[:, 1:], len(node.pairs.facilities)
        generators = generators_of(node.model, pairs)
        for both in generators:
            images = pairs.numbers[pairs.facilities[both[pairs.rows]], pairs.places[both[p + pairs.cols]]] - 1
            before, after = ({*zip(map(bytes, rows), node.costs, strict=True)} for rows in (y, y.take(images, axis=1)))
            assert images.min() >= 0 and before == after
        symmetric += [node] * (len(generators) > 0 and len(y) > 0)
    assert_varied(symmetric, each=1)


@pytest.mark.parametrize(
    ("conditions", "orbits"),
    [
        ({}, 1),
        (dict(sizes=[1, 1, 1, 2]), 3),
        (dict(sizes=[10**20, 10**20, 10**20, 10**20 + 1], capacity=3 * 10**20), 3),
        (dict(capacity=[3, 3, 3, 2]), 3),
        (dict(min_load=[0, 0, 0, 1]), 3),
        (dict(min_load=[0, 0, 0, 2], allow_empty=True), 3),
        (dict(budgets=[Budget(np.outer([1, 1, 1, 1], [0, 0, 0, 1]), at_most=2)]), 3),
        (dict(budgets=[Budget(np.outer([1, 1, 1, 1], [0, 10**20, 10**20, 10**20 + 1]), at_most=3 * 10**20)]), 4),
    ],
)
def test_a_size_load_or_budget_alone_breaks_the_symmetry_of_two_rings(conditions, orbits):
    ring = np.array([np.roll([0, 1, 2, 1], turn) for turn in range(4)])
    model = Model.of(Problem(ring, ring, **{"capacity": 3} | conditions)).without_classes()
    pairs = Pairs.of(propagate(model.allowed, model), model)
    assert pairs.count == 16 and len(set(pair_orbits(generators_of(model, pairs), pairs))) == orbits
