"""The exact check: from any certificate, a bound that holds."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg.blas import dsyrk

from qapbnb.bounds.assignment import NO_EDGE, layout
from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.bounds.cut_terms import add_sides, are_valid, local_triangles, region_signs, side_weights
from qapbnb.bounds.gilmore_lawler import gilmore_lawler
from qapbnb.bounds.triangles import mirror
from qapbnb.bounds.two_pairs import excluded, pair_costs
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs, Subproblem


class UnfitCertificateError(ValueError):
    """The certificate has the wrong shape, an invalid cut, or values that could overflow."""


def term_limit(m: int) -> int:
    """How large each of K's four terms may be. Then float64 holds them exactly, and int64 all sums of m² entries."""
    return 2 ** (54 - 2 * m.bit_length())


def largest_entry(sub: Subproblem) -> int:
    """No entry of 2L is larger in magnitude."""
    products = abs(sub.A).max(axis=(1, 2)) @ abs(sub.B).max(axis=(1, 2))
    return 2 * max(int(products), int(abs(sub.C).max()), 1)


def largest_line_term(Lambda: np.ndarray, pairs: Pairs) -> float:
    """No entry of TΛᵀ + ΛTᵀ is larger in magnitude, but for [0,0], which enters a bound only once."""
    sizes = np.abs(Lambda.astype(np.float64))
    return float(np.max([4 * sizes[1:].max(), (sizes[1:] @ np.concatenate(pairs.sizes)).max() + 2 * sizes[0].max()]))


@dataclass(frozen=True)
class CertifiedBound:
    """What a certificate proves, in fixed point."""

    certificate: Certificate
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
    value, by_pair = gilmore_lawler(K, *layout(pairs))
    return CertifiedBound(certificate, sub.constant, value - allowance, by_pair - allowance)


def exact_matrix(certificate: Certificate, sub: Subproblem, pairs: Pairs) -> tuple[np.ndarray, int]:
    """K as Gilmore–Lawler takes it, and the 2Σμ that comes off its bound.

    Entry [a,b] is what a pair of block a pays for another one of block b, or NO_EDGE if they exclude each other.
    Row 0 has what each pair pays for itself, and the rest of column 0 is NO_EDGE.
    """
    G, cuts = certificate.G.astype(np.float64), certificate.cuts
    _check(certificate, G, sub, pairs)
    # Every partial sum here is a whole number below 2**53, so float64 makes no error.
    rest = dsyrk(-1.0, G.T, trans=1).T if G.size else np.zeros((pairs.N, pairs.N))
    if cuts is not None:
        lines = len(pairs.sizes[cuts.axis])
        M = side_weights(_valid_triangles(cuts, pairs), cuts.multipliers.astype(float), len(cuts.regions), lines)
        in_parts(add_sides, rest, M, region_signs(cuts, pairs), pairs.lines(cuts.axis))
    Lambda = np.ascontiguousarray(certificate.Lambda << certificate.Lambda_shift)
    K, sizes = rest.view(np.int64), np.concatenate(pairs.sizes)
    data, own = (sub.A, sub.B, sub.C, pairs.rows, pairs.cols, sizes), np.empty(pairs.N, np.int64)
    own[0] = int(rest[0, 0]) - 2 * int(Lambda[0] @ sizes)
    in_parts(_assemble, K, own, rest, excluded(sub, pairs), Lambda, certificate.scale, *data)
    mirror(K)
    K[0] = own
    return K, 0 if cuts is None else 2 * int(cuts.multipliers.sum())


def _check(certificate: Certificate, G: np.ndarray, sub: Subproblem, pairs: Pairs) -> None:
    limit, Lambda = term_limit(pairs.m), certificate.Lambda
    if len(G) != pairs.N or Lambda.shape != (pairs.N, sum(map(len, pairs.sizes))):
        raise UnfitCertificateError("the certificate is for another node")
    if certificate.G.dtype != np.int32 or Lambda.dtype != np.int64 or not 0 <= certificate.Lambda_shift < 62:
        raise UnfitCertificateError("the certificate is not in integers")
    if not -62 < certificate.scale < 62 or largest_entry(sub) * Fraction(2) ** certificate.scale > limit:
        raise UnfitCertificateError("the scale is too large")
    if np.einsum("ij,ij->i", G, G).max() > limit:
        raise UnfitCertificateError("G is too large")
    if largest_line_term(Lambda, pairs) * 2**certificate.Lambda_shift > limit:
        raise UnfitCertificateError("Λ is too large")


def _valid_triangles(cuts: Cuts, pairs: Pairs) -> np.ndarray:
    multipliers = cuts.multipliers
    one_integer_each = multipliers.dtype == np.int64 and multipliers.shape == (len(cuts.triangles),)
    if not (one_integer_each and are_valid(cuts, pairs)):
        raise UnfitCertificateError("a cut is not valid")
    if multipliers.sum(dtype=float) > term_limit(pairs.m):
        raise UnfitCertificateError("μ is too large")
    return local_triangles(cuts, pairs)


@kernel(
    "void(i8[:,::1], i8[::1], f8[:,::1], b1[:,::1], i8[:,::1], i8, "
    "i8[:,:,::1], i8[:,:,::1], i8[:,::1], i8[::1], i8[::1], i8[::1], i8, i8)"
)
def _assemble(
    K: np.ndarray,
    own: np.ndarray,
    rest: np.ndarray,
    exclusive: np.ndarray,
    Lambda: np.ndarray,
    scale: int,
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    sizes: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """The lower triangle of ⌊2**scale · 2L⌋ + TΛᵀ + ΛTᵀ + `rest`, whose memory K may share, and row 0 as `own`."""
    p, N = len(C), len(K)
    up, down = max(scale, 0), max(-scale, 0)
    Lambda_t, row, cost = Lambda.T.copy(), np.empty(N, np.int64), np.empty(C.shape, np.int64)
    for a in range(1 + part, N, parts):
        i, j = rows[a - 1], cols[a - 1]
        pair_costs(A, B, i, j, cost)
        for b in range(a + 1):
            row[b] = np.int64(rest[a, b]) + Lambda_t[i, b] + Lambda_t[p + j, b]
        with_corner = row[0] - (Lambda[a] * sizes).sum()
        K[a, 0] = NO_EDGE
        own[a] = (2 * C[i, j] << up >> down) + row[a] + Lambda[a, i] + Lambda[a, p + j] + 2 * with_corner
        for b in range(1, a + 1):
            k, l = np.uint64(rows[b - 1]), np.uint64(cols[b - 1])
            entry = (cost[k, l] << up >> down) + row[b] + Lambda[a, k] + Lambda[a, np.uint64(p) + l]
            K[a, b] = NO_EDGE if exclusive[a, b] else entry
