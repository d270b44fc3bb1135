"""The halves of a line, against all others."""

import itertools

import numpy as np
import pytest

from qapbnb.node import halving


def work(effects, mass, half):
    chi = [np.square(effects[side].sum(axis=0) / mass[side].sum()).sum() for side in (half, ~half)]
    bonus = [halving._FIXED_BONUS if side.sum() == 1 else 1 for side in (half, ~half)]
    return np.exp(-halving._STEEPNESS * (chi / np.square(effects).sum()) ** halving._POWER * bonus).sum()


@pytest.mark.parametrize("seed", range(20))
def test_no_move_of_one_or_two_pairs_promises_smaller_subtrees(seed):
    rng = np.random.default_rng(seed)
    mass = rng.dirichlet(np.ones(3 + seed % 6))
    shifts = rng.standard_normal((len(mass), 12))
    effects = mass[:, None] * (shifts - mass @ shifts)
    half = halving.first_half(effects, mass)
    others = [
        np.array(bits) for bits in itertools.product([False, True], repeat=len(mass)) if 0 < sum(bits) < len(mass)
    ]
    assert 0 < half.sum() < len(mass)
    assert work(effects, mass, half) == pytest.approx(
        min(work(effects, mass, other) for other in others if (other != half).sum() <= 2)
    )


def test_pairs_without_any_effect_are_still_split():
    assert halving.first_half(np.zeros((4, 5)), np.full(4, 0.25)).sum() == 2
