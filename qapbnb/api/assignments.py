"""Assignments that callers bring."""

from typing import Any, Protocol, runtime_checkable

from qapbnb.errors import InputError
from qapbnb.problem import Problem, conditions_of, objective_of
from qapbnb.problem.statement import Assignment as Locations


@runtime_checkable
class WithPermutation(Protocol):
    """A result of `solve` or `bound`, or one of its solutions."""

    @property
    def permutation(self) -> Any: ...

    @property
    def shapes(self) -> Any: ...


Assignment = Locations | WithPermutation


def as_assignment(problem: Problem, given: Any, what: str, *, overfull: bool = False) -> list[int] | None:
    """From a list of locations, a dict that has one for each facility, or a result."""
    given, shapes = (given.permutation, given.shapes) if isinstance(given, WithPermutation) else (given, None)
    if given is None:
        return None
    try:
        return conditions_of(problem).assignment(given, shapes, overfull=overfull)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def as_current(problem: Problem, given: Any) -> list[int] | None:
    """Today's assignment, which the problem may have already."""
    own, current = conditions_of(problem).current, as_assignment(problem, given, "current", overfull=True)
    if own and current and (others := [i for i, place in enumerate(own) if place != current[i]]):
        who = conditions_of(problem).facilities.listed(*others)
        raise InputError(f"current differs from the problem's own in {who}; state a new problem to change it")
    return own or current


def best_start(problem: Problem, initial: list[int] | None, current: list[int] | None) -> list[int] | None:
    """`initial` must be allowed, and `current` counts only if it is. In a tie nothing has to move."""
    violation, cost = conditions_of(problem).violation, objective_of(problem).exact_cost
    if initial is not None and (reason := violation(initial)):
        raise InputError(f"the initial assignment is not allowed: {reason}")
    starts = [start for start in (current, initial) if start is not None and not violation(start)]
    return (max if problem.maximize else min)(starts, key=cost) if starts else None
