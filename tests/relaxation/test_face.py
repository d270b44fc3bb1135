"""The projection, by loops and by BLAS, against the plain dense one."""

import numpy as np

from qapbnb.relaxation.face import Face
from tests.support.nodes import assert_varied, nodes


def is_close(matrix, expected):
    return np.allclose(matrix, expected, rtol=1e-6, atol=1e-8)


def test_it_is_the_orthogonal_projection_on_the_null_space_of_T():
    tested = nodes()[::2]
    for pairs in (node.pairs for node in tested):
        rng = np.random.default_rng(0)
        d = rng.uniform(0.5, 2, pairs.N)
        T, face = pairs.T / d[:, None], Face(pairs, d)
        columns = T / np.linalg.norm(T, axis=0).clip(1e-9)
        P = np.eye(pairs.N) - columns @ np.linalg.pinv(columns, 1e-10)
        W = rng.standard_normal(P.shape)
        assert is_close(face.inward(W), P @ W)
        assert face.dimension == round(np.trace(P))

        W += W.T
        projected, lost = np.tril(W), np.zeros_like(W)
        half = T @ face.project(projected, lost).T
        assert is_close(projected, np.tril(P @ W @ P))
        assert is_close(lost, np.tril(half + half.T))
        assert is_close(projected + lost, np.tril(W))
    assert_varied(tested)
    assert 20 < sum(node.pairs.constraints.are_places for node in tested) < len(tested) - 20


def test_with_every_seat_taken_T_has_the_assignment_equations():
    full = [node.pairs for node in nodes() if node.pairs.is_full and node.pairs.constraints.are_places]
    for pairs in full:
        sizes = np.concatenate([pairs.counts[0], pairs.seats])
        lines = np.eye(len(sizes))
        assert np.array_equal(pairs.T, [-sizes, *lines[pairs.rows] + lines[len(pairs.facilities) + pairs.cols]])
    assert len(full) > 5
