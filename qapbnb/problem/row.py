"""Facilities side by side in one row. The places are the ranks, and the distances depend on the whole order."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.axis import Axis
from qapbnb.problem.integers import narrowed
from qapbnb.problem.loads import as_amounts, fractions
from qapbnb.problem.premises import Premises
from qapbnb.problem.rational import RationalMatrix


class SingleRow(Premises):
    """Its `distance` counts ranks, and only stands in for the true ones, which `between` gives."""

    setting = "in a row"
    lengths: tuple[Fraction, ...]

    def __init__(self, facilities: Axis, location_names: tuple[str, ...] | None, lengths: Any) -> None:
        ranks = np.arange(facilities.count)
        super().__init__(facilities, Axis("location", len(ranks), location_names), np.abs(ranks[:, None] - ranks))
        self.stated_lengths = as_amounts(lengths, facilities, "lengths")
        if missing := np.flatnonzero(self.stated_lengths == 0).tolist():
            raise InputError(f"lengths: there is no length above 0 for {facilities.listed(*missing)}")
        self.lengths = fractions(self.stated_lengths)

    def between(self, assignment: Sequence[int] | np.ndarray) -> tuple[np.ndarray, Fraction]:
        return row_distances(self.lengths, assignment)

    def spans(self, assignment: Sequence[int], i: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, Fraction]:
        between, unit = self.between(assignment)
        return between[i, k], unit


def row_distances(lengths: Sequence[Fraction], ranks: Sequence[int] | np.ndarray) -> tuple[np.ndarray, Fraction]:
    """From centre to centre, as integers and their unit. Facilities of equal rank stand in their own order."""
    whole, order = RationalMatrix.of(np.array(lengths, object)), np.argsort(ranks, kind="stable")
    centres = np.empty(len(order), object)
    centres[order] = 2 * np.cumsum(whole.integers[order]) - whole.integers[order]
    centres = narrowed(centres)
    return np.abs(centres[:, None] - centres), whole.unit / 2
