"""Taillard's robust tabu search over swaps."""

import time

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.model import Model

_ENTRIES_PER_SLICE = 5_000_000  # a few milliseconds of work between looks at the clock


def tabu_search(model: Model, start: np.ndarray, moves: int, seed: int, deadline: float = float("inf")) -> np.ndarray:
    """The best permutation met within so many moves. It uses only allowed pairs, as `start` must."""
    n, grid = model.n, model.grid
    A, B = grid.A - np.diag(grid.A.diagonal()), grid.B - np.diag(grid.B.diagonal())
    C = grid.C + np.outer(grid.A.diagonal(), grid.B.diagonal())
    p, best = start.astype(np.int64), start.astype(np.int64)
    F = np.ascontiguousarray(C + A @ B[:, p].T + A.T @ B[p])
    rng = np.random.default_rng(seed)
    free_at, allowed, excess = -rng.integers(n * n, size=(n, n)), model.allowed.copy(), 0
    per_slice = max(_ENTRIES_PER_SLICE // (n * n), 1)
    for first in range(0, moves, per_slice):
        tenures = (3 * n * rng.random((min(per_slice, moves - first), 2)) ** 2).astype(np.int64) + 2
        excess = _moves(A, B, allowed, F, free_at, tenures, first, p, best, excess)
        if time.monotonic() > deadline:
            break
    return best


def shuffled(model: Model, start: np.ndarray, swaps: int, rng: np.random.Generator) -> np.ndarray:
    """`start` after random swaps among allowed pairs."""
    p = start.copy()
    for r, s in rng.integers(model.n, size=(swaps, 2)).tolist():
        if model.allowed[r, p[s]] and model.allowed[s, p[r]]:
            p[r], p[s] = p[s], p[r]
    return p


@kernel("i8(i8[:,::1], i8[:,::1], b1[:,::1], i8[:,::1], i8[:,::1], i8[:,::1], i8, i8[::1], i8[::1], i8)")
def _moves(
    A: np.ndarray,
    B: np.ndarray,
    allowed: np.ndarray,
    F: np.ndarray,
    free_at: np.ndarray,
    tenures: np.ndarray,
    first: int,
    p: np.ndarray,
    best: np.ndarray,
    excess: int,
) -> int:
    """Make one move for each row of tenures. `excess` is p's cost less best's, and is returned updated.

    F[i,j] is what facility i would cost at location j with the others in place. It may go there from move free_at[i,j].
    """
    n = len(A)
    outward, inward = np.empty(n, np.int64), np.empty(n, np.int64)
    for move in range(first, first + len(tenures)):
        r = s = -1
        chosen, chosen_rank, forgotten = 0, 3, move - 4 * n * n
        for i in range(n):
            j = np.uint64(p[i])
            for k in range(i):
                l = np.uint64(p[k])
                delta = F[i, l] + F[k, j] - F[i, j] - F[k, l] + (A[i, k] + A[k, i]) * (B[j, l] + B[l, j])
                oldest = min(free_at[i, l], free_at[k, j])
                # A new best, or a pair long unused, goes first; a tabu move only if there is no other.
                rank = 0 if excess + delta < 0 or oldest < forgotten else 1 if oldest <= move else 2
                better = rank < chosen_rank or (rank == chosen_rank and delta < chosen)
                if better and allowed[i, l] and allowed[k, j]:
                    r, s, chosen, chosen_rank = i, k, delta, rank
        if r < 0:
            break
        free_at[r, p[r]], free_at[s, p[s]] = move + tenures[move - first, 0], move + tenures[move - first, 1]
        for h in range(n):
            outward[h], inward[h] = B[h, p[s]] - B[h, p[r]], B[p[s], h] - B[p[r], h]
        for i in range(n):
            out_flow, in_flow = A[i, r] - A[i, s], A[r, i] - A[s, i]
            for h in range(n):
                F[i, h] += out_flow * outward[h] + in_flow * inward[h]
        p[r], p[s] = p[s], p[r]
        excess += chosen
        if excess < 0:
            excess = 0
            for i in range(n):
                best[i] = p[i]
    return excess
