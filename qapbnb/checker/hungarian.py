"""Solves linear assignment problems. An audit may skip this file: `kernels.checked_least` checks every answer."""

import numpy as np

from qapbnb.checker.compiled import compiled

MISSING = 2**62  # the cost of a pair that does not exist
_FAR = 2**61  # potentials cannot bring a missing pair's distance below this

# Rows of the work array. The first three hold the answer.
MATCHING, POTENTIAL, STUCK, _OWNER, _DISTANCE, _PREVIOUS, _HIDDEN = range(7)
WORK_ROWS = 7


@compiled("b1(i8[:,::1], i8[:,::1])")
def propose(cost: np.ndarray, work: np.ndarray) -> bool:
    """Leave each row's column and each column's potential; or return False, and flag rows with too few columns."""
    m = len(cost)
    for j in range(m):
        work[POTENTIAL, j], work[_OWNER, j], work[MATCHING, j] = MISSING, -1, -1
    for i in range(m):
        for j in range(m):
            work[_PREVIOUS, j] = i if cost[i, j] < work[POTENTIAL, j] else work[_PREVIOUS, j]
            work[POTENTIAL, j] = min(work[POTENTIAL, j], cost[i, j])
    for j in range(m):
        if work[POTENTIAL, j] == MISSING:
            work[POTENTIAL, j] = 0
        elif work[MATCHING, work[_PREVIOUS, j]] < 0:
            work[MATCHING, work[_PREVIOUS, j]], work[_OWNER, j] = j, work[_PREVIOUS, j]

    for start in range(m):
        if work[MATCHING, start] >= 0:
            continue
        # Dijkstra from this row to a column without an owner. A scanned column is hidden, rather than branched over.
        for j in range(m):
            work[_DISTANCE, j], work[_HIDDEN, j] = MISSING, -MISSING
        i, offset, column, nearest = start, 0, 0, 0
        while i >= 0:
            nearest = _FAR
            for j in range(m):
                distance, known = cost[i, j] - work[POTENTIAL, j] + offset, work[_DISTANCE, j]
                work[_PREVIOUS, j] = i if distance < known else work[_PREVIOUS, j]
                distance = min(distance, known)
                work[_DISTANCE, j] = distance
                distance = max(distance, work[_HIDDEN, j])
                column = j if distance < nearest else column
                nearest = min(nearest, distance)
            if nearest == _FAR:
                for k in range(m):
                    work[STUCK, k] = k == start or (work[MATCHING, k] >= 0 and work[_HIDDEN, work[MATCHING, k]] > 0)
                return False
            i, work[_HIDDEN, column] = work[_OWNER, column], MISSING
            if i >= 0:
                offset = nearest - cost[i, column] + work[POTENTIAL, column]
        for j in range(m):
            work[POTENTIAL, j] -= max(nearest - work[_DISTANCE, j], 0)
        while column >= 0:
            i = work[_OWNER, column] = work[_PREVIOUS, column]
            work[MATCHING, i], column = column, work[MATCHING, i]
    return True
