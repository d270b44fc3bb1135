"""A node's relaxation in the iteration's own terms: weighted, projected, and divided by β."""

from dataclasses import dataclass

import numpy as np

from qapbnb.bounds.two_pairs import excluded
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.relaxation.cuts import CutPool
from qapbnb.relaxation.face import Face
from qapbnb.relaxation.kronecker import kronecker_factor, sketched_factor
from qapbnb.relaxation.lifting import lifted_costs, norm, times
from qapbnb.relaxation.scale import is_large, tracked_columns
from qapbnb.relaxation.warm_start import Iterate, with_slacks
from qapbnb.relaxation.weights import weights


@dataclass(frozen=True)
class AdmmSetup:
    """Y, U and L are weighted lower triangles. The iteration takes them over, and changes them in place."""

    sub: Subproblem
    pairs: Pairs
    d: np.ndarray
    gangster: np.ndarray
    face: Face
    size: float  # ‖PLP‖
    beta: float
    L: np.ndarray  # PLP/β
    Lambda_of_L: np.ndarray  # L - PLP = TΛᵀ + ΛTᵀ
    offset: float  # the cost that L leaves out
    Y: np.ndarray
    U: np.ndarray
    G: np.ndarray | None  # None if exact steps are to find it
    cuts: CutPool | None
    warm: bool  # whether it starts from a dual


def set_up(sub: Subproblem, start: Iterate, tuning: Tuning, model: Model, beta: float = 0) -> AdmmSetup:
    """A `beta` takes the place of the scaled penalty."""
    settings, pairs, dual = tuning.admm, start.pairs, start.dual
    dtype = np.dtype(settings.precision).type
    d = weights(sub, start, tuning.policies.weights) if settings.weights else np.ones(pairs.N)
    # L is projected in float64, with its mean taken out, so that float32 is spent on what tells assignments apart.
    face, L = Face(pairs, d), lifted_costs(model, sub, pairs, d)
    mean = _mean_cost(L, face, pairs, d)
    L[0, 0], offset = -mean / d[0] ** 2, sub.constant + mean
    paper, cold = settings.penalty == "paper", dual is None
    U = L.copy() if paper and cold else None  # the paper starts from Z = 0, and we from Z = -L
    Lambda_of_L = face.project(L)
    size = max(norm(L, np.ones(pairs.N)), 1.0)
    if not np.isfinite(size):
        raise FloatingPointError("the weights are not finite")
    if paper:
        beta = model.shape[0] / 3 / model.fixed_point_unit
    elif not beta:
        beta = (settings.cold_penalty if cold else settings.warm_penalty) * size
    L = np.divide(L, beta, out=L).astype(dtype, copy=False)

    face, from_dual = face.astype(dtype), (1 / (d * beta**0.5)).astype(dtype)
    if dual is None:
        U = np.zeros_like(L) if U is None else (U / beta).astype(dtype)
        cuts = None
        G, columns = None, tracked_columns(pairs.N, tuning)
        if is_large(pairs.N, tuning) and sub.Q.exists:
            G = sketched_factor(L, columns) / from_dual[:, None]
        elif is_large(pairs.N, tuning):
            G = kronecker_factor(sub, pairs, columns)
    else:
        U, G = _scaled(dual.K, from_dual), dual.G
        U[0, 0] += (dual.offset - offset) * from_dual[0] ** 2
        cuts = None if dual.cuts is None else CutPool(dual.cuts, pairs, d, beta, dtype)
    G = None if G is None else face.inward(np.multiply(G, from_dual[:, None], dtype=dtype))
    Y = _scaled(start.Y, d.astype(dtype))
    return AdmmSetup(
        sub, pairs, d, excluded(sub, pairs), face, size, beta, L, Lambda_of_L, offset, Y, U, G, cuts, dual is not None
    )


def _scaled(matrix: np.ndarray, d: np.ndarray) -> np.ndarray:
    """DMD, in the type of d."""
    scaled = np.multiply(matrix, d[:, None], dtype=d.dtype)
    return np.multiply(scaled, d, out=scaled)


def _mean_cost(L: np.ndarray, face: Face, pairs: Pairs, d: np.ndarray) -> float:
    even = with_slacks(np.append(1, (pairs.counts[0] / np.bincount(pairs.rows))[pairs.rows]), pairs) * d
    centre = face.inward(even[:, None])[:, 0]
    # The equations of a node without assignments may contradict each other. The face then has y[0] = 0 throughout.
    centre = centre * (d[0] / centre[0]) if centre[0] > 1e-6 * d[0] else even
    return float(centre @ times(L, centre[:, None])[:, 0])
