"""What places use up: the room in each location or cell, and budgets."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qapbnb.model.groups import Grouping
from qapbnb.problem.integers import NARROW, narrowed, total
from qapbnb.problem.loads import ExactBudget, Loads

MOST_SEATS = 4  # for each facility, beyond one for each place; with more, assignment problems on seats do not pay
_BITS = 20  # of a load or a budget in fixed point, so that a certificate's multipliers can be fine enough for it


class Resources(NamedTuple):
    """Facility i at place j adds `sizes[i]` to the load of each resource that j covers. All numbers are integers."""

    sizes: np.ndarray
    least: np.ndarray  # load, by resource
    most: np.ndarray
    allow_empty: bool  # whether a load of 0 is allowed below `least`
    cover: np.ndarray | None  # bool, places × cells; None if each place is its own resource
    amounts: np.ndarray  # by budget, facility and place; none is negative
    limits: np.ndarray  # by budget, on the sum of its amounts; a lower limit is a budget of its own, negated

    @classmethod
    def of(cls, loads: Loads, budgets: Sequence[ExactBudget], groups: Grouping) -> "Resources":
        scale = math.lcm(*(size.denominator for size in loads.sizes))
        sizes = groups.combined(np.array(_floors(loads.sizes, scale, 1), object)).tolist()
        unit = math.gcd(*sizes) or scale
        whole = sum(sizes) // unit
        least = [min(-load, whole + 1) for load in _floors(loads.least, -scale, unit)]
        most = [min(load, whole) for load in _floors(loads.most, scale, unit)]
        uppers = [upper for budget in budgets for upper in _upper_limits(budget, groups)]
        shape = len(uppers), len(sizes), len(most if loads.cover is None else loads.cover)
        amounts = narrowed(np.array([amounts for amounts, _ in uppers]).reshape(shape))
        units = np.array([size // unit for size in sizes], np.int64 if whole < NARROW else object)
        limits = _array([limit for _, limit in uppers])
        return cls(units, _array(least), _array(most), loads.allow_empty, loads.cover, amounts, limits)

    @classmethod
    def of_square(cls, n: int) -> "Resources":
        ones = np.ones(n, np.int64)
        return cls(ones, 0 * ones, ones, False, None, np.zeros((0, n, n), np.int64), ones[:0])

    def of_part(self, members: np.ndarray) -> "Resources":
        """What these facilities keep whenever all do: the upper limits of the loads."""
        sizes = narrowed(self.sizes[members])
        most = _array([min(load, total(sizes)) for load in self.most.tolist()])
        amounts, limits = np.zeros((0, len(sizes), self.amounts.shape[2]), np.int64), np.zeros(0, np.int64)
        return Resources(sizes, np.zeros(len(most), np.int64), most, False, self.cover, amounts, limits)

    def in_fixed_point(self) -> "Resources":
        """With few bits. Whatever keeps the exact limits keeps these too."""
        shift = max(total(self.sizes).bit_length() - _BITS, 0)
        lost = len(self.sizes) * (2**shift - 1)
        least = _array([max(-((lost - load) >> shift), 0) for load in self.least.tolist()])
        amounts, limits = np.empty(self.amounts.shape, np.int64), np.empty(len(self.limits), np.int64)
        for b, limit in enumerate(self.limits.tolist()):
            budget_shift = max((limit + 1).bit_length() - _BITS, 0)
            amounts[b], limits[b] = self.amounts[b] >> budget_shift, limit >> budget_shift
        sizes, most = narrowed(self.sizes >> shift), narrowed(self.most >> shift)
        return Resources(sizes, least, most, self.allow_empty, self.cover, amounts, limits)

    @property
    def uniform(self) -> bool:
        """Whether facilities are all of one size, so that locations simply have seats."""
        return self.cover is None and bool((self.sizes == 1).all())

    @property
    def shared(self) -> np.ndarray:
        """The places that may hold two facilities."""
        return ~self.by_place(self._single_use())

    def exclusive(self, places: np.ndarray) -> np.ndarray:
        """Which two of these places cannot both be taken, or one twice."""
        if self.cover is None:
            return np.diag(self._single_use()[places])
        cells = self.cover[places][:, self._single_use()].astype(np.float32)
        return cells @ cells.T > 0

    def by_resource(self, places: np.ndarray) -> np.ndarray:
        """From masks of places to masks of the resources that they cover."""
        return places if self.cover is None else places.astype(np.float32) @ self.cover.astype(np.float32) > 0

    def by_place(self, resources: np.ndarray) -> np.ndarray:
        """From masks of resources to masks of the places that cover any of them."""
        return resources if self.cover is None else resources.astype(np.float32) @ self.cover.T.astype(np.float32) > 0

    def loads(self, facilities: np.ndarray, places: np.ndarray) -> np.ndarray:
        sizes = self.sizes[facilities]
        if self.cover is not None:
            return sizes @ self.cover[places]
        loads = np.zeros(len(self.most), sizes.dtype)
        np.add.at(loads, places, sizes)
        return loads

    def broken_by(self, p: np.ndarray) -> bool:
        facilities = np.arange(len(p))
        loads = self.loads(facilities, p)
        short = (loads < self.least) & ((loads > 0) | (not self.allow_empty))
        overspent = (
            total(spent) > limit for spent, limit in zip(self.amounts[:, facilities, p], self.limits, strict=True)
        )
        return bool((short | (loads > self.most)).any()) or any(overspent)

    def _single_use(self) -> np.ndarray:
        return self.most < (total(np.sort(self.sizes)[:2]) if len(self.sizes) > 1 else math.inf)


def _upper_limits(budget: ExactBudget, groups: Grouping) -> Iterator[tuple[np.ndarray, int]]:
    """Each facility's least amount is taken out, so that a sum over some facilities never exceeds that over all."""
    for sign, limit in (1, budget.at_most), (-1, budget.at_least):
        if limit is not None:
            amounts = groups.combined(sign * budget.amounts.narrow)
            least = amounts.min(axis=1, keepdims=True)
            amounts = amounts - least
            room = sign * limit // (budget.amounts.unit or 1) - total(least)
            room = max(min(room, total(amounts.max(axis=1))), -1)
            yield (amounts if room >= amounts.max() else np.minimum(amounts, room + 1)), room


def _floors(values: Sequence[Fraction], times: int, over: int) -> list[int]:
    return [top * times // (bottom * over) for top, bottom in map(Fraction.as_integer_ratio, values)]


def _array(values: list[int]) -> np.ndarray:
    return narrowed(np.array(values, object))
