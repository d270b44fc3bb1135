"""R, Y and Z as the paper has them, to and from an iterate."""

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.pairs import Pairs, Subproblem
from qapbnb.relaxation.lifting import Face, lifted_costs, mirrored
from qapbnb.relaxation.warm_start import Dual, Iterate


def R_of(X: np.ndarray, pairs: Pairs) -> np.ndarray:
    """V̂ᵀXV̂, for the orthonormal V̂ that a Householder QR gives."""
    Q = Face(pairs, np.ones(pairs.N)).Q
    V = np.linalg.qr(Q, mode="complete")[0][:, Q.shape[1] :]
    return V.T @ X @ V


def Z_of(dual: Dual, sub: Subproblem, pairs: Pairs) -> np.ndarray:
    Z = dual.K - _full_costs(sub, pairs)
    Z[0, 0] += dual.offset - sub.constant
    return Z


def iterate_of(Y: np.ndarray, Z: np.ndarray, sub: Subproblem, pairs: Pairs, cuts: Cuts | None) -> Iterate:
    return Iterate(pairs, Y, Dual(Z + _full_costs(sub, pairs), float(sub.constant), np.zeros((pairs.N, 0)), cuts))


def _full_costs(sub: Subproblem, pairs: Pairs) -> np.ndarray:
    ones = np.ones(pairs.N)
    return mirrored(lifted_costs(sub, pairs, ones), ones)
