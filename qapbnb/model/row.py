"""Machines side by side: their true costs and rules, and the costs on ranks that never exceed those."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qapbnb.model.costs import FIXED_POINT_BITS, CostMatrices
from qapbnb.problem.integers import common_factor, dot, integer_product, magnitude, narrowed, total
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.rules import Rule


class Row(NamedTuple):
    """An order costs Σ W[i,k]·D[i,k] over i < k, and its linear costs. D is twice the distance between two centres."""

    W: np.ndarray  # the flows of both directions together; symmetric, with a zero diagonal
    lengths: np.ndarray
    C: np.ndarray  # by facility and rank
    nearest: np.ndarray  # the least D[i,k] that the rules allow
    farthest: np.ndarray  # and the greatest

    @classmethod
    def of(cls, costs: CostMatrices, lengths: RationalMatrix, near: Sequence[Rule], apart: Sequence[Rule]) -> "Row":
        """The one term of `costs` has the flows, for distances in half the lengths' unit."""
        W, longest = narrowed(costs.A[0] + costs.A[0].T), 2 * total(lengths.narrow)
        np.fill_diagonal(W, 0)
        nearest, farthest = np.zeros_like(W, object), np.full(W.shape, longest, object)
        for rule in near:
            i, k, _ = rule
            farthest[i, k] = farthest[k, i] = min(farthest[i, k], max(2 * rule.limit // lengths.unit, 0))
        for rule in apart:
            i, k, _ = rule
            nearest[i, k] = nearest[k, i] = max(nearest[i, k], min(-(-2 * rule.limit // lengths.unit), longest))
        return cls(W, lengths.narrow, costs.C, narrowed(nearest), narrowed(farthest))

    def cost(self, p: np.ndarray) -> int:
        return dot(self.W, self._distances(p)) // 2 + total(self.C[np.arange(len(p)), p])

    def broken_by(self, p: np.ndarray) -> bool:
        distances = self._distances(p)
        return bool(((distances < self.nearest) | (distances > self.farthest)).any())

    @property
    def ruled(self) -> np.ndarray:
        """Which two facilities have a rule."""
        return (self.nearest > 0) | (self.farthest < 2 * total(self.lengths))

    @property
    def own_costs(self) -> np.ndarray:
        """What each facility's flows pay to get from its centre to its edge."""
        return integer_product(self.W, np.ones((len(self.W), 1), np.int64))[:, 0].astype(object) * self.lengths

    @property
    def step(self) -> int:
        """Divides every cost."""
        return math.gcd(total(self.own_costs), 2 * common_factor(self.W), common_factor(self.C)) or 1

    @property
    def highest(self) -> int:
        """No order costs more."""
        return total(abs(self.W)) * total(self.lengths) + total(self.C.max(axis=1))

    def on_ranks(self) -> CostMatrices:
        """Positive flows pass the shortest machines, and negative ones the longest. With equal lengths it is exact."""
        ranks, ascending = np.arange(len(self.W)), np.sort(self.lengths).astype(object)
        between = np.maximum(abs(ranks[:, None] - ranks) - 1, 0)
        terms = [(np.maximum(self.W, 0), ascending), (np.minimum(self.W, 0), ascending[::-1])]
        terms = terms[: 1 + bool((self.W < 0).any())]
        B = [narrowed(np.cumsum(np.append(0, lengths)))[between] for _, lengths in terms]
        C = narrowed(self.C + self.own_costs[:, None])
        return CostMatrices(np.array([A for A, _ in terms]), np.array(B), C, PairTable.none(*C.shape))

    def _distances(self, p: np.ndarray) -> np.ndarray:
        in_order = self.lengths[np.argsort(p)].astype(object)
        centres = narrowed(2 * np.cumsum(in_order) - in_order)[p]
        return abs(centres[:, None] - centres)


class FixedPointRow(NamedTuple):
    """A row in int64, without its own costs. An order that keeps the exact rules keeps these too."""

    row: Row
    shift: int
    offset: int  # cost >= (cost in fixed point << shift) + offset

    @classmethod
    def of(cls, exact: Row) -> "FixedPointRow":
        W, lengths, C, nearest, farthest = exact
        m, flow_bits, length_bits = len(W), total(abs(W)).bit_length(), total(lengths).bit_length()
        linear_bits = (m * magnitude(C)).bit_length()
        shift = max(max(flow_bits + length_bits, linear_bits) + 1 - FIXED_POINT_BITS, 0)
        a = min(max((shift + flow_bits - length_bits) // 2, 0), shift)
        b = shift - a
        lost = total(lengths) - (total(lengths >> b) << b)
        parts = W >> a, lengths >> b, C >> shift, -((2 * lost - nearest.astype(object)) >> b), farthest >> b
        row = Row(*(part.astype(np.int64) for part in parts))
        # Rounding down lowers every cost, but for that of a negative flow which passes a shortened machine.
        return cls(row, shift, total(exact.own_costs) + (total(np.minimum(row.W, 0)) << a) * lost)
