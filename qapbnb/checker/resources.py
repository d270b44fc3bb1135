"""The loads and budgets in integers, and what a set of live pairs leaves of them."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

FIXED_POINT_BITS = 20
_NONE_LIVE = 2**40  # above every area and every fixed-point amount


class IntegerResources(NamedTuple):
    """A facility adds its size to the load of each resource that its place covers, and its amount to each budget."""

    sizes: np.ndarray  # by facility
    least: np.ndarray  # by resource
    most: np.ndarray
    allow_empty: bool
    cover: np.ndarray | None  # by place and resource; None if each place is its own resource
    amounts: np.ndarray  # by budget, facility and place; each row's least is 0
    limits: np.ndarray  # by budget

    def rounded(self) -> "IntegerResources":
        """The fixed-point resources, in int64. They allow every assignment that these do."""
        e, m = _excess_bits(self.sizes.sum()), len(self.sizes)
        least = np.maximum(-((m * (2**e - 1) - self.least) >> e), 0)
        shifts = np.array([_excess_bits(limit + 1) for limit in self.limits], object)
        parts = self.sizes >> e, least, self.most >> e, self.amounts >> shifts[:, None, None], self.limits >> shifts
        sizes, least, most, amounts, limits = (part.astype(np.int64) for part in parts)
        # BLAS counts cells exactly, and far faster than numpy's own product of integers.
        cover = None if self.cover is None else self.cover.astype(np.float64)
        return IntegerResources(sizes, least, most, self.allow_empty, cover, amounts, limits)

    def of_part(self, members: np.ndarray) -> "IntegerResources":
        """What these facilities keep whenever all do: the upper limits of the loads."""
        sizes, amounts = self.sizes[members], self.amounts[:0, members]
        most = np.array([min(load, sizes.sum()) for load in self.most], object)
        return IntegerResources(sizes, 0 * most, most, False, self.cover, amounts, self.limits[:0])

    def by_resource(self, places: np.ndarray) -> np.ndarray:
        """For each row of flags on places, the resources that any of them covers."""
        return places if self.cover is None else places @ self.cover > 0

    def by_place(self, resources: np.ndarray) -> np.ndarray:
        """For each row of flags on resources, how many of them each place covers."""
        return (resources if self.cover is None else resources @ self.cover.T).astype(np.int64)

    def loads(self, pairs: np.ndarray) -> np.ndarray:
        """For each resource, the sizes of the facilities that have one of these pairs on it."""
        return self.sizes @ self.by_resource(pairs)

    def exclusive(self) -> np.ndarray:
        """Which two places, or which one twice, no two facilities can have."""
        single = self.most < np.sort(self.sizes)[:2].sum() if len(self.sizes) > 1 else np.ones(len(self.most), bool)
        return np.diag(single) if self.cover is None else self.cover * single @ self.cover.T > 0

    def violation(self, pairs: np.ndarray) -> str | None:
        """What an assignment with these pairs breaks."""
        loads = self.loads(pairs)
        if (loads > self.most).any():
            return "more facilities share a location than it holds"
        if ((loads < self.least) & ((loads > 0) | (not self.allow_empty))).any():
            return "a location has less than its least load"
        return "it breaks a budget" if (self.amounts[:, pairs].sum(axis=1) > self.limits).any() else None


class Supply:
    """What live pairs, of which each facility has some, leave of the fixed-point resources. See docs/proofs.md."""

    def __init__(self, resources: IntegerResources, live: np.ndarray) -> None:
        self.is_fixed, self.reached = live.sum(axis=1) == 1, resources.by_resource(live)
        self.fixed, self.possible = resources.sizes * self.is_fixed @ self.reached, resources.sizes @ self.reached
        self.top = np.minimum(resources.most, self.possible)
        area = resources.by_place(np.ones(len(self.top), bool))
        least_area = np.where(live, area, _NONE_LIVE).min(axis=1)
        self.extra_area = area - least_area[:, None]
        self.spare = self.top.sum() - resources.sizes @ least_area
        self.low = resources.least * ((self.fixed > 0) | (not resources.allow_empty))
        self.need = np.maximum(self.low, self.top - self.spare)
        least_amounts = np.where(live, resources.amounts, _NONE_LIVE).min(axis=2)
        self.extra_amounts = resources.amounts - least_amounts[:, :, None]
        self.room = resources.limits - least_amounts.sum(axis=1)


def exact_resources(loads: Any, budgets: Sequence[Any], added: Callable[[np.ndarray], np.ndarray]) -> IntegerResources:
    """From the stated loads and budgets. `added` sums the rows of each group's members."""
    sizes = added(np.array(loads.sizes, object))
    unit = common_unit(sizes)
    sizes = sizes // unit
    total = sizes.sum()
    least = np.array([min(math.ceil(load / unit), total + 1) for load in loads.least], object)
    most = np.array([min(math.floor(load / unit), total) for load in loads.most], object)
    uppers = [
        (sign * added(budget.amounts.integers), math.floor(sign * limit / (budget.amounts.unit or 1)))
        for budget in budgets
        for sign, limit in ((1, budget.at_most), (-1, budget.at_least))
        if limit is not None
    ]
    n = len(most if loads.cover is None else loads.cover)
    amounts, limits = np.zeros((len(uppers), len(sizes), n), object), np.zeros(len(uppers), object)
    for b, (table, limit) in enumerate(uppers):
        lowest = table.min(axis=1)
        table = table - lowest[:, None]
        limits[b] = min(max(limit - lowest.sum(), -1), table.max(axis=1).sum())
        amounts[b] = np.minimum(table, limits[b : b + 1] + 1)
    return IntegerResources(sizes, least, most, bool(loads.allow_empty), loads.cover, amounts, limits)


def square_resources(n: int) -> IntegerResources:
    """Those of the padded square: each of n places holds one of n facilities."""
    ones = np.ones(n, object)
    return IntegerResources(ones, 0 * ones, ones, False, None, np.zeros((0, n, n), object), np.zeros(0, object))


def common_unit(values: Any) -> Fraction:
    """The largest fraction of which all the values are whole multiples, or 1 if they are all 0."""
    numerator = math.gcd(*(value.numerator for value in values))
    return Fraction(numerator or 1, math.lcm(*(value.denominator for value in values)))


def _excess_bits(value: int) -> int:
    return max(value.bit_length() - FIXED_POINT_BITS, 0)
