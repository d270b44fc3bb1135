"""A first G without an eigendecomposition of order N."""

import numpy as np

from qapbnb.model import Pairs, Subproblem
from qapbnb.relaxation.lifting import times

_LEAST_PRODUCT = 1e-5  # of the largest: a column of length 0 could never grow


def kronecker_factor(sub: Subproblem, pairs: Pairs, columns: int) -> np.ndarray:
    """From a cold start, GGᵀ is about the positive part of PLP, whose eigenvectors are products u⊗v of small ones."""
    spectra = [(_centred_eigenpairs(A), _centred_eigenpairs(B)) for A, B in zip(sub.A, sub.B, strict=True)]
    products = np.array([np.outer(flow[0], distance[0]) for flow, distance in spectra])
    largest = np.argsort(-products, axis=None)[:columns]
    products = np.maximum(products, _LEAST_PRODUCT * products.max())
    G = np.zeros((pairs.N, len(largest)), np.float32, order="F")
    for column, (t, i, j) in enumerate(zip(*np.unravel_index(largest, products.shape), strict=True)):
        (_, u), (_, v) = spectra[t]
        G[1 : 1 + pairs.count, column] = np.sqrt(products[t, i, j]) * u[pairs.rows, i] * v[pairs.cols, j]
    return G


def sketched_factor(L: np.ndarray, columns: int) -> np.ndarray:
    """The same for costs that are no such products, from PLP itself: its largest Ritz pairs in a small Krylov space."""
    start = np.random.default_rng(0).standard_normal((columns, len(L))).astype(L.dtype).T
    first = times(L, start)
    basis = np.asfortranarray(np.linalg.qr(np.hstack([first, times(L, first)]))[0])
    values, vectors = np.linalg.eigh(basis.T @ times(L, basis))
    values = np.maximum(values, _LEAST_PRODUCT * abs(values).max())
    return basis @ vectors[:, -columns:] * np.sqrt(values[-columns:])


def _centred_eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    S = (matrix + matrix.T) / 2
    return np.linalg.eigh(S - S.mean(axis=0) - S.mean(axis=1)[:, None] + S.mean())
