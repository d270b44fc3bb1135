"""A node's lifted space: the cost matrix, and products with such matrices.

Each index a has a weight d[a], and the iteration works on DYD and D⁻¹ZD⁻¹. Symmetric matrices hold only their lower
triangle, so BLAS sees their transpose as a Fortran upper triangle and nothing is copied.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from qapbnb.bounds.triangles import mirror
from qapbnb.bounds.two_pairs import PAIR_TABLE, pair_costs
from qapbnb.compiled import kernel
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.model.costs import off_diagonal


def times(symmetric: np.ndarray, columns: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """The product with a Fortran-ordered matrix."""
    return get_blas_funcs("symm", [symmetric])(1.0, symmetric.T, columns, c=out, overwrite_c=True)


def gram(G: np.ndarray, out: np.ndarray) -> None:
    """out = GGᵀ."""
    if G.size:
        get_blas_funcs("syrk", [out])(1.0, G, c=out.T, overwrite_c=True)
    else:
        out[:] = 0


def eigenpairs(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending values, and their vectors. The matrix is overwritten."""
    if not np.isfinite(symmetric.sum()):
        raise FloatingPointError("the iteration diverged")
    values, vectors, failure = get_lapack_funcs("syevd", [symmetric])(symmetric.T, overwrite_a=True)
    if failure:
        raise FloatingPointError("an eigendecomposition failed")
    return values, vectors


def top_factor(symmetric: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The column √λ·v of the top eigenpair, from a small Krylov space around a nearby column."""
    steps = min(12, len(start))
    basis, images = (np.zeros((len(start), steps), start.dtype, order="F") for _ in range(2))
    v, symv = start[:, 0], get_blas_funcs("symv", [symmetric])
    for step in range(steps):
        for _ in range(2):
            v = v - basis @ (v @ basis)
        basis[:, step] = v / (np.linalg.norm(v) or 1)
        images[:, step] = v = symv(1.0, symmetric.T, basis[:, step])
    values, vectors = eigenpairs(basis.T @ images)
    top = basis @ vectors[:, -1:] * np.sqrt(max(values[-1], 0))
    return top if top[0, 0] >= 0 else -top


def lifted_costs(model: Model, sub: Subproblem, pairs: Pairs, d: np.ndarray) -> np.ndarray:
    """D⁻¹LD⁻¹, without the node's constant."""
    once = pairs.counts[0] == 1, (pairs.seats == 1) & pairs.seated
    A, B = map(_with_common_part, (sub.A, sub.B), model.fixed_point.costs[:2], once)
    return _lifted_costs(A, B, sub.C, tuple(sub.Q), pairs.rows, pairs.cols, 1 / d)


def _with_common_part(stack: np.ndarray, whole: np.ndarray, once: np.ndarray) -> np.ndarray:
    """Where a matrix's mean is large against its range, put the mean on the diagonal too, so that P removes all of it.

    No cost changes: the diagonal of a line taken at most `once` enters L on the gangster set, or C makes up for it.
    """
    filled, lone = stack.copy(), np.flatnonzero(once)
    for matrix, entries in zip(filled, off_diagonal(whole), strict=True):
        if entries.size and abs(entries.mean()) > 2 * np.ptp(entries):
            matrix[lone, lone] = np.rint(entries.mean())
    return filled


@kernel(f"f8[:,::1](i8[:,:,::1], i8[:,:,::1], i8[:,::1], {PAIR_TABLE}, i8[::1], i8[::1], f8[::1])")
def _lifted_costs(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, Q: tuple, rows: np.ndarray, cols: np.ndarray, w: np.ndarray
) -> np.ndarray:
    L, cost = np.zeros((len(w), len(w))), np.empty_like(C)
    for a in range(1, len(rows) + 1):
        i, j = rows[a - 1], cols[a - 1]
        pair_costs(A, B, Q, i, j, cost)
        for b in range(1, a + 1):
            L[a, b] = cost[np.uint64(rows[b - 1]), np.uint64(cols[b - 1])] * w[a] * w[b] / 2
        # L[a,a] is paid x² times, but a block of x pairs holds only x·(x - 1) couples. Row 0 makes up for that.
        L[a, 0] = (2 * C[i, j] - cost[i, j]) * w[a] * w[0] / 4
    return L


@kernel("real[:,::1](real[:,::1], f8[::1])")
def mirrored(lower: np.ndarray, d: np.ndarray) -> np.ndarray:
    """DMD in full, from M's lower triangle."""
    full = np.empty_like(lower)
    for a in range(len(d)):
        for b in range(a + 1):
            full[a, b] = lower[a, b] * d[a] * d[b]
    mirror(full)
    return full


@kernel("f8(real[:,::1], f8[::1])", float64_is_usual=True)
def norm(lower: np.ndarray, d: np.ndarray) -> float:
    """The Frobenius norm of DMD, from M's lower triangle."""
    total = 0.0
    for a in range(len(lower)):
        for b in range(a):
            total += 2.0 * (lower[a, b] * d[a] * d[b]) ** 2
        total += (lower[a, a] * d[a] * d[a]) ** 2
    return np.sqrt(total)
