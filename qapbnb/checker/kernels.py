"""The compiled loops that a certificate's verdict depends on. docs/proofs.md shows that none of them can overflow."""

import numpy as np

from qapbnb.checker.compiled import compiled
from qapbnb.checker.hungarian import propose
from qapbnb.checker.instance import MISSING

# Rows of the work array. The first three hold the answer of `propose`, and the next three are its own.
OWNER, POTENTIAL, STUCK, *_, LEVEL, _COUNT = range(8)
WORK_ROWS = 8

_MAX_POTENTIAL = 2**60
_LONG_PATH = 2**60


@compiled("i8(i8[:,::1], i8[::1], i8[:,::1], b1)")
def checked_least(cost: np.ndarray, sizes: np.ndarray, work: np.ndarray, found: bool) -> int:
    """The least cost when row i takes sizes[i] ≥ 1 columns, or MISSING, given the evidence in `work`.

    Columns may be left over. Leaves each row's LEVEL. m·|cost| must be at most 2**58.
    """
    (rows, m), total, sound = cost.shape, 0, True
    if found:
        # Complementary slackness: each row has only columns of least reduced cost. If columns are left over, the
        # potentials must be at most 0, and 0 on those columns.
        full = sizes.sum() == m
        for i in range(rows):
            level = MISSING
            for j in range(m):
                level = min(level, cost[i, j] - work[POTENTIAL, j])
            work[LEVEL, i], work[_COUNT, i] = level, 0
        for j in range(m):
            i, potential = work[OWNER, j], work[POTENTIAL, j]
            sound &= -_MAX_POTENTIAL <= potential <= (_MAX_POTENTIAL if full else 0)
            if 0 <= i < rows:
                sound &= cost[i, j] != MISSING and cost[i, j] - potential == work[LEVEL, i]
                work[_COUNT, i] += 1
                total += cost[i, j]
            else:
                sound &= potential == 0
        for i in range(rows):
            sound &= work[_COUNT, i] == sizes[i]
    else:
        # Some rows have, between them, fewer columns than they need.
        spare, total = 0, MISSING
        for j in range(m):
            reached = False
            for i in range(rows):
                reached |= work[STUCK, i] != 0 and cost[i, j] != MISSING
            spare += int(reached)
        for i in range(rows):
            spare -= sizes[i] * (work[STUCK, i] != 0)
        sound = spare < 0
    if not sound:
        raise AssertionError("the checker's assignment solver gave a wrong answer")
    return total


@compiled("i8(i8[:,::1], i8[::1], i8[:,::1])")
def least(cost: np.ndarray, sizes: np.ndarray, work: np.ndarray) -> int:
    """Solve, and return as `checked_least` does. `propose` is not trusted, so it gets copies."""
    return checked_least(cost, sizes, work, propose(cost.copy(), sizes.copy(), work))


def least_assignment(cost: np.ndarray, sizes: np.ndarray | None = None) -> tuple[int, np.ndarray]:
    """The least cost or MISSING, and the work array that shows it."""
    work = np.zeros((WORK_ROWS, cost.shape[1]), np.int64)
    return least(np.ascontiguousarray(cost), np.ones(len(cost), np.int64) if sizes is None else sizes, work), work


@compiled("i8[:,::1](i8[:,::1], i8[:,::1], i8)")
def forced_costs(cost: np.ndarray, work: np.ndarray, total: int) -> np.ndarray:
    """The least cost of an assignment that uses each pair, or MISSING, from a `least_assignment` of all columns."""
    rows, m = cost.shape
    extra, path = np.empty((rows, m), np.int64), np.full((rows, rows), MISSING)
    for i in range(rows):
        for j in range(m):
            reduced = min(cost[i, j] - work[POTENTIAL, j] - work[LEVEL, i], _LONG_PATH)
            extra[i, j] = MISSING if cost[i, j] == MISSING else reduced
            path[i, work[OWNER, j]] = min(path[i, work[OWNER, j]], extra[i, j])
    # Floyd–Warshall: path[i,k] becomes the least extra cost of row i moving, and so on, until one displaces row k.
    for via in range(rows):
        for i in range(rows):
            if path[i, via] != MISSING:
                for k in range(rows):
                    if path[via, k] != MISSING:
                        path[i, k] = min(path[i, k], path[i, via] + path[via, k], _LONG_PATH)
    for i in range(rows):
        for j in range(m):
            if extra[i, j] != MISSING:
                back = path[work[OWNER, j], i]
                extra[i, j] = MISSING if back == MISSING else total + extra[i, j] + back
    return extra


@compiled("i8[:,::1](i8[:,::1], i8[:,::1], i8, f8[:,::1], i8)")
def rows_of_J(T: np.ndarray, Lambda: np.ndarray, shift: int, subtracted: np.ndarray, first: int) -> np.ndarray:
    """The rows from `first` ≥ 1 on. `subtracted` holds those of GGᵀ - ΣμH, and T and Λ are transposed."""
    J, (columns, indices) = np.zeros(subtracted.shape, np.int64), np.nonzero(T)
    entries, up, down = np.empty(len(columns), np.int64), max(shift, 0), max(-shift, 0)
    for z in range(len(columns)):
        entries[z] = T[columns[z], indices[z]]
    for r, row in enumerate(J):
        own_Lambda = Lambda[:, first + r].copy()
        for z in range(len(columns)):  # unsigned indices skip a sign test
            row[np.uint64(indices[z])] += entries[z] * own_Lambda[np.uint64(columns[z])]
        for c, amount in enumerate(T[:, first + r]):
            for b in range(len(row) if amount else 0):
                row[b] += amount * Lambda[c, b]
        for b in range(len(row)):
            row[b] = (row[b] << up >> down) - np.int64(subtracted[r, b])
    return J


@compiled(
    "b1(i8[:,:,::1], i8[:,:,::1], i8[:,::1], i8[:,:,::1], i8[:,:,::1], i8[::1], i8[::1], i8[::1], i8[::1], b1, "
    "i8[:,::1], i8[::1], i8, i8, i8[:,::1], i8[:,::1], i8, i8[:,::1])"
)
def inner_problems(
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    sizes: np.ndarray,
    class_of: np.ndarray,
    seated: bool,
    T: np.ndarray,
    fractions: np.ndarray,
    scale: int,
    cap: int,
    J: np.ndarray,
    Q: np.ndarray,
    first: int,
    outer: np.ndarray,
) -> bool:
    """Set outer[i,j] to own(a) + inner(a) of docs/proofs.md, for each block a = (i,j) in these rows of J.

    The arguments up to `fractions` are those of `NodeConstraints`, where `class_of` is `columns`. Q has the
    `pair_costs` of the same rows. False if an entry is too large.
    """
    (p, q), m, count = C.shape, len(class_of), len(rows)
    # Any larger shift gives the same: beyond the cap or out of range one way, and 0 or -1 the other.
    up, down = min(max(scale, 0), 60), min(max(-scale, 0), 60)
    highest, lowest = 2**60 >> up, -(2**59 >> up)
    inner, work, K = np.empty((p, m), np.int64), np.zeros((WORK_ROWS, m), np.int64), np.full((p, q), MISSING)
    cost, excluded = np.empty(count, np.int64), np.empty(count, np.bool_)
    ks, ls = rows.astype(np.uint64), cols.astype(np.uint64)  # unsigned indices skip a sign test
    for a, row in enumerate(J, first):
        i, j = rows[a - 1], cols[a - 1]
        for b in range(count):  # these loops have no branches, so that they vectorise
            cost[b], excluded[b] = 0, (rows[b] == i) & (sizes[i] == 1)
        for t in range(len(A)):
            A_out, A_in, B_out, B_in = A[t, i], A[t, :, i].copy(), B[t, j], B[t, :, j].copy()
            for b in range(count):
                cost[b] += A_out[ks[b]] * B_out[ls[b]] + A_in[ks[b]] * B_in[ls[b]]
        for b, value in enumerate(Q[a - first]):
            cost[b], excluded[b] = cost[b] + value * (value != MISSING), excluded[b] | (value == MISSING)
        for s in range(len(limits)):
            for b in range(count):
                excluded[b] |= spans[s, j, ls[b]] > limits[s, i, ks[b]]
        for column in T:  # only an upper limit has positive amounts, and its entry 0 is minus the limit
            left = -column[0] - column[a]
            for b in range(count if column[a] > 0 else 0):
                excluded[b] |= column[b + 1] > left
        own = min(min(2 * C[i, j], highest) << up >> down, cap) + row[a]
        largest, least_cost = max(abs(row[0]), abs(own)), 2 * C[i, j]
        for b in range(count):
            entry = min(min(cost[b], highest) << up >> down, cap) + row[b + 1]
            largest = max(largest, 0 if excluded[b] else abs(entry))
            least_cost = min(least_cost, 0 if excluded[b] else cost[b])
            cost[b] = MISSING if excluded[b] else entry
        for s, c in enumerate(fractions, count + 1):
            if not 0 < T[c, a] == -T[c, 0]:
                own, largest = own + 2 * min(row[s], 0), max(largest, -row[s])
        if largest > 4 * cap or least_cost < lowest:
            return False
        own += 2 * row[0]
        for b in range(count):
            K[ks[b], ls[b]] = cost[b]
        if seated:
            # One seat of class j is kept for the pair itself, so every assignment of `inner` takes it.
            kept = (class_of == j).argmax()
            for k in range(p):
                for seat in range(m):
                    inner[k, seat] = K[k, np.uint64(class_of[seat])]
                inner[k, kept] = MISSING
            inner[i, kept] = own
            own = least(inner, sizes, work)
        for k in range(0 if seated else p):
            others, cheapest = sizes[k] - (k == i), K[k].min()
            if others:
                own = MISSING if MISSING in (own, cheapest) else own + others * cheapest
        outer[i, j] = own
    return True
