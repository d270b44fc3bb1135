"""The checker's own model and orbits, against brute force."""

import numpy as np

from qapbnb.checker.instance import Instance
from qapbnb.checker.node import ProofNode
from qapbnb.problem import Problem
from tests.support.oracle import least_costs


def test_the_step_divides_every_cost():
    rng, steps = np.random.default_rng(0), set()

    def matrix():
        """Often with the symmetry or the common factors that make the step large."""
        values = rng.integers(-3, 4, (3, 3))
        values = [values, values + values.T, values - values.T, values - values.T + 3][rng.integers(4)]
        values *= rng.choice([1, 2, 3])
        np.fill_diagonal(values, rng.integers(-3, 4, 3) * rng.integers(2))
        return values

    for _ in range(500):
        problem = Problem(matrix(), matrix(), matrix() * rng.choice([0, 0, 1, 6]), maximize=rng.random() < 0.5)
        instance = Instance(problem)
        steps.add(instance.step)
        assert all(cost % (instance.step * instance.unit) == 0 for cost in least_costs(problem))
    assert {1, 2, 3, 4, 6} <= steps


def test_orbits_are_those_of_the_group_that_the_automorphisms_generate():
    instance = Instance(Problem(np.ones((7, 7)), np.ones((7, 7))))
    generator = [[1, 2, 0, 3, 4, 5, 6], [1, 2, 3, 4, 0, 5, 6]]
    labels = ProofNode(instance, instance.allowed, [np.arange(7)] * 2).orbits(np.reshape(generator, (1, 14)))
    # Cycles of coprime lengths reach every combination.
    expected = np.add.outer([0, 0, 0, 10, 20, 30, 40], [0, 0, 0, 0, 0, 1, 2])
    assert (np.equal.outer(labels, labels) == np.equal.outer(expected, expected)).all()
