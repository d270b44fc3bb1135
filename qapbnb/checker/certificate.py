"""Rebuilds a certificate's matrix J exactly, a block of rows at a time."""

import numpy as np

from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.instance import MISSING
from qapbnb.checker.kernels import inner_problems, rows_of_J
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, RecordFields, require

MAX_SCALE = 4096
MAX_CUTS = 2**22
MAX_REGIONS = 4096
# float64 holds every integer below this. So it adds and multiplies them without error, in any order.
EXACT_FLOATS = 2**53
_BLOCK_ENTRIES = 2**21


class CertificateMatrix:
    """J = -GGᵀ + ⌊2**shift · (TΛᵀ + ΛTᵀ)⌋ + ΣμH. G, T and Λ are held transposed."""

    def __init__(self, fields: RecordFields, node: NodeConstraints) -> None:
        self._node, self.constant, T = node, node.sub.constant, node.T
        self.scale = fields.within("the certificate's scale", -MAX_SCALE, MAX_SCALE)
        self._shift = fields.within("the shift of Λ", -62, 62)
        self._G = fields.array(fields.within("the count of G's columns", 0, T.shape[1]), T.shape[1]).astype(np.float64)
        self._Lambda = fields.array(*T.shape).astype(np.int64)
        # This bounds each partial sum of TΛᵀ but for the corner. The limit leaves ample room for rounding.
        magnitudes = abs(self._Lambda.astype(np.float64))
        reach = (magnitudes.max(axis=1) @ abs(T[:, 1:])).max(initial=0)
        reach = max(reach, magnitudes[:, 1:].max(axis=1, initial=0) @ abs(T[:, 0]))
        require(reach * 2 ** max(self._shift, 0) <= 2**60, "Λ is so large that it could overflow")
        self._cuts = _CutMatrix(fields, node)
        # Rounding is monotone, so a sum of squares that comes out below 2**53 is exact. By Cauchy–Schwarz, the
        # largest bounds every partial sum of GGᵀ, as Σμ does those of ΣμH.
        longest = int(np.einsum("ca,ca->a", self._G, self._G).max())
        require(longest + self._cuts.total < EXACT_FLOATS, "G is so large that it could overflow")

    def outer_problem(self) -> tuple[int, np.ndarray]:
        """An offset and a cost for each block, whose sum over any assignment is at most yᵀKy - 2Σμ."""
        node, end = self._node, len(self._node.rows) + 1
        costs, height = np.full(node.live.shape, MISSING), max(_BLOCK_ENTRIES // node.T.shape[1], 1)
        cap = 2 ** (54 - 2 * node.width.bit_length())
        data = *node.sub[:3], *node.rules, node.rows, node.cols, node.sizes, node.columns, node.seated, node.T
        for first in range(1, end, height):
            J = self._rows(first, min(first + height, end))
            Q = node.pair_costs(slice(first - 1, first - 1 + len(J)))
            fits = inner_problems(*data, node.fractions, self.scale, cap, J, Q, first, costs)
            require(fits, "an entry of the certificate's matrix is so large that it could overflow")
        return self._corner() - 2 * self._cuts.total, costs

    def _rows(self, first: int, end: int) -> np.ndarray:
        subtracted = self._G[:, first:end].T @ self._G
        self._cuts.subtract_from(subtracted, first)
        return rows_of_J(self._node.T, self._Lambda, self._shift, subtracted, first)

    def _corner(self) -> int:
        """J[0,0], and the least that the fractions add among themselves."""
        first, N = len(self._node.rows) + 1, self._node.T.shape[1]
        product = 2 * int(self._Lambda[:, 0].astype(object) @ self._node.T[:, 0].astype(object))
        corner = (product << max(self._shift, 0) >> max(-self._shift, 0)) - int(self._G[:, 0] @ self._G[:, 0])
        for s, row in enumerate(self._rows(first, N), first):
            # The least of a·t² + c·t for t from 0 to 1.
            a, c = int(row[s]), 2 * int(row[0]) + sum(np.minimum(row[first:], 0).tolist()) - min(int(row[s]), 0)
            corner += -c * c // (4 * a) if 0 < -c < 2 * a else min(a + c, 0)
        return corner


class _CutMatrix:
    """ΣμH[a,b] = -Σ_r weights[line of a, r, line of b] · signs[r,a] · signs[r,b]. Only blocks have signs."""

    def __init__(self, fields: RecordFields, constraints: NodeConstraints) -> None:
        self.total, node = 0, constraints.node
        count = fields.within("the count of cuts", 0, MAX_CUTS)
        if not count:
            return
        axis = fields.within("the cuts' axis", 0, 1)
        side, across = node.sides[axis], node.sides[1 - axis]
        m, n = len(side.sizes), node.live.shape[axis]
        full = constraints.seated and len(constraints.members) == len(node.facilities.lines)
        require(full or axis == 0, "it has cuts on locations that need not be full")
        regions = fields.mask(fields.within("the count of regions", 1, MAX_REGIONS), node.live.shape[1 - axis])
        require(len(regions) * m * m <= MAX_ARRAY_ENTRIES, "there are too many regions")
        region = fields.indices("a cut's region", len(regions), count)
        number = np.full(n, -1)
        number[side.lines] = side.classes
        i, k, h = lines = [number[fields.indices("a cut's line", n, count)] for _ in range(3)]
        e, f, multipliers = (fields.array(count).astype(np.int64) for _ in range(3))
        require(np.min(lines) >= 0, "a cut has a line that is not free")
        takes = np.bincount(constraints.columns if axis else constraints.members)
        require((takes[lines] == 1).all(), "a cut has a line with twins, or with several seats")
        require(((i != k) & (i != h) & (k != h)).all(), "a cut's three lines are not distinct")
        require(((abs(e) == 1) & (abs(f) == 1)).all(), "a cut has a sign that is not 1 or -1")
        require(multipliers.min() >= 0, "a cut's multiplier is negative")
        self.total = sum(multipliers.tolist())
        require(self.total < EXACT_FLOATS, "the multipliers are so large that they could overflow")

        weights = np.zeros((m, len(regions), m))
        for first, second, sign in ((i, k, e), (i, h, f), (k, h, e * f)):
            np.add.at(weights, (first, region, second), (sign * multipliers).astype(np.float64))
        self._weights = weights + weights.transpose(2, 1, 0)
        blocks, N = np.nonzero(node.free), constraints.T.shape[1]
        self._signs, self._lines = np.zeros((len(regions), N)), np.zeros(N, np.int64)
        self._signs[:, 1 : len(blocks[0]) + 1] = np.where(regions[:, across.firsts[blocks[1 - axis]]], 1, -1)
        self._lines[1 : len(blocks[0]) + 1] = blocks[axis]

    def subtract_from(self, block: np.ndarray, first: int) -> None:
        """Take the rows of ΣμH from `first` on off the block."""
        if not self.total:
            return
        lines = self._lines[first : first + len(block)]
        for line, weights in enumerate(self._weights):
            if len(here := np.flatnonzero(lines == line)):
                block[here] += self._signs[:, first + here].T @ (weights.take(self._lines, axis=1) * self._signs)
