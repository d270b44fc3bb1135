"""A set of live pairs, the classes of lines that it leaves free, and the vector y over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qapbnb.model.constraints import Constraints
from qapbnb.model.minimum import Model


@dataclass(frozen=True)
class Pairs:
    """The free pairs of a propagated node, row by row. Pair a is entry a + 1 of y, and the slacks follow the pairs.

    Twins with the same live pairs make one class, and count as one line. So a pair stands for a block of the table,
    and its variable for how many of that block an assignment uses.
    """

    live: np.ndarray  # facilities × places
    groups: tuple[np.ndarray, np.ndarray]  # the number of each facility's class and of each place's; -1 if not free
    facilities: np.ndarray  # the first of each class, ascending
    places: np.ndarray
    rows: np.ndarray  # each pair's class of facilities
    cols: np.ndarray  # and of places
    sizes: np.ndarray  # of one facility of each class
    constraints: Constraints

    @classmethod
    def of(cls, live: np.ndarray, model: Model) -> "Pairs":
        free = live.sum(axis=1) > 1
        by_facility, facilities = _grouped(live, free, model.classes[0])
        by_place, places = _grouped(live.T, live[free].any(axis=0), model.classes[1])
        rows, cols = np.divmod(np.flatnonzero(live[facilities][:, places]), max(len(places), 1))
        constraints = Constraints.of(live, model.resources, model.uniform, by_place, (facilities[rows], places[cols]))
        sizes = model.resources.sizes[facilities]
        return cls(live, (by_facility, by_place), facilities, places, rows, cols, sizes, constraints)

    @cached_property
    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the members of each class of facilities, and of each class of places."""
        return np.bincount(self.groups[0] + 1)[1:], np.bincount(self.groups[1] + 1)[1:]

    @cached_property
    def m(self) -> int:
        """The free facilities."""
        return int(self.counts[0].sum())

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def starts(self) -> np.ndarray:
        """The first pair of each class of facilities."""
        return np.searchsorted(self.rows, np.arange(len(self.facilities)))

    @cached_property
    def N(self) -> int:
        return 1 + self.count + len(self.constraints.slacks)

    @cached_property
    def first_fraction(self) -> int:
        """From this index on, the entries of y are fractions."""
        return 1 + self.count + len(self.constraints.counted)

    @property
    def seated(self) -> bool:
        """Whether the node, but for lower limits and budgets, is an assignment of facilities to seats."""
        return self.constraints.seated

    @property
    def has_only_seats(self) -> bool:
        """Whether the node is seated, with no lower limit or budget that has a slack."""
        return self.seated and self.first_fraction == self.N

    @property
    def seats(self) -> np.ndarray:
        """Of each class of places. Where there are no seats, its members."""
        return self.constraints.limits[: self.constraints.uppers] if self.seated else self.counts[1]

    @cached_property
    def M(self) -> int:
        """The free facilities and the seats that they leave empty."""
        return int(self.seats.sum()) if self.seated else self.m

    @property
    def width(self) -> int:
        """The most that the entries of y add up to, beside y[0]."""
        return self.M + self.N - self.first_fraction

    @property
    def heights(self) -> np.ndarray:
        """The counts of the classes of facilities, with the empty seats as one more class if there are any."""
        return np.append(self.counts[0], self.M - self.m) if self.m < self.M else self.counts[0]

    @cached_property
    def most(self) -> np.ndarray:
        """The largest value of each entry of y."""
        constraints, counts = self.constraints, self.counts[0][self.rows]
        room = constraints.limits[self.cols] if constraints.cover is None else 1
        sizes = self.sizes[self.rows]
        fitting = np.where(sizes, np.minimum(room // np.maximum(sizes, 1), counts), counts)
        empty = np.minimum(constraints.ranges[constraints.counted], self.M - self.m)
        return np.concatenate([[1], fitting, empty, np.ones(self.N - self.first_fraction, np.int64)])

    @cached_property
    def T(self) -> np.ndarray:
        """Every assignment has Tᵀy = 0. There is a column for each class of facilities, then for each constraint."""
        once = np.zeros((self.N, len(self.facilities)))
        once[0], once[1 + np.arange(self.count), self.rows] = -self.counts[0], 1
        return np.hstack([once, self.constraints.columns(self.sizes[self.rows], self.cols)])

    @cached_property
    def numbers(self) -> np.ndarray:
        """For each facility and place, its pair's index in y; 0 where it is not live, or fixed."""
        by_class = np.zeros((len(self.facilities) + 1, len(self.places) + 1), np.int64)
        by_class[self.rows, self.cols] = 1 + np.arange(self.count)
        return by_class[self.groups[0]][:, self.groups[1]]

    def square_table(self) -> np.ndarray:
        """The index in y, or 0, for each of the `heights` and each class of places."""
        table = np.zeros((len(self.heights), len(self.places)), np.int64)
        table[self.rows, self.cols] = 1 + np.arange(self.count)
        table[-1:, self.constraints.counted] = np.arange(1 + self.count, self.first_fraction)
        return table

    def lines(self, axis: int) -> np.ndarray:
        """Each pair's class of facilities (axis 0) or places (axis 1)."""
        return self.cols if axis else self.rows

    def free_lines(self, axis: int) -> np.ndarray:
        return self.places if axis else self.facilities

    def taken_once(self, axis: int) -> np.ndarray:
        """The classes of one line that has exactly one free pair in every assignment."""
        return (self.seats == 1) & self.is_full if axis else self.counts[0] == 1

    @property
    def is_full(self) -> bool:
        """Whether every seat is taken."""
        return self.seated and self.m == self.M

    def table(self, chosen: np.ndarray) -> np.ndarray:
        """A mask over the pairs, by facility and place."""
        return np.append(False, chosen)[self.numbers]

    def complete(self, counts: np.ndarray) -> np.ndarray:
        """The place of every facility, if each pair is used so many times."""
        places, (by_facility, by_place) = self.live.argmax(axis=1), self.groups
        cols = np.repeat(self.cols, counts)
        order, members = np.argsort(cols, kind="stable"), np.argsort(by_place, kind="stable")
        facilities, cols = np.argsort(by_facility, kind="stable")[len(places) - self.m :][order], cols[order]
        turns = (np.arange(self.m) - np.searchsorted(cols, cols)) % self.counts[1][cols]
        places[facilities] = members[np.searchsorted(by_place[members], cols) + turns]
        return places


def _grouped(live: np.ndarray, free: np.ndarray, first_twin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class, and each class's first row."""
    groups = np.full(len(live), -1)
    known: dict[tuple[int, bytes], int] = {}
    firsts = [known.setdefault((first_twin[i], live[i].tobytes()), i) for i in np.flatnonzero(free).tolist()]
    ordered = np.array(list(known.values()), np.int64)
    groups[free] = np.searchsorted(ordered, firsts)
    return groups, ordered
