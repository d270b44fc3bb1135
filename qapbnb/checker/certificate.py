"""Rebuilds a certificate's matrix K exactly, a block of rows at a time."""

from typing import Any

import numpy as np

from qapbnb.checker.instance import MISSING, IntegerCosts, magnitude
from qapbnb.checker.kernels import inner_problems
from qapbnb.checker.node import ProofNode
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, RecordFields, require

MAX_SCALE = 4096
MAX_CUTS = 2**22
MAX_REGIONS = 4096
# float64 holds every integer below this. So it adds and multiplies them without error, in any order.
EXACT_FLOATS = 2**53
_BLOCK_ENTRIES = 2**21


class CertificateMatrix:
    """K = min(⌊2**scale · 2L⌋, cap) - GGᵀ + 2**shift · (TΛᵀ + ΛTᵀ) + ΣμH. G and Λ are held transposed."""

    def __init__(self, fields: RecordFields, node: ProofNode) -> None:
        self._node, m, N = node, node.m, len(node.rows) + 1
        self._scale = fields.within("the certificate's scale", -MAX_SCALE, MAX_SCALE)
        shift = fields.within("the shift of Λ", 0, 62)
        self._G = fields.array(fields.within("the count of G's columns", 0, N), N).astype(np.float64)
        self._sizes = np.concatenate([side.sizes for side in node.sides])
        Lambda = fields.array(len(self._sizes), N)
        require(4 * m * magnitude(Lambda) << shift <= 2**60, "Λ is so large that it could overflow")
        self._Lambda = Lambda.astype(np.int64) << shift
        self._cuts = _CutMatrix(fields, node)
        # Rounding is monotone, so a sum of squares that comes out below 2**53 is exact. By Cauchy–Schwarz, the
        # largest bounds every partial sum of GGᵀ, as Σμ does those of ΣμH.
        longest = int(np.einsum("ca,ca->a", self._G, self._G).max())
        require(longest + self._cuts.total < EXACT_FLOATS, "G is so large that it could overflow")

    def outer_problem(self, sub: IntegerCosts, rules: tuple[np.ndarray, np.ndarray]) -> tuple[int, np.ndarray]:
        """An offset and a cost for each block, whose sum over any assignment y is at most yᵀKy - 2Σμ."""
        node, G = self._node, self._G
        costs, N = np.full(node.free.shape, MISSING), G.shape[1]
        height, cap = max(_BLOCK_ENTRIES // N, 1), 2 ** (54 - 2 * node.m.bit_length())
        data = sub.A, sub.B, sub.C, *rules, node.rows, node.cols, self._sizes, node.locations.classes
        for first in range(0, N, height):
            subtracted = G[:, first : first + height].T @ G
            self._cuts.subtract_from(subtracted, first)
            fits = inner_problems(*data, self._scale, cap, self._Lambda, subtracted, first, costs)
            require(fits, "an entry of the certificate's matrix is so large that it could overflow")
        corner = -int(G[:, 0] @ G[:, 0]) - 2 * int(self._Lambda[:, 0] @ self._sizes)
        return corner - 2 * self._cuts.total, costs

    def unscaled(self, value: Any) -> Any:
        """⌈value / 2**(scale + 1)⌉, for Python's integers."""
        bits = self._scale + 1
        return -(-value >> bits) if bits >= 0 else value << -bits


class _CutMatrix:
    """ΣμH[a,b] = -Σ_r weights[line of a, r, line of b] · signs[r,a] · signs[r,b], and 0 in row and column 0."""

    def __init__(self, fields: RecordFields, node: ProofNode) -> None:
        self.total = 0
        count, n = fields.within("the count of cuts", 0, MAX_CUTS), len(node.live)
        if not count:
            return
        axis = fields.within("the cuts' axis", 0, 1)
        side, across = node.sides[axis], node.sides[1 - axis]
        m = len(side.sizes)
        regions = fields.mask(fields.within("the count of regions", 1, MAX_REGIONS), n)
        require(len(regions) * m * m <= MAX_ARRAY_ENTRIES, "there are too many regions")
        region = fields.indices("a cut's region", len(regions), count)
        number = np.full(n, -1)
        number[side.lines] = side.classes
        i, k, h = lines = [number[fields.indices("a cut's line", n, count)] for _ in range(3)]
        e, f, multipliers = (fields.array(count).astype(np.int64) for _ in range(3))
        require(np.min(lines) >= 0, "a cut has a line that is not free")
        require((side.sizes[lines] == 1).all(), "a cut has a line with twins")
        require(((i != k) & (i != h) & (k != h)).all(), "a cut's three lines are not distinct")
        require(((abs(e) == 1) & (abs(f) == 1)).all(), "a cut has a sign that is not 1 or -1")
        require(multipliers.min() >= 0, "a cut's multiplier is negative")
        self.total = sum(multipliers.tolist())
        require(self.total < EXACT_FLOATS, "the multipliers are so large that they could overflow")

        weights = np.zeros((m, len(regions), m))
        for first, second, sign in ((i, k, e), (i, h, f), (k, h, e * f)):
            np.add.at(weights, (first, region, second), (sign * multipliers).astype(np.float64))
        self._weights = weights + weights.transpose(2, 1, 0)
        others = across.lines[across.firsts][node.rows if axis else node.cols]
        self._signs = np.zeros((len(regions), len(others) + 1))
        self._signs[:, 1:] = np.where(regions[:, others], 1, -1)
        self._lines = np.append(0, node.cols if axis else node.rows)

    def subtract_from(self, block: np.ndarray, first: int) -> None:
        """Take the rows of ΣμH from `first` on off the block."""
        if not self.total:
            return
        lines = self._lines[first : first + len(block)]
        for line, weights in enumerate(self._weights):
            if len(here := np.flatnonzero(lines == line)):
                block[here] += self._signs[:, first + here].T @ (weights.take(self._lines, axis=1) * self._signs)
