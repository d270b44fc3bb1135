"""Propagation, and the vector y over a node, against every assignment."""

import numpy as np
import pytest

from qapbnb import Budget, Problem
from qapbnb.bounds.two_pairs import excluded
from qapbnb.model import Model, propagate
from tests.support.nodes import assert_varied, narrowed, nodes, problems, unpropagated


def test_propagation_loses_no_assignment():
    rng, dropped, emptied = np.random.default_rng(0), 0, 0
    for root in [*map(unpropagated, problems())] * 4:
        live = root.model.allowed
        while (kept := propagate(live, root.model)) is not None:
            assert (kept <= live).all() and (root.inside(kept) == root.inside(live)).all()
            dropped += (kept != live).any()
            if kept.sum() == len(kept):
                exact = all(map(np.array_equal, root.model.resources, root.model.exact_resources))
                assert root.inside(kept).any() or not exact
                break
            live = narrowed(kept, rng)
        else:
            assert not root.inside(live).any()
            emptied += 1
    assert dropped > 300 and emptied > 50


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        (dict(sizes=[3, 1, 1], capacity=[2, 5, 5]), ["011", "111", "111"]),
        (dict(sizes=[3, 2, 1], capacity=[4, 6, 6], fixed=[(0, 0)]), ["100", "011", "111"]),
        (dict(sizes=[3, 1, 1], capacity=5, min_load=[3, 0, 0]), ["100", "111", "111"]),
        (dict(capacity=[1, 3, 3], min_load=2, allow_empty=True), ["011", "011", "011"]),
        (dict(capacity=3, budgets=[Budget([[1, 2, 3], [1, 1, 1], [0, 5, 1]], at_most=3)]), ["110", "111", "101"]),
        (dict(capacity=3, budgets=[Budget([[1, 2, 3], [1, 1, 1], [0, 5, 1]], at_least=8)]), ["011", "111", "010"]),
    ],
    ids=["too large", "no room left", "needed", "never enough", "too dear", "too cheap"],
)
def test_propagation_drops_what_a_resource_rules_out(conditions, expected):
    model = Model.of(Problem(np.ones((3, 3)), 1 - np.eye(3), **conditions))
    assert ["".join(map(str, row)) for row in propagate(model.allowed, model).astype(int)] == expected


def test_every_assignment_has_a_y_on_the_face_in_the_box_and_off_the_gangster_set():
    tested = [node for node in nodes() if len(node.every)]
    for node in tested:
        pairs, y = node.pairs, node.lifted()
        assert abs(y @ pairs.T).max() < 1e-6
        assert (y >= 0).all() and (y <= pairs.most).all() and (y[:, 1:].sum(axis=1) <= pairs.width + 1e-9).all()
        assert not (y[:, : pairs.first_fraction] % 1).any()
        assert not (y.T @ y - np.diag(y.sum(axis=0)))[excluded(node.sub, pairs)].any()
    assert_varied(tested)
