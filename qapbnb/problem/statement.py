"""The problem as its user states it."""

import inspect
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_DENSE, as_matrix, as_switch
from qapbnb.problem.axis import Axis
from qapbnb.problem.budgets import Budget
from qapbnb.problem.conditions import Conditions
from qapbnb.problem.floor import CellFloor, CellGrid, Footprints
from qapbnb.problem.names import NamedMatrix, as_names
from qapbnb.problem.objective import Objective, Product
from qapbnb.problem.pair_costs import PairCosts
from qapbnb.problem.premises import Premises
from qapbnb.problem.presentation import as_group_names, as_points, as_text, as_words, called
from qapbnb.problem.rational import RationalMatrix, exact
from qapbnb.problem.row import SingleRow
from qapbnb.problem.sparse import is_too_large_for_dense
from qapbnb.problem.terms import FIRST_NAME, LINEAR_NAME, PAIRS_NAME, Term, as_terms, check_terms, matched
from qapbnb.problem.unassigned import OUT_NAME, OpenPremises

logger = logging.getLogger(__name__)

Pair = tuple[int | str, int | str]
Triple = tuple[int | str, int | str, Any]
Assignment = Sequence[int | str | None] | np.ndarray | Mapping[Any, int | str | None]
Amounts = float | Sequence[Any] | np.ndarray | Mapping[Any, Any] | None

_OF_A_FLOOR = "shapes", "areas", "max_aspect", "turn", "metric"
_OF_LOCATIONS = "distance", "capacity", "sizes", "together", "min_load", "coordinates", "pair_costs", "unassigned"
_UNUSED = {
    None: _OF_A_FLOOR,
    CellFloor.setting: (*_OF_LOCATIONS, "location_names", "lengths"),
    SingleRow.setting: (*_OF_LOCATIONS, *_OF_A_FLOOR),
}


class Problem:
    """Place facilities on locations so that the sum of flow × distance, plus linear costs, is least.

    A matrix may be nested lists, a NumPy array, a sparse matrix, a DataFrame or a networkx graph, whose labels become
    the names. It is copied, and taken exactly: a float that is not whole stands for the decimal that Python prints for
    it. Facilities and locations are given by name, or by a number counted from 0.

    Parameters
    ----------
    flow : m×m matrix
        From each facility to each other. Beyond 1,000 facilities it is held as a sparse matrix, and there are only the
        heuristics and a rough bound.
    distance : n×n matrix
        From each location to each other. Without `capacity`, m ≤ n. m may be up to 10,000, and n up to 2,000.
        `floor` or `lengths` may take its place.
    linear : m×n matrix, optional
        What each facility costs at each location. An infinite entry forbids its pair.
    terms : list of Term, optional
        More products of a flow and a distance.
    pair_costs : rows, m×n×m×n array, or sparse matrix, optional
        Rows of (i, j, k, l, cost): the cost counts when facility i stands at j and k at l, and an infinite one forbids
        that. A sparse matrix has the index i·n + j. Costs of the same two pairs add up, in either order, and that of
        (i, j, i, j) is a linear cost.
    unassigned : number, list or dict, optional
        The cost at which a facility may stay out. Its location is then None. One that a dict leaves out must be placed.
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
    floor : dict, optional
        Its `columns` and `rows`, the width and depth of a `cell`, and the `blocked` cells. The locations are then the
        cells, named as in a spreadsheet, and each facility takes a rectangle of them.
    shapes, areas : dict, optional
        On a floor: a facility's columns by rows, as "3x2" or a list of such; or its area. Any other takes one cell.
    max_aspect : number, optional
        How many times as long as wide the rectangle of an area may be: 3 by default.
    turn : bool, optional
        Whether a shape of 3x2 may also stand as 2x3.
    metric : {"manhattan", "euclidean"}, optional
        How distances on a floor run from centre to centre: "manhattan" by default.
    lengths : list or dict, optional
        The facilities stand side by side in one row, and a location is a rank in it, counted from the left.
    facility_names, location_names : list of str, optional
        Distinct, and not empty.
    coordinates : n×2 matrix, optional
        Only used to draw the locations. With a third column, each of its values is drawn as a storey.
    title, unit : str, optional
        They head the report, and follow its costs.
    words : dict, optional
        What the summary and the report call a "facility" and a "location". "facilities" and "locations" give plurals
        that are not regular.
    groups : list or dict, optional
        The name of each facility's team or family. It is no condition, and only colours and orders the report.
    notices : list of str, optional
        Sentences to show with the results.

    Attributes
    ----------
    n_facilities, n_locations : int
    allowed : m×n booleans
        The pairs that `fixed`, `forbidden`, `zones` and infinite costs leave. On a floor, the cells that each
        facility can cover.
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
        distance: Any = None,
        linear: Any = None,
        *,
        terms: Iterable[Term] = (),
        pair_costs: Any = None,
        unassigned: Amounts = None,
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
        current: Assignment | None = None,
        max_moves: int | None = None,
        floor: Mapping[str, Any] | None = None,
        shapes: Any = None,
        areas: Amounts = None,
        max_aspect: float | None = None,
        turn: bool = True,
        metric: str | None = None,
        lengths: Amounts = None,
        facility_names: Sequence[str] | None = None,
        location_names: Sequence[str] | None = None,
        coordinates: Any = None,
        title: str | None = None,
        unit: str | None = None,
        words: Mapping[str, str] | None = None,
        groups: Sequence[Any] | Mapping[Any, Any] | None = None,
        notices: Iterable[str] = (),
    ) -> None:
        given = dict(locals())
        setting = _setting(given)
        (first, *others), rows, columns, doubts = matched(
            as_terms(flow, distance, terms, setting), facility_names, None if setting else location_names
        )
        for doubt in doubts:
            logger.warning("%s", doubt)
        self.notices = tuple(dict.fromkeys([*map(str, notices), *doubts]))
        self.maximize, self.allow_empty = as_switch(maximize, "maximize"), as_switch(allow_empty, "allow_empty")
        self.flow: np.ndarray = first.flow
        self.n_facilities, self.n_locations = len(self.flow), len(first.distance)
        if is_too_large_for_dense(self.n_facilities):
            _refuse_dense_only(given, self.n_facilities)
        if grid := None if floor is None else CellGrid(floor, metric):
            self.n_locations, columns = grid.cells.count, grid.cells.names
        elif lengths is not None:
            self.n_locations = self.n_facilities
            columns = None if location_names is None else as_names(location_names, self.n_locations, "location_names")

        shape = self.n_facilities, self.n_locations
        costs = NamedMatrix.of(np.zeros(shape, np.int64) if linear is None else linear, "linear", infinite=True)
        costs = costs.aligned(shape, rows, columns)
        self.facility_names, self.location_names = costs.rows, costs.columns
        self._points = None if coordinates is None else as_points(coordinates, self.n_locations)
        self.coordinates = None if self._points is None else self._points[:, :2]
        self.title, self.unit, self.words = as_text(title, "title"), as_text(unit, "unit"), as_words(words)

        premises = self._premises(first.distance, grid, given)
        pairs = PairCosts.of(pair_costs, premises.facilities, premises.locations)
        self.pair_costs, self._pair_table = pairs.rows, pairs.table(self.n_facilities, premises.places.count)
        linear = pairs.added_to(costs.values)
        infinite = (linear == np.inf) | (linear == -np.inf)
        self.linear = as_matrix(np.where(infinite, 0, linear), "linear")
        self.groups = as_group_names(groups, premises.facilities)
        self.distance: np.ndarray = premises.location_distance
        self.terms = tuple(replace(term, distance=self.distance) if setting else term for term in others)
        given["allow_empty"] = self.allow_empty
        self._conditions = conditions = Conditions(premises, infinite, self._pair_table[0], given)
        as_names(names := cost_names(self), len(names), "terms")
        check_terms(1 + len(self.terms), len(conditions.places) if conditions.is_classical else self.n_locations)
        self.fixed, self.forbidden, self.zones = conditions.fixed, conditions.forbidden, dict(conditions.zones)
        self.allowed = premises.reach(conditions.allowed)[:, : self.n_locations]
        self.near, self.apart, self.together = conditions.near, conditions.apart, conditions.together
        self.capacity, self.sizes, self.min_load = conditions.capacity, conditions.sizes, conditions.min_load
        self.budgets, self.max_moves = conditions.stated_budgets, conditions.max_moves
        self.current = None if conditions.current is None else premises.stated(conditions.current)

        matrices = [matrix for term in self.terms for matrix in (term.flow, term.distance)]
        for array in (*matrices, *vars(self).values(), conditions.allowed):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @classmethod
    def from_pair_costs(cls, linear: Any, pair_costs: Any, **keywords: Any) -> "Problem":
        """A problem with no flow and distance. The m×n matrix `linear` gives its size, and the keywords are the same.

        Examples
        --------
        >>> problem = Problem.from_pair_costs([[1, 2], [3, 5]], [(0, 1, 1, 0, 4)], unassigned=2)
        >>> problem.cost([1, 0]), problem.cost([0, None])
        (9, 3)
        """
        if linear is None:
            raise InputError("from_pair_costs needs linear for the problem's size, though it may hold only zeros")
        linear = NamedMatrix.of(linear, "linear", infinite=True)
        flow, distance = (np.zeros((size, size), np.int64) for size in linear.values.shape)
        return cls(flow, distance, linear, pair_costs=pair_costs, **keywords)

    def _premises(self, distance: np.ndarray, grid: CellGrid | None, given: dict[str, Any]) -> Premises:
        """Also sets the attributes that only some premises have."""
        facilities = Axis("facility", self.n_facilities, self.facility_names, called(self.words, "facility"))
        self.floor = self.shapes = self.areas = self.max_aspect = self.metric = self.lengths = self.unassigned = None
        self.turn = True
        if grid:
            prints = Footprints(grid, facilities, given["shapes"], given["areas"], given["max_aspect"], given["turn"])
            self.floor, self.metric, self.turn = grid.stated, grid.metric, prints.turn
            self.shapes, self.areas, self.max_aspect = dict(prints.shapes), dict(prints.areas), prints.max_aspect
            return CellFloor(facilities, grid, prints)
        if given["lengths"] is not None:
            row = SingleRow(facilities, self.location_names, given["lengths"])
            self.lengths = row.stated_lengths
            return row
        locations = Axis("location", self.n_locations, self.location_names, called(self.words, "location"))
        if given["unassigned"] is None:
            return Premises(facilities, locations, distance)
        premises = OpenPremises(facilities, locations, distance, given["unassigned"])
        self.unassigned = premises.costs
        return premises

    def __repr__(self) -> str:
        parts = [f"{self.n_facilities} facilities", f"{self.n_locations} locations"]
        parts += [f"{1 + len(self.terms)} terms"] * bool(self.terms) + ["maximize"] * self.maximize
        parts += [] if self.pair_costs is None else [f"{len(self.pair_costs)} pair costs"]
        kinds = "fixed", "forbidden", "zones", "near", "apart", "together", "budgets"
        parts += [f"{len(entries)} {kind}" for kind in kinds if (entries := getattr(self, kind))]
        return f"<Problem: {', '.join(parts)}>"

    def cost(self, permutation: Assignment, shapes: Any = None) -> int | float:
        """The objective when facility i stands at location `permutation[i]`. Integer data gives an exact integer.

        A dict such as a result's `assignment` will do too. On a floor, give ranges of cells, or else first cells and
        `shapes`. Capacities are checked here, but no other condition.
        """
        return self._objective.number(self._objective.exact_cost(self._conditions.assignment(permutation, shapes)))

    def costs(self, permutation: Assignment, shapes: Any = None) -> dict[str, int | float]:
        """The parts of `cost` by name, weights included: "flow" for the first term, the other terms, and "linear".

        A problem that has them also has "pair costs" and "unassigned".
        """
        parts = self._objective.exact_costs(self._conditions.assignment(permutation, shapes))
        return dict(zip(cost_names(self), map(self._objective.number, parts), strict=True))

    @cached_property
    def _objective(self) -> Objective:
        premises = self._conditions.premises
        products = [Product(RationalMatrix.of(self.flow), premises.distance, Fraction(1))]
        for term in self.terms:
            shared = term.distance.dtype == self.distance.dtype and np.array_equal(term.distance, self.distance)
            distance = premises.distance if shared else premises.by_places(term.distance)
            products.append(Product(RationalMatrix.of(term.flow), distance, exact(term.weight)))
        linear = premises.linear_costs(self.linear)
        return Objective(tuple(products), linear, *self._pair_table, self.maximize, premises.lengths, premises.out)


def cost_names(problem: Problem) -> list[str]:
    """Of the parts that `Objective.exact_costs` gives."""
    names = [FIRST_NAME, *(str(term.name) for term in problem.terms), *[PAIRS_NAME] * problem._pair_table[0].exists]
    return [*names, LINEAR_NAME, *[OUT_NAME] * (problem.unassigned is not None)]


def arguments_of(problem: Problem) -> dict[str, Any]:
    """Those that state the problem again, without what a floor or a row makes by itself."""
    arguments = {name: getattr(problem, name) for name in inspect.signature(Problem).parameters}
    arguments["coordinates"] = points_of(problem)
    if setting := premises_of(problem).setting:
        arguments["terms"] = tuple(replace(term, distance=None) for term in problem.terms)
        return {name: value for name, value in arguments.items() if name not in _UNUSED[setting]}
    return arguments


def rebuilt(problem: Problem, **changes: Any) -> Problem:
    """The same problem, but for some of its arguments."""
    return Problem(**arguments_of(problem) | changes)


# Functions and not members, since every member of Problem is a promise to users.
def objective_of(problem: Problem) -> Objective:
    return problem._objective


def conditions_of(problem: Problem) -> Conditions:
    return problem._conditions


def premises_of(problem: Problem) -> Premises:
    return problem._conditions.premises


def points_of(problem: Problem) -> np.ndarray | None:
    """The coordinates, with z if it was given."""
    return problem._points


def _is_given(value: Any) -> bool:
    return not (value is None or (type(value) in (tuple, list) and not value))


def _refuse_dense_only(given: dict[str, Any], facilities: int) -> None:
    for name in "floor", "lengths", "pair_costs":
        if _is_given(given[name]) and getattr(given[name], "size", None) != 0:
            raise InputError(f"with {name}, {facilities:,} facilities are beyond the limit of {MAX_DENSE:,}")


def _setting(given: dict[str, Any]) -> str | None:
    """Whether the problem is on a floor or in a row. An argument that has no meaning there is refused."""
    setting = CellFloor.setting if given["floor"] is not None else None
    setting = setting or (SingleRow.setting if given["lengths"] is not None else None)
    if setting is None and given["distance"] is None:
        raise InputError("a problem needs distance, or else floor or lengths")
    for name in _UNUSED[setting]:
        value = given[name]
        if _is_given(value) and not (name == "turn" and value is True):
            raise InputError(f"{name} needs a floor" if name in _OF_A_FLOOR else f"{name} cannot be given {setting}")
    return setting
