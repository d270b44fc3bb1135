"""The diagonal scaling d. It gives each entry of Y a penalty of its own, β·(d[a]·d[b])²."""

import numpy as np

from qapbnb.pairs import Subproblem
from qapbnb.relaxation.warm_start import Iterate


def weights(sub: Subproblem, start: Iterate) -> np.ndarray:
    """Heavy where the dual is large and Y is small, so that both move at one pace. The powers are measured."""
    pairs, x = start.pairs, np.maximum(start.Y[0, 1:].astype(float), 1e-6)
    d = (x + 0.3 / pairs.m) ** -0.2
    d *= _relative(_interaction(sub.A))[pairs.rows] ** 0.25 * _relative(_interaction(sub.B))[pairs.cols] ** 0.25
    if start.dual is not None:
        d *= _relative(np.square(start.dual.G[1:], dtype=float).sum(axis=1)) ** 0.15
    return np.r_[1.1, d / np.sqrt(np.average(d * d, weights=x))]


def _interaction(matrix: np.ndarray) -> np.ndarray:
    """The size of each line's entries, less what is only a constant or a linear cost."""
    m = len(matrix)
    centred = matrix - matrix.sum() / (m * m - m) * (1 - np.eye(m))
    centred -= centred.mean(axis=0) + centred.mean(axis=1)[:, None]
    np.fill_diagonal(centred, 0)
    return np.sqrt((centred**2).sum(axis=0) + (centred**2).sum(axis=1))


def _relative(sizes: np.ndarray) -> np.ndarray:
    return sizes / (sizes.mean() or 1) + 0.1
