"""The minimal face, on which the assignment equations hold. A row of T has two entries, so loops beat BLAS here."""

import copy

import numpy as np

from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs

_T = "real[::1], i8[::1], u4[::1], real[::1]"  # w, starts, columns and corner, as `Face` has them


class Face:
    """The vectors y with Tᵀy = 0, and the projection P on them, in the weighted coordinates."""

    def __init__(self, pairs: Pairs, d: np.ndarray) -> None:
        p, w = len(pairs.facilities), 1 / d
        starts = 1 + np.searchsorted(pairs.rows, np.arange(p + 1))  # of each facility's pairs
        columns = np.append(0, p + pairs.cols).astype(np.uint32)  # of T, for each pair's location
        corner = -w[0] * np.concatenate(pairs.sizes)  # row 0 of T
        self._T = w, starts, columns, corner
        crossings = np.zeros((len(corner), len(corner)))
        crossings[pairs.rows, columns[1:]] = crossings[columns[1:], pairs.rows] = w[1:] ** 2
        values, vectors = np.linalg.eigh(crossings + np.diag(crossings.sum(axis=1)) + np.outer(corner, corner))
        kept = values > 1e-11 * values[-1]
        self.dimension = pairs.N - int(kept.sum())
        self._inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T  # of TᵀT

    def astype(self, dtype: type) -> "Face":
        face, (w, starts, columns, corner) = copy.copy(self), self._T
        face._T, face._inverse = (w.astype(dtype), starts, columns, corner.astype(dtype)), self._inverse.astype(dtype)
        return face

    def inward(self, columns: np.ndarray) -> np.ndarray:
        """P times a matrix."""
        return self._take_off(np.array(columns.T, self._inverse.dtype, order="C"), 1.0).T

    def project(self, W: np.ndarray, lost: np.ndarray | None = None) -> np.ndarray:
        """W becomes PWP. Returns the Λ with W - PWP = TΛᵀ + ΛTᵀ, and writes that difference to `lost`."""
        by_pair, by_line = (np.zeros((len(W), len(self._inverse))[::order], W.dtype) for order in (1, -1))
        in_parts(_triangle_sums, W, by_pair, by_line, *self._T)
        Lambda_t = self._take_off(self._inverse @ (by_line + by_pair.T), 0.5)
        in_parts(_take_off_line_terms, W, W[:0] if lost is None else lost, Lambda_t, *self._T)
        return Lambda_t.T

    def _take_off(self, rows: np.ndarray, share: float) -> np.ndarray:
        """Subtract from each row this share of its component orthogonal to the face."""
        _subtract_spread(rows, share * _sums(rows, *self._T) @ self._inverse, *self._T)
        return rows


@kernel(f"void(real[::1], i8, real[::1], {_T})", float64_is_usual=True)
def _sum_by_line(
    v: np.ndarray,
    end: int,
    out: np.ndarray,
    w: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
) -> None:
    """out = Tᵀv, for v up to `end`."""
    for line in range(len(out)):
        out[line] = corner[line] * v[0]
    for i in range(len(starts) - 1):
        total = out[i]
        for b in range(np.uint64(starts[i]), np.uint64(min(starts[i + 1], end))):
            total += v[b] * w[b]
            out[columns[b]] += v[b] * w[b]
        out[i] = total


@kernel(f"void(real[::1], i8, real[::1], {_T})", float64_is_usual=True)
def _spread(
    by_line: np.ndarray,
    end: int,
    out: np.ndarray,
    w: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
) -> None:
    """out·w = T·by_line, up to `end`."""
    out[0] = 0
    for line in range(len(corner)):
        out[0] += by_line[line] * corner[line]
    out[0] /= w[0]
    for i in range(len(starts) - 1):
        own = by_line[i]
        for b in range(np.uint64(starts[i]), np.uint64(min(starts[i + 1], end))):
            out[b] = own + by_line[columns[b]]


@kernel(f"real[:,::1](real[:,::1], {_T})", float64_is_usual=True)
def _sums(rows: np.ndarray, w: np.ndarray, starts: np.ndarray, columns: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """rows·T."""
    sums = np.empty((len(rows), len(corner)), rows.dtype)
    for k in range(len(rows)):
        _sum_by_line(rows[k], len(w), sums[k], w, starts, columns, corner)
    return sums


@kernel(f"void(real[:,::1], real[:,::1], {_T})", float64_is_usual=True)
def _subtract_spread(
    rows: np.ndarray, sums: np.ndarray, w: np.ndarray, starts: np.ndarray, columns: np.ndarray, corner: np.ndarray
) -> None:
    """rows -= sums·Tᵀ."""
    spread = np.empty_like(w)
    for k in range(len(rows)):
        _spread(sums[k], len(w), spread, w, starts, columns, corner)
        for b in range(len(w)):
            rows[k, b] -= spread[b] * w[b]


@kernel(f"void(real[:,::1], real[:,::1], real[:,::1], {_T}, i8, i8)", float64_is_usual=True)
def _triangle_sums(
    W: np.ndarray,
    by_pair: np.ndarray,
    by_line: np.ndarray,
    w: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """WT = `by_pair` + `by_line`ᵀ. The first comes from the rows of the lower triangle, the second from its columns."""
    i = 0
    for a in range(len(W)):
        if a % parts == part:
            _sum_by_line(W[a], a + 1, by_pair[a], w, starts, columns, corner)
        while starts[i + 1] <= a:
            i += 1
        for line in (i, np.int64(columns[a])):
            weight = w[a]
            for b in range(a if line % parts == part else 0):
                by_line[line, b] += weight * W[a, b]


@kernel(f"void(real[:,::1], real[:,::1], real[:,::1], {_T}, i8, i8)", float64_is_usual=True)
def _take_off_line_terms(
    W: np.ndarray,
    lost: np.ndarray,
    Lambda_t: np.ndarray,
    w: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """W loses TΛᵀ + ΛTᵀ, which `lost` keeps unless it is empty."""
    own, aside, i = np.empty_like(corner), np.empty_like(w), 0
    for a in range(part, len(W), parts):
        row = lost[a] if len(lost) else aside
        for line in range(len(own)):
            own[line] = Lambda_t[line, a]
        _spread(own, a + 1, row, w, starts, columns, corner)
        while starts[i + 1] <= a:
            i += 1
        first, second, weight = Lambda_t[i], Lambda_t[columns[a]], w[a]
        for b in range(a + 1 if a else 0):
            row[b] = row[b] * w[b] + (first[b] + second[b]) * weight
            W[a, b] -= row[b]
        if a == 0:
            row[0] *= 2 * weight
            W[0, 0] -= row[0]
