"""What facilities take up, and how much of it the locations and the budgets have."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, pack
from qapbnb.problem.axis import Axis
from qapbnb.problem.integers import total
from qapbnb.problem.rational import RationalMatrix, exact

# What messages call one of them, and what a dict leaves the others at.
_AMOUNTS = {
    "capacity": ("capacity", 1),
    "min_load": ("least load", 0),
    "sizes": ("size", 1),
    "lengths": ("length", 0),
    "areas": ("area", 0),
}


class Loads(NamedTuple):
    """A facility adds its size to the load of each resource that its place covers."""

    sizes: tuple[Fraction, ...]  # by facility
    cover: np.ndarray | None  # places × cells on a floor; None where each place is its own resource
    least: tuple[Fraction, ...]  # by resource
    most: tuple[Fraction, ...]
    allow_empty: bool  # a load of exactly 0 is allowed whatever `least` says

    def users(self, assignment: Sequence[int]) -> list[list[int]]:
        """The facilities that use each resource."""
        users: list[list[int]] = [[] for _ in self.most]
        for i, j in enumerate(assignment):
            for r in [j] if self.cover is None else np.flatnonzero(self.cover[j]).tolist():
                users[r].append(i)
        return users

    def size_of(self, facilities: Sequence[int]) -> Fraction:
        return sum((self.sizes[i] for i in facilities), Fraction(0))


class ExactBudget(NamedTuple):
    """A budget over facilities and places, exactly."""

    amounts: RationalMatrix
    at_least: Fraction | None
    at_most: Fraction | None
    name: str

    def spent(self, assignment: Sequence[int] | np.ndarray) -> Fraction:
        return self.amounts.unit * total(self.amounts.narrow[np.arange(len(assignment)), assignment])


def keyed(given: Any, axis: Axis, what: str) -> dict[int, Any]:
    """By position: from one value for all, a list, or a dict that may leave some out."""
    if isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1):  # a pandas Series goes by its labels
        try:
            return {axis.index(key): value for key, value in given.items()}
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    if np.iterable(given) and not isinstance(given, str | set):
        if len(values := list(given)) != axis.count:
            kinds = "facilities" if axis.kind == "facility" else "locations"
            raise InputError(f"{what} has {len(values)} entries for {axis.count} {kinds}")
        return dict(enumerate(values))
    return {} if given is None else dict.fromkeys(range(axis.count), given)


def is_missing(value: Any) -> bool:
    """Whether it is an empty cell, as Python or pandas has one."""
    return not value.strip() if isinstance(value, str) else value is None or str(value) in ("nan", "<NA>", "NaT")


def as_amounts(given: Any, axis: Axis, what: str) -> np.ndarray:
    """A number ≥ 0 for each of `axis`, in any form that `keyed` takes. `what` is a keyword of `Problem`."""
    noun, default = _AMOUNTS[what]
    numbers: list[Number] = [default] * axis.count
    for k, value in keyed(given, axis, what).items():
        try:
            numbers[k] = _amount(value)
        except InputError as error:
            raise InputError(f"the {noun} of {axis.listed(k)} {error}") from None
    return pack(numbers)


def _amount(value: Any) -> Number:
    if isinstance(value, bool | np.bool_):
        raise InputError(f"must be a number, not {value}")
    number = as_number(value)
    if number < 0:
        raise InputError(f"must be at least 0, not {shown(exact(number))}")
    return int(number) if number % 1 == 0 else number


def fractions(values: np.ndarray) -> tuple[Fraction, ...]:
    return tuple(map(cache(exact), values.tolist()))  # most are equal


def shown(value: Fraction) -> str:
    """For a message."""
    return str(value.numerator) if value.denominator == 1 else repr(float(value))
