"""Matrices of any numbers, held exactly as integers times one fraction."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Rational
from typing import cast

import numpy as np

from qapbnb.problem.decimals import UNDECIDED, printed_decimals
from qapbnb.problem.integers import NARROW, common_factor, narrowed
from qapbnb.problem.sparse import SparseArray

_FEW_DECIMALS = 6


@dataclass(frozen=True)
class RationalMatrix:
    """The matrix `narrow * unit`. Its integers share no factor, and are in int64 if they fit: see `integers.py`."""

    narrow: np.ndarray
    unit: Fraction  # positive; 0 for a matrix of zeros

    @classmethod
    def of(cls, values: np.ndarray) -> "RationalMatrix":
        """Finite values, exactly. A float that is not whole stands for the decimal that Python prints for it."""
        if isinstance(values, SparseArray):
            listed = cls.of(values.values)
            return cls(cast(np.ndarray, replace(values, values=listed.narrow)), listed.unit)
        numerators, denominator = _over_one_denominator(values.ravel())
        numerators = narrowed(numerators).reshape(values.shape)
        factor = common_factor(numerators)
        return cls(narrowed(numerators // factor) if factor > 1 else numerators, Fraction(factor, denominator))

    @cached_property
    def integers(self) -> np.ndarray:
        """The same as Python's integers, which are slow but cannot overflow."""
        return self.narrow.astype(object, copy=False)


def exact(value: float | Decimal | Rational) -> Fraction:
    """The fraction that one finite value stands for."""
    return Fraction(*_ratio(value))


def _over_one_denominator(values: np.ndarray) -> tuple[np.ndarray, int]:
    if values.dtype.kind in "iu" or (values.dtype == object and set(map(type, values)) == {int}):
        return values, 1
    if values.dtype == object:
        return _one_by_one(values, 1)
    largest = np.abs(values).max(initial=0)
    # Two decimals of up to 15 digits are never the same float, so this shortcut finds the printed one.
    if largest < 10.0 ** (15 - _FEW_DECIMALS):
        scaled = np.rint(values * 10**_FEW_DECIMALS)
        if (scaled / 10**_FEW_DECIMALS == values).all():
            return scaled.astype(np.int64), 10**_FEW_DECIMALS
    digits, places = printed_decimals(values.astype(float, copy=False))
    undecided, most = places == UNDECIDED, max(int(places.max()), 0)
    others, denominator = _one_by_one(values[undecided], 10**most)
    kind = np.int64 if (int(largest) + 1) * denominator < NARROW else object
    numerators = digits * np.array([denominator // 10**k for k in range(most + 1)], kind)[places]
    numerators[undecided] = others
    return numerators, denominator


def _one_by_one(values: np.ndarray, least_denominator: int) -> tuple[np.ndarray, int]:
    ratios = [_ratio(value) for value in values.tolist()]
    denominator = math.lcm(least_denominator, *{below for _, below in ratios})
    return np.array([above * (denominator // below) for above, below in ratios], object), denominator


def _ratio(value: float | Decimal | Rational) -> tuple[int, int]:
    if isinstance(value, int | Fraction | Decimal):
        return value.as_integer_ratio()
    if not isinstance(value, float) and isinstance(value, Integral | Rational):  # the first test is the quicker
        return int(value.numerator), int(value.denominator)
    value = float(value)
    return (int(value), 1) if value.is_integer() else Decimal(repr(value)).as_integer_ratio()
