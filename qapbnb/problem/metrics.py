"""Distances from offsets along the axes."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_number, pack

METRICS = "manhattan", "euclidean"


def as_metric(metric: Any) -> str:
    if not isinstance(metric, str) or metric not in METRICS:
        raise InputError(f"metric must be {' or '.join(METRICS)}, not {metric!r:.40}")
    return metric


def lengths_of(offsets: np.ndarray, unit: Fraction, metric: str) -> np.ndarray:
    """Of offsets that are Python's integers ≥ 0, by the last axis. Exact, but an irrational root becomes a float."""
    sums = (offsets if metric == "manhattan" else offsets * offsets).sum(axis=-1)
    position = {total: k for k, total in enumerate(set(sums.flat))}
    try:
        lengths = pack([as_number(s * unit if metric == "manhattan" else _root(s, unit)) for s in position])
    except InputError as error:
        raise InputError(f"a distance {error}") from None
    return lengths[[position[total] for total in sums.flat]].reshape(sums.shape)


def _root(square: int, unit: Fraction) -> Fraction | float:
    root = math.isqrt(square)
    return root * unit if root * root == square else float(Fraction(math.isqrt(square << 160), 1 << 80) * unit)
