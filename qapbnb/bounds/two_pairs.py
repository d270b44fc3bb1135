"""What two pairs cost together, and whether an assignment can have both."""

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.model import Pairs, Subproblem
from qapbnb.problem.pair_table import KIND_BITS

PAIR_TABLE = "Tuple((i8[:,:,::1], i8[:,:,::1], i8[::1], i8[::1], i8[::1], b1[::1]))"  # in a kernel's signature


def excluded(sub: Subproblem, pairs: Pairs) -> np.ndarray:
    """The gangster set, as the lower triangle of a mask. On the diagonal: the entry of y is 0 or 1."""
    mask, constraints, first_slack = np.zeros((pairs.N, pairs.N), bool), pairs.constraints, 1 + pairs.count
    resources = pairs.sizes, constraints.joint_room(), constraints.amounts, constraints.rooms
    _mark_pairs(mask, pairs.rows, pairs.cols, pairs.counts[0], *sub.rules, *resources)
    if sub.Q.clashes.any():
        _mark_clashes(mask, pairs.rows, pairs.cols, tuple(sub.Q))
    if len(slacks := constraints.slacks):
        # A pair that reaches an upper limit alone leaves it no slack.
        amounts = pairs.T[1:first_slack, len(pairs.facilities) + slacks]
        mask[first_slack:, 1:first_slack] = (amounts == constraints.limits[slacks]).T & (amounts > 0).T
        empty = slice(first_slack, pairs.first_fraction)
        mask[empty, empty] = np.diag(pairs.seats[constraints.counted] == 1) | (pairs.m + 1 == pairs.M)
    return mask


@kernel("void(b1[:,::1], i8[::1], i8[::1], i8[::1], i8[:,:,::1], i8[:,:,::1], i8[::1], i8[:,::1], i8[:,::1], i8[::1])")
def _mark_pairs(
    mask: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    counts: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    sizes: np.ndarray,
    joint_room: np.ndarray,
    amounts: np.ndarray,
    rooms: np.ndarray,
) -> None:
    for a in range(len(rows)):
        i, j, row = rows[a], cols[a], mask[a + 1, 1:]
        lone = i if counts[i] == 1 else -1
        for b in range(a + 1):
            k = np.uint64(rows[b])
            row[b] = (rows[b] == lone) | (sizes[i] + sizes[k] > joint_room[j, np.uint64(cols[b])])
        for s in range(len(limits)):
            for b in range(a + 1):
                row[b] |= spans[s, j, np.uint64(cols[b])] > limits[s, i, np.uint64(rows[b])]
        for budget in range(len(rooms)):
            for b in range(a + 1):
                row[b] |= amounts[budget, a] + amounts[budget, b] > rooms[budget]


@kernel("i8(i8[::1], i8[::1], i8, i8)", inner=True)
def entry(starts: np.ndarray, keys: np.ndarray, f: int, g: int) -> int:
    """As `PairTable.entries`, for one kind of facilities and one of places."""
    if not (f and g):
        return 0
    wanted, low = f << KIND_BITS | g, starts[f]
    high = min(starts[f + 1] - 1, low + g - 1)  # which is the entry itself if none before it is missing
    while low < high and keys[high] != wanted:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < wanted else (low, middle)
    return high if keys[high] == wanted else 0


@kernel(f"void(b1[:,::1], i8[::1], i8[::1], {PAIR_TABLE})")
def _mark_clashes(mask: np.ndarray, rows: np.ndarray, cols: np.ndarray, Q: tuple) -> None:
    facility_kinds, place_kinds, starts, keys, _, clashes = Q
    for a in range(len(rows)):
        for b in range(a + 1):
            z = entry(starts, keys, facility_kinds[0, rows[a], rows[b]], place_kinds[0, cols[a], cols[b]])
            mask[a + 1, b + 1] |= clashes[z]


@kernel(f"void(i8[:,:,::1], i8[:,:,::1], {PAIR_TABLE}, i8, i8, i8[:,::1])")
def pair_costs(A: np.ndarray, B: np.ndarray, Q: tuple, i: int, j: int, cost: np.ndarray) -> None:
    """cost[k,l] becomes what (i,j) and (k,l) cost together, for k up to i: all that a lower triangle needs."""
    cost[: i + 1] = 0
    for t in range(len(A)):
        outward, inward = B[t, j], B[t, :, j].copy()
        for k in range(i + 1):
            out_flow, in_flow = A[t, i, k], A[t, k, i]
            for l in range(len(outward) if out_flow or in_flow else 0):
                cost[k, l] += out_flow * outward[l] + in_flow * inward[l]
    facility_kinds, place_kinds, starts, keys, values, _ = Q
    for k in range(i + 1 if len(facility_kinds) else 0):
        for l in range(cost.shape[1] if facility_kinds[0, i, k] else 0):
            cost[k, l] += values[entry(starts, keys, facility_kinds[0, i, k], place_kinds[0, j, l])]
