"""Exact arithmetic on arrays of integers, at NumPy's speed where the entries are small.

An array is *narrow* if it is in int64 with all entries below NARROW, so that two can be added without overflow.
Any other array holds Python's integers. The functions here take either kind, and never overflow.
"""

import math

import numpy as np

NARROW = 2**61
_SAMPLE = 256  # entries, whose common factor is nearly always that of all
_LOW_BITS = 31


def magnitude(values: np.ndarray) -> int:
    """The largest absolute value, or 0."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def narrowed(values: np.ndarray) -> np.ndarray:
    """In int64 if all entries are below NARROW, and else as Python's integers."""
    return values.astype(np.int64 if magnitude(values) < NARROW else object, copy=False)


def times(values: np.ndarray, factor: int) -> np.ndarray:
    if factor == 1:
        return values
    fits = values.dtype != object and max(magnitude(values), 1) * abs(factor) < NARROW
    return (values if fits else values.astype(object, copy=False)) * factor


def total(values: np.ndarray) -> int:
    if values.dtype == object:
        return int(values.sum())
    return (int((values >> _LOW_BITS).sum()) << _LOW_BITS) + int((values & (1 << _LOW_BITS) - 1).sum())


def dot(left: np.ndarray, right: np.ndarray) -> int:
    """The sum of the products of corresponding entries."""
    if object not in (left.dtype, right.dtype) and magnitude(left) * magnitude(right) < NARROW:
        return total(left * right)
    used = (right if left.dtype == object else left) != 0
    return int(left[used].astype(object, copy=False) @ right[used].astype(object, copy=False))


def integer_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A matrix product. BLAS makes it where float64 holds every partial sum, since NumPy's for integers is slow."""
    largest = max(magnitude(left), 1) * max(magnitude(right), 1) * len(right)
    if largest < 2**53:
        return (left.astype(float) @ right.astype(float)).astype(np.int64)
    kind = np.int64 if largest < NARROW else object
    return narrowed(left.astype(kind, copy=False) @ right.astype(kind, copy=False))


def common_factor(values: np.ndarray) -> int:
    """The greatest common divisor, which is 0 if all entries are."""
    factor, rest = 0, values.ravel()
    while rest.size and (factor := math.gcd(factor, *rest[:_SAMPLE].tolist())) != 1:
        rest = rest[(rest % factor if factor else rest) != 0]
    return factor
