"""The elementwise half of an iteration, on lower triangles."""

import numpy as np

from qapbnb.compiled import kernel

_MATRIX = "real[:,::1]"


@kernel(f"void({_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, real, i8, i8)")
def before_projection(
    X: np.ndarray, Y: np.ndarray, U: np.ndarray, L: np.ndarray, GG: np.ndarray, gamma: float, part: int, parts: int
) -> None:
    """X comes in as W - PWP and leaves as PWP + GGᵀ. Then U takes its first step, and Y becomes X - U."""
    for a in range(part, len(X), parts):
        for b in range(a + 1):
            x = Y[a, b] + U[a, b] - L[a, b] - X[a, b] + GG[a, b]
            u = U[a, b] + gamma * (Y[a, b] - x)
            X[a, b], U[a, b], Y[a, b] = x, u, x - u


@kernel(f"void({_MATRIX}, b1[:,::1], real[::1], real[::1], real, real, i8, i8)")
def project(
    Y: np.ndarray, gangster: np.ndarray, d: np.ndarray, most: np.ndarray, low: float, high: float, part: int, parts: int
) -> None:
    """Clip to the box from `low` to `high` times `most`, which is weighted. Zero the gangster set, and fix Y[0,0]."""
    zero = d[0] - d[0]
    for a in range(1 + part, len(Y), parts):
        # A count has x² ≥ x. Where it is 0 or 1, the face and the gangster set say so already.
        ratio = d[a] / d[0]
        excess = ratio * Y[a, 0] - Y[a, a]
        if most[a] > d[a] and excess > 0:
            step = min(excess / (1 + ratio * ratio / 2), max(2 * Y[a, 0] / ratio, zero))
            Y[a, a], Y[a, 0] = Y[a, a] + step, Y[a, 0] - step * ratio / 2
        top = high * most[a]
        for b in range(a):
            Y[a, b] = zero if gangster[a, b] else min(max(Y[a, b], low), top * most[b])
        Y[a, a] = min(max(Y[a, a], low), top * most[a])
    Y[0, 0] = d[0] * d[0]


@kernel(f"f8({_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, real, i8, i8)")
def after_projection(
    E: np.ndarray, X: np.ndarray, Y: np.ndarray, U: np.ndarray, L: np.ndarray, gamma: float, part: int, parts: int
) -> float:
    """U takes its second step, and E gains the next W. Returns about ‖Y - X‖²."""
    total = 0.0
    for a in range(part, len(X), parts):
        squares = gamma - gamma
        for b in range(a + 1):
            difference = Y[a, b] - X[a, b]
            u = U[a, b] + gamma * difference
            U[a, b], E[a, b] = u, Y[a, b] + u - L[a, b] + E[a, b]
            squares += difference * difference
        total += squares
    return 2 * total


@kernel(f"void({_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, i8, i8)")
def add_W(E: np.ndarray, Y: np.ndarray, U: np.ndarray, L: np.ndarray, part: int, parts: int) -> None:
    for a in range(part, len(E), parts):
        for b in range(a + 1):
            E[a, b] += Y[a, b] + U[a, b] - L[a, b]


@kernel(f"void({_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX}, real, i8, i8)")
def rescale(E: np.ndarray, Y: np.ndarray, U: np.ndarray, L: np.ndarray, ratio: float, part: int, parts: int) -> None:
    """After β has been divided by `ratio`: multiply U, L and their part of E by it."""
    for a in range(part, len(E), parts):
        for b in range(a + 1):
            U[a, b], L[a, b], E[a, b] = U[a, b] * ratio, L[a, b] * ratio, Y[a, b] + (E[a, b] - Y[a, b]) * ratio


@kernel(f"f8({_MATRIX}, {_MATRIX}, {_MATRIX})")
def slack(X: np.ndarray, L: np.ndarray, U: np.ndarray) -> float:
    """⟨L - U, X⟩, which is 0 at the optimum."""
    total = 0.0
    for a in range(len(X)):
        row = (L[a, a] - U[a, a]) * X[a, a]
        for b in range(a):
            row += (L[a, b] - U[a, b]) * (X[a, b] + X[a, b])
        total += row
    return total
