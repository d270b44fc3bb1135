"""The problem as its user states it."""

import inspect
import logging
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_matrix, as_switch
from qapbnb.problem.axis import Axis
from qapbnb.problem.budgets import Budget
from qapbnb.problem.conditions import Conditions
from qapbnb.problem.names import NamedMatrix
from qapbnb.problem.objective import Objective, Product
from qapbnb.problem.rational import RationalMatrix, exact
from qapbnb.problem.terms import FIRST_NAME, LINEAR_NAME, Term, as_terms, check_terms, matched

logger = logging.getLogger(__name__)

Pair = tuple[int | str, int | str]
Triple = tuple[int | str, int | str, Any]
Amounts = float | Sequence[Any] | np.ndarray | Mapping[Any, Any] | None


class Problem:
    """Place facilities on locations so that the sum of flow × distance, plus linear costs, is least.

    A matrix may be nested lists, a NumPy array, a sparse matrix, a DataFrame or a networkx graph, whose labels become
    the names. It is copied, and taken exactly: a float that is not whole stands for the decimal that Python prints for
    it. Facilities and locations are given by name, or by a number counted from 0.

    Parameters
    ----------
    flow : m×m matrix
        From each facility to each other.
    distance : n×n matrix
        From each location to each other. Without `capacity`, m ≤ n. Both sizes may be up to 1,000.
    linear : m×n matrix, optional
        What each facility costs at each location. An infinite entry forbids its pair.
    terms : list of Term, optional
        More products of a flow and a distance.
    maximize : bool, optional
        Seek the greatest sum.
    fixed, forbidden : list of (facility, location), or dict, optional
        Pairs that must, and must not, be chosen.
    zones : dict, optional
        From a facility to the locations that it may take.
    near, apart : list of (facility, facility, distance), optional
        The two must be at most, or at least, so far apart in `distance`, in both directions.
    capacity : number, list or dict, optional
        How much each location holds. One that a dict leaves out holds 1.
    sizes : list or dict, optional
        How much of a location's capacity each facility takes. One that a dict leaves out takes 1.
    together : list of lists of facilities, or dict, optional
        Groups that share a location. A dict gives the name of each facility's group.
    min_load : number, list or dict, optional
        How much each location must hold at least.
    allow_empty : bool, optional
        A location may also hold nothing, whatever `min_load` says.
    budgets : list of Budget, optional
        Limits on sums over the assignment.
    current : list or dict, optional
        Today's assignment. It may break the conditions.
    max_moves : int, optional
        At most so many facilities leave their places in `current`.
    facility_names, location_names : list of str, optional
        Distinct, and not empty.
    coordinates : n×2 matrix, optional
        Only used to draw the locations.
    notices : list of str, optional
        Sentences to show with the results.

    Attributes
    ----------
    n_facilities, n_locations : int
    allowed : m×n booleans
        The pairs that `fixed`, `forbidden`, `zones` and infinite costs leave.
    flow, distance, linear, and the other arguments
        Read-only, and by position.

    Raises
    ------
    InputError
        For a malformed argument, an unknown name, or a size beyond a limit.

    Examples
    --------
    >>> distance = [[0, 1, 4], [1, 0, 2], [4, 2, 0]]
    >>> problem = Problem([[0, 5], [0, 0]], distance, facility_names=["saw", "drill"], fixed=[("saw", 2)])
    >>> problem.cost([2, 1])
    10
    """

    def __init__(
        self,
        flow: Any,
        distance: Any,
        linear: Any = None,
        *,
        terms: Iterable[Term] = (),
        maximize: bool = False,
        fixed: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        zones: Mapping[Any, Iterable[int | str]] | None = None,
        near: Iterable[Triple] = (),
        apart: Iterable[Triple] = (),
        capacity: Amounts = None,
        sizes: Amounts = None,
        together: Iterable[Iterable[int | str]] | Mapping[Any, Any] = (),
        min_load: Amounts = None,
        allow_empty: bool = False,
        budgets: Iterable[Budget] = (),
        current: Any = None,
        max_moves: int | None = None,
        facility_names: Sequence[str] | None = None,
        location_names: Sequence[str] | None = None,
        coordinates: Any = None,
        notices: Iterable[str] = (),
    ) -> None:
        (first, *others), rows, columns, doubts = matched(
            as_terms(flow, distance, terms), facility_names, location_names
        )
        for doubt in doubts:
            logger.warning("%s", doubt)
        self.notices = tuple(dict.fromkeys([*map(str, notices), *doubts]))
        self.flow: np.ndarray = first.flow
        self.distance: np.ndarray = first.distance
        self.terms = tuple(others)
        self.n_facilities, self.n_locations = shape = len(self.flow), len(self.distance)
        self.maximize, self.allow_empty = as_switch(maximize, "maximize"), as_switch(allow_empty, "allow_empty")

        costs = NamedMatrix.of(np.zeros(shape, np.int64) if linear is None else linear, "linear", infinite=True)
        costs = costs.aligned(shape, rows, columns)
        self.facility_names, self.location_names = costs.rows, costs.columns
        infinite = (costs.values == np.inf) | (costs.values == -np.inf)
        self.linear = as_matrix(np.where(infinite, 0, costs.values), "linear")
        self.coordinates = None if coordinates is None else _coordinates(coordinates, self.n_locations)

        facilities = Axis("facility", self.n_facilities, self.facility_names)
        locations = Axis("location", self.n_locations, self.location_names)
        given: dict[str, Any] = dict(
            capacity=capacity, fixed=fixed, forbidden=forbidden, zones=zones, near=near, apart=apart
        )
        given |= dict(sizes=sizes, together=together, min_load=min_load, allow_empty=self.allow_empty)
        given |= dict(budgets=budgets, current=current, max_moves=max_moves)
        self._conditions = conditions = Conditions(facilities, locations, self.distance, infinite, **given)
        check_terms(1 + len(self.terms), len(conditions.places) if conditions.is_classical else self.n_locations)
        self.fixed, self.forbidden, self.allowed = conditions.fixed, conditions.forbidden, conditions.allowed
        self.zones, self.capacity = dict(conditions.zones), conditions.capacity
        self.near, self.apart = conditions.near, conditions.apart
        self.sizes, self.min_load, self.together = conditions.sizes, conditions.min_load, conditions.together
        self.budgets, self.current, self.max_moves = conditions.stated_budgets, conditions.current, conditions.max_moves

        matrices = [matrix for term in (first, *others) for matrix in (term.flow, term.distance)]
        for array in (*matrices, self.linear, self.allowed, self.capacity, self.sizes, self.min_load, self.coordinates):
            if array is not None:
                array.flags.writeable = False

    def __repr__(self) -> str:
        parts = [f"{self.n_facilities} facilities", f"{self.n_locations} locations"]
        parts += [f"{1 + len(self.terms)} terms"] * bool(self.terms) + ["maximize"] * self.maximize
        kinds = "fixed", "forbidden", "zones", "near", "apart", "together", "budgets"
        parts += [f"{len(entries)} {kind}" for kind in kinds if (entries := getattr(self, kind))]
        return f"<Problem: {', '.join(parts)}>"

    def cost(self, permutation: Sequence[int] | np.ndarray) -> int | float:
        """The objective when facility i stands at location `permutation[i]`. Integer data gives an exact integer.

        Capacities are checked here, but no other condition.
        """
        return self._objective.number(self._objective.exact_cost(self._conditions.assignment(permutation)))

    def costs(self, permutation: Sequence[int] | np.ndarray) -> dict[str, int | float]:
        """The parts of `cost` by name, weights included: "flow" for the first term, the other terms, and "linear"."""
        names = FIRST_NAME, *(str(term.name) for term in self.terms), LINEAR_NAME
        parts = self._objective.exact_costs(self._conditions.assignment(permutation))
        return dict(zip(names, map(self._objective.number, parts), strict=True))

    @cached_property
    def _objective(self) -> Objective:
        first = Product(RationalMatrix.of(self.flow), RationalMatrix.of(self.distance), Fraction(1))
        products = [first]
        for term in self.terms:
            shared = term.distance.dtype == self.distance.dtype and np.array_equal(term.distance, self.distance)
            distance = first.distance if shared else RationalMatrix.of(term.distance)
            products.append(Product(RationalMatrix.of(term.flow), distance, exact(term.weight)))
        return Objective(tuple(products), RationalMatrix.of(self.linear), self.maximize)


def rebuilt(problem: Problem, **changes: Any) -> Problem:
    """The same problem, but for some of its arguments."""
    return Problem(**{name: getattr(problem, name) for name in inspect.signature(Problem).parameters} | changes)


# Functions and not members, since every member of Problem is a promise to users.
def objective_of(problem: Problem) -> Objective:
    return problem._objective


def conditions_of(problem: Problem) -> Conditions:
    return problem._conditions


def _coordinates(values: Any, count: int) -> np.ndarray:
    points = as_matrix(values, "coordinates").astype(float)
    if points.shape != (count, 2):
        raise InputError(f"coordinates must hold x and y for each of {count} locations, but have shape {points.shape}")
    return points
