"""What the resources rule out during `Enumeration`."""

from typing import Any

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, UNREACHABLE
from qapbnb.compiled import kernel

# The facilities' sizes; each column's resources, padded with -1; the rows of the resources' fixed, least and most
# loads; whether one may stay empty; and the budgets' amounts and rooms.
RESOURCES = "Tuple((i8[::1], i8[:,::1], i8[:,::1], b1, i8[:,:,::1], i8[::1]))"


@kernel(f"b1({RESOURCES}, i8[::1], i8[:,::1])")
def _within_loads(resources: tuple[Any, ...], columns: np.ndarray, linear: np.ndarray) -> bool:
    sizes, used, limits, allow_empty, _, _ = resources
    loads, least, most = limits[0].copy(), limits[1], limits[2]
    for i in range(len(linear)):
        for r in used[columns[i]]:
            loads[r] += sizes[i] if columns[i] >= 0 and r >= 0 else 0
    possible, counted, waiting = loads.copy(), np.full(len(loads), -1), 0
    for i in range(len(linear)):
        waiting += sizes[i] if columns[i] < 0 else 0
        for j in range(len(used) if columns[i] < 0 else 0):
            for r in used[j]:
                if r < 0 or linear[i, j] >= UNREACHABLE:
                    break
                if loads[r] + sizes[i] > most[r]:
                    linear[i, j] = NO_EDGE
                elif counted[r] != i:
                    possible[r], counted[r] = possible[r] + sizes[i], i
    for r in range(len(loads)):
        if least[r] > loads[r] and (loads[r] or not allow_empty):
            waiting -= least[r] - loads[r]  # a facility has only one place that has a least load
            if waiting < 0 or possible[r] < least[r]:
                return False
    return True


@kernel(f"b1({RESOURCES}, i8[::1], i8[:,::1])")
def within_resources(resources: tuple[Any, ...], columns: np.ndarray, linear: np.ndarray) -> bool:
    """Remove from `linear` the pairs that no longer fit. False if the facilities in `columns` leave no assignment."""
    if resources[2].size and not _within_loads(resources, columns, linear):
        return False
    amounts, rooms = resources[4], resources[5]
    for budget in range(len(rooms)):
        least, room = np.full(len(linear), rooms[budget] + 1), rooms[budget]
        for i in range(len(linear)):
            for j in range(linear.shape[1]):
                if j == columns[i] or (columns[i] < 0 and linear[i, j] < UNREACHABLE):
                    least[i] = min(least[i], amounts[budget, i, j])
            room -= least[i]
        if room < 0:
            return False
        for i in range(len(linear)):
            for j in range(linear.shape[1]):
                if amounts[budget, i, j] - least[i] > room:
                    linear[i, j] = NO_EDGE
    return True
