"""An iterate in few bytes. Branching disturbs Y and K far more than rounding them to 8 bits does."""

import io
from typing import NamedTuple

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.bounds.cut_terms import are_valid
from qapbnb.bounds.triangles import mirror
from qapbnb.compiled import kernel
from qapbnb.model import Model, Pairs
from qapbnb.relaxation.warm_start import Dual, Iterate, WarmStateError

_G_LEVELS = 2**15 - 1


class Held(NamedTuple):
    """An iterate in full precision. It is packed, in so many `bits`, only if it has to leave its process."""

    state: Iterate
    bits: int

    @property
    def held_bytes(self) -> int:
        assert self.state.dual is not None
        return 2 * self.state.Y.nbytes + self.state.dual.G.nbytes

    @property
    def packed_bytes(self) -> int:
        assert self.state.dual is not None
        return self.state.Y.size * self.bits // 8 + 2 * self.state.dual.G.size

    def packed(self) -> bytes:
        return packed(self.state, self.bits)


def packed(state: Iterate, bits: int) -> bytes:
    """Each entry of Y and K gets 8 or 16 `bits`."""
    assert state.dual is not None
    dual, code = state.dual, np.dtype(f"int{bits}")
    arrays, unit = [state.pairs.live], float(np.abs(dual.G).max(initial=1e-30)) / _G_LEVELS
    for matrix in state.Y, dual.K:
        edges, codes = _encoded(np.ascontiguousarray(matrix, np.float32), np.iinfo(code).max)
        arrays += [edges, codes.astype(code, copy=False)]
    arrays += [np.array([dual.offset, unit]), np.rint(dual.G / unit).astype(np.int16)]
    if cuts := dual.cuts:
        arrays += [np.array(cuts.axis), cuts.regions, cuts.triangles.astype(np.int16), cuts.multipliers]
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpacked(data: object, model: Model) -> Iterate:
    """Compiled loops will index by what is stored here, so every type, shape and index is checked."""
    if isinstance(data, Held):
        return data.state
    assert isinstance(data, bytes)
    arrays = _arrays(data)
    _require(len(arrays) in (7, 11))
    live, Y_edges, Y_codes, K_edges, K_codes, scalars, G, *cut_arrays = arrays
    _require(_is(live, "b", *model.shape) and bool(live.any(axis=1).all()))
    pairs = Pairs.of(live, model)
    _require(_is(scalars, "f", 2) and _is(G, "i", pairs.N, None))
    Y, K = _matrix(Y_edges, Y_codes, pairs.N), _matrix(K_edges, K_codes, pairs.N)
    cuts, (offset, unit) = _cuts(pairs, *cut_arrays) if cut_arrays else None, scalars
    return Iterate(pairs, Y, Dual(K, float(offset), G * np.float32(unit), cuts))


def _arrays(data: bytes) -> list[np.ndarray]:
    stream, arrays = io.BytesIO(data), []
    while stream.tell() < len(data):
        try:
            arrays.append(np.lib.format.read_array(stream, allow_pickle=False))
        except Exception as error:  # NumPy parses the header as Python, and damage there raises errors of many types
            raise WarmStateError("the warm state cannot be read") from error
    return arrays


def _matrix(edges: np.ndarray, codes: np.ndarray, N: int) -> np.ndarray:
    _require(_is(edges, "f", 3, N) and _is(codes, "i", N * (N - 1) // 2))
    return _decoded(np.ascontiguousarray(edges, np.float32), codes.astype(np.int16))


def _cuts(pairs: Pairs, axis: np.ndarray, regions: np.ndarray, triangles: np.ndarray, mu: np.ndarray) -> Cuts:
    _require(_is(axis, "i") and int(axis) in (0, 1))
    n = pairs.live.shape[int(axis)]
    _require(
        _is(regions, "b", None, pairs.live.shape[1 - int(axis)])
        and _is(mu, "f", None)
        and _is(triangles, "i", len(mu), 6)
    )
    _require(bool(((triangles[:, 1:4] >= 0) & (triangles[:, 1:4] < n)).all()))
    cuts = Cuts(int(axis), regions, triangles.astype(np.int64), mu.astype(np.float64))
    _require(are_valid(cuts, pairs))
    return cuts


def _is(array: np.ndarray, kind: str, *shape: int | None) -> bool:
    """Whether the array has this kind of dtype and this shape, in which None is any length. Floats must be finite."""
    if array.dtype.kind != kind or array.ndim != len(shape):
        return False
    has_shape = all(wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True))
    return has_shape and (kind != "f" or bool(np.isfinite(array).all()))


def _require(condition: bool) -> None:
    if not condition:
        raise WarmStateError("the warm state is damaged, or belongs to another problem")


@kernel("Tuple((f4[:,::1], i2[::1]))(f4[:,::1], i8)")
def _encoded(M: np.ndarray, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Row 0 and the diagonal as they are, and a scale s; then a code c for each other M[a,b] = c·|c|·s[a]·s[b]."""
    N = len(M)
    edges, codes = np.zeros((3, N), np.float32), np.zeros(N * (N - 1) // 2, np.int16)
    for a in range(N):
        largest = max(np.abs(M[a, 1:a]).max() if a > 1 else 0, np.abs(M[a, a + 1 :]).max() if a < N - 1 else 0)
        edges[0, a], edges[1, a], edges[2, a] = M[0, a], M[a, a], np.sqrt(largest + 1e-20) / levels
    inverse = np.float32(1) / edges[2]
    for a in range(2, N):
        row = codes[a * (a - 1) // 2 :]
        for b in range(a):
            row[b] = np.rint(np.copysign(np.sqrt(abs(M[a, b] * inverse[a] * inverse[b])), M[a, b]))
        row[0] = 0
    return edges, codes


@kernel("f4[:,::1](f4[:,::1], i2[::1])")
def _decoded(edges: np.ndarray, codes: np.ndarray) -> np.ndarray:
    s = edges[2]
    M = np.empty((len(s), len(s)), np.float32)
    for a in range(len(s)):
        row = codes[a * (a - 1) // 2 :]
        for b in range(a):
            c = np.float32(row[b])
            M[a, b] = c * abs(c) * s[a] * s[b]
        M[a, a], M[a, 0] = edges[1, a], edges[0, a]
    mirror(M)
    return M
