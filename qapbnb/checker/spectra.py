"""The projected eigenvalue bound, from the proof's approximate eigenpairs. Their residuals bound their error."""

import math
from fractions import Fraction

import numpy as np

from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.instance import MISSING, magnitude, off_diagonal
from qapbnb.checker.node import spread
from qapbnb.checker.records import RecordFields, require


def eigenvalue_bound(fields: RecordFields, node: NodeConstraints) -> int | None:
    """A bound on the fixed-point costs, or None if the node holds no assignment."""
    sub, m = node.sub, len(node.members)
    require(node.seated and m >= 3, "the eigenvalue bound needs a seated node with three seats")
    require(not sub.Q.exists, "the eigenvalue bound does not hold with pair costs")
    hollow, total, linear = ~np.eye(m, dtype=bool), Fraction(0), 2 * m * sub.C
    member, seat = node.first_of_each_class()
    for A, B in zip(spread(sub.A, node.members) * hollow, spread(sub.B, node.columns) * hollow, strict=True):
        (a, a_error), (b, b_error) = _eigenvalues(fields, A + A.T), _eigenvalues(fields, B + B.T)
        product = a @ b[::-1] - a_error * abs(b).sum() - b_error * abs(a).sum() - (m - 1) * a_error * b_error
        skew = np.sort(off_diagonal(A - A.T), axis=None) @ np.sort(off_diagonal(B - B.T), axis=None)[::-1]
        total += (product / m**4 - Fraction(4 * int(A.sum()) * int(B.sum()), m * m) + int(skew)) / 4
        linear += np.outer((A + A.T).sum(axis=1)[member], (B + B.T).sum(axis=1)[seat])
    lost = max((m * magnitude(linear)).bit_length() - 57, 0)
    least = node.least(linear >> lost)
    return None if least == MISSING else sub.constant + math.ceil(total + Fraction(least << lost, 2 * m))


def _eigenvalues(fields: RecordFields, S: np.ndarray) -> tuple[np.ndarray, Fraction]:
    """The eigenvalues of W on the vectors that sum to 0, ascending, and a bound on the error of each."""
    m, sums = len(S), S.sum(axis=1)
    bits, W = (52 - m.bit_length()) // 2, m * m * S - m * (sums + sums[:, None]) + sums.sum()
    shift = magnitude(W).bit_length() - bits
    W = W >> shift if shift > 0 else W << -shift
    values, vectors = fields.array(m - 1), fields.array(m - 1, m)
    require(magnitude(vectors) <= 2**bits and magnitude(values) <= m << bits, "an eigenpair could overflow")
    # Every partial sum is then a whole number below 2**53, and float64 exact.
    U = np.vstack([vectors, np.full(m, math.isqrt(4**bits // m))]).astype(np.float64)
    require(4 * _norm(U @ U.T - 4**bits * np.eye(m)) <= 4**bits, "its eigenvectors are far from orthonormal")
    error = (4 * _norm(U @ W.astype(np.float64) - np.append(values, 0)[:, None] * U) >> bits) + 1 + 2 * m
    return np.sort(values).astype(object) * Fraction(2) ** shift, error * Fraction(2) ** shift


def _norm(matrix: np.ndarray) -> int:
    """The least integer above the Frobenius norm."""
    return math.isqrt(int((matrix.astype(np.int64).astype(object) ** 2).sum())) + 1
