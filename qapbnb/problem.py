"""The problem as its user states it."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.rational import RationalMatrix

Pair = tuple[int | str, int | str]


class Problem:
    """Place facilities on distinct locations so that the sum of flow × distance, plus linear costs, is least.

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
        self.flow, self.distance = np.array(flow), np.array(distance)
        self.n_facilities, self.n_locations = len(self.flow), len(self.distance)
        if self.n_facilities > self.n_locations:
            raise InputError(f"{self.n_facilities} facilities do not fit on {self.n_locations} locations")
        shape = self.n_facilities, self.n_locations
        self.linear = np.zeros(shape, np.int64) if linear is None else np.array(linear)
        self.maximize = bool(maximize)
        self.facility_names = None if facility_names is None else tuple(facility_names)
        self.location_names = None if location_names is None else tuple(location_names)
        self.coordinates = None if coordinates is None else np.array(coordinates, float)
        self.fixed = tuple((int(i), int(j)) for i, j in fixed)
        self.forbidden = tuple((int(i), int(j)) for i, j in forbidden)
        self.allowed = abs(self.linear) != np.inf
        self.linear[~self.allowed] = 0
        for i, j in self.fixed:
            self.allowed[i, np.arange(self.n_locations) != j] = False
        for i, j in self.forbidden:
            self.allowed[i, j] = False

    def cost(self, permutation: Sequence[int] | np.ndarray) -> int | float:
        """The objective when facility i stands at location `permutation[i]`. Integer data gives an exact integer."""
        return self._number(self._exact_cost(permutation))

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
