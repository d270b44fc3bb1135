"""The sparse projection against the dense one."""

import numpy as np
import pytest

from qapbnb.model import Model, Pairs, propagate
from qapbnb.relaxation.face import Face
from tests.support.oracle import general

MODELS = [Model.of(general(seed)) for seed in range(30)]
LIVES = [(model, propagate(model.allowed, model)) for model in MODELS]
NODES = [pairs for model, live in LIVES if live is not None and (pairs := Pairs.of(live, model)).m]


@pytest.mark.parametrize("pairs", NODES)
def test_it_is_the_orthogonal_projection_on_the_null_space_of_T(pairs):
    rng, sizes = np.random.default_rng(0), np.concatenate(pairs.counts)
    d, lines = rng.uniform(0.5, 2, pairs.N), np.eye(len(sizes))
    T = np.vstack([-sizes, lines[pairs.rows] + lines[len(pairs.facilities) + pairs.cols]]) / d[:, None]
    P, face = np.eye(pairs.N) - T @ np.linalg.pinv(T, 1e-10), Face(pairs, d)
    W = rng.standard_normal(P.shape)
    assert face.inward(W) == pytest.approx(P @ W)
    assert face.dimension == round(np.trace(P))

    W += W.T
    projected, lost = np.tril(W), np.zeros_like(W)
    half = T @ face.project(projected, lost).T
    assert projected == pytest.approx(np.tril(P @ W @ P))
    assert lost == pytest.approx(np.tril(half + half.T))
    assert projected + lost == pytest.approx(np.tril(W))
