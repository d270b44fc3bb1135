"""The costs of editing one graph into another, from networkx's cost functions, as exact tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_number
from qapbnb.problem.rational import exact

Cost = int | Fraction
CostFunction = Callable[..., Any] | None


@dataclass(frozen=True)
class EditCosts:
    """Of the nodes or of the edges. The arrays hold Python numbers, of which only infinity is a float."""

    substitution: np.ndarray  # a row for each of the first graph's, and a column for each of the second's
    deletion: np.ndarray
    insertion: np.ndarray

    @classmethod
    def of(cls, kind: str, first: Sequence[Any], second: Sequence[Any], given: dict[str, CostFunction]) -> "EditCosts":
        """`first` and `second` hold attribute dicts, and `given` the cost functions by networkx's keywords."""

        def table(keyword: str, *sides: Sequence[Any], default: int) -> np.ndarray:
            costs = np.full(tuple(map(len, sides)), default, object)
            if (function := given[keyword]) is None:
                return costs
            if not callable(function):
                raise InputError(f"{keyword} must be a function, not {function!r:.40}")
            costs.flat[:] = [_cost(function(*attributes), keyword) for attributes in product(*sides)]
            return costs

        if given[f"{kind}_subst_cost"] is None:
            substitution = 1 - table(f"{kind}_match", first, second, default=1)
        else:
            substitution = table(f"{kind}_subst_cost", first, second, default=0)
        return cls(
            substitution, table(f"{kind}_del_cost", first, default=1), table(f"{kind}_ins_cost", second, default=1)
        )

    @property
    def most_finite(self) -> Cost:
        """No path of finite edits costs more, or gains more."""
        substitution, deletion, insertion = (abs(costs) for costs in vars(self.priced(0)).values())
        return substitution.max(axis=1, initial=0).sum() + deletion.sum() + insertion.sum()

    @property
    def has_negative(self) -> bool:
        return any((costs < 0).any() for costs in vars(self).values())

    @property
    def replacing_all(self) -> Cost:
        return self.deletion.sum() + self.insertion.sum()

    @property
    def extra(self) -> np.ndarray:
        """What each substitution costs beyond the deletion and the insertion that it saves. Mostly negative."""
        return self.substitution - self.deletion[:, None] - self.insertion

    def priced(self, infinity: Cost) -> "EditCosts":
        return EditCosts(
            *(np.where(costs == math.inf, np.array(infinity, object), costs) for costs in vars(self).values())
        )


def _cost(value: Any, keyword: str) -> Cost | float:
    try:
        number = as_number(value.item() if isinstance(value, np.ndarray) and value.size == 1 else value, infinite=True)
    except InputError as error:
        raise InputError(f"a result of {keyword} {error}") from None
    if number == -math.inf:
        raise InputError(f"a result of {keyword} is minus infinity")
    if type(number) is int or number == math.inf:
        return number
    fraction = exact(number)
    return fraction.numerator if fraction.denominator == 1 else fraction
