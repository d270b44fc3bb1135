"""The compiled loops of `RowEnumeration`. A machine costs twice its length for each flow that passes over it."""

import numpy as np

from qapbnb.bounds.depth_first import ENDED, FOUND, PAUSED
from qapbnb.compiled import kernel

DEAD = 2**60  # the cost of a pair that is not live. Negative costs may wear it down, but never to half
# Rows of the state. RANK is by facility, the last two have one entry, and the others are by depth.
RANK, _CHOSEN, _COST, _CUT, _END, _SET, _OPENED, DEPTH, WORK = range(9)
STATE_ROWS = 9
# Rows of each depth's layer, by facility: its flow to those placed, the limits on its centre, and its child's bound.
_PULL, _EARLIEST, LATEST, _BOUND = range(4)
LAYER_ROWS = 4

_STACK, _TABLE, _LIST = "i8[:,:,::1]", "i8[:,::1]", "i8[::1]"
# Operations that a node costs whatever its size, and for each facility; and those of costing an order exactly.
_NODE_WORK, _FACILITY_WORK, _FOUND_WORK = 30, 4, 100_000


@kernel(f"void({_TABLE}, {_LIST}, {_LIST}, {_TABLE}, {_LIST}, i8, i8)")
def fill_table(
    W: np.ndarray, degrees: np.ndarray, lengths: np.ndarray, C: np.ndarray, table: np.ndarray, start: int, stop: int
) -> None:
    """Entry S is the least cost of the set S at the row's right end. C[c, i] is i's linear cost as the first of c + 1.

    The sets are counted up, so each finds its subsets done.
    """
    members, outward, count = np.empty(len(W), np.uint64), degrees.copy(), 0  # each one's flow out of the set
    carries = W.copy()  # row i: the change when i joins, and all before it leave
    for i in range(len(W) - 1, -1, -1):
        for k in range(len(W)):
            outward[k] -= W[i, k] * ((start - 1) >> i & 1)
            for earlier in range(i):
                carries[i, k] -= W[earlier, k]
        members[count] = i
        count += (start - 1) >> i & 1
    for S in range(start, stop):
        joining = 0
        while not S >> joining & 1:
            joining += 1
        count += 1 - joining
        members[count - 1], cut, best = joining, 0, DEAD
        for k in range(len(outward)):
            outward[k] -= carries[joining, k]
        for c in range(count):
            cut += outward[members[c]]
        for c in range(count):
            first = members[c]
            rest = table[np.uint64(S) ^ np.uint64(1) << first]
            best = min(best, rest + 2 * lengths[first] * (cut - outward[first]) + C[count - 1, first])
        table[S] = best


@kernel(
    f"Tuple((i8, f8))({_TABLE}, {_LIST}, {_LIST}, {_TABLE}, {_TABLE}, {_TABLE}, {_TABLE}, {_STACK}, {_STACK}, {_LIST}, "
    f"{_LIST}, i8, {_LIST}, {_LIST}, i8, {_STACK}, {_TABLE}, {_TABLE}, i8, i8, f8[::1])",
)
def advance_row(
    W: np.ndarray,
    degrees: np.ndarray,
    lengths: np.ndarray,
    nearest: np.ndarray,
    farthest: np.ndarray,
    C: np.ndarray,
    least_C: np.ndarray,
    amounts: np.ndarray,
    least_amounts: np.ndarray,
    earlier_twin: np.ndarray,
    bits: np.ndarray,
    negative_flow: int,
    table: np.ndarray,
    spare: np.ndarray,
    table_from: int,
    layers: np.ndarray,
    rooms: np.ndarray,
    state: np.ndarray,
    limit: int,
    budget: int,
    dice: np.ndarray,
) -> tuple[int, float]:
    """Fill the ranks from the left, on to the next order that costs less than the limit, or until the budget is spent.

    With `dice`, follow one random path instead, and return the work that it suggests for the whole search.
    C and `amounts` are by rank and then facility, and their `least` is that over this rank and all later ones.
    """
    m, rank, depth, budget, paths, expected = len(W), state[RANK], state[DEPTH, 0], budget + state[WORK, 0], 1.0, 0.0
    whole, spent = lengths.sum(), _NODE_WORK + _FACILITY_WORK * m * (2 + len(spare))
    while depth >= 0:
        state[DEPTH, 0], end = depth, state[_END, depth]
        if not state[_OPENED, depth]:
            if state[WORK, 0] > budget and not len(dice):
                return PAUSED, 0.0
            state[_OPENED, depth], state[WORK, 0], expected = True, state[WORK, 0] + spent, expected + paths * spent
            rest, fits, children = 2 * negative_flow * (whole - end), True, 0
            for k in range(m):
                layers[depth, _BOUND, k] = DEAD
                if rank[k] < 0:
                    rest = min(rest + least_C[depth, k], DEAD)
                    fits &= max(2 * end + lengths[k], layers[depth, _EARLIEST, k]) <= layers[depth, LATEST, k]
            for b in range(len(spare)):
                spare[b] = rooms[depth, b]
                for k in range(m):
                    spare[b] -= least_amounts[b, depth, k] * (rank[k] < 0)
                fits &= spare[b] >= 0
            if fits and depth == m and not len(dice):
                state[WORK, 0] += _FOUND_WORK
                return FOUND, 0.0
            for i in range(m if fits and depth < m and rest < DEAD // 2 else 0):
                waits = rank[i] >= 0 or (earlier_twin[i] >= 0 and rank[earlier_twin[i]] < 0)
                for b in range(len(spare)):
                    waits |= amounts[b, depth, i] - least_amounts[b, depth, i] > spare[b]
                if waits or 2 * end + lengths[i] < layers[depth, _EARLIEST, i]:
                    continue
                after = rest - least_C[depth, i] - 2 * negative_flow * lengths[i]
                if depth >= table_from:
                    after = table[state[_SET, depth] + len(table) - 1 - bits[i]]
                passing = state[_CUT, depth] - layers[depth, _PULL, i]
                bound = state[_COST, depth] + 2 * lengths[i] * passing + C[depth, i] + after
                layers[depth, _BOUND, i], children = bound, children + (bound < limit)
            if len(dice):
                if not children:
                    break
                paths, lucky = paths * children, int(dice[depth] * children)
                for i in range(m):
                    if layers[depth, _BOUND, i] < limit:
                        layers[depth, _BOUND, i], lucky = DEAD if lucky else layers[depth, _BOUND, i], lucky - 1

        i, least = -1, limit
        for k in range(m):
            if layers[depth, _BOUND, k] < least:
                i, least = k, layers[depth, _BOUND, k]
        if i < 0:
            depth -= 1
            if depth >= 0:
                rank[state[_CHOSEN, depth]] = -1
            continue
        rank[i], state[_CHOSEN, depth], layers[depth, _BOUND, i] = depth, i, DEAD
        centre, pull = 2 * end + lengths[i], layers[depth, _PULL, i]
        state[_COST, depth + 1] = state[_COST, depth] + 2 * lengths[i] * (state[_CUT, depth] - pull) + C[depth, i]
        state[_CUT, depth + 1], state[_END, depth + 1] = state[_CUT, depth] + degrees[i] - 2 * pull, end + lengths[i]
        state[_SET, depth + 1], state[_OPENED, depth + 1] = state[_SET, depth] - bits[i], False
        for k in range(m):
            layers[depth + 1, _PULL, k] = layers[depth, _PULL, k] + W[i, k]
            layers[depth + 1, _EARLIEST, k] = max(layers[depth, _EARLIEST, k], centre + nearest[i, k])
            layers[depth + 1, LATEST, k] = min(layers[depth, LATEST, k], centre + farthest[i, k])
        for b in range(len(spare)):
            rooms[depth + 1, b] = rooms[depth, b] - amounts[b, depth, i]
        depth += 1
    return ENDED, expected
