"""The places that facilities can take, and how users speak of them. Here each location is one place."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import Loads
from qapbnb.problem.rational import RationalMatrix

Shape = tuple[int, int]  # columns and rows


class Premises:
    """Users state conditions, linear costs and budgets over locations. The solver sees only places."""

    setting: str | None = None  # where the premises make their own distances, as in "on a floor"
    cover: np.ndarray | None = None  # places × locations, where a place may be several locations
    lengths: tuple[Fraction, ...] | None = None  # of the facilities, where the distances depend on them
    out: int | None = None  # the place of those who stay out, if any may

    def __init__(self, facilities: Axis, locations: Axis, distance: np.ndarray) -> None:
        self.facilities, self.locations, self.location_distance = facilities, locations, distance
        self.places = locations

    @cached_property
    def distance(self) -> RationalMatrix:
        """From each place to each other."""
        return self.by_places(self.location_distance)

    def by_places(self, distance: np.ndarray) -> RationalMatrix:
        """From a distance between each two locations."""
        return RationalMatrix.of(distance)

    def between(self, assignment: Sequence[int] | np.ndarray) -> tuple[np.ndarray, Fraction]:
        """How far each facility is from each other, as integers and their unit."""
        p = np.asarray(assignment)
        return self.distance.narrow[np.ix_(p, p)], self.distance.unit

    def spans(self, assignment: Sequence[int], i: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, Fraction]:
        """As `between`, but only from each facility i to its k."""
        p = np.asarray(assignment)
        return self.distance.narrow[p[i], p[k]], self.distance.unit

    def by_place(self, amounts: np.ndarray) -> RationalMatrix:
        """From an amount for each facility and location."""
        return RationalMatrix.of(amounts)

    def linear_costs(self, linear: np.ndarray) -> RationalMatrix:
        """By facility and place."""
        return self.by_place(linear)

    def loads(self, stated: Loads) -> Loads:
        """With limits for every resource, from those of the locations."""
        return stated

    def allowed(self, usable: np.ndarray, fixed: Iterable[tuple[int, int]]) -> np.ndarray:
        """The places of each facility, from the locations that it may use and those that it must."""
        allowed = usable.copy()
        for i, j in fixed:
            allowed[i] &= np.arange(self.places.count) == j
        return allowed

    def reach(self, allowed: np.ndarray) -> np.ndarray:
        """The locations that each row's places cover."""
        return allowed if self.cover is None else allowed.astype(np.float32) @ self.cover.astype(np.float32) > 0

    def misfit(self, facility: int) -> str | None:
        """Why a facility has no place, whatever the conditions."""
        return None

    def locations_in(self, key: Any) -> list[int]:
        """Those that a condition names with one word."""
        return [self.locations.index(key)]

    def place(self, facility: int, key: Any, shape: Any = None) -> int:
        """The one that an assignment gives to a facility."""
        return self.locations.index(key)

    def permutation(self, assignment: Sequence[int]) -> list[Any]:
        """The location of each facility, as results have it."""
        return list(assignment)

    def shapes(self, assignment: Sequence[int]) -> list[Shape] | None:
        """What `permutation` leaves open, if anything."""
        return None

    def stated(self, assignment: Sequence[int]) -> list[Any]:
        """As one list, which `place` can read again."""
        return list(assignment)
