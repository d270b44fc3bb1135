"""The linear assignment problem in int64, by shortest augmenting paths. Row i takes `sizes[i]` of the columns."""

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.model import Pairs

# Real costs times m stay below 2**58, so potentials never bring NO_EDGE down to UNREACHABLE.
NO_EDGE = 2**62
UNREACHABLE = 2**61
_SCANNED = 2**63 - 1

# Rows of the work array, which callers reuse between problems.
U, V, ROW_OF, _WANTING, _ENTRY, _DISTANCE, _CAME_FROM, _FLOOR, _ORDER = range(9)
WORK_ROWS = 9


@kernel("b1(i8[:,::1], i8[::1], i8[:,::1], i8)")
def _augment(cost: np.ndarray, sizes: np.ndarray, work: np.ndarray, start: int) -> bool:
    """Give row `start` one more column along a shortest path. False if none can be reached."""
    m = cost.shape[1]
    for j in range(m):
        work[_DISTANCE, j], work[_FLOOR, j] = NO_EDGE, -NO_EDGE
    i, column, reached, scanned = start, -1, 0, 0
    while i >= 0:
        work[_ENTRY, i] = column
        # The columns that a row holds are reached at the same distance as the row itself.
        for j in range(m) if sizes[i] > 1 else range(max(column, 0), column + 1):
            if work[ROW_OF, j] == i:
                work[_DISTANCE, j], work[_FLOOR, j], work[_ORDER, scanned] = reached, _SCANNED, j
                scanned += 1
        offset, reached, column = reached - work[U, i], UNREACHABLE, -1
        for j in range(m):
            # A scanned column has a huge floor, which excludes it without a branch that could be mispredicted.
            through = max(cost[i, j] - work[V, j] + offset, work[_FLOOR, j])
            known = work[_DISTANCE, j]
            work[_CAME_FROM, j] = i if through < known else work[_CAME_FROM, j]
            known = min(known, through)
            work[_DISTANCE, j] = known
            known = max(known, work[_FLOOR, j])
            column = j if known < reached else column
            reached = min(reached, known)
        if column < 0:
            return False
        i = work[ROW_OF, column]
    work[U, start] += reached
    for position in range(scanned):
        j = work[_ORDER, position]
        work[V, j] -= reached - work[_DISTANCE, j]
        if work[_ENTRY, work[ROW_OF, j]] == j:
            work[U, work[ROW_OF, j]] += reached - work[_DISTANCE, j]
    while column >= 0:
        i = work[ROW_OF, column] = work[_CAME_FROM, column]
        column = work[_ENTRY, i]
    return True


@kernel("i8(i8[:,::1], i8[::1], i8[:,::1])")
def assign(cost: np.ndarray, sizes: np.ndarray, work: np.ndarray) -> int:
    """The least cost, or NO_EDGE if there is no assignment. `work` is left with the potentials and the matching.

    Columns may be left over. Their potentials are then 0, and those of the other columns are at most 0.
    """
    (rows, m), spare = cost.shape, cost.shape[1]
    for i in range(rows):
        spare -= sizes[i]
    for j in range(m):
        work[V, j], work[ROW_OF, j] = 0 if spare else NO_EDGE, -1
    for i in range(0 if spare else rows):
        for j in range(m):
            work[V, j] = min(work[V, j], cost[i, j])
    for j in range(m):
        if work[V, j] >= UNREACHABLE:
            return NO_EDGE
    for i in range(rows):
        least, column, wanting = UNREACHABLE, -1, sizes[i]
        for j in range(m):
            reduced = cost[i, j] - work[V, j]
            column = j if reduced < least else column
            least = min(least, reduced)
        if column < 0:
            return NO_EDGE
        for j in range(column, m if wanting > 1 else column + 1):
            if wanting and work[ROW_OF, j] < 0 and cost[i, j] - work[V, j] == least:
                work[ROW_OF, j], wanting = i, wanting - 1
        work[U, i], work[_WANTING, i] = least, wanting
    for i in range(rows):
        for _ in range(work[_WANTING, i]):
            if not _augment(cost, sizes, work, i):
                return NO_EDGE
    total = 0
    for j in range(m):
        total += cost[work[ROW_OF, j], j] if work[ROW_OF, j] >= 0 else 0
    return total


@kernel("i8[:,::1](i8[:,::1], i8[:,::1], i8)")
def forced_costs(cost: np.ndarray, work: np.ndarray, least: int) -> np.ndarray:
    """After `assign` used every column and returned `least`: the least cost with each entry forced, or NO_EDGE."""
    rows, m = cost.shape
    # detour[i,k] is the extra cost of a chain that starts with row i moving and ends on a column of row k.
    detour = np.full((rows, rows), UNREACHABLE)
    for i in range(rows):
        for j in range(m):
            k = work[ROW_OF, j]
            detour[i, k] = min(detour[i, k], cost[i, j] - work[U, i] - work[V, j])
    for h in range(rows):
        for i in range(rows):
            for k in range(rows):
                detour[i, k] = min(detour[i, k], detour[i, h] + detour[h, k])
    forced = np.empty((rows, m), np.int64)
    for i in range(rows):
        for j in range(m):
            back = detour[work[ROW_OF, j], i]
            possible = cost[i, j] < UNREACHABLE and back < UNREACHABLE
            forced[i, j] = least + cost[i, j] - work[U, i] - work[V, j] + back if possible else NO_EDGE
    return forced


def layout(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """A seated node as an assignment problem: each entry's index in y, or 0 where there is none; and the rows' sizes.

    The side with fewer classes gives the rows, and the other a column for each of its members.
    """
    table, sizes, repeats = pairs.square_table(), pairs.heights, pairs.seats
    if len(repeats) < len(sizes):
        table, sizes, repeats = table.T, repeats, sizes
    return np.ascontiguousarray(table.repeat(repeats, axis=1)), sizes


def best_assignment(values: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray] | None:
    """The least sum of the pairs' values, and each facility's place in it. None if the node holds no assignment.

    Seats are the only resource that this keeps to. A pair with the value NO_EDGE does not exist.
    """
    if not pairs.seated:
        cheapest = np.lexsort((values, pairs.rows))[pairs.starts]
        counts = np.bincount(cheapest, pairs.counts[0], pairs.count).astype(np.int64)
        return None if (values[cheapest] >= UNREACHABLE).any() else (int(values @ counts), pairs.complete(counts))
    (table, sizes), work = layout(pairs), np.empty((WORK_ROWS, pairs.M), np.int64)
    least = assign(
        np.concatenate([[NO_EDGE], values, np.zeros(pairs.N - 1 - pairs.count, np.int64)])[table], sizes, work
    )
    if least == NO_EDGE:
        return None
    counts = np.bincount(table[work[ROW_OF], np.arange(pairs.M)], minlength=pairs.N)
    return least, pairs.complete(counts[1 : 1 + pairs.count])
