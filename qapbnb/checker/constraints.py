"""A node as its bounds see it: blocks, slacks and seats, the matrix T, and the least sum of costs by block."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qapbnb.checker.instance import EMPTY_SEATS_EACH, MISSING, UNLIMITED
from qapbnb.checker.kernels import forced_costs, least_assignment
from qapbnb.checker.node import ProofNode
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, require
from qapbnb.checker.resources import Supply


class NodeConstraints:
    """In a seated node, the empty seats are one more class of facilities, whose blocks are the counted slacks.

    `sub`, `rules`, `live` and `sizes` are by class, and `rows` and `cols` list the blocks. Written out, the node has a
    row for each entry of `members`, which is its class. It has a column for each seat, or if it is not seated for each
    free place: `places` has their places, and `columns` their classes.
    """

    def __init__(self, node: ProofNode) -> None:
        instance, free, (p, q) = node.instance, node.places.lines, node.free.shape
        self.node, self.supply = node, (supply := Supply(instance.resources, node.live))
        # By resource: the upper limit, the lower limit where there is one, and the range of either's slack.
        ranges = supply.top - np.maximum(supply.need, supply.fixed)
        binds = (supply.low > np.maximum(supply.fixed, supply.top - supply.spare)) & (ranges > 0)
        by_resource = np.array([supply.top - supply.fixed, (supply.low - supply.fixed) * binds, ranges])
        if (cover := instance.exact_resources.cover) is None:
            self._covers = np.eye(q, dtype=bool)
            self._upper, self._lower, self._ranges = by_resource[:, node.places.firsts] * node.places.sizes
        else:
            cells = cover[free].any(axis=0)
            self._covers = cover[node.places.firsts][:, cells]
            self._upper, self._lower, self._ranges = by_resource[:, cells]

        m, seats = len(node.facilities.lines), int(self._upper.sum())
        self.seated = instance.uniform and seats <= len(free) + EMPTY_SEATS_EACH * m
        repeats = by_resource[0, free] if self.seated else 1
        self.places, self.columns = free.repeat(repeats), node.places.classes.repeat(repeats)
        self.members, self.live = node.facilities.classes, node.free
        self.sub, self.rules = node.subproblem(instance.fixed_point), node.rules()
        if self.seated and seats > m:
            self.members, self.live = (
                np.append(self.members, [p] * (seats - m)),
                np.vstack([node.free, self._ranges > 0]),
            )
            square = (0, 0), (0, 1), (0, 1)
            A, C = np.pad(self.sub.A, square), np.pad(self.sub.C, ((0, 1), (0, 0)))
            self.sub = self.sub._replace(A=A, C=C, Q=self.sub.Q.on(p + 1, np.arange(q)))
            self.rules = np.pad(self.rules[0], square, constant_values=UNLIMITED), self.rules[1]
        self.sizes = np.bincount(self.members)
        self.rows, self.cols = (np.ascontiguousarray(lines) for lines in np.nonzero(self.live))

        # By column of T: what its slack is multiplied by, or 0 if it has none.
        units = np.minimum(self._ranges, 1) if self.seated else self._ranges
        self._units = np.concatenate([np.zeros(p, np.int64), units, self._ranges[self._lower > 0], supply.room])
        self.fractions = np.flatnonzero(self._units)[np.count_nonzero(units) * self.seated :]  # their columns
        self.width = len(self.members) + len(self.fractions)

    @cached_property
    def T(self) -> np.ndarray:
        """Transposed: a row for each constraint."""
        node, lower, slacks = self.node, self._lower > 0, np.flatnonzero(self._units)
        rows, cols = np.nonzero(node.free)
        N, facilities = 1 + len(rows) + len(slacks), node.facilities.firsts[rows]
        require(N * len(self._units) <= MAX_ARRAY_ENTRIES, "it is too large for a certificate")
        loads = self._covers[cols].T * node.instance.resources.sizes[facilities]
        spent = self.supply.extra_amounts[:, facilities, node.places.firsts[cols]]
        T = np.zeros((len(self._units), N), np.int64)
        T[:, 0] = -np.concatenate([node.facilities.sizes, self._upper, -self._lower[lower], self.supply.room])
        T[:, 1 : len(rows) + 1] = np.vstack([np.arange(len(node.free))[:, None] == rows, loads, -loads[lower], spent])
        T[slacks, np.arange(len(rows) + 1, N)] = self._units[slacks]
        return T

    def first_of_each_class(self) -> list[np.ndarray]:
        """Among the rows, and among the columns."""
        return [np.unique(classes, return_index=True)[1] for classes in (self.members, self.columns)]

    def exclusive(self) -> np.ndarray:
        """Which two columns, or which one twice, no two facilities can have."""
        if self.seated:
            return np.eye(len(self.places), dtype=bool)
        return self.node.instance.exclusive[np.ix_(self.places, self.places)]

    def pair_costs(self, blocks: slice) -> np.ndarray:
        """Of these blocks with all, or MISSING where they clash. Without pair costs it has no columns."""
        Q, rows, cols = self.sub.Q, self.rows, self.cols
        if not Q.exists:
            return np.zeros((len(rows[blocks]), 0), np.int64)
        entries = Q.entries(Q.facility_kinds[0, rows[blocks, None], rows], Q.place_kinds[0, cols[blocks, None], cols])
        return np.where(Q.clashes[entries], MISSING, Q.values[entries])

    def least_pair_costs(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each two classes i and k that have pair costs, and the least for each class of i's places, or else 0."""
        Q, beside = self.sub.Q, self.node.places.between(~self.node.instance.exclusive[None])[0]
        for _, i, k in np.argwhere(Q.facility_kinds):
            both, least = np.ix_(self.live[i], self.live[k]), np.zeros(len(beside), np.int64)
            entries = Q.entries(Q.facility_kinds[0, i, k], Q.place_kinds[0][both])
            least[self.live[i]] = np.where(beside[both] & ~Q.clashes[entries], Q.values[entries], MISSING).min(axis=1)
            yield i, k, least * (least != MISSING)

    def least(self, costs: np.ndarray) -> int:
        """At most the sum of these costs over the blocks of any assignment. MISSING only if there is none."""
        costs = np.where(self.live, costs, MISSING)
        if self.seated:
            return least_assignment(costs[:, self.columns], self.sizes)[0]
        cheapest = costs.min(axis=1, initial=MISSING)
        return MISSING if MISSING in cheapest else int(self.sizes @ cheapest)

    def least_with_each_block(self, costs: np.ndarray) -> np.ndarray:
        """The same over the assignments that use each block, if `least` is not MISSING."""
        if not self.seated:
            cheapest = costs.min(axis=1, initial=MISSING, keepdims=True)
            return np.where(costs == MISSING, MISSING, self.least(costs) + costs - cheapest)
        by_seat = np.ascontiguousarray(costs[:, self.columns])
        total, work = least_assignment(by_seat, self.sizes)
        return forced_costs(by_seat, work, total)[:, self.first_of_each_class()[1]]
