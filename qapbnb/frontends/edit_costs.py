"""The costs of editing one graph into another, from networkx's cost functions, as exact tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_EXPONENT, as_number
from qapbnb.problem.rational import exact

Cost = int | Fraction
CostFunction = Callable[..., Any] | None

FORBIDDING = 1e200  # a cost from here on, such as the largest float, is meant as infinite: no sum of others comes near
_LARGEST_SCALED = 10 ** (MAX_EXPONENT - 20)  # leaves room for sums, and for the price of an infinite cost


class EditFunctions(NamedTuple):
    """For the nodes or for the edges, under the endings of networkx's keywords."""

    match: CostFunction
    subst_cost: CostFunction
    del_cost: CostFunction
    ins_cost: CostFunction


@dataclass(frozen=True)
class EditCosts:
    """Of the nodes or of the edges. The arrays hold Python numbers, of which only infinity is a float."""

    substitution: np.ndarray  # a row for each of the first graph's, and a column for each of the second's
    deletion: np.ndarray
    insertion: np.ndarray

    @classmethod
    def of(cls, kind: str, first: Sequence[Any], second: Sequence[Any], given: EditFunctions) -> "EditCosts":
        """`kind` is "node" or "edge", and `first` and `second` hold attribute dicts."""

        def table(ending: str, *sides: Sequence[Any], default: int) -> np.ndarray:
            keyword, costs = f"{kind}_{ending}", np.full(tuple(map(len, sides)), default, object)
            if (function := getattr(given, ending)) is None:
                return costs
            if not callable(function):
                raise InputError(f"{keyword} must be a function, not {function!r:.40}")
            results = list(starmap(function, product(*sides)))
            costs.flat[:] = _matches(results, keyword) if ending == "match" else _costs(results, keyword)
            return costs

        if given.subst_cost is None:
            substitution = 1 - table("match", first, second, default=1)
        else:
            substitution = table("subst_cost", first, second, default=0)
        return cls(substitution, table("del_cost", first, default=1), table("ins_cost", second, default=1))

    @property
    def tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.substitution, self.deletion, self.insertion

    @property
    def most_finite(self) -> Cost:
        """No path of finite edits costs more, or gains more."""
        substitution, deletion, insertion = (abs(costs) for costs in self.priced(0).tables)
        return substitution.max(axis=1, initial=0).sum() + deletion.sum() + insertion.sum()

    @property
    def has_negative(self) -> bool:
        return any((costs < 0).any() for costs in self.tables)

    @property
    def replacing_all(self) -> Cost:
        return self.deletion.sum() + self.insertion.sum()

    @cached_property
    def extra(self) -> np.ndarray:
        """What each substitution costs beyond the deletion and the insertion that it saves. Mostly negative."""
        return self.substitution - self.deletion[:, None] - self.insertion

    def times(self, scale: int) -> "EditCosts":
        """`scale` is 1, or a multiple of every denominator."""

        def whole(cost: Any) -> Any:
            return cost if type(cost) is float else cost.numerator * (scale // cost.denominator)

        return self if scale == 1 else EditCosts(*map(np.frompyfunc(whole, 1, 1), self.tables))

    def priced(self, infinity: Cost) -> "EditCosts":
        return EditCosts(*(np.where(costs == math.inf, np.array(infinity, object), costs) for costs in self.tables))


def common_denominator(*parts: EditCosts) -> int | None:
    """Integers are many times quicker than fractions. None if they would be too large for a `Problem`."""
    entries = (cost for part in parts for costs in part.tables for cost in costs.flat)
    ratios = {cost.as_integer_ratio() for cost in entries if type(cost) is not float}
    scale = math.lcm(*(below for _, below in ratios))
    return scale if all(abs(above) * scale < _LARGEST_SCALED * below for above, below in ratios) else None


def _matches(results: list[Any], keyword: str) -> list[Cost | float]:
    """networkx takes `int` of each, so 0.5 is no match."""
    try:
        whole = [int(_scalar(result)) for result in results]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a result of {keyword} is neither true nor false: {error}") from None
    return _costs(whole, keyword)


def _costs(results: list[Any], keyword: str) -> list[Cost | float]:
    if set(map(type, results)) <= {bool, int, float, np.int64, np.float64}:  # equal ones then mean the same
        known = {result: _cost(result, keyword) for result in set(results)}
        return list(map(known.__getitem__, results))
    return [_cost(_scalar(result), keyword) for result in results]


def _scalar(result: Any) -> Any:
    return result.item() if isinstance(result, np.ndarray) and result.size == 1 else result


def _cost(value: Any, keyword: str) -> Cost | float:
    if isinstance(value, int | float) and value >= FORBIDDING:
        return math.inf
    try:
        number = as_number(value, infinite=True)
    except InputError as error:
        raise InputError(f"a result of {keyword} {error}") from None
    if number == -math.inf:
        raise InputError(f"a result of {keyword} is minus infinity")
    if type(number) is int or number == math.inf:
        return number
    fraction = exact(number)
    return fraction.numerator if fraction.denominator == 1 else fraction
