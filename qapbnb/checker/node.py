"""A node as a set of live pairs: propagation, its subproblem, and its symmetries."""

import numpy as np

from qapbnb.checker.instance import Instance, IntegerCosts
from qapbnb.checker.records import require


def propagate(live: np.ndarray, instance: Instance) -> np.ndarray | None:
    """Drop pairs that no assignment can have, by the two rules of docs/proofs.md. None if a line runs empty."""
    others = ~np.eye(len(live), dtype=bool)
    while True:
        in_row, in_column = live.sum(axis=1)[:, None], live.sum(axis=0)
        if not in_row.all() or not in_column.all():
            return None
        alone_in_row, alone_in_column = live & (in_row == 1), live & (in_column == 1)
        column_is_taken = alone_in_row.sum(axis=0) > alone_in_row
        row_is_taken = alone_in_column.sum(axis=1)[:, None] > alone_in_column
        doomed = column_is_taken | row_is_taken
        for i, k in instance.ruled:
            kept = (instance.spans[:, live[k]] <= instance.limits[:, i, k, None, None]).all(axis=0)
            doomed[i] |= ~(kept & others[live[k]]).any(axis=0)
        if not (live & doomed).any():
            return live
        live = live & ~doomed


class FreeLines:
    """The free facilities, or the free locations. Twins with the same live pairs make a class."""

    def __init__(self, live: np.ndarray, representative: np.ndarray) -> None:
        self.lines = np.flatnonzero(live.sum(axis=1) > 1)
        numbers: dict[tuple[int, bytes], int] = {}
        keys = ((representative[i], live[i].tobytes()) for i in self.lines)
        self.classes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)  # of each free line
        self.sizes = np.bincount(self.classes)
        self.firsts = np.unique(self.classes, return_index=True)[1]  # of each class, among the free lines
        self._lasts = len(self.lines) - 1 - np.unique(self.classes[::-1], return_index=True)[1]

    def between(self, stack: np.ndarray) -> np.ndarray:
        """The entries between distinct members of each two classes; 0 within a class of one."""
        part = stack.take(self.lines[self.firsts], axis=1).take(self.lines[self._lasts], axis=2)
        return np.ascontiguousarray(part * (self.firsts[:, None] != self._lasts))

    def spread(self, stack: np.ndarray) -> np.ndarray:
        """Expand the entries between classes to those between free lines. The result's diagonal is meaningless."""
        return np.ascontiguousarray(stack[:, self.classes][:, :, self.classes])


class ProofNode:
    """Live pairs after propagation. A block is a live pair of classes; `rows` and `cols` list them row by row."""

    def __init__(self, live: np.ndarray, representatives: np.ndarray) -> None:
        self.live = live
        self.sides = self.facilities, self.locations = (
            FreeLines(live, representatives[0]),
            FreeLines(live.T, representatives[1]),
        )
        self.m = len(self.facilities.lines)
        self.firsts = np.ix_(*(side.lines[side.firsts] for side in self.sides))
        self.free = live[self.firsts]
        self.rows, self.cols = (np.ascontiguousarray(lines) for lines in np.nonzero(self.free))

    def subproblem(self, costs: IntegerCosts) -> IntegerCosts:
        """The same costs, by class. Diagonals and flows to fixed facilities move into C."""
        i, j = (lines.ravel() for lines in self.firsts)
        k = np.flatnonzero(self.live.sum(axis=1) == 1)
        l = self.live[k].argmax(axis=1)
        linear, constant = costs.own_costs()[self.firsts], costs.C[k, l].sum()
        for A, B in zip(costs.A, costs.B, strict=True):
            linear += A[i][:, k] @ B[j][:, l].T + A[k][:, i].T @ B[l][:, j]
            constant += (A[k][:, k] * B[l][:, l]).sum()
        flow, distance = self.facilities.between(costs.A), self.locations.between(costs.B)
        return IntegerCosts(flow, distance, np.ascontiguousarray(linear), int(constant))

    def rules(self, instance: Instance) -> tuple[np.ndarray, np.ndarray]:
        return self.facilities.between(instance.limits), self.locations.between(instance.spans)

    def orbits(self, automorphisms: np.ndarray, instance: Instance) -> np.ndarray:
        """Check the automorphisms, and label all n×n pairs so that equal labels mean the same orbit."""
        table, p = np.arange(self.live.size).reshape(self.live.shape), len(self.free)
        mappings = [(both[:p], both[p:]) for both in automorphisms]
        if mappings:
            self._check(mappings, instance)
        # The least label spreads along the automorphisms until each orbit has one.
        labels = table[self.firsts]
        while True:
            before = labels
            for sigma, tau in mappings:
                labels = np.minimum(labels, labels[sigma][:, tau])
            if (labels == before).all():
                free = np.ix_(self.facilities.lines, self.locations.lines)
                table[free] = labels[self.facilities.classes][:, self.locations.classes]
                return table

    def _check(self, mappings: list[tuple[np.ndarray, np.ndarray]], instance: Instance) -> None:
        (A, B, C, _), (limits, spans) = self.subproblem(instance.exact), self.rules(instance)
        for sigma, tau in mappings:
            for side, order in zip(self.sides, (sigma, tau), strict=True):
                require((np.sort(order) == np.arange(len(order))).all(), "an automorphism is not a permutation")
                require((side.sizes[order] == side.sizes).all(), "an automorphism changes the size of a class")
            for stack, order, what in (
                (A, sigma, "flows"),
                (B, tau, "distances"),
                (limits, sigma, "rules"),
                (spans, tau, "rules"),
            ):
                require((stack[:, order][:, :, order] == stack).all(), f"an automorphism changes the {what}")
            require((self.free[sigma][:, tau] == self.free).all(), "an automorphism changes the live pairs")
            require((C[sigma][:, tau] == C)[self.free].all(), "an automorphism changes the linear costs")
