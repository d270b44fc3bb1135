"""Distances from offsets along the axes."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, pack
from qapbnb.problem.integers import magnitude

METRICS = "manhattan", "euclidean"


def as_metric(metric: Any) -> str:
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"metric must be {' or '.join(METRICS)}, not {metric!r:.40}")
    return metric


def lengths_of(offsets: np.ndarray, unit: Fraction, metric: str) -> np.ndarray:
    """Of whole offsets ≥ 0 along the last axis. Exact, except that an irrational root is rounded to a float."""
    steps = offsets.astype(np.int64 if magnitude(offsets) < 2**30 else object)  # the squares must not overflow
    sums = (steps if metric == "manhattan" else steps * steps).sum(axis=-1)
    distinct, which = np.unique(sums, return_inverse=True)
    length, (above, below) = _length if metric == "manhattan" else _root, unit.as_integer_ratio()
    try:
        lengths = pack([as_number(length(total, above, below)) for total in distinct.tolist()])
    except InputError as error:
        raise InputError(f"a distance {error}") from None
    return lengths[which].reshape(sums.shape)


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
