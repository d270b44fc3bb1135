"""Limits on a sum over the assignment, of which the number of moves is one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number
from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import ExactBudget
from qapbnb.problem.names import NamedMatrix, as_names
from qapbnb.problem.premises import Premises
from qapbnb.problem.rational import RationalMatrix, exact

MAX_BUDGETS = 64
MAX_BUDGET_ENTRIES = 16_000_000  # budgets × facilities × places
MOVES_NAME = "moves"


@dataclass(frozen=True, eq=False)
class Budget:
    """Limits on Σ amounts[i, p(i)], for the `budgets` of `Problem` or `read`.

    Parameters
    ----------
    amounts : m×n matrix
        What each facility spends at each location, of any sign. For `read` it may be a file.
    at_least, at_most : number, optional
        The limits of the sum. One of them must be given.
    name : str, optional
        What messages and reports call it. By default "budget 1", "budget 2" and so on.

    Examples
    --------
    >>> from qapbnb import Problem
    >>> power = Budget([[5, 0], [2, 0]], at_most=3, name="power on the west side")
    >>> Problem([[0, 1], [0, 0]], [[0, 3], [4, 0]], budgets=[power])
    <Problem: 2 facilities, 2 locations, 1 budgets>
    """

    amounts: Any
    at_least: Any = None
    at_most: Any = None
    name: str | None = None


def as_budgets(given: Any, premises: Premises) -> tuple[Budget, ...]:
    """Each with a name, plain limits, and a read-only array in the problem's order."""
    given = [given] if isinstance(given, Budget) else () if given is None else given
    if not isinstance(given, Iterable):
        raise InputError(f"budgets must be a list of qapbnb.Budget, not {type(given).__name__}")
    facilities, locations = premises.facilities, premises.locations
    most = min(MAX_BUDGETS, MAX_BUDGET_ENTRIES // (facilities.count * premises.places.count))
    entries = list(islice(given, most + 1))
    if len(entries) > most:
        raise InputError(f"there are more than {most} budgets, which is the limit for a problem of this size")
    budgets = tuple(_checked(budget, number, facilities, locations) for number, budget in enumerate(entries, 1))
    as_names([budget.name for budget in budgets], len(budgets), "budgets")
    return budgets


def _checked(budget: Any, number: int, facilities: Axis, locations: Axis) -> Budget:
    if not isinstance(budget, Budget):
        raise InputError(f"budgets must be a list of qapbnb.Budget, but holds a {type(budget).__name__}")
    name = f"budget {number}" if budget.name is None else str(budget.name)
    what = name if budget.name is None else f"the budget {name!r}"
    limits: list[Number | None] = []
    for key, limit in ("at_least", budget.at_least), ("at_most", budget.at_most):
        try:
            limits.append(None if limit is None else as_number(limit))
        except InputError as error:
            raise InputError(f"{key} of {what} {error}") from None
    if limits == [None, None]:
        raise InputError(f"{what} needs at_least or at_most")
    matrix = NamedMatrix.of(budget.amounts, f"the amounts of {what}")
    amounts = matrix.aligned((facilities.count, locations.count), facilities.names, locations.names).values
    amounts.flags.writeable = False
    return Budget(amounts, limits[0], limits[1], name)


def exact_budget(budget: Budget, premises: Premises) -> ExactBudget:
    at_least, at_most = (None if limit is None else exact(limit) for limit in (budget.at_least, budget.at_most))
    return ExactBudget(premises.by_place(budget.amounts), at_least, at_most, str(budget.name))


def moves_budget(current: Sequence[int], places: int, max_moves: int) -> ExactBudget:
    leaves = np.arange(places) != np.asarray(current)[:, None]
    return ExactBudget(RationalMatrix.of(leaves.astype(np.int64)), None, Fraction(max_moves), MOVES_NAME)
