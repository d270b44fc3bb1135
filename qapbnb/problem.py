"""The problem as its user states it."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from qapbnb.arrays import as_matrix
from qapbnb.errors import InputError
from qapbnb.matching import crowded_rows, largest_matching
from qapbnb.names import NamedMatrix, Names, as_names, index_of
from qapbnb.rational import RationalMatrix

Pair = tuple[int | str, int | str]

_PLURAL = {"facility": "facilities", "location": "locations"}
_MOST_LISTED = 8


class Problem:
    """Place facilities on distinct locations so that the sum of flow × distance, plus linear costs, is least.

    Matrices may be lists, NumPy arrays, sparse matrices or DataFrames, whose labels become the names. They are
    copied, and taken exactly: a float that is not whole stands for the decimal that Python prints for it.
    `fixed` and `forbidden` hold (facility, location) pairs, each a name or a number counted from 0.
    An infinite linear cost forbids its pair. `coordinates` only help to draw the locations.
    """

    def __init__(
        self,
        flow: Any,
        distance: Any,
        linear: Any = None,
        *,
        maximize: bool = False,
        fixed: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        facility_names: Sequence[str] | None = None,
        location_names: Sequence[str] | None = None,
        coordinates: Any = None,
    ) -> None:
        flow, distance = NamedMatrix.of(flow, "flow").square(), NamedMatrix.of(distance, "distance").square()
        self.flow: np.ndarray = flow.values
        self.distance: np.ndarray = distance.values
        self.n_facilities, self.n_locations = shape = len(self.flow), len(self.distance)
        if self.n_facilities > self.n_locations:
            raise InputError(f"{self.n_facilities} facilities do not fit on {self.n_locations} locations")
        if not isinstance(maximize, int | np.bool_ | np.integer) or maximize not in (0, 1):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        self.maximize = bool(maximize)

        costs = NamedMatrix.of(np.zeros(shape, np.int64) if linear is None else linear, "linear", infinite=True)
        costs = costs.aligned(
            shape,
            _names(facility_names, flow, "facility_names"),
            _names(location_names, distance, "location_names"),
        )
        self.facility_names, self.location_names = costs.rows, costs.columns
        infinite = (costs.values == np.inf) | (costs.values == -np.inf)
        self.linear = as_matrix(np.where(infinite, 0, costs.values), "linear")
        self.coordinates = None if coordinates is None else _coordinates(coordinates, self.n_locations)

        self.fixed = self._pairs(fixed, "fixed")
        priced_out = [(i, j) for i, j in np.argwhere(infinite).tolist()]
        self.forbidden = tuple(dict.fromkeys([*self._pairs(forbidden, "forbidden"), *priced_out]))
        self.allowed = np.ones(shape, bool)
        for i, j in self.fixed:
            self.allowed[i, np.arange(self.n_locations) != j] = False
        for i, j in self.forbidden:
            self.allowed[i, j] = False

        for array in (self.flow, self.distance, self.linear, self.allowed, self.coordinates):
            if array is not None:
                array.flags.writeable = False

    def __repr__(self) -> str:
        parts = [f"{self.n_facilities} facilities", f"{self.n_locations} locations"]
        parts += ["maximize"] * self.maximize
        parts += [f"{len(pairs)} {kind}" for kind in ("fixed", "forbidden") if (pairs := getattr(self, kind))]
        return f"<Problem: {', '.join(parts)}>"

    def cost(self, permutation: Sequence[int] | np.ndarray) -> int | float:
        """The objective when facility i stands at location `permutation[i]`. Integer data gives an exact integer.

        Fixed and forbidden pairs are not checked here; `allowed` tells which pairs they leave.
        """
        return self._number(self._exact_cost(self._assignment(permutation)))

    @cached_property
    def _rational(self) -> tuple[RationalMatrix, RationalMatrix, RationalMatrix]:
        return RationalMatrix.of(self.flow), RationalMatrix.of(self.distance), RationalMatrix.of(self.linear)

    def _exact_cost(self, permutation: Sequence[int] | np.ndarray) -> Fraction:
        p, (A, B, C) = np.asarray(permutation), self._rational
        quadratic = (A.integers * B.integers[np.ix_(p, p)]).sum()
        return A.unit * B.unit * quadratic + C.unit * C.integers[np.arange(len(p)), p].sum()

    def _number(self, value: Fraction) -> int | float:
        """A cost or bound as users get it."""
        whole = all(matrix.unit.denominator == 1 for matrix in self._rational)
        return int(value) if whole else float(value)

    def _bound(self, value: Fraction) -> int | float:
        """An attainable bound as users get it."""
        number = self._number(value)
        return number if isinstance(number, int) else self._float_bound(value)

    def _float_bound(self, value: Fraction) -> float:
        """The nearest float that is a bound too."""
        largest = Fraction(sys.float_info.max)
        number = float(min(max(value, -largest), largest))
        overshoots = number < value if self.maximize else number > value
        return math.nextafter(number, math.inf if self.maximize else -math.inf) if overshoots else number

    def _assignment(self, permutation: Any) -> list[int]:
        """The location of each facility, if every facility has one of its own."""
        if isinstance(permutation, str | bytes | Mapping | set) or not np.iterable(permutation):
            raise InputError("an assignment must be a list with the location of each facility")
        locations = [self._index(location, "location") for location in permutation]
        if len(locations) != self.n_facilities:
            raise InputError(f"the assignment has {len(locations)} entries for {self.n_facilities} facilities")
        first: dict[int, int] = {}
        for i, j in enumerate(locations):
            if first.setdefault(j, i) != i:
                raise InputError(f"the assignment uses a location twice: entries {first[j]} and {i} are both {j}")
        return locations

    def _any_assignment(self) -> np.ndarray:
        """An allowed assignment of a feasible problem."""
        locations = largest_matching(self.allowed)
        if (locations < 0).any():
            raise InputError(f"the problem is infeasible: {self._infeasibility()}")
        return locations

    def _violation(self, permutation: Iterable[int]) -> str | None:
        """The first condition that an assignment breaks, in the user's names or counted from 1."""
        for i, j in enumerate(permutation):
            if not self.allowed[i, j]:
                return f"{self._listed('facility', [i])} may not stand at {self._listed('location', [j])}"
        return None

    def _infeasibility(self) -> str | None:
        """Why no assignment meets the conditions, in the user's names or counted from 1; None if one does."""
        crowded = crowded_rows(self.allowed)
        if crowded is None:
            return None
        if reason := self._contradiction():
            return reason
        facilities, locations = crowded
        if self.n_facilities == self.n_locations:
            # Every location must then be used, and the clash may be shorter to tell from their side.
            unwanted, takers = crowded_rows(self.allowed.T) or crowded
            if len(unwanted) < len(facilities):
                who = f"only {self._listed('facility', takers)}" if takers else "no facility"
                return f"every location must be used, but {who} may stand at {self._listed('location', unwanted)}"
        who = self._listed("facility", facilities)
        if not locations:
            return f"every location is forbidden for {who}"
        return f"{who} have only {self._listed('location', locations)} between them"

    def _contradiction(self) -> str | None:
        """A clash with a fixed pair, which is plainer than Hall's condition."""
        forbidden = set(self.forbidden)
        location_of: dict[int, int] = {}
        facility_at: dict[int, int] = {}
        for i, j in self.fixed:
            facility, location = self._listed("facility", [i]), self._listed("location", [j])
            if (i, j) in forbidden:
                return f"{facility} is fixed at {location}, which is forbidden for it"
            if location_of.setdefault(i, j) != j:
                return f"{facility} is fixed at both {self._listed('location', [location_of[i], j])}"
            if facility_at.setdefault(j, i) != i:
                return f"{self._listed('facility', [facility_at[j], i])} are both fixed at {location}"
        return None

    def _axis(self, kind: str) -> tuple[int, Names | None]:
        if kind == "facility":
            return self.n_facilities, self.facility_names
        return self.n_locations, self.location_names

    def _listed(self, kind: str, indices: Sequence[int]) -> str:
        _, names = self._axis(kind)
        labels = [repr(names[k]) if names else str(k + 1) for k in indices]
        if len(labels) == 1:
            return f"{kind} {labels[0]}"
        if len(labels) > _MOST_LISTED + 1:
            labels[_MOST_LISTED:] = [f"{len(labels) - _MOST_LISTED} more"]
        return f"{_PLURAL[kind]} {', '.join(labels[:-1])} and {labels[-1]}"

    def _index(self, key: Any, kind: str) -> int:
        count, names = self._axis(kind)
        if isinstance(key, str):
            return index_of(str(key), names, kind)
        is_number = isinstance(key, int | float | np.integer | np.floating) and not isinstance(key, bool)
        if not (is_number and 0 <= key < count and key % 1 == 0):
            raise InputError(f"there is no {kind} {key!s:.40}: {_PLURAL[kind]} count from 0 to {count - 1}")
        return int(key)

    def _pairs(self, pairs: Any, what: str) -> tuple[tuple[int, int], ...]:
        if isinstance(pairs, Mapping):
            pairs = pairs.items()
        if pairs is None:
            return ()
        found = []
        for pair in pairs if np.iterable(pairs) else [pairs]:
            if isinstance(pair, str | set) or not np.iterable(pair) or len(keys := tuple(pair)) != 2:
                raise InputError(f"{what} must hold (facility, location) pairs, not {pair!r:.40}")
            try:
                found.append((self._index(keys[0], "facility"), self._index(keys[1], "location")))
            except InputError as error:
                raise InputError(f"{what}: {error}") from None
        return tuple(dict.fromkeys(found))


def _names(given: Sequence[str] | None, matrix: NamedMatrix, what: str) -> Names | None:
    if given is None:
        return matrix.rows
    names = as_names(given, len(matrix.values), what)
    if matrix.rows not in (None, names):
        raise InputError(f"{what} differ from the labels of {matrix.source}; give only one of them")
    return names


def _coordinates(values: Any, count: int) -> np.ndarray:
    points = as_matrix(values, "coordinates").astype(float)
    if points.shape != (count, 2):
        raise InputError(f"coordinates must hold x and y for each of {count} locations, but have shape {points.shape}")
    return points
