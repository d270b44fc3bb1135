"""Matrices between more than a thousand facilities, which are held by their entries.

Flows and rules are NumPy's arrays up to MOST_DENSE facilities, and SparseArray beyond. The functions here take either.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

MOST_DENSE = 1000  # facilities


@dataclass(frozen=True, eq=False)
class SparseArray(np.lib.mixins.NDArrayOperatorsMixin):
    """A square matrix, or a stack of them. Arithmetic and comparisons work entry by entry, as in NumPy.

    SciPy's sparse arrays cannot hold Python's integers, and take longer to import than a small problem does to solve.
    """

    shape: tuple[int, ...]
    keys: np.ndarray  # ascending positions in the flattened array
    values: np.ndarray  # at those, and lastly the value of all other entries

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or any(isinstance(each, np.ndarray) for each in operands):
            return NotImplemented
        keys = reduce(_union, (each.keys for each in operands if isinstance(each, SparseArray)))
        aligned = (each._over(keys) if isinstance(each, SparseArray) else each for each in operands)
        return SparseArray(self.shape, keys, ufunc(*aligned))

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator["SparseArray"]:
        """The matrices of a stack."""
        count, m, _ = self.shape
        for t in range(count):
            part = slice(*np.searchsorted(self.keys, [t * m * m, (t + 1) * m * m]))
            yield SparseArray((m, m), self.keys[part] - t * m * m, np.append(self.values[part], self.values[-1:]))

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    @property
    def T(self) -> "SparseArray":
        i, k = np.divmod(self.keys, len(self))
        order = np.argsort(keys := k * len(self) + i)
        return SparseArray(self.shape, keys[order], self.values[np.append(order, -1)])

    def astype(self, dtype: Any, copy: bool = True) -> "SparseArray":
        return replace(self, values=self.values.astype(dtype, copy=copy))

    def toarray(self) -> np.ndarray:
        dense = np.full(self.shape, self.values[-1], self.dtype)
        dense.flat[self.keys] = self.values[:-1]
        return dense

    # These count the entries that are left out as one.
    def any(self) -> bool:
        return bool(self.values.any())

    def all(self) -> bool:
        return bool(self.values.all())

    def sum(self) -> Any:
        return self.values.sum()

    def min(self, **options: Any) -> Any:
        return self.values.min(**options)

    def max(self, **options: Any) -> Any:
        return self.values.max(**options)

    def _over(self, keys: np.ndarray) -> np.ndarray:
        """The values, spread over keys that include its own."""
        if len(keys) == len(self.keys):
            return self.values
        values = np.full(len(keys) + 1, self.values[-1], self.dtype)
        values[np.searchsorted(keys, self.keys)] = self.values[:-1]
        return values


def is_sparse(array: Any) -> bool:
    return isinstance(array, SparseArray)


def is_too_large_for_dense(facilities: int) -> bool:
    return facilities > MOST_DENSE


def from_entries(
    shape: tuple[int, ...], index: Iterable[Any], values: np.ndarray, absent: int = 0, by: np.ufunc = np.add
) -> Any:
    """Dense or sparse, as suits its size. Entries at one position are combined `by` a ufunc that `absent` leaves."""
    keys = np.ravel_multi_index(tuple(np.asarray(each, np.int64) for each in index), shape) if len(values) else values
    if not (is_too_large_for_dense(shape[-1]) and all(shape)):
        dense = np.full(shape, absent, values.dtype)
        by.at(dense.reshape(-1), keys.astype(np.int64, copy=False), values)
        return dense
    keys, position = np.unique(keys.astype(np.int64, copy=False), return_inverse=True)
    combined = np.full(len(keys) + 1, absent, values.dtype)
    by.at(combined, position, values)
    return SparseArray(shape, keys, combined)


def entries(array: Any, absent: int = 0) -> tuple[np.ndarray, ...]:
    """The indices along each axis, and then the values, of the entries that are not `absent`. They go row by row."""
    if not is_sparse(array):
        index = np.nonzero(array != absent)
        return *index, array[index]
    present = np.flatnonzero(array.values != absent)
    return *np.unravel_index(array.keys[present], array.shape), array.values[present]


def stacked(matrices: Sequence[Any]) -> Any:
    if not is_sparse(matrices[0]):
        return np.array(matrices)
    keys = np.concatenate([each.keys + t * len(each) ** 2 for t, each in enumerate(matrices)])
    values = np.concatenate([*(each.values[:-1] for each in matrices), matrices[0].values[-1:]])
    return SparseArray((len(matrices), *matrices[0].shape), keys, values)


def entries_at(stack: Any, i: np.ndarray, k: np.ndarray) -> np.ndarray:
    """stack[:, i, k]"""
    if not is_sparse(stack):
        return stack[:, i, k]
    wanted = np.ravel_multi_index((np.arange(len(stack))[:, None], i, k), stack.shape)
    found = np.searchsorted(stack.keys, wanted)
    return stack.values[np.where(np.append(stack.keys, -1)[found] == wanted, found, -1)]


def diagonals(stack: Any) -> np.ndarray:
    return entries_at(stack, *np.diag_indices(stack.shape[-1]))


def facing(matrix: Any, by_place: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Entries [i,k] of a matrix over the first len(p) facilities, and those that they meet in `by_place`.

    What a sparse matrix leaves out is left out here.
    """
    if not is_sparse(matrix):
        return matrix[: len(p), : len(p)], by_place[p][:, p]
    i, k = np.divmod(matrix.keys, len(p))
    return matrix.values[:-1], by_place[p[i], p[k]]


def linked(stack: Any, absent: int = 0) -> np.ndarray:
    """The facilities that have an entry in their row or column of any matrix."""
    if not is_sparse(stack):
        present = stack != absent
        return present.any(axis=(0, 1)) | present.any(axis=(0, 2))
    _, i, k, _ = entries(stack, absent)
    return np.bincount(np.append(i, k), minlength=stack.shape[-1]) > 0


def defining(stack: Any, absent: int = 0) -> list[np.ndarray]:
    """Arrays that are the same for equal stacks, and only for those."""
    return list(entries(stack, absent) if is_sparse(stack) else stack)


def _union(keys: np.ndarray, others: np.ndarray) -> np.ndarray:
    both = np.sort(np.append(keys, others), kind="stable")  # which only merges them
    return both[np.diff(both, prepend=-1) > 0]
