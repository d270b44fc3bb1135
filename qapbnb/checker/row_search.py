"""Searches a node of a row from the left, for the orders that may cost no more than a limit."""

import threading
from collections.abc import Iterator

import numpy as np

from qapbnb.checker.compiled import compiled
from qapbnb.checker.instance import FIXED_POINT_LIMIT, magnitude
from qapbnb.checker.node import ProofNode
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, require
from qapbnb.checker.row import ExactRow
from qapbnb.machine import usable_memory

MOST_IN_TABLE = 30  # facilities
_OUT = 16 * FIXED_POINT_LIMIT  # the cost of a pair that is not live; the rest of an order cannot take half of it off
_SLICE = 2**16  # sets or prefixes, between looks at `cancelled`
_SETS_PER_PREFIX = 32  # the table is made once the search has met a prefix for so many of its sets
_FOUND, _PAUSED, _ENDED = range(3)
_FACILITY, _COST, _CROSSING, _EDGE, _LEFT_OVER = range(5)  # rows of the path, by rank
_STACK, _TABLE, _LIST = "i8[:,:,::1]", "i8[:,::1]", "i8[::1]"


def orders_up_to(node: ProofNode, row: ExactRow, most: int, cancelled: threading.Event) -> Iterator[np.ndarray]:
    """Yield each facility's rank in those orders, up to swaps of twins, and in some others that rounding lets in."""
    live, resources, m = node.live, node.instance.resources, len(node.live)
    require(resources.amounts.size <= MAX_ARRAY_ENTRIES, "it is too large to enumerate")
    flows, lengths, C, nearest, farthest, limit = _rounded(row, most)
    C, amounts = np.where(live, C, _OUT), np.where(live, resources.amounts, resources.limits[:, None, None] + 1)
    by_rank = np.concatenate([C[None], amounts]).transpose(2, 0, 1).copy()  # the costs, and then each budget
    onwards = np.minimum.accumulate(by_rank[::-1])[::-1].copy()
    twin = np.full(m, -1)
    for group in np.flatnonzero(node.facilities.sizes > 1):
        members = node.facilities.lines[node.facilities.classes == group]
        twin[members[1:]] = members[:-1]
    settled = int(np.cumprod(live.sum(axis=0) == 1).sum())  # the ranks at the left end that have no choice
    others = np.flatnonzero(~live[:, :settled].any(axis=1))
    rules = np.argwhere((nearest > 0) | (farthest < 2 * lengths.sum()))
    rules = np.column_stack([rules, nearest[*rules.T], farthest[*rules.T]]).copy()
    data = flows, lengths, by_rank, onwards, resources.limits.astype(np.int64), rules, twin
    table, bits, prefixes = np.zeros(0, np.int64), np.zeros(m, np.int64), 0
    may_have_table = len(others) <= MOST_IN_TABLE and 8 << len(others) < usable_memory() // 2
    path, ranks, rank = np.zeros((5, m + 1), np.int64), np.full(m, -1), 0
    path[_FACILITY] = -1
    while True:
        event, rank = _search(*data, table, bits, settled, path, ranks, rank, limit)
        require(not cancelled.is_set(), "the check was cancelled")
        if event == _ENDED:
            return
        if event == _FOUND:
            yield ranks.copy()
        prefixes += _SLICE if event == _PAUSED else m
        if may_have_table and not len(table) and prefixes * _SETS_PER_PREFIX >= 1 << len(others):
            table, bits[others] = _table(flows, lengths, C, others, cancelled), 1 << np.arange(len(others))
            path[_LEFT_OVER] = [bits[(ranks < 0) | (ranks >= r)].sum() for r in range(m + 1)]


def _rounded(row: ExactRow, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """The row in int64, without `halves`, and a cost in it that no order of true cost up to `most` exceeds."""
    flow, length, linear, a, b = abs(row.flows).sum(), row.lengths.sum(), len(row.C) * magnitude(row.C), 0, 0
    while ((flow >> a) + 1) * ((length >> b) + 1) + (linear >> a + b) > FIXED_POINT_LIMIT // 2:
        a, b = (a + 1, b) if flow >> a >= length >> b else (a, b + 1)
    flows, lengths = row.flows >> a, row.lengths >> b
    cut_off = length - (lengths.sum() << b)
    slack = (-np.minimum(flows, 0).sum() << a) * cut_off
    limit = min(max(most - row.halves.sum() + slack >> a + b, -_OUT // 4), _OUT // 4)
    nearest = row.nearest - 2 * cut_off + (1 << b) - 1 >> b
    A, L, C, least, greatest = (
        M.astype(np.int64) for M in (flows, lengths, row.C >> a + b, nearest, row.farthest >> b)
    )
    return A, L, C, least, greatest, limit


def _table(
    flows: np.ndarray, lengths: np.ndarray, C: np.ndarray, others: np.ndarray, cancelled: threading.Event
) -> np.ndarray:
    """For each set of the `others`, its least cost on the last ranks. Flows into a set are looked up by its halves."""
    f, inner = len(others), flows[others][:, others]
    low, high = (
        ((np.arange(1 << len(part))[:, None] >> np.arange(len(part)) & 1) @ part).copy()
        for part in np.split(inner, [f // 2])
    )
    data = flows[others].sum(axis=1) - low, high, 2 * lengths[others], C[others][:, ::-1].T.copy()
    table = np.zeros(1 << f, np.int64)
    for upper in range(len(high)):
        _complete(*data, table, upper)
        require(not cancelled.is_set(), "the check was cancelled")
    return table


@compiled(f"void({_TABLE}, {_TABLE}, {_LIST}, {_TABLE}, {_LIST}, i8)")
def _complete(
    beyond_low: np.ndarray, high: np.ndarray, doubled: np.ndarray, C: np.ndarray, table: np.ndarray, upper: int
) -> None:
    """The sets with this upper half. One member stands first, and the others' flows out of the set pass over it."""
    members, leaving = np.empty(len(doubled) + 1, np.uint64), np.empty(len(doubled) + 1, np.int64)
    for lower in range(upper == 0, len(beyond_low)):
        subset, size, crossing, least = upper * len(beyond_low) + lower, 0, 0, _OUT
        for i in range(len(doubled)):
            inside, at = subset >> i & 1, np.uint64(size)
            members[at], leaving[at] = i, beyond_low[lower, i] - high[upper, i]
            size, crossing = size + inside, crossing + inside * leaving[at]
        for c in range(size):
            first = members[c]
            cost = doubled[first] * (crossing - leaving[c]) + C[size - 1, first]
            least = min(least, cost + table[np.uint64(subset) - (np.uint64(1) << first)])
        table[subset] = least


@compiled(
    f"UniTuple(i8, 2)({_TABLE}, {_LIST}, {_STACK}, {_STACK}, {_LIST}, {_TABLE}, {_LIST}, {_LIST}, {_LIST}, i8, "
    f"{_TABLE}, {_LIST}, i8, i8)"
)
def _search(
    flows: np.ndarray,
    lengths: np.ndarray,
    by_rank: np.ndarray,
    onwards: np.ndarray,
    budgets: np.ndarray,
    rules: np.ndarray,
    twin: np.ndarray,
    table: np.ndarray,
    bits: np.ndarray,
    settled: int,
    path: np.ndarray,
    ranks: np.ndarray,
    rank: int,
    limit: int,
) -> tuple[int, int]:
    """Go on to the next event, with the next facility at this rank. Column r of `path` describes the first r ranks."""
    m, whole, gains, tried = len(ranks), lengths.sum(), np.minimum(flows, 0).sum(), 0
    least = np.zeros(1 + len(budgets), np.int64)
    while rank >= 0:
        last = path[_FACILITY, rank]
        if last >= 0:
            ranks[last] = -1
        tried += 1
        if tried > _SLICE:
            return _PAUSED, rank
        # The least that the linear costs to come, and each budget, can still add up to.
        edge, possible, chosen = path[_EDGE, rank], True, -1
        for b in range(len(least)):
            total = 0
            for k in range(m):
                total = min(total + (onwards[rank, b, k] if ranks[k] < 0 else by_rank[ranks[k], b, k] * (b > 0)), _OUT)
            least[b], possible = total, possible and total <= (budgets[b - 1] if b else _OUT // 2)
        for r in range(len(rules)):
            i, k = rules[r, 0], rules[r, 1]
            if ranks[i] >= 0 and ranks[k] < 0:
                centre = 2 * path[_EDGE, ranks[i]] + lengths[i]
                possible &= 2 * edge + lengths[k] - centre <= rules[r, 3]
                possible &= 2 * whole - lengths[k] - centre >= rules[r, 2]
        for i in range(last + 1, m if possible else 0):
            fits = ranks[i] < 0 and (twin[i] < 0 or ranks[twin[i]] >= 0)
            for b in range(1, len(least)):
                fits &= least[b] + by_rank[rank, b, i] - onwards[rank, b, i] <= budgets[b - 1]
            if not fits:
                continue
            ending, starting = 0, 0
            for k in range(m):
                ending, starting = ending + flows[i, k] * (ranks[k] >= 0), starting + flows[i, k] * (ranks[k] < 0)
            cost = path[_COST, rank] + 2 * lengths[i] * (path[_CROSSING, rank] - ending) + by_rank[rank, 0, i]
            to_come = least[0] - onwards[rank, 0, i] + gains * (whole - edge - lengths[i])
            if len(table) and rank >= settled:
                to_come = table[path[_LEFT_OVER, rank] - bits[i]]
            fits = cost + to_come <= limit
            for r in range(len(rules) if fits else 0):
                k = rules[r, 0]
                if rules[r, 1] == i and ranks[k] >= 0:
                    fits &= 2 * (edge - path[_EDGE, ranks[k]]) + lengths[i] - lengths[k] >= rules[r, 2]
            if fits:
                chosen, path[_COST, rank + 1], path[_EDGE, rank + 1] = i, cost, edge + lengths[i]
                path[_CROSSING, rank + 1] = path[_CROSSING, rank] - ending + starting
                path[_LEFT_OVER, rank + 1] = path[_LEFT_OVER, rank] - bits[i]
                break
        path[_FACILITY, rank] = chosen
        if chosen < 0:
            rank -= 1
            continue
        ranks[chosen] = rank
        if rank == m - 1:
            return _FOUND, rank
        rank += 1
    return _ENDED, rank
