"""The projected eigenvalue bound of Hadley, Rendl and Wolkowicz, made exact. It takes O(m³), and no lifted matrix."""

import math
from fractions import Fraction

import numpy as np
import scipy.linalg

from qapbnb.bounds.assignment import best_assignment
from qapbnb.bounds.certificate import Spectra, Spectrum
from qapbnb.bounds.classical_costs import with_empty_seats
from qapbnb.model import Pairs, Subproblem
from qapbnb.model.costs import off_diagonal

_MOST_WORK = 4e9  # terms × m³; beyond it, the bound would take too long to serve as a first one


def eigenvalue_bound(sub: Subproblem, pairs: Pairs) -> tuple[int, Spectra] | None:
    """The bound in fixed point, and its reason. None if the node is tiny, empty or not seated.

    It is None with pair costs too, and with many terms.
    """
    m = pairs.M
    if not pairs.seated or m < 3 or sub.Q.exists or len(sub.A) * m**3 > _MOST_WORK:
        return None
    i, j = (groups[groups >= 0] for groups in pairs.groups)
    i, j = np.pad(i, (0, m - pairs.m), constant_values=len(sub.C)), j.repeat((pairs.seats // pairs.counts[1])[j])
    total, linear, spectra = Fraction(0), 2 * m * sub.C, []
    for flow, distance in zip(with_empty_seats(sub.A, pairs), sub.B, strict=True):
        A, B = (matrix[lines][:, lines] * ~np.eye(m, dtype=bool) for matrix, lines in ((flow, i), (distance, j)))
        first, second = _Enclosure(A + A.T), _Enclosure(B + B.T)
        skew = np.sort(off_diagonal(A - A.T)) @ np.sort(off_diagonal(B - B.T))[::-1]
        total += (first.least_product(second) / m**4 - Fraction(first.total * second.total, m * m) + int(skew)) / 4
        by_class = (side.sums[np.unique(lines, return_index=True)[1]] for side, lines in ((first, i), (second, j)))
        linear += np.outer(*by_class)[: len(linear)]
        spectra += [first.spectrum, second.spectrum]
    lost = max((m * int(abs(linear).max())).bit_length() - 57, 0)
    if (found := best_assignment(linear[pairs.rows, pairs.cols] >> lost, pairs)) is None:
        return None
    return sub.constant + math.ceil(total + Fraction(found[0] << lost, 2 * m)), Spectra(spectra)


class _Enclosure:
    """The eigenvalues of m²·JSJ, for J = I - 11ᵀ/m, on the vectors that sum to 0: `unit` times values ± `error`."""

    def __init__(self, S: np.ndarray) -> None:
        m, self.sums = len(S), S.sum(axis=1)
        self.total, bits = int(self.sums.sum()), (52 - m.bit_length()) // 2
        W = m * m * S - m * (self.sums + self.sums[:, None]) + self.total
        shift = int(abs(W).max()).bit_length() - bits
        self.unit, W = Fraction(2) ** shift, (W >> shift if shift > 0 else W << -shift).astype(float)
        # Adding a constant to every entry raises the eigenvalue of the vector of ones above all others, so it is last.
        values, vectors = scipy.linalg.eigh(W + 2.0 ** (bits + 1), driver="evd")
        ones = np.full(m, math.isqrt(4**bits // m))
        self.values, U = np.rint(values[:-1]), np.vstack([np.rint(vectors[:, :-1].T * 2**bits), ones])
        self.spectrum = Spectrum(self.values.astype(np.int64), U[:-1].astype(np.int64))
        # Every partial sum below is a whole number under 2**53, so float64 makes no error.
        if not (abs(U).max() <= 2**bits and abs(self.values).max() <= m * 2**bits):
            raise FloatingPointError("an eigendecomposition failed")
        residual = _norm(U @ W - np.append(self.values, 0)[:, None] * U)
        if 4 * _norm(U @ U.T - 4**bits * np.eye(m)) > 4**bits:
            raise FloatingPointError("an eigendecomposition failed")
        self.error = (4 * residual >> bits) + 1 + 2 * m

    def least_product(self, other: "_Enclosure") -> Fraction:
        a, b = (sorted(map(int, side.values)) for side in (self, other))
        errors = self.error * sum(map(abs, b)) + other.error * sum(map(abs, a)) + len(a) * self.error * other.error
        return (sum(x * y for x, y in zip(a, reversed(b), strict=True)) - errors) * self.unit * other.unit


def _norm(matrix: np.ndarray) -> int:
    """Above the Frobenius norm. The margin is far more than the error of a float64 sum of squares."""
    return math.ceil(np.linalg.norm(matrix) * (1 + 1e-6)) + 1
