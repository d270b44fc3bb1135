"""The minimal face, on which the equations Tᵀy = 0 hold."""

import copy

import numpy as np
from scipy.linalg import get_blas_funcs

from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs
from qapbnb.relaxation.lifting import times

# Where a row of T has two entries, loops beat BLAS. They get the rows' entries for facilities and for places, the
# columns of those entries, and row 0.
_T = "real[:,::1], u4[:,::1], real[::1]"


class Face:
    """The vectors y with Tᵀy = 0, and the projection P on them, in the weighted coordinates."""

    def __init__(self, pairs: Pairs, d: np.ndarray) -> None:
        self._T, p = pairs.T / d[:, None], len(pairs.facilities)
        lengths = np.linalg.norm(self._T, axis=0)
        scale = 1 / np.where(lengths, lengths, 1)  # amounts differ widely in size
        values, vectors = np.linalg.eigh((self._T * scale).T @ (self._T * scale))
        kept, vectors = values > 1e-11 * values[-1], vectors * scale[:, None]
        self.dimension = pairs.N - int(kept.sum())
        self._inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T  # of TᵀT
        self._sparse: tuple[np.ndarray, ...] = ()
        if pairs.constraints.are_places:
            entries = np.array([self._T[:, :p].sum(axis=1), self._T[:, p:].sum(axis=1)])
            places = np.concatenate([[0], pairs.cols, pairs.constraints.slacks])
            columns = np.array([np.pad(pairs.rows, (1, pairs.N - 1 - pairs.count), "edge"), p + places], np.uint32)
            self._sparse = entries, columns, self._T[0]

    def astype(self, dtype: type) -> "Face":
        face = copy.copy(self)
        face._T, face._inverse = self._T.astype(dtype), self._inverse.astype(dtype)
        face._sparse = tuple(part.astype(dtype) if part.dtype.kind == "f" else part for part in self._sparse)
        return face

    def inward(self, columns: np.ndarray) -> np.ndarray:
        """P times a matrix."""
        return self._take_off(np.array(columns.T, self._inverse.dtype, order="C"), 1.0).T

    def project(self, W: np.ndarray, lost: np.ndarray | None = None) -> np.ndarray:
        """W becomes PWP. Returns the Λ with W - PWP = TΛᵀ + ΛTᵀ, and writes that difference to `lost`."""
        if not self._sparse:
            Lambda_t = self._take_off(self._inverse @ times(W, self._T).T, 0.5)
            out = None if lost is None else lost.T
            W -= get_blas_funcs("syr2k", [W])(1.0, self._T.T, Lambda_t, c=out, trans=1, overwrite_c=True).T
            return Lambda_t.T
        by_pair, by_line = (np.zeros((len(W), len(self._inverse))[::order], W.dtype) for order in (1, -1))
        in_parts(_triangle_sums, W, by_pair, by_line, *self._sparse)
        Lambda_t = self._take_off(self._inverse @ (by_line + by_pair.T), 0.5)
        in_parts(_take_off_line_terms, W, W[:0] if lost is None else lost, Lambda_t, *self._sparse)
        return Lambda_t.T

    def _take_off(self, rows: np.ndarray, share: float) -> np.ndarray:
        """Subtract from each row this share of its component orthogonal to the face."""
        rows -= (share * (rows @ self._T) @ self._inverse) @ self._T.T
        return rows


@kernel(f"void(real[:,::1], real[:,::1], real[:,::1], {_T}, i8, i8)", float64_is_usual=True)
def _triangle_sums(
    W: np.ndarray,
    by_pair: np.ndarray,
    by_line: np.ndarray,
    entries: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """WT = `by_pair` + `by_line`ᵀ. The first comes from the rows of the lower triangle, the second from its columns."""
    w, v, facility, place = entries[0], entries[1], columns[0], columns[1]
    starts = np.ones(len(corner) + 1, np.int64)  # of each facility's pairs
    for a in range(len(W)):
        starts[facility[a] + 1] = a + 1
    for a in range(len(W)):
        row, out = W[a], by_pair[a]
        if a % parts == part:
            for line in range(len(out)):
                out[line] = corner[line] * row[0]
            for k in range(facility[a] + 1):
                total = out[k]
                for b in range(np.uint64(starts[k]), np.uint64(min(starts[k + 1], a + 1))):
                    total += row[b] * w[b]
                    out[place[b]] += row[b] * v[b]
                out[k] = total
        for column, weight in (facility[a], w[a]), (place[a], v[a]):
            for b in range(a if column % parts == part else 0):
                by_line[column, b] += weight * row[b]


@kernel(f"void(real[:,::1], real[:,::1], real[:,::1], {_T}, i8, i8)", float64_is_usual=True)
def _take_off_line_terms(
    W: np.ndarray,
    lost: np.ndarray,
    Lambda_t: np.ndarray,
    entries: np.ndarray,
    columns: np.ndarray,
    corner: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """W loses TΛᵀ + ΛTᵀ, which `lost` keeps unless it is empty."""
    w, v, facility, place = entries[0], entries[1], columns[0], columns[1]
    own, aside = np.empty_like(corner), np.empty_like(w)
    for a in range(part, len(W), parts):
        row = lost[a] if len(lost) else aside
        row[0] = 0
        for line in range(len(own)):
            own[line] = Lambda_t[line, a]
            row[0] += own[line] * corner[line]
        if a == 0:
            row[0] *= 2
            W[0, 0] -= row[0]
            continue
        for b in range(1, a + 1):
            row[b] = own[facility[b]] * w[b] + own[place[b]] * v[b]
        first, second, w_a, v_a = Lambda_t[facility[a]], Lambda_t[place[a]], w[a], v[a]
        for b in range(a + 1):
            row[b] += first[b] * w_a + second[b] * v_a
            W[a, b] -= row[b]
