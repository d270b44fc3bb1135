"""The costs of two pairs together, in any form that users have them."""

import math
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_matrix, as_numbers, is_frame, plus, side_by_side
from qapbnb.problem.axis import Axis
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.rational import RationalMatrix

MAX_PAIR_COSTS = 8_000_000

_ROW = "(facility, location, facility, location, cost)"


@dataclass(frozen=True)
class PairCosts:
    """As they are stated, but by position."""

    index: np.ndarray  # the rows i, j, k and l
    costs: np.ndarray

    @classmethod
    def of(cls, given: Any, facilities: Axis, locations: Axis) -> "PairCosts":
        m, n = facilities.count, locations.count
        if hasattr(given, "tocoo"):
            _require_shape(given.shape, (m * n, m * n), "a sparse matrix")
            sparse = given.tocoo()
            index, costs = np.array([*np.divmod(sparse.row, n), *np.divmod(sparse.col, n)], np.int64), sparse.data
        elif (array := _as_array(given)).ndim == 2 and array.shape[1] == 5:
            axes = facilities, locations, facilities, locations
            index, costs = np.array([*map(_positions, array.T, axes)]), array[:, 4]
        elif array.ndim == 4 or array.shape == (m * n, m * n):
            _require_shape(array.shape, (m, n, m, n) if array.ndim == 4 else array.shape, "an array")
            stated = (array != 0).reshape(m, n, m, n)
            index, costs = np.array(np.nonzero(stated)), array.reshape(m, n, m, n)[stated]
        else:
            raise InputError(
                f"pair_costs must be rows of {_ROW}, an array of {m}×{n}×{m}×{n} or a sparse matrix, "
                f"but has shape {array.shape}"
            )
        check_pair_costs(len(costs), "pair_costs")
        return cls(index, as_numbers(costs, lambda z: f"pair_costs: the cost of {tuple(index[:, z].tolist())}"))

    @property
    def rows(self) -> np.ndarray | None:
        """Those of two facilities."""
        kept = self.index[0] != self.index[2]
        return side_by_side(self.index.T[kept], self.costs[kept, None]) if kept.any() else None

    def added_to(self, linear: np.ndarray) -> np.ndarray:
        """The cost of a pair with itself is a linear one. A facility with itself at two places never counts."""
        i, j, k, l = self.index
        if not (own := (i == k) & (j == l)).any():
            return linear
        sums = linear.tolist()
        for facility, location, cost in zip(i[own].tolist(), j[own].tolist(), self.costs[own].tolist(), strict=True):
            sums[facility][location] = plus(sums[facility][location], cost)
        return as_matrix(sums, "linear", infinite=True)

    def table(self, facilities: int, places: int) -> tuple[PairTable, Fraction]:
        """With the unit of its values."""
        kept = self.index[0] != self.index[2]
        if not kept.any():
            return PairTable.none(facilities, places), Fraction(0)
        infinite = (self.costs[kept] == math.inf) | (self.costs[kept] == -math.inf)
        finite = RationalMatrix.of(np.where(infinite, 0, self.costs[kept]))
        return PairTable.of(facilities, places, self.index[:, kept], finite.narrow, infinite), finite.unit


def check_pair_costs(count: int, what: str) -> None:
    if count > MAX_PAIR_COSTS:
        raise InputError(f"{what}: there are more than {MAX_PAIR_COSTS:,} pair costs, which is the limit")


def _as_array(given: Any) -> np.ndarray:
    """Lists become arrays of objects, so that no number is rounded or turned into text."""
    if is_frame(given):
        columns = [given.iloc[:, k].to_numpy() for k in range(given.shape[1])]
        return np.array([list(each) if each.dtype == np.float32 else each.tolist() for each in columns], object).T
    if hasattr(given, "__array__") and np.size(given):
        if np.ma.is_masked(given):
            raise InputError("pair_costs has masked entries; fill them first")
        return np.asarray(given)
    if isinstance(given, Mapping):
        given = [(*key, cost) if isinstance(key, tuple) else (key, cost) for key, cost in given.items()]
    if isinstance(given, str | bytes) or not (given is None or np.iterable(given)):
        raise InputError(f"pair_costs must be rows of {_ROW}, an array or a sparse matrix, not {type(given).__name__}")
    rows = [] if given is None else list(islice(given, MAX_PAIR_COSTS + 1))
    try:
        array = np.array(rows, object) if rows else np.zeros((0, 5), np.int64)
    except ValueError:
        raise InputError("pair_costs is ragged") from None
    for row in rows if array.ndim == 1 else ():
        if isinstance(row, str) or not isinstance(row, Sized) or len(row) != 5:
            raise InputError(f"pair_costs must hold rows of {_ROW}, not {row!r:.40}")
    return array


def _positions(keys: np.ndarray, axis: Axis) -> np.ndarray:
    listed = keys.tolist()
    try:
        known = {key: axis.index(key) for _, key in dict.fromkeys(zip(map(type, listed), listed, strict=True))}
    except TypeError:
        raise InputError(f"pair_costs: a {axis.kind} must be a name or a number") from None
    except InputError as error:
        raise InputError(f"pair_costs: {error}") from None
    return np.fromiter(map(known.__getitem__, listed), np.int64, len(listed))


def _require_shape(shape: tuple[int, ...], wanted: tuple[int, ...], what: str) -> None:
    if tuple(shape) != wanted:
        sizes = ["×".join(map(str, each)) for each in (wanted, shape)]
        raise InputError(f"pair_costs as {what} must be {sizes[0]}, but is {sizes[1]}")
