"""The linear assignment problem in int64, by shortest augmenting paths."""

import numpy as np

from qapbnb.compiled import kernel

# Real costs times m stay below 2**58, so potentials never bring NO_EDGE down to UNREACHABLE.
NO_EDGE = 2**62
UNREACHABLE = 2**61
_SCANNED = 2**63 - 1

# Rows of the work array, which callers reuse between problems.
U, V, COLUMN_OF, ROW_OF, _DISTANCE, _CAME_FROM, _FLOOR, _ORDER = range(8)
WORK_ROWS = 8


@kernel("b1(i8[:,::1], i8[:,::1], i8)")
def _augment(cost: np.ndarray, work: np.ndarray, start: int) -> bool:
    """Give row `start` a column along a shortest path. False if none can be reached."""
    m = len(cost)
    for j in range(m):
        work[_DISTANCE, j], work[_FLOOR, j] = NO_EDGE, -NO_EDGE
    i, reached, scanned = start, 0, 0
    while True:
        offset, nearest, column = reached - work[U, i], UNREACHABLE, -1
        for j in range(m):
            # A scanned column's floor hides it, without a branch that the processor would mispredict.
            through = max(cost[i, j] - work[V, j] + offset, work[_FLOOR, j])
            known = work[_DISTANCE, j]
            work[_CAME_FROM, j] = i if through < known else work[_CAME_FROM, j]
            known = min(known, through)
            work[_DISTANCE, j] = known
            known = max(known, work[_FLOOR, j])
            column = j if known < nearest else column
            nearest = min(nearest, known)
        if column < 0:
            return False
        reached, i = nearest, work[ROW_OF, column]
        if i < 0:
            break
        work[_FLOOR, column], work[_ORDER, scanned] = _SCANNED, column
        scanned += 1
    work[U, start] += reached
    for position in range(scanned):
        j = work[_ORDER, position]
        work[V, j] -= reached - work[_DISTANCE, j]
        work[U, work[ROW_OF, j]] += reached - work[_DISTANCE, j]
    while column >= 0:
        i = work[_CAME_FROM, column]
        work[ROW_OF, column] = i
        column, work[COLUMN_OF, i] = work[COLUMN_OF, i], column
    return True


@kernel("i8(i8[:,::1], i8[:,::1])")
def assign(cost: np.ndarray, work: np.ndarray) -> int:
    """The least cost, or NO_EDGE if there is no assignment. `work` is left with the potentials and the matching."""
    m = len(cost)
    for j in range(m):
        work[V, j], work[ROW_OF, j], work[COLUMN_OF, j] = NO_EDGE, -1, -1
    for i in range(m):
        for j in range(m):
            work[V, j] = min(work[V, j], cost[i, j])
    for j in range(m):
        if work[V, j] >= UNREACHABLE:
            return NO_EDGE
    for i in range(m):
        least, column = UNREACHABLE, -1
        for j in range(m):
            reduced = cost[i, j] - work[V, j]
            column = j if reduced < least else column
            least = min(least, reduced)
        if column < 0:
            return NO_EDGE
        work[U, i] = least
        if work[ROW_OF, column] < 0:
            work[ROW_OF, column], work[COLUMN_OF, i] = i, column
    total = 0
    for i in range(m):
        if work[COLUMN_OF, i] < 0 and not _augment(cost, work, i):
            return NO_EDGE
    for i in range(m):
        total += work[U, i] + work[V, i]
    return total


@kernel("i8[:,::1](i8[:,::1], i8[:,::1], i8)")
def forced_costs(cost: np.ndarray, work: np.ndarray, least: int) -> np.ndarray:
    """After `assign` returned `least`: the least cost with each entry forced, or NO_EDGE."""
    m = len(cost)
    # detour[i,k] is the extra cost of a chain that starts with row i moving and ends on row k's column.
    detour = np.empty((m, m), np.int64)
    for i in range(m):
        for k in range(m):
            j = work[COLUMN_OF, k]
            detour[i, k] = min(cost[i, j] - work[U, i] - work[V, j], UNREACHABLE)
    for h in range(m):
        for i in range(m):
            for k in range(m):
                detour[i, k] = min(detour[i, k], detour[i, h] + detour[h, k])
    forced = np.empty((m, m), np.int64)
    for i in range(m):
        for j in range(m):
            back = detour[work[ROW_OF, j], i]
            possible = cost[i, j] < UNREACHABLE and back < UNREACHABLE
            forced[i, j] = least + cost[i, j] - work[U, i] - work[V, j] + back if possible else NO_EDGE
    return forced


def best_assignment(values: np.ndarray, rows: np.ndarray, cols: np.ndarray, m: int) -> tuple[int, np.ndarray] | None:
    """The least cost and each row's column, using only the listed entries. None if they hold no assignment."""
    cost, work = np.full((m, m), NO_EDGE), np.empty((WORK_ROWS, m), np.int64)
    cost[rows, cols] = values
    least = assign(cost, work)
    return None if least == NO_EDGE else (least, work[COLUMN_OF])
