"""Distances from offsets along the axes."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, pack
from qapbnb.problem.integers import magnitude

METRICS = "manhattan", "euclidean"

_MODULUS = 720720  # only about one in ninety remainders is that of a square


def as_metric(metric: Any) -> str:
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"metric must be {' or '.join(METRICS)}, not {metric!r:.40}")
    return metric


def lengths_of(offsets: np.ndarray, unit: Fraction, metric: str) -> np.ndarray:
    """Of rows of whole offsets ≥ 0. Exact, except that an irrational root is rounded to a float."""
    steps = offsets.astype(np.int64 if magnitude(offsets) < 2**30 else object)  # the squares must not overflow
    sums = (steps if metric == "manhattan" else steps * steps).sum(axis=-1)
    # Python's integers are slow to sort, and numbers with so many digits seldom repeat.
    totals, which = (sums, slice(None)) if sums.dtype == object else np.unique(sums, return_inverse=True)
    length, (above, below) = _length if metric == "manhattan" else _root, unit.as_integer_ratio()
    try:
        as_number(length(magnitude(totals), above, below))
    except InputError as error:
        raise InputError(f"a distance {error}") from None
    known = np.zeros(len(totals)) if metric == "manhattan" else _quick_roots(totals, above, below)
    lengths, rest = known.astype(object), known == 0
    lengths[rest] = exact = [length(total, above, below) for total in totals[rest].tolist()]
    if not any(type(as_number(number)) is Fraction for number in exact if type(number) is Fraction):
        lengths[rest] = list(map(as_number, exact))
    return pack(lengths.tolist())[which]


def _quick_roots(squares: np.ndarray, above: int, below: int) -> np.ndarray:
    """What `_root` gives, where the root is irrational and extended precision settles its rounding. Elsewhere 0."""
    if len(squares) < _MODULUS // 100 or max(magnitude(squares), above, below) > 2**500:
        return np.zeros(len(squares))
    if squares.dtype == object:
        high = squares.astype(float)
        wide = high.astype(np.longdouble) + (squares - np.frompyfunc(int, 1, 1)(high)).astype(float)
    else:
        wide = squares.astype(np.longdouble)
    roots = np.sqrt(wide) * np.longdouble(above) / np.longdouble(below)
    lower, upper = ((roots * (1 + sign * 8 * np.finfo(np.longdouble).eps)).astype(float) for sign in (-1, 1))
    is_residue = np.zeros(_MODULUS, bool)
    is_residue[np.arange(_MODULUS, dtype=np.int64) ** 2 % _MODULUS] = True
    return np.where((lower == upper) & ~is_residue[(squares % _MODULUS).astype(np.int64)], lower, 0)


def _length(total: int, above: int, below: int) -> Number:
    """As an integer or a float if one plainly stands for it, since fractions are slow."""
    whole, rest = divmod(total * above, below)
    if not rest:
        return whole
    has_few_digits = 10**6 % below == 0 and whole < 10**9
    return total * above / below if has_few_digits else Fraction(total * above, below)


def _root(square: int, above: int, below: int) -> Number:
    root = math.isqrt(square)
    return _length(root, above, below) if root * root == square else math.isqrt(square << 160) * above / (below << 80)
