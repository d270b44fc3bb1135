"""Searches a node depth first, for the assignments whose fixed-point cost is below a limit."""

import threading
from collections.abc import Iterator

import numpy as np

from qapbnb.checker.compiled import compiled
from qapbnb.checker.instance import MISSING, Instance
from qapbnb.checker.kernels import LEVEL, OWNER, POTENTIAL, WORK_ROWS, least, least_assignment
from qapbnb.checker.node import ProofNode
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, require

_FOUND, _PAUSED, _ENDED = range(3)
_PLACE, _BRANCHED, _COST, _OPENED = range(4)  # rows of the state: the first by facility, the others by depth
_SLICE = 2_000_000  # entries of assignment problems, between looks at `cancelled`
_STACK, _TABLE, _LIST = "i8[:,:,::1]", "i8[:,::1]", "i8[::1]"


def assignments_below(
    instance: Instance, node: ProofNode, limit: int, cancelled: threading.Event
) -> Iterator[np.ndarray]:
    """Yield those assignments, up to swaps of twins. Idle facilities cost nothing, and so are placed last."""
    facilities, locations = node.sides
    (A, B, C, constant), (limits, spans) = node.subproblem(instance.fixed_point), node.rules(instance)
    busy = ~instance.idle[facilities.lines]
    A, limits = (np.ascontiguousarray(facilities.spread(stack)[:, busy][:, :, busy]) for stack in (A, limits))
    B, f = locations.spread(B), int(busy.sum())
    require((f + 1) * f * node.m <= MAX_ARRAY_ENTRIES, "it is too large to enumerate")
    for t in range(len(A)):  # all costs are doubled, and spread evenly over both directions where that keeps them
        if (B[t] == B[t].T).all():
            A[t] = A[t] + A[t].T
        else:
            B[t] = B[t] + (B[t].T if (A[t] == A[t].T).all() else B[t])
    linear = np.empty((f + 1, f, node.m), np.int64)
    linear[0] = np.where(node.free, 2 * C, MISSING)[facilities.classes[busy]][:, locations.classes]
    state, depth, doubled = np.zeros((4, f + 1), np.int64), 0, min(max(2 * (limit - constant) - 1, -(2**59)), 2**59)
    state[_PLACE] = -1
    data = (
        A,
        B,
        np.argsort(A),
        np.argsort(B),
        limits,
        locations.spread(spans),
        facilities.classes[busy],
        locations.classes,
    )
    while True:
        event, depth = _search(*data, linear, state, depth, doubled)
        require(not cancelled.is_set(), "the check was cancelled")
        if event == _ENDED:
            return
        if event == _FOUND:
            live = node.live.copy()
            live[facilities.lines[busy]] = np.arange(instance.n) == locations.lines[state[_PLACE, :f], None]
            total, work = least_assignment(np.where(live, 0, MISSING))
            if total != MISSING:
                yield np.argsort(work[OWNER])


@compiled(f"{_TABLE}({_STACK}, {_STACK}, {_STACK}, {_STACK}, {_TABLE}, {_LIST}, {_LIST}, {_LIST}, b1[::1])")
def _sorted_rows(
    A: np.ndarray,
    B: np.ndarray,
    A_order: np.ndarray,
    B_order: np.ndarray,
    linear: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    place: np.ndarray,
    taken: np.ndarray,
) -> np.ndarray:
    """Each pair's least cost: its largest flows meet the shortest distances, and the most negative the longest."""
    cost, extremes = np.zeros((len(rows), len(cols)), np.int64), np.empty((len(rows), len(cols)), np.int64)
    for t in range(len(A)):
        for sign in (1, -1):
            if (A[t].max() if sign > 0 else -A[t].min()) <= 0:
                continue
            for c, j in enumerate(cols):
                rank = 0
                for l in B_order[t, j, ::sign]:
                    if rank < len(rows) - 1:
                        extremes[rank, c], rank = B[t, j, l], rank + (l != j and not taken[l])
                    else:
                        break
            for r, i in enumerate(rows):
                rank = 0
                for k in A_order[t, i, ::-sign]:
                    if k != i and place[k] < 0 and sign * A[t, i, k] > 0:
                        for c in range(len(cols)):
                            cost[r, c] += A[t, i, k] * extremes[rank, c]
                        rank += 1
    for r, i in enumerate(rows):
        for c, j in enumerate(cols):
            cost[r, c] = MISSING if linear[i, j] == MISSING else cost[r, c] + linear[i, j]
    return cost


@compiled(f"UniTuple(i8, 2)({', '.join([_STACK] * 6)}, {_LIST}, {_LIST}, {_STACK}, {_TABLE}, i8, i8)")
def _search(
    A: np.ndarray,
    B: np.ndarray,
    A_order: np.ndarray,
    B_order: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    facility_class: np.ndarray,
    location_class: np.ndarray,
    linear: np.ndarray,
    state: np.ndarray,
    depth: int,
    limit: int,
) -> tuple[int, int]:
    """Go on from this depth, to the next event. linear[d] holds what each pair adds once d facilities are placed."""
    _, f, m = linear.shape
    place, taken, spent = state[_PLACE, :f], np.zeros(m, np.bool_), 0
    taken[place[place >= 0]] = True
    work, ones = np.zeros((WORK_ROWS, m), np.int64), np.ones(f, np.int64)
    while depth >= 0:
        here, room = linear[depth], limit - state[_COST, depth]
        if not state[_OPENED, depth]:
            if spent > _SLICE:
                return _PAUSED, depth
            state[_OPENED, depth], state[_BRANCHED, depth], spent = True, -1, spent + f * m
            if depth == f and room > 0:
                return _FOUND, depth
            if depth < f:
                rows, cols = np.nonzero(place < 0)[0].copy(), np.nonzero(~taken)[0].copy()
                cost = _sorted_rows(A, B, A_order, B_order, here, rows, cols, place, taken)
                room, fewest = room - least(cost, ones[: len(rows)], work), np.inf
                for r in range(len(rows) if room > 0 else 0):
                    left = 0.0
                    for c, column in enumerate(cols):  # with this pair, an assignment costs at least so much more
                        extra = cost[r, c] - work[POTENTIAL, c] - work[LEVEL, r]
                        here[rows[r], column] = MISSING if extra >= room else here[rows[r], column]
                        left += max(room - extra, 0)
                    if left < fewest:
                        state[_BRANCHED, depth], fewest = rows[r], left

        i, j = state[_BRANCHED, depth], 0
        while i >= 0 and j < m and (taken[j] or here[i, j] == MISSING):
            j += 1
        if i < 0 or j == m:
            depth -= 1
            if depth >= 0:
                i = state[_BRANCHED, depth]
                taken[place[i]], place[i] = False, -1
            continue
        place[i], taken[j] = j, True
        state[_COST, depth + 1], state[_OPENED, depth + 1] = state[_COST, depth] + here[i, j], False
        for k in range(f):
            for l in range(m if place[k] < 0 else 0):
                added, gone = 0, here[k, l] == MISSING
                for t in range(len(A)):
                    added += A[t, i, k] * B[t, j, l] + A[t, k, i] * B[t, l, j]
                for s in range(len(limits)):
                    gone |= spans[s, j, l] > limits[s, i, k]
                linear[depth + 1, k, l] = MISSING if gone else here[k, l] + added
        # Later siblings need no twin of i on a twin of j: swapping twins turns such an assignment into this child's.
        for k in range(f):
            for l in range(m if facility_class[k] == facility_class[i] else 0):
                here[k, l] = MISSING if location_class[l] == location_class[j] else here[k, l]
        depth += 1
    return _ENDED, depth
