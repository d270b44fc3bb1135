"""The cheap R step: one preconditioned Gauss–Newton step on G towards the least ‖S + GGᵀ‖."""

import math

import numpy as np
from scipy.linalg import get_blas_funcs

from qapbnb.compiled import kernel
from qapbnb.config.policies.relaxation import TrackerPolicy
from qapbnb.relaxation.face import Face
from qapbnb.relaxation.lifting import eigenpairs, times

_LEAST_VALUE = 0.002  # of the largest eigenvalue, as a floor for the others
_FIRST_POWER_STEPS = 3  # that bring a random V near the top eigenvectors
_PROBE_STEPS = 2  # of the power iteration that measures the overlap of G's columns, from where the last one ended
_SEED_SIGMA = 1e-3  # of a new column: too short to disturb GGᵀ, and long enough to grow soon
_LONG = 2.0  # σ/δ of a long column; correcting the gradient along shorter ones is not worth two products
_SHORT_CURVATURE = 1.6  # times σ, assumed for a short column; its true curvature is at most 2σ, along itself


class Tracker:
    """In the eigenbasis of S, column j has curvature σ[j] + λ along an eigenvector with value λ ≥ 0.

    σ[j] is the column's squared length, and along column i the curvature is σ[j] + σ[i]. A power iteration follows the
    largest λ with their vectors V, and one damping term δ stands for the rest. So a step needs one product with
    E = S + GGᵀ, and no factorisation.
    """

    def __init__(
        self, face: Face, G: np.ndarray, columns: int, deflated: int, least: float, policy: TrackerPolicy
    ) -> None:
        """G gets somewhat more columns than it has of σ ≥ `least`, up to `columns`. That is 0 for a cold start."""
        N, rng = len(G), np.random.default_rng(0)
        G = _orthogonal(G)
        needed = np.count_nonzero(np.einsum("ij,ij->j", G, G) >= least)
        fewest = max(min(int(policy.fewest_columns * columns), G.shape[1]), 1)
        columns = min(max(int(policy.spare_columns * needed), fewest), columns, face.dimension)
        p, kept = max(min(deflated, math.isqrt(N), face.dimension // 4), 1), min(columns, G.shape[1])
        self._basis = np.empty((N, p + columns), G.dtype, order="F")
        self._products = np.empty_like(self._basis)
        self._V, self.G = self._basis[:, :p], self._basis[:, p:]
        self._V[:], self.G[:, :kept] = rng.standard_normal((N, p), G.dtype), G[:, :kept]
        self.G[:, kept:] = face.inward(rng.standard_normal((N, columns - kept), G.dtype) * (_SEED_SIGMA / N) ** 0.5)
        self._probe = self._noise = (rng.standard_normal(columns) / columns**0.5).astype(G.dtype)
        self._policy, self._damping = policy, policy.damping
        self._fresh = True  # V is not near the top eigenvectors yet
        self._warm, self._follows = least > 0, False  # the latter: whether the last step has moved V
        self._gemm = get_blas_funcs("gemm", [G])

    def step(self, E: np.ndarray) -> None:
        p, G = self._V.shape[1], self.G
        for _ in range(_FIRST_POWER_STEPS if self._fresh else 0):
            self._follow(times(E, self._V))
        # After a warm start V and the overlaps change slowly, so the steps take turns to measure them.
        follows = self._follows = self._fresh or not (self._warm and self._follows)
        self._fresh, gradient = False, self._products[:, p:]
        if follows:
            times(E, self._basis, self._products)
            self._values = self._follow(self._products[:, :p])
        else:
            times(E, G, gradient)
        values = self._values
        sigma, delta = np.einsum("ij,ij->j", G, G), self._damping * values[0]
        long = int(np.flatnonzero(np.append(True, sigma > _LONG * delta))[-1])  # columns up to the last long one
        # The curvature is larger along V and the long columns, so the gradient is shortened in those directions.
        basis = self._basis[:, : p + long]
        parts = self._gemm(1.0, gradient, basis, trans_a=True).T
        curvature = sigma + delta
        _scale(parts[:p], values - values[0], values - values[0], curvature)
        parts[p:] -= (G[:, :long].T @ self._V) @ parts[:p]
        _scale(parts[p:], np.ones_like(sigma), sigma, curvature)
        self._gemm(-1.0, basis, parts.T, 1.0, gradient, trans_b=True, overwrite_c=True)
        sigma[long:] *= _SHORT_CURVATURE
        _move(G.T, gradient.T, sigma + delta)
        if not (self._warm and follows) and self._overlap(delta) > self._policy.most_overlap:
            G[:] = _orthogonal(G)

    def increase_damping(self) -> bool:
        """After a step that went too far, take shorter ones. False if that has been tried often enough."""
        self._damping, self._fresh = 2 * self._damping, True
        self.G[:] = _orthogonal(self.G)
        return self._damping <= self._policy.most_damping

    def _overlap(self, delta: float) -> float:
        """An estimate of the norm of GᵀG's off-diagonal part, which the step ignores, relative to its diagonal."""
        sigma = np.einsum("ij,ij->j", self.G, self.G)
        scale, probe, length = (sigma + delta) ** -0.5, self._probe + self._noise, 0.0
        for _ in range(_PROBE_STEPS):
            probe = scale * ((self.G @ (scale * probe)) @ self.G - sigma * scale * probe)
            length = float(np.linalg.norm(probe))
            probe /= length or 1
        self._probe = probe
        return length

    def _follow(self, EV: np.ndarray) -> np.ndarray:
        """One power step for V. Returns the sizes of its eigenvalues, ascending."""
        EV = EV.astype(np.float64)
        squares, rotation = eigenpairs(EV.T @ EV)
        values = np.sqrt(np.maximum(squares, 1e-10 * squares[-1]))
        self._V[:] = EV @ (rotation / values)
        # As Y nears rank one the values vanish, and a step without damping would be all noise.
        return np.maximum(values, _LEAST_VALUE * values[-1]).astype(self.G.dtype)


def _orthogonal(G: np.ndarray) -> np.ndarray:
    """The same GGᵀ from orthogonal columns, the longest first."""
    return G @ eigenpairs(-(G.T @ G))[1]


@kernel("void(real[:,::1], real[::1], real[::1], real[::1])")
def _scale(parts: np.ndarray, factors: np.ndarray, extra: np.ndarray, curvature: np.ndarray) -> None:
    """The gradient's `parts` along directions of `extra` curvature become what is to be taken off."""
    for i in range(len(parts)):
        for j in range(len(curvature)):
            parts[i, j] *= factors[i] / (curvature[j] + extra[i])


@kernel("void(real[:,::1], real[:,::1], real[::1])")
def _move(columns: np.ndarray, gradients: np.ndarray, curvature: np.ndarray) -> None:
    for j in range(len(columns)):
        length = np.float32(1) / curvature[j]
        for a in range(columns.shape[1]):
            columns[j, a] -= length * gradients[j, a]
