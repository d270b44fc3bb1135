"""Facilities that must share a location are one facility to the solver."""

from collections.abc import Iterable, Sequence

import numpy as np

from qapbnb.problem.integers import NARROW, magnitude, narrowed


class Grouping:
    """Groups are numbered in the order of their first members."""

    def __init__(self, facilities: int, joined: Iterable[Sequence[int]]) -> None:
        first = np.arange(facilities)
        for members in joined:
            firsts = first[list(members)]
            first[np.isin(first, firsts)] = firsts.min(initial=facilities)
        self.firsts, self.group_of = np.unique(first, return_inverse=True)

    def combined(self, values: np.ndarray, *axes: int, by: np.ufunc = np.add) -> np.ndarray:
        """One entry for each group along these axes, from those of its members."""
        if len(self.firsts) == len(self.group_of):
            return values
        order = np.argsort(self.group_of, kind="stable")
        starts = np.searchsorted(self.group_of[order], np.arange(len(self.firsts)))
        if by is np.add and magnitude(values) * len(order) ** len(axes) >= NARROW:
            values = values.astype(object)
        for axis in axes:
            values = by.reduceat(values.take(order, axis), starts, axis)
        return narrowed(values) if values.dtype == object else values
