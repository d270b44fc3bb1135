"""What an assignment costs, exactly, and how users get that number."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qapbnb.problem.integers import dot, total
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.row import row_distances
from qapbnb.problem.sparse import facing


class Product(NamedTuple):
    """A term, exactly."""

    flow: RationalMatrix
    distance: RationalMatrix
    weight: Fraction

    @property
    def unit(self) -> Fraction:
        return self.weight * self.flow.unit * self.distance.unit


@dataclass(frozen=True)
class Objective:
    products: tuple[Product, ...]
    linear: RationalMatrix
    pair_table: PairTable
    pair_unit: Fraction  # of that table's values
    maximize: bool
    lengths: tuple[Fraction, ...] | None = None  # in a row, whose products count ranks in the place of its distances
    out: int | None = None  # the place of those who stay out

    def exact_costs(self, permutation: Sequence[int] | np.ndarray) -> list[Fraction]:
        """Of each term, the pair costs if there are any, the linear part, and staying out if any may."""
        p, C = np.asarray(permutation), self.linear
        if self.lengths is None:
            costs = [term.unit * dot(*facing(term.flow.narrow, term.distance.narrow, p)) for term in self.products]
        else:
            distances, unit = row_distances(self.lengths, p)
            costs = [weight * A.unit * unit * dot(A.narrow, distances) for A, _, weight in self.products]
        if self.pair_table.exists:
            costs.append(self.pair_unit * self.pair_table.cost(p))
        own = C.narrow[np.arange(len(p)), p]
        parts = [own] if self.out is None else [own[p != self.out], own[p == self.out]]
        return [*costs, *(C.unit * total(part) for part in parts)]

    def exact_cost(self, permutation: Sequence[int] | np.ndarray) -> Fraction:
        return sum(self.exact_costs(permutation), Fraction(0))

    def number(self, value: Fraction) -> int | float:
        """A cost as users get it."""
        return int(value) if self._is_whole else float(value)

    def bound(self, value: Fraction) -> int | float:
        """An attainable bound as users get it."""
        number = self.number(value)
        return number if isinstance(number, int) else self.float_bound(value)

    def float_bound(self, value: Fraction) -> float:
        """The nearest float that is a bound too, both as it is and as it prints."""
        largest, sign = Fraction(sys.float_info.max), -1 if self.maximize else 1
        number = float(min(max(value, -largest), largest))
        while any(sign * reading > sign * value for reading in (Fraction(number), Fraction(repr(number)))):
            number = math.nextafter(number, -sign * math.inf)
            if math.isinf(number):
                break
        return number

    @cached_property
    def _is_whole(self) -> bool:
        units = [unit for A, B, weight in self.products for unit in (A.unit, B.unit, weight)]
        units += [self.linear.unit, self.pair_unit]
        if self.lengths is not None:  # half of any two lengths together must be whole too
            units += [*self.lengths, *((length - self.lengths[0]) / 2 for length in self.lengths)]
        return all(unit.denominator == 1 for unit in units)
