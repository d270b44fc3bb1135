"""What `solve` gives back."""

import os
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

from qapbnb.api.assignments import as_assignment
from qapbnb.errors import InputError
from qapbnb.files import replace_file
from qapbnb.problem import Problem, premises_of
from qapbnb.report.export import SEARCH_FIELDS, Export, pick
from qapbnb.report.plan import Plan
from qapbnb.result import SearchResult


@dataclass(frozen=True, kw_only=True)
class Result(SearchResult):
    """What `solve` or `resume` found. Facilities and locations count from 0.

    Attributes
    ----------
    status : Status
        "optimal" only if that is proved, with no tolerance.
    reason : str
        Why the run stopped, as a sentence.
    objective, permutation, assignment
        The best cost; each facility's location as a list; and the same as a dict, by name where there are names.
        They are None if no allowed assignment was found. On a floor, `permutation` has each facility's first cell,
        counted row by row, and `assignment` its range of cells.
    shapes : list
        On a floor, each facility's columns and rows. Otherwise None.
    bound : int or float
        No assignment is better, whatever stopped the run. None for an infeasible problem.
    gap : float
        |objective − bound| over the larger of the two in size. None without an assignment.
    solutions : list
        The best first, each with an `objective`, a `permutation` and `shapes`.
    conflict, conflict_is_minimal
        For an infeasible problem: conditions, as sentences, that cannot hold together; and whether each is known to
        be needed for that. Otherwise None.
    prices : list
        With `explain`, one for each `condition`, the largest `gain` first: the `objective`, `bound`, `status`,
        `permutation` and `shapes` of the problem without it.
    savings : list
        With `explain` and `current`, the same for at most 0, 1, 2 and more `moves`, each with its `saving`.
    nodes, iterations, seconds, cpu_seconds
        Totals over all resumed runs of the search itself.
    statistics
        `history`, `nodes_by_depth`, `phase_seconds`, `worker_seconds` and `fallbacks`.
    problem, current, current_objective
        The problem, and today's assignment with its cost if one was given. On a floor it is a list of ranges.
    """

    if TYPE_CHECKING:
        problem: Problem | None = None
        current: list[Any] | None = None
    else:  # kept, but not as fields, so that `==` and `dataclasses.asdict` see plain data only
        problem: InitVar[Problem | None] = None
        current: InitVar[list[Any] | None] = None

        def __post_init__(self, problem: Problem | None, current: list[Any] | None) -> None:
            vars(self).update(problem=problem, current=current)

    @property
    def assignment(self) -> dict[int | str, int | str | None] | None:
        """From each facility to its location: by name where there are names, and else counted from 0.

        It is None for a facility that stays out.
        """
        if self.permutation is None:
            return None
        if self.problem is None:
            return dict(enumerate(self.permutation))
        premises, places = premises_of(self.problem), self._plan().permutation or ()
        facilities, names = premises.facilities.names, premises.places.names
        located = [None if j == premises.out else names[j] if names else j for j in places]
        return dict(zip(facilities or range(len(places)), located, strict=True))

    @property
    def current_objective(self) -> int | float | None:
        """What the assignment that was given as `current` costs."""
        return None if self.current is None else self._plan().today.objective

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the assignment (.sln, .csv), the result (.json), a workbook (.xlsx), the report (.html, .svg)."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"save needs the path of a file, not {type(path).__name__}")
        try:
            replace_file(path, Export(self._plan(), pick(self, SEARCH_FIELDS), self).write)
        except (OSError, InputError) as error:
            raise InputError(f"{path} could not be written: {getattr(error, 'strerror', None) or error}") from None

    def _repr_html_(self) -> str | None:
        from qapbnb.report.page import notebook_cell  # most runs need no templates

        return None if self.problem is None else notebook_cell(self._plan(), self)

    def _plan(self) -> Plan:
        if self.problem is None:
            raise InputError("this result was made without its problem")
        return Plan.of(self.problem, self, as_assignment(self.problem, self.current, "current", overfull=True))


def result_of(search: SearchResult, problem: Problem, current: list[int] | None) -> Result:
    """`current` is in places."""
    return Result(**vars(search), problem=problem, current=current and premises_of(problem).stated(current))
