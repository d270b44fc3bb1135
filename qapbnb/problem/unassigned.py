"""Locations, and one more place for the facilities that stay out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, pack, side_by_side
from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import Loads, is_missing, keyed
from qapbnb.problem.premises import Premises
from qapbnb.problem.rational import RationalMatrix

OUT_NAME = "unassigned"


@dataclass(frozen=True)
class _LocationsAndOut(Axis):
    """The `names` are those of the locations."""

    def listed(self, *indices: int) -> str:
        located = [j for j in indices if j < self.count - 1]
        parts = [super().listed(*located)] if located else []
        return " and ".join(parts + ["no location"] * (len(located) < len(indices)))

    @property
    def labels(self) -> Sequence[str]:
        return [*super().labels[: self.count - 1], OUT_NAME]


class OpenPremises(Premises):
    """The place `out` has room for all who may take it. It is 0 away from any place, and no rule reaches it."""

    out: int

    def __init__(self, facilities: Axis, locations: Axis, distance: np.ndarray, unassigned: Any) -> None:
        super().__init__(facilities, locations, distance)
        self.out = locations.count
        self.places = _LocationsAndOut(locations.kind, self.out + 1, locations.names, locations.words)
        self.costs = _costs(unassigned, facilities)
        self._may_stay_out = self.costs != math.inf

    def by_places(self, distance: np.ndarray) -> RationalMatrix:
        exact = RationalMatrix.of(distance)
        narrow = np.zeros((self.out + 1, self.out + 1), exact.narrow.dtype)
        narrow[:-1, :-1] = exact.narrow
        return RationalMatrix(narrow, exact.unit)

    def by_place(self, amounts: np.ndarray) -> RationalMatrix:
        return RationalMatrix.of(side_by_side(amounts, np.zeros((len(amounts), 1), amounts.dtype)))

    def linear_costs(self, linear: np.ndarray) -> RationalMatrix:
        return RationalMatrix.of(side_by_side(linear, np.where(self._may_stay_out, self.costs, 0)[:, None]))

    def loads(self, stated: Loads) -> Loads:
        room = stated.size_of(np.flatnonzero(self._may_stay_out).tolist())
        return stated._replace(least=(*stated.least, Fraction(0)), most=(*stated.most, room))

    def allowed(self, usable: np.ndarray, fixed: Iterable[tuple[int, int]]) -> np.ndarray:
        return super().allowed(np.column_stack([usable, self._may_stay_out]), fixed)

    def place(self, facility: int, key: Any, shape: Any = None) -> int:
        return self.out if is_missing(key) else super().place(facility, key)

    def permutation(self, assignment: Sequence[int]) -> list[Any]:
        return [None if j == self.out else j for j in assignment]

    stated = permutation


def _costs(given: Any, facilities: Axis) -> np.ndarray:
    """Infinite for a facility that must be placed, as one is that has no cost stated."""
    costs: list[Number] = [math.inf] * facilities.count
    for i, value in keyed(given, facilities, OUT_NAME).items():
        try:
            if isinstance(value, bool | np.bool_):
                raise InputError(f"must be a number, not {value}")
            if not (value is not given and is_missing(value)):
                cost = as_number(value, infinite=True)
                costs[i] = math.inf if cost == -math.inf else cost
        except InputError as error:
            raise InputError(f"{OUT_NAME}: the cost of {facilities.listed(i)} {error}") from None
    return pack(costs)
