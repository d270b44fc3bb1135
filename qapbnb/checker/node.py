"""A node as a set of live pairs: propagation, its subproblem, and its symmetries."""

import numpy as np

from qapbnb.checker.instance import Instance, IntegerCosts
from qapbnb.checker.records import require
from qapbnb.checker.resources import Supply


def propagate(live: np.ndarray, instance: Instance) -> np.ndarray | None:
    """Drop pairs that no assignment can have, by the six rules of docs/proofs.md. None if the set is empty."""
    resources = instance.resources
    sizes = resources.sizes[:, None]
    while live.any(axis=1).all():
        supply = Supply(resources, live)
        overfull = (supply.fixed > resources.most).any() or (supply.room < 0).any()
        if overfull or supply.spare < 0 or (supply.need > supply.top).any():
            return None
        closed = (supply.fixed + sizes > resources.most) | ((sizes > 0) & (resources.least > supply.top))
        doomed = (resources.by_place(closed) > 0) & ~supply.is_fixed[:, None]
        needed = supply.reached & (supply.possible - sizes < supply.need)
        doomed |= resources.by_place(needed) < needed.sum(axis=1)[:, None]
        doomed |= sizes * supply.extra_area > supply.spare
        doomed |= (supply.extra_amounts > supply.room[:, None, None]).any(axis=0)
        for i, k, limits in instance.ruled:
            kept = (instance.spans[:, live[k]] <= limits[:, None, None]).all(axis=0)
            doomed[i] |= ~(kept & ~instance.exclusive[live[k]]).any(axis=0)
        if (Q := instance.exact.Q).clashes.any():
            rows, entries = Q.beside(*np.nonzero(live & supply.is_fixed[:, None]), *map(np.arange, live.shape))
            np.logical_or.at(doomed, rows, Q.clashes[entries])
        if not (live & doomed).any():
            return live
        live = live & ~doomed
    return None


class FreeLines:
    """The free facilities, or the free places. Twins with the same live pairs make a class."""

    def __init__(self, live: np.ndarray, free: np.ndarray, representative: np.ndarray, shared: np.ndarray) -> None:
        self.lines = np.flatnonzero(free)
        numbers: dict[tuple[int, bytes], int] = {}
        keys = ((representative[i], live[i].tobytes()) for i in self.lines)
        self.classes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)  # of each free line
        self.sizes = np.bincount(self.classes)
        self.firsts = self.lines[np.unique(self.classes, return_index=True)[1]]  # of each class
        self._lasts = self.lines[::-1][np.unique(self.classes[::-1], return_index=True)[1]]
        self._usable = (self.firsts[:, None] != self._lasts) | shared[self.firsts]

    def between(self, stack: np.ndarray) -> np.ndarray:
        """The entries that hold between two facilities in each two classes; 0 where one class cannot have both."""
        return np.ascontiguousarray(stack.take(self.firsts, axis=1).take(self._lasts, axis=2) * self._usable)


def spread(stack: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Expand the entries between classes to those between their members."""
    return np.ascontiguousarray(stack[:, classes][:, :, classes])


class ProofNode:
    """Live pairs after propagation. `free` says which pairs of classes are live."""

    def __init__(self, instance: Instance, live: np.ndarray, representatives: list[np.ndarray]) -> None:
        self.instance, self.live, self._is_free = instance, live, live.sum(axis=1) > 1
        self.sides = self.facilities, self.places = (
            FreeLines(live, self._is_free, representatives[0], np.zeros(instance.m, bool)),
            FreeLines(live.T, live[self._is_free].any(axis=0), representatives[1], instance.shared),
        )
        self.firsts = np.ix_(self.facilities.firsts, self.places.firsts)
        self.free = live[self.firsts]

    def subproblem(self, costs: IntegerCosts) -> IntegerCosts:
        """The same costs, by class. Diagonals, and flows and pair costs with fixed facilities, move into C."""
        i, j = (lines.ravel() for lines in self.firsts)
        k = np.flatnonzero(~self._is_free)
        l = self.live[k].argmax(axis=1)
        linear, constant = costs.own_costs()[self.firsts], costs.C[k, l].sum()
        for A, B in zip(costs.A, costs.B, strict=True):
            linear += A[i][:, k] @ B[j][:, l].T + A[k][:, i].T @ B[l][:, j]
            constant += (A[k][:, k] * B[l][:, l]).sum()
        if (Q := costs.Q).exists:
            rows, entries = Q.beside(k, l, i, j)
            np.add.at(linear, rows, Q.values[entries].astype(linear.dtype))
            constant += sum(Q.values[Q.used_by(k, l)].tolist())
        Q = Q.between(self.facilities.between(Q.facility_kinds), self.places.between(Q.place_kinds))
        flow, distance = self.facilities.between(costs.A), self.places.between(costs.B)
        return IntegerCosts(flow, distance, np.ascontiguousarray(linear), Q, int(constant))

    def rules(self) -> tuple[np.ndarray, np.ndarray]:
        return self.facilities.between(self.instance.limits), self.places.between(self.instance.spans)

    def orbits(self, automorphisms: np.ndarray) -> np.ndarray:
        """Check the automorphisms, and label all m×n pairs so that equal labels mean the same orbit."""
        table, p = np.arange(self.live.size).reshape(self.live.shape), len(self.free)
        mappings = [(both[:p], both[p:]) for both in automorphisms]
        if mappings:
            require(not self.instance.row, "a row has no automorphisms")
            self._check(mappings)
        # The least label spreads along the automorphisms until each orbit has one.
        labels = table[self.firsts]
        while True:
            before = labels
            for sigma, tau in mappings:
                labels = np.minimum(labels, labels[sigma][:, tau])
            if (labels == before).all():
                free = np.ix_(self.facilities.lines, self.places.lines)
                table[free] = labels[self.facilities.classes][:, self.places.classes]
                return table

    def _check(self, mappings: list[tuple[np.ndarray, np.ndarray]]) -> None:
        instance, resources = self.instance, self.instance.exact_resources
        (A, B, C, Q, _), (limits, spans) = self.subproblem(instance.exact), self.rules()
        sizes, amounts = resources.sizes[self.facilities.firsts], resources.amounts[:, self.firsts[0], self.firsts[1]]
        overlaps, left = self.places.between(instance.exclusive[None]), np.zeros((0, instance.n))
        if resources.cover is None:  # which places are exclusive then follows from what is left of them
            loads = resources.loads(self.live & ~self._is_free[:, None])
            lacking, may_stay_empty = np.maximum(resources.least - loads, 0), (loads == 0) & resources.allow_empty
            overlaps, left = overlaps[:0], np.array([resources.most - loads, lacking, may_stay_empty], object)
        left = left[:, self.places.firsts]
        for sigma, tau in mappings:
            for side, order in zip(self.sides, (sigma, tau), strict=True):
                require((np.sort(order) == np.arange(len(order))).all(), "an automorphism is not a permutation")
                require((side.sizes[order] == side.sizes).all(), "an automorphism changes the size of a class")
            for same, what in (
                (spread(A, sigma) == A, "flows"),
                (spread(B, tau) == B, "distances"),
                (spread(Q.facility_kinds, sigma) == Q.facility_kinds, "pair costs"),
                (spread(Q.place_kinds, tau) == Q.place_kinds, "pair costs"),
                (spread(limits, sigma) == limits, "rules"),
                (spread(spans, tau) == spans, "rules"),
                (self.free[sigma][:, tau] == self.free, "live pairs"),
                ((C[sigma][:, tau] == C)[self.free], "linear costs"),
                (sizes[sigma] == sizes, "sizes"),
                ((amounts[:, sigma][:, :, tau] == amounts)[:, self.free], "budgets"),
                (left[:, tau] == left, "limits on loads"),
                (spread(overlaps, tau) == overlaps, "overlaps"),
            ):
                require(same.all(), f"an automorphism changes the {what}")
