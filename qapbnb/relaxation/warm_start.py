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
        """The mean of yyᵀ over all ways to take seats, were every pair live. Without seats, over all choices."""
        rows, cols, counts, seats = pairs.rows, pairs.cols, pairs.counts[0], pairs.seats
        chance = seats[cols] / pairs.M if pairs.seated else 1 / np.bincount(pairs.rows)[rows]
        Y = np.empty((1 + pairs.count, 1 + pairs.count), np.float32)
        by_row = (np.outer(counts, counts) - np.diag(counts)).astype(np.float32)[rows].take(rows, axis=1)
        if pairs.seated:
            by_column = (np.outer(seats, seats) - np.diag(seats)) / (pairs.M * (pairs.M - 1))
            np.multiply(by_row, by_column.astype(np.float32)[cols].take(cols, axis=1), out=Y[1:, 1:])
        else:
            np.multiply(by_row * chance[:, None], chance, out=Y[1:, 1:])
        x, Y[0, 0] = np.append(1, counts[rows] * chance), 0
        np.fill_diagonal(Y, Y.diagonal() + x)
        Y[0] = Y[:, 0] = x
        if len(Y) < pairs.N:
            Y = np.ascontiguousarray(
                with_slacks(with_slacks(Y, pairs).T, pairs).clip(0, np.outer(pairs.most, pairs.most)), Y.dtype
            )
        return cls(pairs, Y, None)

    def restricted(self, child: Pairs) -> "Iterate":
        """The start for a node whose live pairs are among ours."""
        assert self.dual is not None
        numbers, N = self.pairs.numbers, self.pairs.N
        keep = np.append(0, numbers[child.facilities[child.rows], child.places[child.cols]])
        has_new_pairs, splits_a_class = (child.live & ~self.pairs.live).any(), len(np.unique(keep)) <= child.count
        if has_new_pairs or splits_a_class:
            raise WarmStateError("the warm state is not from an ancestor")
        # Our y is `fixed` plus the child's entries. That part folds into row 0, so the projected Z stays dual feasible.
        fixed = np.bincount(numbers[child.live & (child.groups[0] < 0)[:, None]], minlength=N).astype(np.float32)
        fixed[0] = 1
        slacks, factors = _inherited_slacks(self.pairs, child, fixed)
        keep, ones, first_slack = np.append(keep, slacks), np.flatnonzero(fixed), 1 + child.count
        K, G, folded = self.dual.K[keep].take(keep, axis=1), self.dual.G[keep], fixed[ones] @ self.dual.K[ones]
        K[0] = K[:, 0] = folded[keep]
        K[0, 0], G[0] = folded[ones] @ fixed[ones], fixed[ones] @ self.dual.G[ones]
        Y = self._conditioned(np.bincount(numbers[child.live], minlength=N)[1 : 1 + self.pairs.count] > 0, keep)
        for a in 1 + np.flatnonzero(fixed[keep][1:]):  # the child counts only the rest of such an entry
            Y[a] -= fixed[keep[a]] * Y[0]
            Y[:, a] -= fixed[keep[a]] * Y[:, 0]
        for matrix in K, K.T, G:
            matrix[first_slack:] *= factors[:, None]
        for matrix in Y, Y.T:
            matrix[first_slack:] /= np.where(factors, factors, 1)[:, None]
        if self.dual.cuts is not None and child.m < self.pairs.m:
            K += absorbed(self.dual.cuts, child)
        Y.clip(0, child.most.max() ** 2, out=Y)
        return Iterate(child, Y, Dual(K, self.dual.offset, G, self.dual.cuts))

    def _conditioned(self, alive: np.ndarray, keep: np.ndarray) -> np.ndarray:
        """Y on the indices `keep`, given that the pairs still `alive` on the branching line have all of its mass.

        That line is the one which lost most mass. Y is taken as the second moments of a Gaussian, and conditioned.
        """
        x, pairs = self.Y[0], self.pairs
        axes, p = (0, 1) if pairs.is_full else (0,), len(pairs.facilities)
        sizes = np.concatenate([(pairs.counts[0], pairs.seats)[axis] for axis in axes])
        masses = np.concatenate([np.bincount(pairs.lines(axis), x[1 : 1 + pairs.count] * alive) for axis in axes])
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


def with_slacks(rows: np.ndarray, pairs: Pairs) -> np.ndarray:
    """From the rows for y[0] and the pairs to all N rows, by the constraints."""
    constraints = pairs.constraints
    slacks = pairs.T[: len(rows), len(pairs.facilities) + constraints.slacks] / -constraints.units
    return np.concatenate([rows, slacks.T @ rows])


def _inherited_slacks(parent: Pairs, child: Pairs, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the child's slacks: its index in the parent's y and the factor to that, or 0 and 0 if it is new.

    `fixed` gains the room that the child can no longer use.
    """
    ours, theirs = parent.constraints, child.constraints
    origin = np.full(len(theirs.limits) + 1, -1)
    origin[theirs.numbers] = ours.numbers
    lost = -(fixed @ parent.T[:, len(parent.facilities) :])
    lost[origin[: theirs.uppers]] -= theirs.limits[: theirs.uppers]
    lost[ours.uppers :] = 0
    fixed[1 + parent.count :] = lost[ours.slacks] / ours.units
    index, units = np.zeros(len(ours.limits) + 1, np.int64), np.full(len(ours.limits) + 1, np.inf)
    index[ours.slacks], units[ours.slacks] = np.arange(1 + parent.count, parent.N), ours.units
    return index[origin[theirs.slacks]], theirs.units / units[origin[theirs.slacks]]
