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


@compiled(
    "b1(i8[:,:,::1], i8[:,:,::1], i8[:,::1], i8[:,:,::1], i8[:,:,::1], i8[::1], i8[::1], i8[::1], i8[::1], "
    "i8, i8, i8[:,::1], f8[:,::1], i8, i8[:,::1])"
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
    scale: int,
    cap: int,
    Lambda: np.ndarray,
    subtracted: np.ndarray,
    first: int,
    outer: np.ndarray,
) -> bool:
    """Set outer[i,j] to own(a) + inner(a) of docs/proofs.md, for each block a = (i,j) in these rows of K.

    `sizes` are those of all classes, and `class_of` has that of each free location. Λ is transposed and shifted.
    `subtracted` holds the rows of GGᵀ - ΣμH from `first` on. False if K is too large.
    """
    (p, q), m = C.shape, len(class_of)
    # Any larger shift gives the same: beyond the cap or out of range one way, and 0 or -1 the other.
    up, down = min(max(scale, 0), 60), min(max(-scale, 0), 60)
    highest, lowest = 2**60 >> up, -(2**59 >> up)
    inner, work = np.empty((p, m), np.int64), np.zeros((WORK_ROWS, m), np.int64)
    rest, dead = np.zeros((p, q), np.int64), np.full((p, q), True)
    cost, absent = np.empty((p, q), np.int64), np.empty((p, q), np.bool_)
    for b in range(len(rows)):
        dead[rows[b], cols[b]] = False
    for a in range(max(first, 1), first + len(subtracted)):
        i, j, row = rows[a - 1], cols[a - 1], subtracted[a - first]
        # For b = (k,l), (TΛᵀ + ΛTᵀ)[a,b] = Λ[b,i] + Λ[b,p+j] + Λ[a,k] + Λ[a,p+l]. `rest` takes the first two.
        by_i, by_j, by_line = Lambda[i], Lambda[p + j], Lambda[:, a].copy()
        with_corner = by_i[0] + by_j[0] - (by_line * sizes).sum() - np.int64(row[0])  # K[0,a]
        for b in range(len(rows)):  # unsigned indices skip a sign test
            rest[np.uint64(rows[b]), np.uint64(cols[b])] = by_i[b + 1] + by_j[b + 1] - np.int64(row[b + 1])
        lone_i, lone_j = i if sizes[i] == 1 else -1, j if sizes[p + j] == 1 else -1
        for k in range(p):  # these loops have no branches, so that they vectorise
            for l in range(q):
                cost[k, l], absent[k, l] = 0, dead[k, l] | (k == lone_i) | (l == lone_j)
        for t in range(len(A)):
            B_out, B_in = B[t, j], B[t, :, j].copy()
            for k in range(p):
                A_out, A_in = A[t, i, k], A[t, k, i]
                for l in range(q):
                    cost[k, l] += A_out * B_out[l] + A_in * B_in[l]
        for s in range(len(limits)):
            for k in range(p):
                for l in range(q):
                    absent[k, l] |= spans[s, j, l] > limits[s, i, k]
        own = min(min(2 * C[i, j], highest) << up >> down, cap) + by_line[i] + by_line[p + j] + rest[i, j]
        largest, least_cost = max(abs(with_corner), abs(own)), 2 * C[i, j]
        for k in range(p):
            for l in range(q):
                entry = min(min(cost[k, l], highest) << up >> down, cap) + by_line[k] + by_line[p + l] + rest[k, l]
                largest = max(largest, 0 if absent[k, l] else abs(entry))
                least_cost = min(least_cost, 0 if absent[k, l] else cost[k, l])
                cost[k, l] = MISSING if absent[k, l] else entry
        if largest > 4 * cap or least_cost < lowest:
            return False
        # One location of class j is kept for the pair itself, so every assignment of `inner` takes it.
        kept = (class_of == j).argmax()
        for k in range(p):
            for column in range(m):
                inner[k, column] = cost[k, np.uint64(class_of[column])]
            inner[k, kept] = MISSING
        inner[i, kept] = own + 2 * with_corner
        outer[i, j] = least(inner, sizes[:p], work)
    return True
