"""What a child inherits of its parent's iterate, slacks included."""

import itertools

import numpy as np
import pytest

from qapbnb.relaxation.packing import packed, unpacked
from qapbnb.relaxation.warm_start import Dual, Iterate
from tests.support.nodes import assert_varied, nodes, paths


def is_linear_image(parent, child):
    """Whether the child's y tells the parent's. It does not if classes split or merge, or a lower limit ends."""
    free = child.live & (child.groups[0] >= 0)[:, None]
    ours, theirs = parent.numbers[free], child.numbers[free]
    same_blocks = len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))
    return same_blocks and len(parent.constraints.lowers) == len(child.constraints.lowers)


def families():
    couples = (couple for path in paths() for couple in itertools.combinations(path, 2))
    return [(old, new) for old, new in couples if len(new.every) and is_linear_image(old.pairs, new.pairs)]


def test_the_dual_keeps_its_value_on_each_assignment():
    rng = np.random.default_rng(0)
    for parent, child in families():
        K, G = rng.standard_normal((2, parent.pairs.N, parent.pairs.N))
        state = Iterate(parent.pairs, Iterate.cold(parent.pairs).Y, Dual(K + K.T, 0.0, G[:, :2], None))
        old, new = state.dual, state.restricted(child.pairs).dual
        before, after = parent.lifted()[parent.inside(child.pairs.live)], child.lifted()
        assert np.allclose(after @ new.G, before @ old.G, atol=1e-4)
        assert np.allclose((after @ new.K * after).sum(axis=1), (before @ old.K * before).sum(axis=1), atol=1e-4)
    assert_varied([child for _, child in families()], each=1)


def test_a_parent_that_is_sure_of_an_assignment_hands_that_down():
    for parent, child in families():
        before, after = parent.lifted()[parent.inside(child.pairs.live)][0], child.lifted()[0]
        dual = Dual(np.zeros((len(before), len(before))), 0.0, np.zeros((len(before), 0)), None)
        Y = Iterate(parent.pairs, np.outer(before, before), dual).restricted(child.pairs).Y
        assert np.allclose(Y, np.outer(after, after), atol=1e-4)


def test_a_state_with_slacks_survives_packing():
    for node in nodes()[::3]:
        Y = Iterate.cold(node.pairs).Y
        back = unpacked(packed(Iterate(node.pairs, Y, Dual(-Y, 1.0, Y[:, :2], None)), 16), node.model)
        assert Y[0, 0] == pytest.approx(1) and np.allclose([back.Y, -back.dual.K], Y, atol=1e-3 * Y.max())
