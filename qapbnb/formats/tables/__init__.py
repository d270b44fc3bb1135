"""Strict readers, one for each layout, and what each means as flows, distances, linear costs or names."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.entries import Letters
from qapbnb.formats.notices import doubt
from qapbnb.formats.spec import FLOW_LAYOUTS
from qapbnb.formats.tables import matrices
from qapbnb.formats.tables.assignments import Entry, read_entries
from qapbnb.formats.tables.edges import Edges, shortest_paths
from qapbnb.formats.tables.lists import read_listed_costs, read_pairs
from qapbnb.formats.tables.opening import TableRecord, opened
from qapbnb.formats.tables.points import distances_between, read_points
from qapbnb.formats.tables.table import Purpose, Table
from qapbnb.problem.arrays import Number, as_matrix
from qapbnb.problem.axis import Axis
from qapbnb.problem.names import NamedMatrix, Names, as_names, suggestion, tidy
from qapbnb.problem.premises import Premises
from qapbnb.problem.sparse import entries, from_entries

METRICS = ("manhattan", "euclidean", "path", "adjacency", "table")

T = TypeVar("T")

_SQUARES = ("matrix", "triangle")


@dataclass(frozen=True)
class Site:
    """What a distance table says of the locations."""

    distance: NamedMatrix
    points: np.ndarray | None = None
    capacity: list[Number] | None = None
    cut: np.ndarray | None = None  # where no path leads

    def only(self, order: list[int], names: Names) -> "Site":
        both = np.ix_(order, order)
        return Site(
            replace(self.distance, values=self.distance.values[both], rows=names, columns=names),
            None if self.points is None else self.points[order],
            self.capacity and [self.capacity[j] for j in order],
            None if self.cut is None else self.cut[both],
        )


@dataclass
class TableReader:
    """Reads the tables of one problem. Each is a path, a mapping or an array."""

    letters: Letters = field(default_factory=dict)
    log: list[TableRecord] = field(default_factory=list)

    def flow(self, given: Any, *, is_listed: bool = False) -> NamedMatrix:
        purpose = Purpose("flow", (*FLOW_LAYOUTS, "triangle", "metis"), self.letters, is_listed=is_listed)
        with opened(given, purpose, self.log) as table:
            if isinstance(table, NamedMatrix):
                return self._logged(table.square())
            return self._logged(
                matrices.read_flows(table) if table.spec.layout in _SQUARES else read_pairs(table).flows()
            )

    def site(self, given: Any, metric: str | None = None, known: Names | None = None, *, demand: float = 0) -> Site:
        """Edges need not mention all the `known` locations. `demand` decides whether a column of capacities is used."""
        if metric is not None and metric not in METRICS:
            raise InputError(f"the metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if metric in ("manhattan", "euclidean"):
            points, capacity = self._points(given, Purpose("distance", ("points",), demand=demand))
            values = distances_between(points.values, metric, points.source)
            distance = self._logged(replace(points, values=values, columns=points.rows))
            return Site(distance, points.values, capacity)
        purpose = Purpose("distance", (*_SQUARES, "list", "metis"), has_edges=metric in ("path", "adjacency"))
        with opened(given, purpose, self.log) as table:
            site = _from_edges(table, metric == "path") if purpose.has_edges else Site(_as_written(table))
        if metric == "adjacency" and site.distance.rows and known:
            site = Site(spread(site.distance, tuple(dict.fromkeys([*site.distance.rows, *known])), "location"))
        self._logged(site.distance)
        return site

    def linear(self, given: Any, facilities: Axis, locations: Axis) -> NamedMatrix:
        """With a row for each facility and a column for each location."""
        shape = facilities.count, locations.count
        purpose = Purpose("linear", ("matrix", "list"), None, facilities.names or (), locations.names or (), shape)
        with opened(given, purpose, self.log) as table:
            if isinstance(table, NamedMatrix):
                costs = table
            elif table.sheet.nodes:
                raise InputError(f"{table.sheet.name}: a graph cannot give linear costs; use a table, or a list")
            elif table.spec.layout == "list":
                costs = read_listed_costs(table, facilities, locations)
            else:
                costs = matrices.read_costs(table)
        return self._logged(costs.aligned(shape, facilities.names, locations.names))

    def costs_alone(self, given: Any) -> NamedMatrix:
        """A matrix of linear costs, where no other table tells the facilities and the locations."""
        with opened(given, Purpose("linear", ("matrix",), shape=(0, 0)), self.log) as table:
            return table if isinstance(table, NamedMatrix) else matrices.read_costs(table)

    def coordinates(self, given: Any, locations: Axis) -> NamedMatrix:
        """Of each location, matched by name where both sides have names. Junctions are passed over."""
        points, _ = self._points(given, Purpose("coordinates", ("points",), rows=locations.names or ()))
        values = points.values
        if points.rows and locations.names:
            wanted = set(map(tidy, locations.names))
            others = [name for name in points.rows if tidy(name) not in wanted and len(points.rows) > len(wanted)]
            order = points.order(points.rows, [*locations.names, *others], "row", "location")
            values = values[order[: locations.count]]
        if len(values) != locations.count:
            raise InputError(
                f"{points.source} has the coordinates of {len(values)} locations, not of {locations.count}"
            )
        return replace(points, values=values, rows=self._logged(locations.names or points.rows))

    def names(self, given: Any, role: str, mentioned: Axis) -> Names:
        """A list of names, or a table of them. Those that other tables mention help to find its column."""
        if isinstance(given, list | tuple):
            return as_names(given, len(given), role)
        with opened(given, _of_names(role, mentioned, has_values=False), self.log) as table:
            return self._logged(_names_in(_cells_only(table)))

    def values(self, given: Any, role: str, axis: Axis, *, numbers: bool = True) -> dict[str, Any]:
        """A number or a word for each name, from FILE or FILE#Column. A name whose cell is empty is left out."""
        with opened(given, _of_names(role, axis, has_values=True), self.log) as content:
            table = _cells_only(content)
            names, cells = self._logged(_names_in(table)), table.cells(column := table.needed("value"))
            found = table.numbers(cells, table.place_in(column)) if numbers else list(map(tidy, cells))
            return {name: found[k] for k, name in enumerate(names) if not table.is_blank(cells[k])}

    def assignment(self, given: Any, premises: Premises) -> list[Entry]:
        facilities, locations = premises.facilities, premises.places
        shape = facilities.count, locations.count
        purpose = Purpose("assignment", ("assignment",), None, facilities.names or (), locations.names or (), shape)
        with opened(given, purpose, self.log) as table:
            return read_entries(_cells_only(table), premises)

    def _points(self, given: Any, purpose: Purpose) -> tuple[NamedMatrix, list[Number] | None]:
        with opened(given, purpose, self.log) as table:
            if isinstance(table, Table):
                return read_points(table)
            if (width := table.values.shape[1]) not in (2, 3):
                raise InputError(f"{table.source}: expected x and y in each row, found {width} columns")
            return table, None

    def _logged(self, content: T) -> T:
        self.log[-1].content = content
        return content


def spread(matrix: NamedMatrix, names: Names, kind: str) -> NamedMatrix:
    """Over these names, with 0 for those that it does not have. Without names of its own, it takes them in order."""
    if matrix.rows is None and len(matrix.values) != len(names):
        raise InputError(
            f"{matrix.source} has no names, so it needs a row for each of the {len(names)} that are listed"
        )
    index = {tidy(name): k for k, name in enumerate(names)}
    for name in (name for name in matrix.rows or () if tidy(name) not in index):
        raise InputError(f"{matrix.source}: {name!r} is no {kind} that is listed{suggestion(name, names)}")
    places, (i, k, amounts) = np.array([index[tidy(name)] for name in matrix.rows or names]), entries(matrix.values)
    values = from_entries((len(names), len(names)), (places[i], places[k]), amounts)
    return NamedMatrix(values if kind == "facility" else as_matrix(values, matrix.source), matrix.source, names, names)


def _of_names(role: str, axis: Axis, *, has_values: bool) -> Purpose:
    return Purpose(role, ("names",), rows=axis.names or (), shape=(axis.count, 1), has_values=has_values)


def _cells_only(table: Table | NamedMatrix) -> Table:
    if isinstance(table, NamedMatrix):
        raise InputError(f"{table.source}: expected a table of names, but this is a matrix of numbers")
    return table


def _names_in(table: Table) -> Names:
    column = table.needed("name")
    return tuple(table.names(table.cells(column), table.place_in(column), distinct=True))


def _as_written(table: Table | NamedMatrix) -> NamedMatrix:
    if isinstance(table, NamedMatrix):
        return matrices.without_a_zero_triangle(table.square(), None)
    return matrices.read_distances(table) if table.spec.layout in _SQUARES else read_pairs(table).distances()


def _from_edges(table: Table | NamedMatrix, are_paths: bool) -> Site:
    content: Edges | NamedMatrix
    if isinstance(table, NamedMatrix):
        content = table.square()
    else:
        content = matrices.read_flows(table) if table.spec.layout in _SQUARES else read_pairs(table)
    if not are_paths:
        return Site(content.adjacency() if isinstance(content, Edges) else content)
    if isinstance(content, Edges):
        lengths, is_edge = content.corridors()
    else:
        lengths, is_edge = content, content.values != 0
        if not (np.triu(is_edge, 1).any() and np.tril(is_edge, -1).any()):  # a triangle
            lengths, is_edge = replace(lengths, values=lengths.values + lengths.values.T), is_edge | is_edge.T
    distance, cut = shortest_paths(lengths, is_edge)
    if cut.any():
        first, second = (Axis("location", len(cut), distance.rows).listed(int(j)) for j in np.argwhere(cut)[0])
        said = f"no path leads from {first} to {second}, so facilities with flow between them are kept on one part"
        doubt(f"{distance.source}: {said}", parts=len(np.unique(cut, axis=0)))
    return Site(distance, cut=cut)
