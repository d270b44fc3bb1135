"""The exact check: from any certificate, a bound that holds."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg.blas import dsyr2k, dsyrk

from qapbnb.bounds.assignment import NO_EDGE
from qapbnb.bounds.certificate import Certificate, Cuts, Shares
from qapbnb.bounds.cut_terms import add_sides, are_valid, cut_lines, local_triangles, region_signs, side_weights
from qapbnb.bounds.gilmore_lawler import gilmore_lawler
from qapbnb.bounds.triangles import mirror
from qapbnb.bounds.two_pairs import PAIR_TABLE, excluded, pair_costs
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs, Subproblem
from qapbnb.problem.integers import magnitude

EXACT_IN_FLOAT = 2**52


class UnfitCertificateError(ValueError):
    """The certificate has the wrong shape, an invalid cut, or values that could overflow."""


def term_limit(pairs: Pairs) -> int:
    """How large each of K's four terms may be. Then float64 holds them exactly, and int64 any assignment's sum."""
    return 2 ** (54 - 2 * pairs.width.bit_length())


def largest_entry(sub: Subproblem) -> int:
    """No entry of 2L is larger in magnitude."""
    products = abs(sub.A).max(axis=(1, 2)) @ abs(sub.B).max(axis=(1, 2))
    return 2 * max(int(products) + magnitude(sub.Q.values), int(abs(sub.C).max()), 1)


def largest_line_term(Lambda: np.ndarray, pairs: Pairs) -> float:
    """No entry of TΛᵀ + ΛTᵀ is larger in magnitude, but for [0,0], which enters a bound only once."""
    sizes, T = np.abs(Lambda.astype(np.float64)), np.abs(pairs.T)
    with_corner = (sizes[1:] @ T[0]).max() + (T[1:] @ sizes[0]).max()
    return float(np.max([2 * (T[1:] @ sizes[1:].max(axis=0)).max(), with_corner]))


@dataclass(frozen=True)
class CertifiedBound:
    """What a certificate proves, in fixed point."""

    certificate: Certificate | Shares
    constant: int
    value: int  # bounds yᵀKy - 2Σμ; about NO_EDGE if the node holds no assignment
    by_pair: np.ndarray  # the same with each pair chosen; about NO_EDGE where none can be

    @property
    def fraction(self) -> Fraction:
        """The bound before it is rounded up."""
        return self.constant + self.value / Fraction(2) ** (self.certificate.scale + 1)

    @property
    def empty(self) -> bool:
        """Whether the node is shown to hold no assignment."""
        return self.value > NO_EDGE // 2

    @property
    def bound(self) -> int:
        return -(-self.fraction // 1)

    def reaching(self, cutoff: int) -> np.ndarray:
        """The pairs whose own bound is at least `cutoff`."""
        threshold = (cutoff - 1 - self.constant) * Fraction(2) ** (self.certificate.scale + 1) // 1
        return self.by_pair > max(min(threshold, NO_EDGE // 2), -NO_EDGE)

    def gaps(self, cutoff: int) -> np.ndarray:
        """How far each pair's bound is from `cutoff`, roughly."""
        return np.maximum(cutoff - self.constant - self.by_pair / 2.0 ** (self.certificate.scale + 1), 0)


def read(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> CertifiedBound:
    """The Gilmore–Lawler bound on K."""
    K, allowance = exact_matrix(certificate, sub, pairs)
    value, by_pair = gilmore_lawler(K, pairs)
    return CertifiedBound(certificate, sub.constant, value - allowance, by_pair - allowance)


def exact_matrix(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> tuple[np.ndarray, int]:
    """K as Gilmore–Lawler takes it, and the 2Σμ that comes off its bound.

    Entry [a,b] is what a pair of block a pays for another one of block b, or NO_EDGE if they exclude each other.
    Row 0 has what each pair pays for itself, and the rest of column 0 is NO_EDGE. Empty seats count as pairs, and
    fractions have been taken out.
    """
    G, cuts, shift = certificate.G.astype(np.float64), certificate.cuts, certificate.Lambda_shift
    _check(certificate, G, sub, pairs)
    # Every partial sum here is a whole number below 2**53, so float64 makes no error. Only [0,0] may be larger.
    rest = dsyr2k(2.0**shift, pairs.T.T, certificate.Lambda.astype(np.float64).T, trans=1)
    if shift < 0:
        np.floor(rest, out=rest)
    rest = (dsyrk(-1.0, G.T, 1.0, rest, trans=1, overwrite_c=True) if G.size else rest).T
    if cuts is not None:
        lines = len(pairs.counts[cuts.axis])
        M = side_weights(_valid_triangles(cuts, pairs), cuts.multipliers.astype(float), len(cuts.regions), lines)
        in_parts(add_sides, rest, M, region_signs(cuts, pairs), cut_lines(cuts, pairs))
    K, own = rest.view(np.int64), np.empty(pairs.N, np.int64)
    corner = 2 * int(pairs.T[0].astype(np.int64).astype(object) @ certificate.Lambda[0].astype(object))
    own[0] = corner * Fraction(2) ** shift // 1 - int(G[0] @ G[0])
    costs = sub.A, sub.B, sub.C, tuple(sub.Q)
    in_parts(_assemble, K, own, rest, excluded(sub, pairs), certificate.scale, *costs, pairs.rows, pairs.cols)
    mirror(K)
    K[0] = own
    return without_slacks(K, pairs.first_fraction, pairs.most), 0 if cuts is None else 2 * int(cuts.multipliers.sum())


def without_slacks(K: np.ndarray, first: int, most: np.ndarray) -> np.ndarray:
    """Drop the indices from `first` on. Row 0 takes the least that they cost at any real values from 0 to `most`."""
    if first == len(K):
        return K
    slacks, most = np.arange(first, len(K)), most[first : len(K)]
    squares, gains = np.where(K[slacks, slacks] == NO_EDGE, 0, K[slacks, slacks]), np.minimum(K[1:, first:], 0)
    gains[slacks - 1, slacks - first] = 0
    with_slacks, K, own = gains @ most, K[:first, :first].copy(), K[0, first:]
    K[0, 1:] += 2 * with_slacks[: first - 1]
    slopes = own - squares + with_slacks[first - 1 :]
    K[0, 0] += sum(map(_least_of_parabola, squares.tolist(), slopes.tolist(), most.tolist()))
    return K


def _least_of_parabola(square: int, slope: int, end: int) -> int:
    """Of square·t² + slope·t from 0 to `end`, rounded down."""
    return -slope * slope // (4 * square) if 0 < -slope < 2 * square * end else min((square * end + slope) * end, 0)


def _check(certificate: Certificate, G: np.ndarray, sub: Subproblem, pairs: Pairs) -> None:
    limit, Lambda = term_limit(pairs), certificate.Lambda
    if len(G) != pairs.N or Lambda.shape != pairs.T.shape:
        raise UnfitCertificateError("the certificate is for another node")
    if certificate.G.dtype != np.int32 or Lambda.dtype != np.int64 or not -62 < certificate.Lambda_shift < 62:
        raise UnfitCertificateError("the certificate is not in integers")
    if not -62 < certificate.scale < 62 or largest_entry(sub) * Fraction(2) ** certificate.scale > limit:
        raise UnfitCertificateError("the scale is too large")
    if np.einsum("ij,ij->i", G, G).max() > limit:
        raise UnfitCertificateError("G is too large")
    if largest_line_term(Lambda, pairs) > min(limit / 2.0**certificate.Lambda_shift, EXACT_IN_FLOAT):
        raise UnfitCertificateError("Λ is too large")


def _valid_triangles(cuts: Cuts, pairs: Pairs) -> np.ndarray:
    multipliers = cuts.multipliers
    one_integer_each = multipliers.dtype == np.int64 and multipliers.shape == (len(cuts.triangles),)
    if not (one_integer_each and are_valid(cuts, pairs)):
        raise UnfitCertificateError("a cut is not valid")
    if multipliers.sum(dtype=float) > term_limit(pairs):
        raise UnfitCertificateError("μ is too large")
    return local_triangles(cuts, pairs)


@kernel(
    "void(i8[:,::1], i8[::1], f8[:,::1], b1[:,::1], i8, i8[:,:,::1], i8[:,:,::1], i8[:,::1], "
    f"{PAIR_TABLE}, i8[::1], i8[::1], i8, i8)"
)
def _assemble(
    K: np.ndarray,
    own: np.ndarray,
    rest: np.ndarray,
    exclusive: np.ndarray,
    scale: int,
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    Q: tuple,
    rows: np.ndarray,
    cols: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """The lower triangle of ⌊2**scale · 2L⌋ + `rest`, whose memory K may share, and row 0 as `own`."""
    up, down = max(scale, 0), max(-scale, 0)
    row, cost = np.empty(len(K), np.int64), np.empty(C.shape, np.int64)
    for a in range(1 + part, len(K), parts):
        for b in range(a + 1):
            row[b] = np.int64(rest[a, b])
        own[a] = row[a] + 2 * row[0]
        if a <= len(rows):  # slacks have no costs
            i, j = rows[a - 1], cols[a - 1]
            pair_costs(A, B, Q, i, j, cost)
            own[a] += 2 * C[i, j] << up >> down
            for b in range(1, a + 1):
                row[b] += cost[np.uint64(rows[b - 1]), np.uint64(cols[b - 1])] << up >> down
        for b in range(a + 1):
            K[a, b] = NO_EDGE if exclusive[a, b] else row[b]
        K[a, 0] = NO_EDGE
