"""The iterate that a parent hands down, and how a child makes it its own."""

from dataclasses import dataclass

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.model import Pairs
from qapbnb.relaxation.cuts import absorbed

# Y is only near the face. Conditioning on an exact observation would blow that error up in a child of little mass.
_OBSERVATION_NOISE = 0.07


class WarmStateError(Exception):
    """A warm state is damaged, or belongs to another node, problem or version."""


@dataclass(frozen=True)
class Dual:
    """L + Z and what goes with it, in the units of L."""

    K: np.ndarray
    offset: float  # to be added to K[0,0]; it is kept apart, as float32 could not hold the sum
    G: np.ndarray
    cuts: Cuts | None


@dataclass(frozen=True)
class Iterate:
    """Full, unweighted matrices. R is not kept: the first step gives it back."""

    pairs: Pairs
    Y: np.ndarray
    dual: Dual | None  # None for a cold start

    @classmethod
    def cold(cls, pairs: Pairs) -> "Iterate":
        """The mean of yyᵀ over all assignments, were every pair live."""
        m, rows, cols = pairs.m, pairs.rows, pairs.cols
        x = np.append(1, pairs.sizes[0][rows] * pairs.sizes[1][cols] / m)
        by_row, by_column = ((np.outer(sizes, sizes) - np.diag(sizes)).astype(np.float32) for sizes in pairs.sizes)
        Y = np.empty((pairs.N, pairs.N), np.float32)
        np.multiply(by_row[rows].take(rows, axis=1), by_column[cols].take(cols, axis=1), out=Y[1:, 1:])
        Y[0] = Y[:, 0] = 0
        Y /= m * (m - 1)
        np.fill_diagonal(Y, Y.diagonal() + x)
        Y[0] = Y[:, 0] = x
        return cls(pairs, Y, None)

    def restricted(self, child: Pairs) -> "Iterate":
        """The start for a node whose live pairs are among ours."""
        assert self.dual is not None
        numbers, N = self.pairs.numbers, self.pairs.N
        keep = np.append(0, numbers[child.facilities[child.rows], child.locations[child.cols]])
        has_new_pairs, splits_a_class = (child.live & ~self.pairs.live).any(), len(np.unique(keep)) < child.N
        if has_new_pairs or splits_a_class:
            raise WarmStateError("the warm state is not from an ancestor")
        # How many of each block are newly fixed. They fold into row 0, so the projected Z stays dual feasible.
        fixed = np.bincount(numbers[child.live & (child.groups[0] < 0)[:, None]], minlength=N).astype(np.float32)
        fixed[0] = 1
        ones = np.flatnonzero(fixed)
        K, G, folded = self.dual.K[keep].take(keep, axis=1), self.dual.G[keep], fixed[ones] @ self.dual.K[ones]
        K[0] = K[:, 0] = folded[keep]
        K[0, 0], G[0] = folded[ones] @ fixed[ones], fixed[ones] @ self.dual.G[ones]
        if self.dual.cuts is not None and child.m < self.pairs.m:
            K += absorbed(self.dual.cuts, child)
        Y = self._conditioned(np.bincount(numbers[child.live], minlength=N)[1:] > 0, keep)
        for a in 1 + np.flatnonzero(fixed[keep][1:]):  # the child counts only the rest of such a block
            Y[a] -= fixed[keep[a]] * Y[0]
            Y[:, a] -= fixed[keep[a]] * Y[:, 0]
        Y.clip(0, child.most.max() ** 2, out=Y)
        return Iterate(child, Y, Dual(K, self.dual.offset, G, self.dual.cuts))

    def _conditioned(self, alive: np.ndarray, keep: np.ndarray) -> np.ndarray:
        """Y on the indices `keep`, given that the pairs still `alive` on the branching line have all of its mass.

        That line is the one which lost most mass. Y is taken as the second moments of a Gaussian, and conditioned.
        """
        x, pairs = self.Y[0], self.pairs
        sizes, p = np.concatenate(pairs.sizes), len(pairs.facilities)
        masses = np.concatenate([np.bincount(pairs.lines(axis), x[1:] * alive) for axis in (0, 1)])
        line = int((masses - sizes).argmin())
        on_line = pairs.rows == line if line < p else pairs.cols == line - p
        rest, mass, lost = 1 + np.flatnonzero(alive & on_line), float(masses[line]), float(sizes[line] - masses[line])
        c = self.Y[rest].sum(axis=0) - x * mass
        variance = max(c[rest].sum(), lost * (1 - lost), 0) + _OBSERVATION_NOISE
        x, c = x[keep], c[keep]
        mean = x + c * (lost / variance)
        Y = self.Y[keep].take(keep, axis=1)
        Y += np.array([mean, -x, -c / variance]).T @ np.array([mean, x, c])
        return Y
