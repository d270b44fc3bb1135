"""A node's quadratic costs as a list of savings, and the exact bound from any split of those between their pairs.

Each couple of facilities is taken to cost its *level*, less a *saving* at those places where it costs less.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, WORK_ROWS, assign
from qapbnb.bounds.certificate import Shares
from qapbnb.bounds.exact import CertifiedBound, largest_entry, term_limit
from qapbnb.bounds.gilmore_lawler import outer_problem
from qapbnb.compiled import kernel
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.model.rules import UNLIMITED

NO_LEVEL = -(2**62)
_FINEST_SCALE = 11  # all roundings together then stay far below one unit


@dataclass(frozen=True)
class Savings:
    """In fixed point, and in the order of docs/proofs.md."""

    sub: Subproblem
    pairs: Pairs
    ties: np.ndarray  # by two classes of facilities, in the upper triangle: whether they have a cost or a rule
    levels: np.ndarray  # likewise
    ends: np.ndarray  # two rows: each saving's first pair, and its second
    amounts: np.ndarray  # all above 0

    @classmethod
    def of(cls, model: Model, sub: Subproblem, pairs: Pairs, most: int, least_levels: np.ndarray) -> "Savings":
        """Levels are as high as is of use, while that makes no more than `most` savings."""
        ties = _ties(sub, pairs)
        couples, levels = np.argwhere(ties), np.zeros(ties.shape, np.int64)
        quota, found = most // max(len(couples), 1), [np.zeros((3, 0), np.int64)]
        for i, k, first, second, costs in _blocks(model, sub, pairs, couples):
            possible = costs[costs < NO_EDGE]
            highest = possible.max(initial=NO_LEVEL) if len(possible) <= quota else np.partition(possible, quota)[quota]
            levels[i, k] = max(highest, least_levels[i, k]) if len(possible) else 0
            a, b = np.nonzero(costs < levels[i, k])
            found.append(np.array([first + a, second + b, levels[i, k] - costs[a, b]]))
        listed = np.hstack(found)
        listed = listed[:, np.lexsort((listed[1], listed[0]))]
        return cls(sub, pairs, ties, levels, np.ascontiguousarray(listed[:2]), listed[2])

    @property
    def constant(self) -> int:
        """The cost of the fixed pairs, and of all levels."""
        counts, (i, k) = self.pairs.counts[0], np.nonzero(self.levels)
        couples = np.where(i == k, counts[i] * (counts[i] - 1) // 2, counts[i] * counts[k])
        return self.sub.constant + int(self.levels[i, k].astype(object) @ couples.astype(object))

    def read(self, fractions: np.ndarray) -> CertifiedBound:
        """The bound when each saving's first pair claims this fraction of it. Any numbers will do."""
        pairs, largest = self.pairs, max(largest_entry(self.sub), int(self.amounts.max(initial=0)))
        scale = min((term_limit(pairs).bit_length() - 1) - largest.bit_length(), _FINEST_SCALE)
        up, down = max(scale + 1, 0), max(-scale - 1, 0)
        whole = -(-self.amounts << up >> down)
        firsts = (np.nan_to_num(fractions).clip(0, 1) * whole).astype(np.int64).clip(0, whole)
        owners, others = self.ends.ravel(), self.ends[::-1].ravel()
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(pairs.count + 1))
        claims, others = np.concatenate([firsts, whole - firsts])[order], others[order]
        gains = _best_claims(starts, others, claims, pairs.rows, pairs.cols, pairs.counts[0], room_of(pairs))
        value, by_pair = outer_problem((self.sub.C[pairs.rows, pairs.cols] << up >> down) - gains, pairs)
        return CertifiedBound(Shares(scale, self.levels, firsts), self.constant, value, by_pair)


def room_of(pairs: Pairs) -> np.ndarray:
    """How many free facilities each class of places holds at most."""
    return np.ascontiguousarray(pairs.seats) if pairs.seated else np.full(len(pairs.places), pairs.m)


def _ties(sub: Subproblem, pairs: Pairs) -> np.ndarray:
    tied = (np.vstack([sub.A, sub.Q.facility_kinds]) != 0).any(axis=0) | (sub.rules.limits < UNLIMITED).any(axis=0)
    return np.triu((tied | tied.T) & ~np.diag(pairs.counts[0] == 1))


def _blocks(
    model: Model, sub: Subproblem, pairs: Pairs, couples: np.ndarray
) -> Iterator[tuple[int, int, int, int, np.ndarray]]:
    """Each couple, its two first pairs, and what each two of its pairs cost together: NO_EDGE if they cannot be."""
    starts, Q = pairs.starts, sub.Q
    places = np.split(pairs.cols, starts[1:])
    exclusive = model.resources.exclusive(pairs.places) & ~np.diag(pairs.counts[1] > 1)
    tails, heads = couples.T
    stacks = sub.A, sub.A.transpose(0, 2, 1), sub.rules.limits, Q.facility_kinds
    ties = np.vstack([*(stack[:, tails, heads] for stack in stacks), tails == heads])
    alike = defaultdict(list)  # couples that are tied alike share one table of costs
    for couple, tie in zip(couples.tolist(), ties.T.tolist(), strict=True):
        alike[tuple(tie)].append(couple)
    for members in alike.values():
        i, k = members[0]
        table = np.einsum("t,tjl->jl", sub.A[:, i, k], sub.B) + np.einsum("t,tlj->jl", sub.A[:, k, i], sub.B)
        barred = exclusive | (sub.rules.spans > sub.rules.limits[:, i, k, None, None]).any(axis=0)
        if Q.exists:
            entries = Q.entries(Q.facility_kinds[0, i, k], Q.place_kinds[0])
            table, barred = table + Q.values[entries], barred | Q.clashes[entries]
        if i == k:  # within a class, each two pairs are listed once
            barred |= np.tri(len(table), k=-1, dtype=bool)
        table[barred] = NO_EDGE
        for i, k in members:
            yield i, k, starts[i], starts[k], table.take(places[i], axis=0).take(places[k], axis=1)


@kernel("i8[::1](i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def _best_claims(
    starts: np.ndarray,
    others: np.ndarray,
    claims: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
) -> np.ndarray:
    """The most that each pair can collect of its claims: a matching among the lines that they name."""
    gains, sizes = np.zeros(len(rows), np.int64), np.empty(len(counts), np.int64)
    work = np.empty((WORK_ROWS, counts.sum() + room.sum()), np.int64)
    row_at, column_at = np.full(len(counts), -1), np.full(len(room), -1)
    for a in range(len(rows)):
        height, members, width = 0, 0, 0
        for b in others[starts[a] : starts[a + 1]]:
            if row_at[rows[b]] < 0:
                row_at[rows[b]], sizes[height] = height, counts[rows[b]] - (rows[b] == rows[a])
                height, members = height + 1, members + sizes[height]
        for b in others[starts[a] : starts[a + 1]]:
            if column_at[cols[b]] < 0:
                column_at[cols[b]] = width
                width += min(room[cols[b]] - (cols[b] == cols[a]), members)
        cost = np.zeros((height, max(width, members)), np.int64)  # a zero stands for claiming nothing
        for end in range(starts[a], starts[a + 1]):
            k, l = rows[others[end]], cols[others[end]]
            for column in range(column_at[l], column_at[l] + min(room[l] - (l == cols[a]), members)):
                cost[row_at[k], column] = min(cost[row_at[k], column], -claims[end])
        gains[a] = -assign(cost, sizes, work)
        for b in others[starts[a] : starts[a + 1]]:
            row_at[rows[b]] = column_at[cols[b]] = -1
    return gains
