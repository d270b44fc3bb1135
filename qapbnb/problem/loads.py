"""What facilities take up, and how much of it the locations and the budgets have."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, pack
from qapbnb.problem.axis import Axis
from qapbnb.problem.integers import total
from qapbnb.problem.rational import RationalMatrix, exact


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


def as_amounts(given: Any, axis: Axis, what: str, noun: str, default: int) -> np.ndarray:
    """A number ≥ 0 for each of `axis`: from one for all, a list, or a dict that leaves the others at `default`."""
    values: list[Any] = [default] * axis.count
    if isinstance(given, Mapping) or hasattr(given, "iloc"):  # a pandas Series goes by its labels
        for key, value in given.items():
            try:
                values[axis.index(key)] = value
            except InputError as error:
                raise InputError(f"{what}: {error}") from None
    elif np.iterable(given) and not isinstance(given, str | set):
        values = list(given)
        if len(values) != axis.count:
            kinds = "facilities" if axis.kind == "facility" else "locations"
            raise InputError(f"{what} has {len(values)} entries for {axis.count} {kinds}")
    elif given is not None:
        values = [given] * axis.count
    numbers = []
    for k, value in enumerate(values):
        try:
            numbers.append(_amount(value))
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
    return tuple(map(exact, values.tolist()))


def shown(value: Fraction) -> str:
    """For a message."""
    return str(value.numerator) if value.denominator == 1 else repr(float(value))
