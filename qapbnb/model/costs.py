"""A sum of flow × distance products in integers, and its image in int64."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Any cost in fixed point stays below 2**FIXED_POINT_BITS, which leaves int64 room for differences and doubling.
FIXED_POINT_BITS = 56


class Costs(NamedTuple):
    """A permutation p costs Σ A[t,i,k]·B[t,p(i),p(k)] + Σ C[i,p(i)]. Entries are int64, or Python's integers."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    def of(self, p: np.ndarray) -> int:
        return int((self.A * self.B[:, p][:, :, p]).sum() + self.C[np.arange(len(p)), p].sum())

    @property
    def linear(self) -> np.ndarray:
        """What each pair costs by itself: C, and the products of the diagonals."""
        return self.C + self.A.diagonal(0, 1, 2).T @ self.B.diagonal(0, 1, 2)

    @property
    def step(self) -> int:
        """A number that divides every cost."""
        divisors = [math.lcm(_divisor(A, B), _divisor(B, A)) for A, B in zip(self.A, self.B, strict=True)]
        return math.gcd(*divisors, _common_factor(self.linear)) or 1

    @property
    def highest(self) -> int:
        """No permutation costs more."""
        products = abs(self.A).sum(axis=(1, 2)) * abs(self.B).max(axis=(1, 2))
        return int(products.sum() + self.C.max(axis=1).sum())


@dataclass(frozen=True)
class FixedPoint:
    """The costs in int64: exact when they fit, and otherwise with their lowest bits cut off."""

    costs: Costs
    shift: int
    flow_shifts: list[int]  # by term; its distance loses the rest of `shift`
    slack: int  # cost >= (cost in fixed point << shift) - slack

    @classmethod
    def of(cls, exact: Costs) -> "FixedPoint":
        terms, n, _ = exact.A.shape
        sizes = [(_bits(A), _bits(B)) for A, B in zip(exact.A, exact.B, strict=True)]
        widest = max(map(sum, sizes)) + (terms * n * n).bit_length()
        shift = max(max(widest, _bits(exact.C) + n.bit_length()) + 1 - FIXED_POINT_BITS, 0)
        if not shift:
            return cls(Costs(*(matrix.astype(np.int64) for matrix in exact)), 0, [0] * terms, 0)
        flow_shifts = [min(max((shift + a_bits - b_bits) // 2, 0), shift) for a_bits, b_bits in sizes]
        flows, distances, slack = [], [], 0
        for A, B, a in zip(exact.A, exact.B, flow_shifts, strict=True):
            # AB = (A - A_lost)(B - B_lost) + A_lost·B + (A - A_lost)·B_lost, and what is lost is never negative.
            A_lost, B_lost = A % (1 << a), B % (1 << shift - a)
            slack += A_lost.sum() * max(-B.min(), 0) + np.maximum(A_lost - A, 0).sum() * B_lost.max()
            flows.append(A >> a)
            distances.append(B >> shift - a)
        costs = Costs(*(np.array(matrix, np.int64) for matrix in (flows, distances, exact.C >> shift)))
        return cls(costs, shift, flow_shifts, slack)


def off_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's entries off its diagonal, in one row."""
    return matrices[..., ~np.eye(matrices.shape[-1], dtype=bool)]


def integer_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """By BLAS where float64 holds every partial sum, since NumPy's product of integers is slow."""
    if int(abs(left).max(initial=0)) * int(abs(right).max(initial=0)) * len(right) < 2**53:
        return (left.astype(float) @ right.astype(float)).astype(np.int64)
    return left @ right


def _bits(matrix: np.ndarray) -> int:
    return max(int(matrix.max()), -int(matrix.min())).bit_length()


def _divisor(A: np.ndarray, B: np.ndarray) -> int:
    """Two facilities cost A[i,k]·(B[j,l] + B[l,j]) + (A[k,i] - A[i,k])·B[l,j], which this divides."""
    flow, both_ways, skew, distance = (_common_factor(off_diagonal(M)) for M in (A, B + B.T, A - A.T, B))
    return math.gcd(flow * both_ways, skew * distance)


def _common_factor(values: np.ndarray) -> int:
    return math.gcd(*values[values != 0].tolist())
