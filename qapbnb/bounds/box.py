"""Bounds from K that assume only the relaxation's own limits on Y, as the paper's does. Gilmore–Lawler is stronger."""

import math

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE
from qapbnb.bounds.certificate import Certificate
from qapbnb.bounds.exact import CertifiedBound, exact_matrix, without_slacks
from qapbnb.model import Pairs, Subproblem


def read_box(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> CertifiedBound:
    """For 0 ≤ Y ≤ 1: entry [0,0], and all the negative entries."""
    corner, K = _corner_and_rest(certificate, sub, pairs)
    return _for_all_pairs(certificate, sub, pairs, corner + _total(np.minimum(K, 0)))


def read_sdp(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> CertifiedBound:
    """For the sdp relaxation, which has no sign on Y: |Y[a,b]| ≤ 1, and ‖Y‖ ≤ trace Y = m + 1."""
    corner, K = _corner_and_rest(certificate, sub, pairs)
    # The margin is far above the error of a float64 sum of squares.
    norm = math.ceil(np.linalg.norm(K.astype(float)) * (1 + 1e-6))
    return _for_all_pairs(certificate, sub, pairs, corner - min(_total(np.abs(K)), (pairs.m + 1) * norm))


def _corner_and_rest(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> tuple[int, np.ndarray]:
    """K[0,0] less 2Σμ, and K with row 0 moved to the diagonal and zeros on the gangster set."""
    K, allowance = exact_matrix(certificate, sub, pairs)
    assert max(counts.max() for counts in pairs.counts) == 1, "these bounds know no classes"
    K = without_slacks(K, 1 + pairs.count, pairs.most)
    corner, K[0, 0] = int(K[0, 0]) - allowance, 0
    np.fill_diagonal(K, K[0])  # both relaxations have Y[a,a] = Y[0,a]
    K[0] = 0
    K[K == NO_EDGE] = 0
    return corner, K


def _total(matrix: np.ndarray) -> int:
    return sum(matrix.sum(axis=1).tolist())  # a row fits int64, but the whole may not


def _for_all_pairs(certificate: Certificate, sub: Subproblem, pairs: Pairs, value: int) -> CertifiedBound:
    return CertifiedBound(certificate, sub.constant, value, np.full(pairs.count, value, object))
