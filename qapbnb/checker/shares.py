"""Lists a node's savings again, and finds the most that each pair can claim of them."""

from collections.abc import Iterator

import numpy as np

from qapbnb.checker.certificate import MAX_SCALE
from qapbnb.checker.compiled import compiled
from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.instance import MISSING
from qapbnb.checker.kernels import WORK_ROWS, least
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, RecordFields, require

_MAX_LEVEL = 2**60


class SharedSavings:
    def __init__(self, fields: RecordFields, node: NodeConstraints) -> None:
        self._node, self._counts = node, node.node.facilities.sizes
        self.scale = fields.within("the shares' scale", -MAX_SCALE, MAX_SCALE)
        self._levels = np.triu(fields.array(*[len(self._counts)] * 2).astype(np.int64))
        self._levels[np.diag(self._counts == 1)] = 0
        require(_is_within(self._levels, _MAX_LEVEL), "a level is so large that it could overflow")
        self._firsts = fields.array(fields.within("the count of shares", 0, MAX_ARRAY_ENTRIES)).astype(np.int64)

    @property
    def constant(self) -> int:
        """The subproblem's, and each level for every two facilities that it holds for."""
        counts, (i, k) = self._counts, np.nonzero(self._levels)
        couples = np.where(i == k, counts[i] * (counts[i] - 1) // 2, counts[i] * counts[k])
        return self._node.sub.constant + int(self._levels[i, k].astype(object) @ couples.astype(object))

    def outer_problem(self) -> tuple[int, np.ndarray]:
        """No offset, and for each block its own cost less the most that it can claim."""
        node, listed, count = self._node, [np.zeros((3, 0), np.int64)], 0
        for part in self._savings():
            listed.append(part)
            require((count := count + part.shape[1]) <= len(self._firsts), "it has fewer shares than savings")
        require(count == len(self._firsts), "it has more shares than savings")
        first, second, amounts = np.hstack(listed)
        order = np.lexsort((second, first))
        first, second, whole = first[order], second[order], -self._scaled(-amounts[order])
        require(((self._firsts >= 0) & (self._firsts <= whole)).all(), "a share is not a part of its saving")

        owners, others = np.append(first, second), np.append(second, first)
        order, claims = np.argsort(owners), np.append(self._firsts, whole - self._firsts)
        starts = np.searchsorted(owners[order], np.arange(len(node.rows) + 1))
        room = np.bincount(node.columns) if node.seated else np.full(node.live.shape[1], len(node.members))
        gains = _most_claimed(starts, others[order], claims[order], node.rows, node.cols, node.sizes, room)
        costs = np.full(node.live.shape, MISSING)
        costs[node.live] = self._scaled(node.sub.C[node.live]) - gains
        return 0, costs

    def _savings(self) -> Iterator[np.ndarray]:
        """For each two classes, three rows: the first blocks, the second ones, and the amounts."""
        node, (A, B, _, Q, _), (limits, spans) = self._node, self._node.sub, self._node.rules
        beside = node.node.places.between(~node.node.instance.exclusive[None])[0]
        blocks = np.split(np.arange(len(node.rows)), np.flatnonzero(np.diff(node.rows)) + 1)
        p = len(self._counts)
        # Two classes with no costs have savings only below a level above 0.
        tied = ((A != 0).any(axis=0) | (Q.facility_kinds != 0).any(axis=0))[:p, :p]
        for i, k in np.argwhere(np.triu(tied | tied.T | (self._levels > 0)) & ~np.diag(self._counts == 1)):
            a, b = blocks[i][:, None], blocks[k]
            j, l = node.cols[a], node.cols[b]
            costs, possible = np.zeros((len(j), len(l)), np.int64), beside[j, l] & (a <= b)
            for t in np.flatnonzero(A[:, i, k] | A[:, k, i]):
                costs += A[t, i, k] * B[t, j, l] + A[t, k, i] * B[t, l, j]
            for limit, span in zip(limits, spans, strict=True):
                possible &= span[j, l] <= limit[i, k]
            if Q.exists:
                entries = Q.entries(Q.facility_kinds[0, i, k], Q.place_kinds[0, j, l])
                costs, possible = costs + Q.values[entries], possible & ~Q.clashes[entries]
            x, y = np.nonzero(possible & (costs < self._levels[i, k]))
            yield np.array([a[x, 0], b[y], self._levels[i, k] - costs[x, y]])

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        """⌊2**(scale + 1) · values⌋."""
        up, down = max(self.scale + 1, 0), max(-self.scale - 1, 0)
        cap = 2 ** (56 - 2 * self._node.width.bit_length())
        require(_is_within(values, cap << down >> up), "a cost or a saving is so large that it could overflow")
        return values << min(up, 62) >> min(down, 63)


def _is_within(values: np.ndarray, limit: int) -> bool:
    return -limit <= int(values.min(initial=0)) and int(values.max(initial=0)) <= limit


@compiled("i8[::1](i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def _most_claimed(
    starts: np.ndarray,
    others: np.ndarray,
    claims: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
) -> np.ndarray:
    """For each block, an assignment of the facilities that its claims name to seats, where no claim is worth 0."""
    gains, row_of, first_seat = np.zeros(len(rows), np.int64), np.empty_like(counts), np.empty_like(room)
    for a in range(len(rows)):
        row_of[:], first_seat[:] = -1, -1
        sizes, seats = np.zeros(starts[a + 1] - starts[a], np.int64), 0
        height = 0
        for b in others[starts[a] : starts[a + 1]]:
            if row_of[rows[b]] < 0:
                row_of[rows[b]], sizes[height] = height, counts[rows[b]] - (rows[b] == rows[a])
                height += 1
        members = sizes.sum()
        for b in others[starts[a] : starts[a + 1]]:
            if first_seat[cols[b]] < 0:
                first_seat[cols[b]] = seats
                seats += min(room[cols[b]] - (cols[b] == cols[a]), members)
        cost = np.zeros((height, max(seats, members)), np.int64)
        for end in range(starts[a], starts[a + 1]):
            k, l = rows[others[end]], cols[others[end]]
            for seat in range(first_seat[l], first_seat[l] + min(room[l] - (l == cols[a]), members)):
                cost[row_of[k], seat] = min(cost[row_of[k], seat], -claims[end])
        if height:
            gains[a] = -least(cost, sizes[:height], np.zeros((WORK_ROWS, cost.shape[1]), np.int64))
    return gains
