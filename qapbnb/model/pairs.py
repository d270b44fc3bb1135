"""A set of live pairs, and the classes of lines that it leaves free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qapbnb.model.rules import Rules


def propagate(live: np.ndarray, rules: Rules) -> np.ndarray | None:
    """Clear the rivals of every pair that is alone on a line, and what the rules forbid. None if a line runs empty."""
    while True:
        in_row, in_column = live.sum(axis=1, keepdims=True), live.sum(axis=0, keepdims=True)
        if not (in_row.all() and in_column.all()):
            return None
        forced = live & ((in_row == 1) | (in_column == 1))
        rivals = forced.sum(axis=1, keepdims=True) + forced.sum(axis=0, keepdims=True) - 2 * forced
        kept = rules.supported(live & (rivals == 0))
        if (kept == live).all():
            return live
        live = kept


@dataclass(frozen=True)
class Pairs:
    """The free pairs of a propagated node, row by row. Pair a is row and column a + 1 of every lifted matrix.

    Twins with the same live pairs make one class, and count as one line. So a pair stands for a block of the table,
    and its variable for how many of that block an assignment uses.
    """

    live: np.ndarray  # n×n
    groups: np.ndarray  # 2×n: the number of each facility's class and of each location's, or -1 if it is fixed
    facilities: np.ndarray  # the first of each class, ascending
    locations: np.ndarray
    rows: np.ndarray  # each pair's class of facilities
    cols: np.ndarray  # and of locations

    @classmethod
    def of(cls, live: np.ndarray, classes: np.ndarray) -> "Pairs":
        (by_facility, facilities), (by_location, locations) = map(_grouped, (live, live.T), classes)
        rows, cols = np.divmod(np.flatnonzero(live[facilities][:, locations]), max(len(locations), 1))
        return cls(live, np.array([by_facility, by_location]), facilities, locations, rows, cols)

    @cached_property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the classes of facilities, and of those of locations."""
        return np.bincount(self.groups[0] + 1)[1:], np.bincount(self.groups[1] + 1)[1:]

    @cached_property
    def m(self) -> int:
        """The free facilities."""
        return int(self.sizes[0].sum())

    @property
    def N(self) -> int:
        return len(self.rows) + 1

    @cached_property
    def most(self) -> np.ndarray:
        """The largest value of each entry of y."""
        return np.append(1, np.minimum(self.sizes[0][self.rows], self.sizes[1][self.cols]))

    @cached_property
    def numbers(self) -> np.ndarray:
        """For each entry of the n×n table, its pair's index in y; 0 where it is not live, or fixed."""
        by_class = np.zeros((len(self.facilities) + 1, len(self.locations) + 1), np.int64)
        by_class[self.rows, self.cols] = np.arange(1, self.N)
        return by_class[self.groups[0]][:, self.groups[1]]

    def lines(self, axis: int) -> np.ndarray:
        """Each pair's class of facilities (axis 0) or locations (axis 1)."""
        return self.cols if axis else self.rows

    def free_lines(self, axis: int) -> np.ndarray:
        return self.locations if axis else self.facilities

    def table(self, chosen: np.ndarray) -> np.ndarray:
        """A mask over the pairs, as an n×n table."""
        return np.append(False, chosen)[self.numbers]

    def complete(self, counts: np.ndarray) -> np.ndarray:
        """A whole permutation that uses each pair so many times."""
        permutation = self.live.argmax(axis=1)
        facilities, locations = (np.argsort(groups, kind="stable")[len(groups) - self.m :] for groups in self.groups)
        permutation[facilities[np.argsort(np.repeat(self.cols, counts), kind="stable")]] = locations
        return permutation


def _grouped(live: np.ndarray, first_twin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class, and each class's first row."""
    free, groups = np.flatnonzero(live.sum(axis=1) > 1), np.full(len(live), -1)
    known: dict[tuple[int, bytes], int] = {}
    firsts = [known.setdefault((first_twin[i], live[i].tobytes()), i) for i in free.tolist()]
    ordered = np.array(list(known.values()), np.int64)
    groups[free] = np.searchsorted(ordered, firsts)
    return groups, ordered
