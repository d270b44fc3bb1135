"""Searches a node depth first, for the assignments whose fixed-point cost is below a limit."""

import threading
from collections.abc import Iterator

import numpy as np

from qapbnb.checker.compiled import compiled
from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.instance import MISSING
from qapbnb.checker.kernels import LEVEL, OWNER, POTENTIAL, WORK_ROWS, least, least_assignment
from qapbnb.checker.node import ProofNode, spread
from qapbnb.checker.records import MAX_ARRAY_ENTRIES, require
from qapbnb.problem.pair_table import KIND_BITS

_FOUND, _PAUSED, _ENDED = range(3)
_PLACE, _BRANCHED, _COST, _OPENED = range(4)  # rows of the state: the first by facility, the others by depth
_ROOM, _LACKING, _MAY_STAY_EMPTY = range(3)  # rows of the stock, by place
_SLICE = 2_000_000  # entries of assignment problems, between looks at `cancelled`
_STACK, _TABLE, _LIST = "i8[:,:,::1]", "i8[:,::1]", "i8[::1]"


def assignments_below(node: ProofNode, limit: int, cancelled: threading.Event) -> Iterator[np.ndarray]:
    """Yield those assignments, up to swaps of twins, and perhaps some that only the fixed-point resources allow."""
    instance, constraints = node.instance, NodeConstraints(node)
    resources, supply, (A, B, C, Q, constant) = instance.resources, constraints.supply, constraints.sub
    # Where it cannot matter which seats the idle facilities take, they are placed last.
    busy = ~(instance.idle[node.facilities.lines] & constraints.seated & (not resources.least.any()))
    facilities, classes = node.facilities.lines[busy], node.facilities.classes[busy]
    places, columns, f = constraints.places, constraints.columns, len(facilities)
    require((f + 1) * f * len(columns) <= MAX_ARRAY_ENTRIES, "it is too large to enumerate")
    A, B = spread(A, classes), spread(B, columns)
    for t in range(len(A)):  # all costs are doubled, and spread evenly over both directions where that keeps them
        if (B[t] == B[t].T).all():
            A[t] = A[t] + A[t].T
        else:
            B[t] = B[t] + (B[t].T if (A[t] == A[t].T).all() else B[t])
    linear = np.empty((f + 1, f, len(columns)), np.int64)
    # A pair pays at once its least pair cost with each other facility. What is left to pay is then never negative.
    prepaid = np.zeros((f, f * Q.exists, len(columns)), np.int64)
    for i, k, each in constraints.least_pair_costs():
        prepaid[np.outer(classes == i, classes == k) & ~np.eye(f, dtype=bool)] = each[columns]
    own = 2 * C[classes][:, columns] + prepaid.sum(axis=1)
    linear[0] = np.where(constraints.live[classes][:, columns], own, MISSING)
    kinds = spread(Q.facility_kinds, classes) << KIND_BITS, spread(Q.place_kinds, columns)
    pair_costs = *kinds, Q.keys, np.where(Q.clashes, MISSING, 2 * Q.values), prepaid
    state, depth, doubled = np.zeros((4, f + 1), np.int64), 0, min(max(2 * (limit - constant) - 1, -(2**59)), 2**59)
    state[_PLACE] = -1
    stock = np.repeat([[1], [0], [0]], instance.n, axis=1)  # on a floor, `exclusive` says it all
    if resources.cover is None:
        stock[:] = resources.most - supply.fixed, resources.least - supply.fixed, supply.low < resources.least
    amounts = np.ascontiguousarray(supply.extra_amounts[:, facilities][:, :, places])
    limits, spans = spread(constraints.rules[0], classes), spread(constraints.rules[1], columns)
    costs = A, B, np.argsort(A), np.argsort(B), limits, spans, constraints.exclusive(), constraints.seated
    uses = resources.sizes[facilities], places, stock, amounts, supply.room
    while True:
        event, depth = _search(*costs, *uses, pair_costs, classes, columns, linear, state, depth, doubled)
        require(not cancelled.is_set(), "the check was cancelled")
        if event == _ENDED:
            return
        if event == _FOUND:
            assignment, idle = node.live.argmax(axis=1), node.facilities.lines[~busy]
            assignment[facilities], left = places[state[_PLACE, :f]], np.delete(places, state[_PLACE, :f])
            if len(idle):
                total, work = least_assignment(np.where(node.live[idle][:, left], 0, MISSING))
                if total == MISSING:
                    continue
                assignment[idle] = left[np.argsort(work[OWNER])[-len(idle) :]]
            yield assignment


@compiled(f"b1({_LIST}, {_LIST}, {_TABLE}, {_STACK}, {_LIST}, {_LIST}, {_TABLE})")
def _keep_to_resources(
    sizes: np.ndarray,
    place_of: np.ndarray,
    stock: np.ndarray,
    amounts: np.ndarray,
    rooms: np.ndarray,
    place: np.ndarray,
    linear: np.ndarray,
) -> bool:
    """Drop the pairs that no longer fit a place or a budget. False if the unplaced facilities cannot keep them all."""
    f, m = linear.shape
    loads, possible, lowest = np.zeros_like(stock[_ROOM]), np.zeros_like(stock[_ROOM]), np.zeros_like(place)
    unplaced = offered = lacking = 0
    for b in range(len(rooms)):
        for k in range(f):
            lowest[k] = amounts[b, k, place[k]] if place[k] >= 0 else rooms[b] + 1
            for l in range(m if place[k] < 0 else 0):
                lowest[k] = lowest[k] if linear[k, l] == MISSING else min(lowest[k], amounts[b, k, l])
        room = rooms[b] - lowest.sum()
        if room < 0:
            return False
        for k in range(f):
            for l in range(m if place[k] < 0 else 0):
                linear[k, l] = MISSING if amounts[b, k, l] - lowest[k] > room else linear[k, l]
    for k in range(f):
        if place[k] >= 0:
            loads[place_of[place[k]]] += sizes[k]
    for k in range(f):
        unplaced += sizes[k] * (place[k] < 0)
        for l, j in enumerate(place_of[: m if place[k] < 0 else 0]):
            linear[k, l] = MISSING if loads[j] + sizes[k] > stock[_ROOM, j] else linear[k, l]
            possible[j] += sizes[k] * (linear[k, l] != MISSING)
    for j, load in enumerate(loads):
        wanted = 0 if load == 0 and stock[_MAY_STAY_EMPTY, j] else max(stock[_LACKING, j] - load, 0)
        if wanted > possible[j]:
            return False
        offered, lacking = offered + min(stock[_ROOM, j] - load, possible[j]), lacking + wanted
    return lacking <= unplaced <= offered


@compiled(f"{_TABLE}({_STACK}, {_STACK}, b1[:,::1], {_TABLE}, {_LIST})")
def nearest_places(
    A: np.ndarray, B: np.ndarray, exclusive: np.ndarray, linear: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Each pair's least cost, for these rows, if every other one goes to the best place that the pair leaves it."""
    cost = linear[rows]
    used = np.nonzero((cost != MISSING).sum(axis=0))[0]
    for k in rows:
        options = np.nonzero(linear[k] != MISSING)[0]
        for t in range(len(A)):
            for j in used:
                nearest, farthest = MISSING, -MISSING
                for l in options:
                    if not exclusive[j, l]:
                        nearest, farthest = min(nearest, B[t, j, l]), max(farthest, B[t, j, l])
                for r, i in enumerate(rows):
                    if i != k and cost[r, j] != MISSING:
                        distance = nearest if A[t, i, k] >= 0 else farthest
                        cost[r, j] = MISSING if nearest == MISSING else cost[r, j] + A[t, i, k] * distance
    return cost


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


@compiled(
    f"UniTuple(i8, 2)({', '.join([_STACK] * 6)}, b1[:,::1], b1, {_LIST}, {_LIST}, {_TABLE}, {_STACK}, {_LIST}, "
    f"Tuple(({_STACK}, {_STACK}, {_LIST}, {_LIST}, {_STACK})), {_LIST}, {_LIST}, {_STACK}, {_TABLE}, i8, i8)"
)
def _search(
    A: np.ndarray,
    B: np.ndarray,
    A_order: np.ndarray,
    B_order: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    exclusive: np.ndarray,
    seated: bool,
    sizes: np.ndarray,
    place_of: np.ndarray,
    stock: np.ndarray,
    amounts: np.ndarray,
    rooms: np.ndarray,
    pair_costs: tuple,
    facility_class: np.ndarray,
    column_class: np.ndarray,
    linear: np.ndarray,
    state: np.ndarray,
    depth: int,
    limit: int,
) -> tuple[int, int]:
    """Go on from this depth, to the next event. linear[d] holds what each pair adds once d facilities are placed.

    A column is a seat if the node is seated, and otherwise a place. Only a seat is ever `taken`.
    """
    (_, f, m), (facility_kinds, place_kinds, keys, values, prepaid) = linear.shape, pair_costs
    place, taken, spent = state[_PLACE, :f], np.zeros(m, np.bool_), 0
    taken[place[place >= 0]] = seated
    work, ones = np.zeros((WORK_ROWS, max(f, m)), np.int64), np.ones(f, np.int64)
    while depth >= 0:
        here, room = linear[depth], limit - state[_COST, depth]
        if not state[_OPENED, depth]:
            if spent > _SLICE:
                return _PAUSED, depth
            state[_OPENED, depth], state[_BRANCHED, depth], spent = True, -1, spent + f * m
            fits = _keep_to_resources(sizes, place_of, stock, amounts, rooms, place, here)
            if fits and depth == f and room > 0:
                return _FOUND, depth
            if fits and depth < f:
                rows, cols, fewest = np.nonzero(place < 0)[0].copy(), np.nonzero(~taken)[0].copy(), np.inf
                if seated:
                    cost = _sorted_rows(A, B, A_order, B_order, here, rows, cols, place, taken)
                    room -= least(cost, ones[: len(rows)], work)
                else:  # each row takes its cheapest column, and the potentials stay 0
                    cost = nearest_places(A, B, exclusive, here, rows)
                    for r in range(len(rows)):
                        work[LEVEL, r] = cost[r].min()
                    room = 0 if work[LEVEL, : len(rows)].max() == MISSING else room - work[LEVEL, : len(rows)].sum()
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
        place[i], taken[j] = j, seated
        state[_COST, depth + 1], state[_OPENED, depth + 1] = state[_COST, depth] + here[i, j], False
        for k in range(f):
            for l in range(m if place[k] < 0 else 0):
                added, gone = 0, here[k, l] == MISSING or exclusive[j, l]
                for t in range(len(A)):
                    added += A[t, i, k] * B[t, j, l] + A[t, k, i] * B[t, l, j]
                for s in range(len(limits)):
                    gone |= spans[s, j, l] > limits[s, i, k]
                if len(facility_kinds) and facility_kinds[0, i, k] and not gone:
                    key = facility_kinds[0, i, k] | place_kinds[0, j, l]
                    z = np.searchsorted(keys, key, side="right") - 1
                    value = values[z] if keys[z] == key else 0
                    added, gone = added + value - prepaid[i, k, j] - prepaid[k, i, l], value == MISSING
                linear[depth + 1, k, l] = MISSING if gone else here[k, l] + added
        # Later siblings need no twin of i on a twin of j: swapping twins turns such an assignment into this child's.
        for k in range(f):
            for l in range(m if facility_class[k] == facility_class[i] else 0):
                here[k, l] = MISSING if column_class[l] == column_class[j] else here[k, l]
        depth += 1
    return _ENDED, depth
