"""A row of machines in Python's integers: its true costs and rules, and the underestimate on ranks."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from qapbnb.checker.resources import common_unit


class ExactRow:
    """Distances are doubled, so that a centre is whole. `flows` count both directions, and have a zero diagonal."""

    def __init__(
        self, A: np.ndarray, C: np.ndarray, lengths: Sequence[Fraction], near: Sequence[Any], apart: Sequence[Any]
    ) -> None:
        unit, m = common_unit(lengths), len(lengths)
        self.lengths = np.array([int(length / unit) for length in lengths], object)
        self.flows, self.C, span = (A + A.T) * ~np.eye(m, dtype=bool), C, 2 * self.lengths.sum()
        self.halves = self.flows.sum(axis=1) * self.lengths  # what each one's own length costs, wherever it stands
        self.nearest, self.farthest = np.zeros((m, m), object), np.full((m, m), span, object)
        for rules, limits, rounded, tighter in (
            (near, self.farthest, math.floor, min),
            (apart, self.nearest, math.ceil, max),
        ):
            for rule in rules:
                i, k, _ = rule
                limits[i, k] = limits[k, i] = tighter(limits[i, k], min(max(rounded(2 * rule.limit / unit), 0), span))

    def underestimate(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B and C. Between two ranks stand at least the shortest machines, and at most the longest."""
        ranks, A, B = np.arange(len(self.C)), [], []
        gaps = abs(ranks[:, None] - ranks)
        for sign in (1, -1) if self.flows.min() < 0 else (1,):
            A.append(self.flows * (sign * self.flows > 0))
            B.append(np.array([0, 0, *accumulate(sorted(self.lengths, reverse=sign < 0))], object)[gaps])
        return np.array(A), np.array(B), self.C + self.halves[:, None]

    def cost(self, p: np.ndarray) -> int:
        return int(np.triu(self.flows * self._distances(p)).sum() + self.C[np.arange(len(p)), p].sum())

    def is_broken_by(self, p: np.ndarray) -> bool:
        distances = self._distances(p)
        return not ((self.nearest <= distances) & (distances <= self.farthest)).all()

    def step(self) -> int:
        return math.gcd(self.halves.sum(), *(2 * self.flows).flat, *self.C.flat) or 1

    def highest(self) -> int:
        return int(abs(self.flows).sum() * self.lengths.sum() + self.C.max(axis=1).sum())

    def _distances(self, p: np.ndarray) -> np.ndarray:
        centres = 2 * ((p[:, None] > p) * self.lengths).sum(axis=1) + self.lengths
        return abs(centres[:, None] - centres)
