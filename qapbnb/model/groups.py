"""Facilities that must share a location are one facility to the solver."""

from collections.abc import Iterable, Sequence

import numpy as np

from qapbnb.problem.integers import NARROW, magnitude, narrowed
from qapbnb.problem.sparse import entries, from_entries


class Grouping:
    """Groups are numbered in the order of their first members."""

    def __init__(self, facilities: int, joined: Iterable[Sequence[int]]) -> None:
        first = np.arange(facilities)
        for members in joined:
            firsts = first[list(members)]
            first[np.isin(first, firsts)] = firsts.min(initial=facilities)
        self.firsts, self.group_of = np.unique(first, return_inverse=True)

    def combined(self, values: np.ndarray, by: np.ufunc = np.add) -> np.ndarray:
        """One row for each group, from those of its members."""
        if len(self.firsts) == len(self.group_of):
            return values
        order = np.argsort(self.group_of, kind="stable")
        starts = np.searchsorted(self.group_of[order], np.arange(len(self.firsts)))
        values = by.reduceat(_with_room(values, len(order)).take(order, 0), starts)
        return narrowed(values) if values.dtype == object else values

    def between(self, stack: np.ndarray, absent: int = 0, by: np.ufunc = np.add) -> np.ndarray:
        """One entry for each two groups, from those between their members."""
        if (count := len(self.firsts)) == len(self.group_of):
            return stack
        t, i, k, values = entries(stack, absent)
        index, values = (t, self.group_of[i], self.group_of[k]), _with_room(values, len(values))
        return narrowed(from_entries((len(stack), count, count), index, values, absent, by))


def _with_room(values: np.ndarray, summands: int) -> np.ndarray:
    return values.astype(object) if magnitude(values) * summands >= NARROW else values
