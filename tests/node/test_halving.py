"""The halves of a line, against planted splits and against all others."""

import itertools

import numpy as np
import pytest

from qapbnb.config.policies.node import BranchingPolicy
from qapbnb.node.halving import first_half

POLICY = BranchingPolicy()


def line(rng, shifts):
    """The effects and masses of pairs that, once chosen, move x by about these shifts."""
    mass = rng.dirichlet(np.full(len(shifts), 5))
    return mass[:, None] * (shifts - mass @ shifts), mass


def moves(effects, mass, half):
    """How far x moves in each child, the lesser first."""
    return np.sort([np.linalg.norm(effects[side].sum(axis=0)) / mass[side].sum() for side in (half, ~half)])


@pytest.mark.parametrize(("first", "second"), [(2, 2), (2, 3), (2, 6), (3, 7), (5, 5), (4, 12)])
def test_a_planted_group_stays_together_and_leaves_the_other_child_to_the_rest(first, second):
    rng = np.random.default_rng(first * second)
    group = rng.permutation(first + second) < first
    shifts = np.outer(group, rng.standard_normal(12)) + 0.05 * rng.standard_normal((len(group), 12))
    half = first_half(*line(rng, shifts), POLICY)
    other_child = half != half[group][0]
    assert not other_child[group].any() and other_child.sum() >= len(group) // 2


def test_hardly_any_other_split_moves_both_children_further():
    """The local search need not find the best split, but it must do better than its start."""
    beaten = {True: 0, False: 0}
    for seed in range(40):
        rng = np.random.default_rng(seed)
        effects, mass = line(rng, rng.standard_normal((6 + seed % 3, 12)))
        splits = [np.array([True, *rest]) for rest in itertools.product([False, True], repeat=len(mass) - 1)]
        others = np.array([moves(effects, mass, split) for split in splits[:-1]])
        for improved in beaten:
            half = first_half(effects, mass, POLICY._replace(improve_halves=improved))
            beaten[improved] += (others > 1.0001 * moves(effects, mass, half)).all(axis=1).any()
    assert beaten[True] <= 2 < beaten[False]


def test_the_units_and_the_order_of_the_pairs_do_not_matter():
    rng = np.random.default_rng(0)
    effects, mass = line(rng, rng.standard_normal((9, 12)))
    order = rng.permutation(9)
    same_side = first_half(effects, mass, POLICY)[order] == first_half(1e6 * effects[order], mass[order], POLICY)
    assert same_side.all() or not same_side.any()


def test_pairs_without_any_effect_are_still_split():
    assert first_half(np.zeros((4, 5)), np.full(4, 0.25), POLICY).sum() == 2
