"""A set of live pairs: what it leaves free, what that costs, and its symmetries."""

import numpy as np

from qapbnb.checker.instance import Costs
from qapbnb.checker.records import require


def settle(live: np.ndarray) -> np.ndarray | None:
    """Drop the pairs that share a line with a pair that is alone on its other line. None if a line runs empty."""
    while True:
        in_row, in_column = live.sum(axis=1)[:, None], live.sum(axis=0)
        if not in_row.all() or not in_column.all():
            return None
        alone_in_row, alone_in_column = live & (in_row == 1), live & (in_column == 1)
        column_is_taken = alone_in_row.sum(axis=0) > alone_in_row
        row_is_taken = alone_in_column.sum(axis=1)[:, None] > alone_in_column
        doomed = live & (column_is_taken | row_is_taken)
        if not doomed.any():
            return live
        live = live & ~doomed


class Node:
    """Settled live pairs. Free lines are numbered from 0 to m - 1, and free pairs row by row."""

    def __init__(self, live: np.ndarray) -> None:
        self.live = live
        self.facilities, self.locations = np.flatnonzero(live.sum(axis=1) > 1), np.flatnonzero(live.sum(axis=0) > 1)
        self.m = len(self.facilities)
        self.block = np.ix_(self.facilities, self.locations)
        self.free = np.ascontiguousarray(live[self.block])
        self.rows, self.cols = (np.ascontiguousarray(lines) for lines in np.nonzero(self.free))

    def subproblem(self, costs: Costs) -> Costs:
        """The same costs, for assignments of the free lines. Diagonals and flows to fixed facilities move into C."""
        A, B, C, _ = costs
        i, j = self.facilities, self.locations
        k = np.flatnonzero(self.live.sum(axis=1) == 1)
        l = self.live[k].argmax(axis=1)
        linear = C[self.block] + np.outer(A[i, i], B[j, j]) + A[i][:, k] @ B[j][:, l].T + A[k][:, i].T @ B[l][:, j]
        constant = (A[k][:, k] * B[l][:, l]).sum() + C[k, l].sum()
        flow, distance = A[i[:, None], i], B[j[:, None], j]
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, 0)
        return Costs(flow, distance, np.ascontiguousarray(linear), int(constant))

    def orbits(self, automorphisms: np.ndarray, exact: Costs) -> np.ndarray:
        """Check the automorphisms, and label all n×n pairs so that equal labels mean the same orbit."""
        table = np.arange(self.live.size).reshape(self.live.shape)
        if not automorphisms.size:
            return table
        require((np.sort(automorphisms) == np.arange(self.m)).all(), "an automorphism is not a permutation")
        A, B, C, _ = self.subproblem(exact)
        for sigma, tau in automorphisms:
            require((A[sigma][:, sigma] == A).all(), "an automorphism changes the flows")
            require((B[tau][:, tau] == B).all(), "an automorphism changes the distances")
            require((self.free[sigma][:, tau] == self.free).all(), "an automorphism changes the live pairs")
            require((C[sigma][:, tau] == C)[self.free].all(), "an automorphism changes the linear costs")
        # The least label spreads along the automorphisms until each orbit has one.
        labels = table[self.block]
        while True:
            before = labels
            for sigma, tau in automorphisms:
                labels = np.minimum(labels, labels[sigma][:, tau])
            if (labels == before).all():
                table[self.block] = labels
                return table
