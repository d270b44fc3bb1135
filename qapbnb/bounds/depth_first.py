"""The compiled loops of `Enumeration`. Its facilities are the rows of `linear`, and its places the columns.

In a seated node, each seat is a column of its own.
"""

from typing import Any

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, UNREACHABLE, WORK_ROWS, U, V, assign, forced_costs
from qapbnb.bounds.resource_pruning import RESOURCES, within_resources
from qapbnb.bounds.two_pairs import PAIR_TABLE, entry
from qapbnb.compiled import kernel

FOUND, PAUSED, ENDED = range(3)
# Rows of the state. PLACE is by facility, the last three have one entry, and the others are by depth.
PLACE, BRANCHED, _COST, _BOUNDED, DEPTH, DEEPEST, WORK = range(7)
STATE_ROWS = 7

_STACK, _TABLE, _LIST = "i8[:,:,::1]", "i8[:,::1]", "i8[::1]"
# Operations that a node costs whatever its size, for each pair, and for each two facilities in augmenting paths.
_NODE_WORK, _ENTRY_WORK, _PATH_WORK = 400, 10, 16


@kernel(f"void({_STACK}, {_STACK}, {_STACK}, {_STACK}, {_LIST}, {_LIST}, b1[::1], b1[::1], {_TABLE}, {_TABLE})")
def _add_sorted_products(
    A: np.ndarray,
    B: np.ndarray,
    A_order: np.ndarray,
    B_order: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    placed: np.ndarray,
    taken: np.ndarray,
    extremes: np.ndarray,
    cost: np.ndarray,
) -> None:
    """The largest flows meet the shortest distances, and the most negative ones the longest."""
    f, m = len(placed), len(taken)
    for t in range(len(A)):
        for sign in (1, -1):
            known = 0  # rows of `extremes`: each column's nearest free locations, or its farthest
            for r, i in enumerate(rows):
                rank = 0
                for position in range(f):
                    k = A_order[t, i, f - 1 - position if sign > 0 else position]
                    flow = A[t, i, k]
                    if flow * sign <= 0:
                        break
                    if placed[k] or k == i:
                        continue
                    if not known:
                        known = len(rows) - 1
                        for c, j in enumerate(cols):
                            found, place = 0, 0 if sign > 0 else m - 1
                            while found < known:
                                l = np.uint64(B_order[t, j, np.uint64(place)])
                                extremes[np.uint64(found), c] = B[t, j, l]
                                found, place = found + (not taken[l] and l != j), place + sign
                    for c in range(len(cols)):
                        cost[r, c] += flow * extremes[rank, c]
                    rank += 1


@kernel(f"i8({_STACK}, i8[:,:,:,::1], {_LIST}, {_TABLE}, {_TABLE})")
def _cheapest_places(A: np.ndarray, extremes: np.ndarray, rows: np.ndarray, cost: np.ndarray, work: np.ndarray) -> int:
    """Without seats: each flow meets its best distance, and each facility takes its cheapest place. Like `assign`."""
    total, work[V] = 0, 0
    for r, i in enumerate(rows):
        for t in range(len(A)):
            for k in rows:
                flow, distances = A[t, i, k], extremes[1 if A[t, i, k] < 0 else 0, t, k]
                for j in range(len(distances) if flow and k != i else 0):
                    cost[r, j] += flow * distances[j]
        work[U, r] = cost[r].min()
        if work[U, r] >= UNREACHABLE:
            return NO_EDGE
        total += work[U, r]
    return total


@kernel(f"i8({_TABLE}, {_TABLE}, i8, {_LIST}, {_LIST}, {_TABLE}, {_LIST})")
def _eliminate(
    cost: np.ndarray,
    work: np.ndarray,
    room: int,
    rows: np.ndarray,
    cols: np.ndarray,
    linear: np.ndarray,
    reduced: np.ndarray,
) -> int:
    """Remove the pairs whose reduced cost reaches `room`. Returns the facility whose pairs leave the least room."""
    best, least, scale = 0, np.inf, 1 / room
    for r, i in enumerate(rows):
        left = 0.0
        for c, j in enumerate(cols):
            cost[r, c] -= work[U, r] + work[V, c]
            linear[i, j] = NO_EDGE if cost[r, c] >= room else linear[i, j]
            left += max(room - cost[r, c], 0) * scale
        if left < least:
            best, least = r, left
    reduced[:] = NO_EDGE
    for c, j in enumerate(cols):
        reduced[j] = cost[best, c] if cost[best, c] < room else NO_EDGE
    return rows[best]


@kernel(f"void({_STACK}, {_STACK}, {_STACK}, {_STACK}, b1[::1], i8, i8, {_TABLE}, {_TABLE})")
def _place(
    A: np.ndarray,
    B: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    placed: np.ndarray,
    i: int,
    j: int,
    before: np.ndarray,
    after: np.ndarray,
) -> None:
    """The linear costs of the others, once facility i stands at j."""
    m = before.shape[1]
    for k in range(len(placed)):
        if placed[k]:
            continue
        for l in range(m):
            after[k, l] = before[k, l]
        for t in range(len(A)):
            out_flow, in_flow = A[t, i, k], A[t, k, i]
            for l in range(m if out_flow or in_flow else 0):
                after[k, l] += out_flow * B[t, j, l] + in_flow * B[t, l, j]
        for s in range(len(limits)):
            for l in range(m):
                after[k, l] = NO_EDGE if spans[s, j, l] > limits[s, i, k] else after[k, l]


@kernel(f"void({PAIR_TABLE}, {_STACK}, b1[::1], i8, i8, {_TABLE})", inner=True)
def _add_pair_costs(Q: tuple, prepaid: np.ndarray, placed: np.ndarray, i: int, j: int, after: np.ndarray) -> None:
    """What the others still owe of their pair costs with (i,j). That is never negative, so bounds may leave it out."""
    facility_kinds, place_kinds, starts, keys, values, clashes = Q
    for k in range(len(placed)):
        for l in range(after.shape[1] if facility_kinds[0, i, k] and not placed[k] else 0):
            z = entry(starts, keys, facility_kinds[0, i, k], place_kinds[0, j, l])
            owed = 2 * values[z] - prepaid[i, k, j] - prepaid[k, i, l]
            after[k, l] = NO_EDGE if clashes[z] else after[k, l] + owed


@kernel(f"b1({_TABLE}, {_STACK}, {_STACK}, b1[::1], b1[::1], b1, {_TABLE}, {_LIST})", inner=True)
def _follow_rules(
    links: np.ndarray,
    spans: np.ndarray,
    span_order: np.ndarray,
    placed: np.ndarray,
    taken: np.ndarray,
    seated: bool,
    linear: np.ndarray,
    shrunk_in: np.ndarray,
) -> bool:
    """Remove each pair that leaves a facility which shares a rule with it no place. False if one has none left."""
    shrunk_in[:], sweep, changed = 0, 0, True
    while changed:
        sweep, changed = sweep + 1, False
        for s, i, k, limit in links:
            if placed[i] or placed[k] or shrunk_in[k] < sweep - 1:
                continue
            left = 0
            for j in range(len(taken)):
                if linear[i, j] >= UNREACHABLE or taken[j]:
                    continue
                supported = False
                for l in span_order[s, j]:
                    if supported or spans[s, j, l] > limit:
                        break
                    supported = linear[k, l] < UNREACHABLE and not (taken[l] or (seated and l == j))
                if not supported:
                    linear[i, j], shrunk_in[i], changed = NO_EDGE, sweep, True
                left += supported
            if not left:
                return False
    return True


@kernel(f"i8({_TABLE}, b1[::1], b1[::1], b1, {_LIST}, {_LIST}, b1[::1])", inner=True)
def _open_lines(
    linear: np.ndarray,
    placed: np.ndarray,
    taken: np.ndarray,
    seated: bool,
    rows: np.ndarray,
    cols: np.ndarray,
    useless: np.ndarray,
) -> int:
    """List the facilities still to place, and the columns but for seats that none of them can take. Counts those."""
    r = c = 0
    for i in range(len(placed)):
        if not placed[i]:
            rows[r], r = i, r + 1
    for j in range(len(taken)):
        first = 0
        while first < r and linear[rows[first], j] >= UNREACHABLE:
            first += 1
        useless[j] = seated and (taken[j] or first == r)
        if not useless[j]:
            cols[c], c = j, c + 1
    return c


@kernel(f"Tuple((i8, f8))({_LIST}, {_LIST}, f8)")
def _random_child(reduced: np.ndarray, place_class: np.ndarray, die: float) -> tuple[int, float]:
    """A child's rank and its chance, or 0 for none. Early children hold most of the work, so they are likelier."""
    seen, children = np.zeros(len(reduced), np.bool_), 0
    for j, group in enumerate(place_class):
        if reduced[j] < UNREACHABLE and not seen[group]:
            seen[group], children = True, children + 1
    if not children:
        return 0, 0.0
    rank = min(int((children + 1.0) ** die) - 1, children - 1)
    return rank, np.log((rank + 2) / (rank + 1)) / np.log(children + 1.0)


@kernel(
    f"Tuple((i8, f8))({_STACK}, {_STACK}, {_STACK}, {_STACK}, i8[:,:,:,::1], {PAIR_TABLE}, {_STACK}, {_STACK}, "
    f"{_STACK}, {_STACK}, {_TABLE}, {_LIST}, {_LIST}, {RESOURCES}, {_STACK}, {_TABLE}, {_TABLE}, i8, i8, f8[::1])"
)
def advance(
    A: np.ndarray,
    B: np.ndarray,
    A_order: np.ndarray,
    B_order: np.ndarray,
    distances: np.ndarray,
    Q: tuple,
    prepaid: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    span_order: np.ndarray,
    links: np.ndarray,
    facility_class: np.ndarray,
    place_class: np.ndarray,
    resources: tuple[Any, ...],
    linear: np.ndarray,
    reduced: np.ndarray,
    state: np.ndarray,
    limit: int,
    budget: int,
    dice: np.ndarray,
) -> tuple[int, float]:
    """Search on, to the next placing that costs less than the limit, or until the budget of work is spent.

    With `dice`, follow one random path instead, and return the work that it suggests for the whole search.
    A node without seats has its extreme `distances`.
    """
    (_, f, m), seated = linear.shape, not len(distances)
    placed, taken, useless = np.zeros(f, np.bool_), np.zeros(m, np.bool_), np.zeros(m, np.bool_)
    for i in range(f):
        placed[i] = state[PLACE, i] >= 0
        if placed[i]:
            taken[state[PLACE, i]] = seated
    all_rows, all_cols, entries = np.empty(f, np.int64), np.empty(m, np.int64), np.empty(f * m, np.int64)
    extremes, work, ones = np.empty((f, m), np.int64), np.empty((WORK_ROWS, max(f, m)), np.int64), np.ones(f, np.int64)
    shrunk_in = np.empty(f, np.int64)
    depth, budget, paths, expected, skipping = state[DEPTH, 0], budget + state[WORK, 0], 1.0, 0.0, 0
    while depth >= 0:
        state[DEPTH, 0], state[DEEPEST, 0] = depth, max(state[DEEPEST, 0], depth)
        if not state[_BOUNDED, depth]:
            if state[WORK, 0] > budget and not len(dice):
                return PAUSED, 0.0
            state[_BOUNDED, depth], reduced[depth] = True, NO_EDGE
            follows = _follow_rules(links, spans, span_order, placed, taken, seated, linear[depth], shrunk_in)
            usable = _open_lines(linear[depth], placed, taken, seated, all_rows, all_cols, useless)
            rows, cols = all_rows[: f - depth], all_cols[:usable]
            spent = _NODE_WORK + len(rows) * (
                len(cols) * (len(A) * len(rows) // 2) + (m - depth * seated) * _ENTRY_WORK + _PATH_WORK * len(rows)
            )
            state[WORK, 0], expected = state[WORK, 0] + spent, expected + paths * spent
            has_room = follows and (len(rows) <= len(cols) or not seated)
            if not (has_room and within_resources(resources, state[PLACE], linear[depth])):
                pass
            elif depth == f:
                if state[_COST, depth] < limit and not len(dice):
                    return FOUND, 0.0
            else:
                cost = entries[: len(rows) * len(cols)].reshape(len(rows), len(cols))
                for r, i in enumerate(rows):
                    for c, j in enumerate(cols):
                        cost[r, c] = linear[depth, i, j]
                if seated:
                    _add_sorted_products(A, B, A_order, B_order, rows, cols, placed, useless, extremes, cost)
                least = assign(cost, ones, work) if seated else _cheapest_places(A, distances, rows, cost, work)
                room = limit - state[_COST, depth] - least
                if room > 0 and seated and not depth and len(rows) == len(cols):
                    # The first choice matters most, so it gets the exact extra costs in the place of the reduced ones.
                    cost[:] = forced_costs(cost, work, 0)
                    work[U], work[V] = 0, 0
                if room > 0:
                    state[BRANCHED, depth] = _eliminate(cost, work, room, rows, cols, linear[depth], reduced[depth])
            if len(dice):
                skipping, chance = _random_child(reduced[depth], place_class, dice[depth])
                if not chance:
                    break
                paths /= chance

        i, j = state[BRANCHED, depth], reduced[depth].argmin()
        if reduced[depth, j] >= UNREACHABLE:
            depth -= 1
            if depth >= 0:
                i = state[BRANCHED, depth]
                placed[i], taken[state[PLACE, i]], state[PLACE, i] = False, False, -1
            continue
        if not skipping:
            placed[i], taken[j], state[PLACE, i] = True, seated, j
            state[_COST, depth + 1], state[_BOUNDED, depth + 1] = state[_COST, depth] + linear[depth, i, j], False
            _place(A, B, limits, spans, placed, i, j, linear[depth], linear[depth + 1])
            if prepaid.size:
                _add_pair_costs(Q, prepaid, placed, i, j, linear[depth + 1])
        # This child stands for all twins of the facility on all twins of the place.
        for l in range(m):
            if place_class[l] == place_class[j]:
                reduced[depth, l] = NO_EDGE
                for k in range(f):
                    if facility_class[k] == facility_class[i]:
                        linear[depth, k, l] = NO_EDGE
        depth, skipping = depth + (not skipping), max(skipping - 1, 0)
    return ENDED, expected
