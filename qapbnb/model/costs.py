"""A sum of flow × distance products and pair costs in integers, and its image in int64."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qapbnb.problem.integers import common_factor, dot, integer_product, magnitude, narrowed, total
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.sparse import diagonals, entries, facing, is_sparse, stacked

# Any cost in fixed point stays below 2**FIXED_POINT_BITS, which leaves int64 room for differences and doubling.
FIXED_POINT_BITS = 56


class CostMatrices(NamedTuple):
    """An assignment p costs Σ A[t,i,k]·B[t,p(i),p(k)] + Σ C[i,p(i)], and what Q has for every two of its pairs.

    Each array is narrow, or of Python's integers. A may be sparse: see `problem/sparse.py`.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    Q: PairTable

    def of(self, p: np.ndarray) -> int:
        """The cost of the first len(p) facilities."""
        products = sum(dot(*facing(A, B, p)) for A, B in zip(self.A, self.B, strict=True))
        return products + total(self.C[np.arange(len(p)), p]) + self.Q.cost(p)

    @property
    def linear(self) -> np.ndarray:
        """What each pair costs by itself: C, and the products of the diagonals."""
        flows, distances = diagonals(self.A), self.B.diagonal(0, 1, 2)
        used = (flows != 0).any(axis=1) & (distances != 0).any(axis=1)
        return self.C + integer_product(flows[used].T, distances[used])

    def both_ways(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The terms as one facility sees them, with what it sends and what it receives. So they count twice."""
        for A, B in zip(self.A, self.B, strict=True):
            if not (A.any() and B.any()):
                continue
            if (B == B.T).all():
                yield A + A.T, B
            else:
                yield from [(A, B + B.T)] if (A == A.T).all() else [(A, B), (A.T, B.T)]

    def step(self, shared: np.ndarray) -> int:
        """A number that divides every cost, if only these places may hold two facilities."""
        sides = ((_Factors.of(A), _Factors.of(B, B.diagonal()[shared])) for A, B in zip(self.A, self.B, strict=True))
        by_term = (math.lcm(a.divisor(b), b.divisor(a)) for a, b in sides)
        return math.gcd(*by_term, common_factor(self.linear), common_factor(self.Q.values)) or 1

    @property
    def highest(self) -> int:
        """No assignment costs more."""
        products = sum(total(abs(A)) * magnitude(B) for A, B in zip(self.A, self.B, strict=True))
        return products + total(self.C.max(axis=1)) + self.Q.extreme(np.maximum)


@dataclass(frozen=True)
class FixedPoint:
    """The costs in int64: exact when they fit, and otherwise with their lowest bits cut off."""

    costs: CostMatrices
    shift: int
    flow_shifts: list[int]  # by term; its distance loses the rest of `shift`
    slack: int  # cost >= (cost in fixed point << shift) - slack

    @classmethod
    def of(cls, exact: CostMatrices, n: int) -> "FixedPoint":
        """There is room for the costs of n facilities."""
        terms, sizes = len(exact.A), [(_bits(A), _bits(B)) for A, B in zip(exact.A, exact.B, strict=True)]
        widest = max(_bits(exact.Q.values), *map(sum, sizes)) + ((terms + exact.Q.exists) * n * n).bit_length()
        shift = max(max(widest, _bits(exact.C) + n.bit_length()) + 1 - FIXED_POINT_BITS, 0)
        C, Q = narrowed(exact.C >> shift if shift else exact.C), exact.Q.shifted(shift)
        if not shift:
            return cls(CostMatrices(narrowed(exact.A), narrowed(exact.B), C, Q), 0, [0] * terms, 0)
        flow_shifts = [min(max((shift + a_bits - b_bits) // 2, 0), shift) for a_bits, b_bits in sizes]
        flows, distances, slack = [], np.empty(exact.B.shape, np.int64), 0
        for t, (A, B, a) in enumerate(zip(exact.A, exact.B, flow_shifts, strict=True)):
            b = shift - a
            flows.append((A >> a).astype(np.int64))
            distances[t] = B >> b
            # AB = (A - A_lost)(B - B_lost) + A_lost·B + (A - A_lost)·B_lost, and what is lost is never negative.
            # So only negative entries can make the true cost the lower one.
            if distances[t].min() < 0:
                slack += (total(A) - (total(flows[t]) << a)) * -int(B.min())
            if flows[t].min() < 0:
                B_lost = (B if b < FIXED_POINT_BITS else B.astype(object)) % (1 << b)
                slack += (-total(np.minimum(flows[t], 0)) << a) * int(B_lost.max())
        return cls(CostMatrices(stacked(flows), distances, C, Q), shift, flow_shifts, slack)


def off_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's entries off its diagonal, in one row. A sparse matrix leaves out its zeros."""
    if is_sparse(matrices):
        i, k, values = entries(matrices)
        return values[i != k]
    *stack, n, _ = matrices.shape
    between_diagonal_entries = matrices.reshape(*stack, n * n)[..., 1:].reshape(*stack, max(n - 1, 0), n + 1)[..., :n]
    return between_diagonal_entries.reshape(*stack, n * (n - 1))


def _bits(matrix: np.ndarray) -> int:
    return magnitude(matrix).bit_length()


class _Factors(NamedTuple):
    """The common factors of M, M + Mᵀ and M - Mᵀ, off the diagonal."""

    own: int
    both_ways: int
    skew: int

    @classmethod
    def of(cls, M: np.ndarray, diagonal: np.ndarray | None = None) -> "_Factors":
        """These entries of the `diagonal` count too."""
        within = 0 if diagonal is None else common_factor(diagonal)
        own = math.gcd(common_factor(off_diagonal(M)), within)
        if (M == M.T).all():
            return cls(own, 2 * own, 0)
        both_ways = math.gcd(common_factor(off_diagonal(M + M.T)), 2 * within)
        return cls(own, both_ways, common_factor(off_diagonal(M - M.T)))

    def divisor(self, other: "_Factors") -> int:
        """Two facilities cost A[i,k]·(B[j,l] + B[l,j]) + (A[k,i] - A[i,k])·B[l,j], which this divides."""
        return math.gcd(self.own * other.both_ways, self.skew * other.own)
