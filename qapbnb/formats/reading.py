"""Put a problem together from its files."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.keyed import OF_FACILITIES, OF_LOCATIONS, resolved, resolved_groups, table_or_data
from qapbnb.formats.notices import doubt, gathering
from qapbnb.formats.qaplib import open_instance, read_instance
from qapbnb.formats.solutions import read_solution
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import CONDITIONS, Statement, with_layout
from qapbnb.formats.tables import Site, TableReader, spread
from qapbnb.formats.tables.opening import TableRecord
from qapbnb.formats.text import Source, is_path, name_of
from qapbnb.problem import Budget, Pair, Problem, Term, Triple, premises_of, rebuilt
from qapbnb.problem.arrays import Number, as_number, exact_sum, plus
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor import CellGrid
from qapbnb.problem.loads import as_amounts, fractions
from qapbnb.problem.names import NamedMatrix, Names, suggestion, tidy
from qapbnb.problem.statement import Amounts, Assignment
from qapbnb.problem.terms import as_terms, check_terms, matched

TableSource = Source | Mapping[str, Any]

_OPENS_WITH_A_KEY = re.compile(r"(?:\s*+(?:#|%YAML|---).*+)*+\s*+(\{|[\"']?\w++[\"']? *:)")
_LINE_OF_NUMBERS = re.compile(r"^[ \t]*+[0-9][-+0-9. \t]*+$", re.MULTILINE)


def read(
    path: TableSource | None = None,
    *,
    flow: TableSource | None = None,
    distance: TableSource | None = None,
    linear: TableSource | Sequence[TableSource] | None = None,
    metric: str | None = None,
    flow_layout: str | None = None,
    facilities: TableSource | Sequence[str] | None = None,
    locations: TableSource | Sequence[str] | None = None,
    values: Mapping[str, Any] | None = None,
    coordinates: TableSource | None = None,
    strict: bool = False,
    terms: Iterable[Term] = (),
    maximize: bool = False,
    fixed: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    zones: Mapping[Any, Iterable[int | str]] | None = None,
    near: Iterable[Triple] = (),
    apart: Iterable[Triple] = (),
    capacity: Amounts | TableSource = None,
    sizes: Amounts | TableSource = None,
    together: Iterable[Iterable[int | str]] | TableSource = (),
    min_load: Amounts | TableSource = None,
    allow_empty: bool = False,
    budgets: Iterable[Budget] = (),
    current: Assignment | TableSource | None = None,
    max_moves: int | None = None,
    floor: Mapping[str, Any] | None = None,
    shapes: Any = None,
    areas: Amounts | TableSource = None,
    max_aspect: float | None = None,
    turn: bool | None = None,
    lengths: Amounts | TableSource = None,
) -> Problem:
    """Read a problem from one file, or from tables of flows and distances.

    A table is a path, with "-" for standard input and FILE#Part for a sheet, a variable or a column. Or it is a
    mapping that declares its layout, as {"file": "trips.xlsx", "header": 3, "columns": {"amount": "2024"}}. What is
    not declared is detected, and each guess is logged and kept in the problem's `notices`. docs/inputs.md has the keys.

    Args:
        path: A QAPLIB file, or a problem file in YAML or JSON. The other arguments add to what it states.
        flow: In place of `path`, a matrix or a list of pairs.
        distance: With `flow`, a matrix, a list of every pair, or what `metric` asks for.
        linear: The cost of each facility at each location, or a list of such tables, which are added up.
        metric: "manhattan" or "euclidean" if `distance` lists name, x, y; "path" or "adjacency" if it lists edges.
        flow_layout: "matrix" or "list"; or "routings", "baskets" or "wishes", which are never guessed.
        facilities: All the facilities, as a table or a list of names. A flow that names another is refused.
        locations: All the locations, likewise. With the metric "path", the other nodes are junctions.
        values: What the letters of a closeness chart are worth, as {"A": 16, "X": -16}.
        coordinates: Rows of name, x, y, only to draw the locations.
        strict: Refuse every guess that would be a notice.
        terms: More products of a flow and a distance, each a `Term` whose matrices may be tables.
        capacity, sizes, together, min_load, shapes, areas, lengths: As for `Problem`, or a table of names with a
            value for each, as "guests.csv#Family".
        budgets: Each a `Budget`, whose amounts may be a table.
        current: As for `Problem`, or the file of an assignment.
        maximize, fixed, forbidden, zones, near, apart, allow_empty, max_moves, floor, max_aspect, turn: As for
            `Problem`. `floor` or `lengths` takes the place of `distance`.

    Raises:
        InputError: With the file, the place, the cause, and what to declare.

    Example:
        problem = qapbnb.read(flow="trips.csv", distance="bays.csv", metric="manhattan", fixed=[("Stores", "A1")])
    """
    several = isinstance(linear, list | tuple) and all(is_path(one) or isinstance(one, Mapping) for one in linear)
    keyed = dict(capacity=capacity, sizes=sizes, min_load=min_load, shapes=shapes, areas=areas, lengths=lengths)
    plain = dict(allow_empty=allow_empty or None, max_moves=max_moves, floor=floor, max_aspect=max_aspect, turn=turn)
    if not isinstance(values, Mapping | None):
        raise InputError(f"values must be a dict from a letter to a number, not {type(values).__name__}")
    given = Statement(
        flow=with_layout(flow, flow_layout),
        facilities=facilities,
        locations=locations,
        strict=strict,
        distance=distance,
        metric=metric,
        coordinates=coordinates,
        terms=_list_of(Term, terms, "terms"),
        linear=[] if linear is None else list(linear) if several else [linear],  # type: ignore[arg-type]
        values={str(letter): _worth(letter, number) for letter, number in (values or {}).items()},
        maximize=maximize,
        keyed={keyword: table_or_data(value) for keyword, value in keyed.items() if value is not None},
        together=[table_or_data(together)],
        budgets=_list_of(Budget, budgets, "budgets"),
        current=table_or_data(current),
        plain={keyword: value for keyword, value in plain.items() if value is not None},
    )
    return assemble(with_instance(path, given), fixed=fixed, forbidden=forbidden, zones=zones, near=near, apart=apart)


def with_instance(path: Any | None, given: Statement) -> Statement:
    """What a QAPLIB file or a problem file states, together with what is given beside it."""
    if [path, *given.files].count("-") > 1:
        raise InputError("only one file can come from standard input")
    if path is None:
        if given.flow is None or (given.distance is None and not given.setting):
            raise InputError(
                "give an instance file, or both a flow table and a distance table (--flow and --distance), "
                "for which --lengths may stand in"
            )
        return given
    if given.flow is not None or given.distance is not None:
        raise InputError("give either an instance file or tables of flow and distance, not both")
    with gathering(given.notices, strict=given.strict):
        instance = open_instance(path)
        text, name = instance.cells, name_of(str(instance.file))
        opening = _OPENS_WITH_A_KEY.match(text)
        if opening and (opening[1] == "{" or re.search(r":\s*+\[", text) or not _LINE_OF_NUMBERS.search(text)):
            from qapbnb.formats.problem_file import parse_problem_file  # most runs need no YAML reader

            stated = parse_problem_file(text, name, os.path.dirname(str(instance.file)))
        else:
            stated = Statement(instance=instance)
    if stated.instance is None and stated.distance is None and not (stated.setting or given.setting):
        raise InputError(f"{name}: a problem file needs both flow and distance; floor or lengths may replace distance")
    if given.metric is not None or (stated.instance and stated.metric):
        raise InputError(f"a metric applies only to a distance table that is given beside it, and not to {name}")
    return replace(
        stated,
        coordinates=stated.coordinates if given.coordinates is None else given.coordinates,
        facilities=stated.facilities if given.facilities is None else given.facilities,
        locations=stated.locations if given.locations is None else given.locations,
        strict=given.strict or stated.strict,
        terms=stated.terms + given.terms,
        linear=stated.linear + given.linear,
        values=stated.values | given.values,
        maximize=given.maximize or stated.maximize,
        keyed=stated.keyed | given.keyed,
        together=stated.together + given.together,
        budgets=stated.budgets + given.budgets,
        current=stated.current if given.current is None else given.current,
        plain=stated.plain | given.plain,
        conditions=stated.conditions + given.conditions,
        notices=given.notices,
        opened=[path],
    )


def assemble(statement: Statement, log: list[TableRecord] | None = None, **conditions: Any) -> Problem:
    """Read the tables, and record that in `log`. `conditions` are keywords of `Problem`, beside the statement's own."""
    reader = TableReader(statement.values, [] if log is None else log)
    with gathering(notices := list(statement.notices), strict=statement.strict):
        flows, site, linear, keyed = _first_tables(statement, reader)
        terms = as_terms(flows[0], site.distance, _other_terms(statement, reader, flows[1:], site))
        (first, *others), rows, columns, doubts = matched(terms, None, None)
        for message in doubts:
            doubt(f"{message} If that is no slip, list all the facilities")
        facilities, locations = Axis("facility", len(first.flow), rows), Axis("location", len(first.distance), columns)
        locations = replace(locations, kind="cell") if "floor" in statement.plain else locations
        costs = None
        for table in linear:
            part = reader.linear(table, facilities, locations)
            facilities, locations = replace(facilities, names=part.rows), replace(locations, names=part.columns)
            costs = part.values if costs is None else exact_sum(costs, part.values, "the linear costs")
        points = site.points
        if statement.coordinates is not None:
            drawn = reader.coordinates(statement.coordinates, locations)
            points, locations = drawn.values, replace(locations, names=drawn.rows)
        keyed |= {"capacity": site.capacity} | _keyed(statement, OF_LOCATIONS, locations, reader)
        together = resolved_groups(statement.together, facilities, reader)
        budgets = [_with_amounts(budget, facilities, locations, reader) for budget in statement.budgets]
    if keyed["capacity"] is None and not (statement.setting or "sizes" in keyed) and facilities.count > locations.count:
        raise InputError(
            f"the {facilities.count} facilities of {flows[0].source} do not fit on the {locations.count} locations of "
            f"{site.distance.source}; if a location holds several, give a capacity"
        )
    arguments: dict[str, Any] = keyed | statement.plain | conditions | {"max_moves": None}
    if statement.setting:
        others = [replace(term, distance=None) for term in others]
    arguments |= {"metric": statement.metric} if statement.setting else {"distance": first.distance}
    problem = Problem(
        first.flow,
        linear=costs,
        terms=others,
        maximize=statement.maximize,
        together=together,
        budgets=budgets,
        facility_names=facilities.names,
        location_names=None if locations.kind == "cell" else locations.names,
        coordinates=points,
        notices=notices,
        **arguments,
    )
    problem = _with_current(_with_conditions(problem, statement), statement)
    if site.cut is None or not site.cut.any():
        return problem
    return _on_one_part(problem, site.cut, [term.distance is None and term.metric is None for term in statement.terms])


def _list_of(kind: type, given: Any, what: str) -> list[Any]:
    entries = list(given or ()) if isinstance(given, Iterable | None) else [given]
    if not all(isinstance(entry, kind) for entry in entries):
        raise InputError(f"{what} must be a list of qapbnb.{kind.__name__}")
    return entries


def _worth(letter: str, number: Any) -> Number:
    try:
        return as_number(number)
    except InputError as error:
        raise InputError(f"the value of {letter!r} {error}") from None


def _keyed(statement: Statement, keywords: Sequence[str], axis: Axis, reader: TableReader) -> dict[str, Any]:
    return {key: resolved(statement.keyed[key], key, axis, reader) for key in keywords if key in statement.keyed}


def _with_amounts(budget: Budget, facilities: Axis, locations: Axis, reader: TableReader) -> Budget:
    amounts = reader.linear(budget.amounts, facilities, locations)
    reader.log[-1].role = "budget"
    return replace(budget, amounts=amounts)


def _first_tables(
    statement: Statement, reader: TableReader
) -> tuple[list[NamedMatrix], Site, list[Any], dict[str, Any]]:
    """The flow of each term, the first distance, the tables of linear costs, and what is given for each facility."""
    site, third = None, []
    if statement.instance is None:
        flows = [reader.flow(statement.flow, is_listed=statement.facilities is not None)]
    else:
        matrices, spec = read_instance(statement.instance)
        flow, distance, *third = (NamedMatrix(matrix, name_of(str(spec.file))) for matrix in matrices)
        flows, site = [flow], Site(distance)
        reader.log.append(TableRecord("path", flow.source, spec, len(flow.values), [], flow))
        if third and statement.linear:
            raise InputError(f"{flow.source} has linear costs of its own, so no others can be used with it")
    for term in statement.terms:
        check_terms(1 + len(statement.terms), max(len(flow.values) for flow in flows))  # before more is read
        flows.append(reader.flow(term.flow, is_listed=statement.facilities is not None))
    mentioned = tuple(dict.fromkeys(name for flow in flows for name in flow.rows or ()))
    facilities = Axis("facility", len(mentioned or flows[0].values), mentioned or None)
    if statement.facilities is not None:
        names = reader.names(statement.facilities, "facilities", facilities)
        check_terms(len(flows), len(names))
        flows = [spread(flow, names, "facility") for flow in flows]
        facilities = Axis("facility", len(names), names)
    keyed = _keyed(statement, OF_FACILITIES, facilities, reader)
    if statement.setting:
        site = _own_site(statement, facilities.count)
    elif site is None:
        sizes = fractions(as_amounts(keyed.get("sizes"), facilities, "sizes"))
        demand = 0 if "capacity" in statement.keyed else max(sum(sizes), len(flows[0].values) * ("sizes" not in keyed))
        site = reader.site(statement.distance, statement.metric, demand=float(demand))
    if statement.locations is not None:
        names = reader.names(
            statement.locations, "locations", Axis("location", len(site.distance.values), site.distance.rows)
        )
        site = _at_listed(site, names, statement.metric)
    check_terms(max(len(statement.linear), len(flows)), len(site.distance.values))
    return flows, site, third or statement.linear, keyed


def _own_site(statement: Statement, facilities: int) -> Site:
    """The locations of a floor or a row. `Problem` makes their distances."""
    tables = [statement.instance, statement.distance, statement.locations]
    tables += [part for term in statement.terms for part in (term.distance, term.metric)]
    if any(table is not None for table in tables):
        raise InputError(f"{statement.setting}, the distances and the locations follow from it: give no table of them")
    names = CellGrid(statement.plain["floor"], statement.metric).cells.names if "floor" in statement.plain else None
    count = len(names) if names else facilities
    return Site(NamedMatrix(np.zeros((count, count), np.int64), "the locations", names, names))


def _at_listed(site: Site, names: Names, metric: str | None) -> Site:
    """With these locations. Only a path has other nodes, and only a list of adjacent ones may leave some out."""
    distance = site.distance
    if metric != "path" or distance.rows is None:
        listed = spread(distance, names, "location")
        if metric == "adjacency" or distance.rows is None:
            return replace(site, distance=listed)
    index = {tidy(name): j for j, name in enumerate(distance.rows or ())}
    for name in (name for name in names if tidy(name) not in index):
        raise InputError(
            f"{distance.source}: the location {name!r} is listed, but is not here{suggestion(name, index)}"
        )
    return site.only([index[tidy(name)] for name in names], names)


def _other_terms(statement: Statement, reader: TableReader, flows: list[NamedMatrix], first: Site) -> list[Term]:
    terms = []
    for term, flow in zip(statement.terms, flows, strict=True):
        distance = None
        if term.distance is not None or term.metric is not None:
            if (table := statement.distance if term.distance is None else term.distance) is None:
                raise InputError("a term with a metric needs a distance table of its own")
            site = reader.site(table, term.metric, first.distance.rows)
            if statement.locations is not None:
                site = _at_listed(site, first.distance.rows or (), term.metric)
            if site.cut is not None and site.cut.any():
                raise InputError(f"{site.distance.source}: only the first distance may be a map in several parts")
            check_terms(1 + len(flows), len((distance := site.distance).values))
        terms.append(Term(flow, distance, term.weight, term.name))
    return terms


def _on_one_part(problem: Problem, cut: np.ndarray, shares_the_map: list[bool]) -> Problem:
    """Rules keep the facilities with flow between them on one part, so no cost counts the distance between two.

    That distance is set beyond every path and every rule's limit. The rules along a spanning forest imply the others.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree

    longest = max(problem.distance.ravel().tolist())
    far = plus(max([longest, *(rule.distance for rule in (*problem.near, *problem.apart))]), 1)
    distance = np.where(cut, np.array(far, object), problem.distance)
    sharing = [term for term, shares in zip(problem.terms, shares_the_map, strict=True) if shares]
    has_flow = np.any([problem.flow != 0, *(term.flow != 0 for term in sharing)], axis=0)
    forest = zip(*minimum_spanning_tree(has_flow.astype(float)).nonzero(), strict=True)
    terms = [replace(term, distance=distance) if term in sharing else term for term in problem.terms]
    return rebuilt(problem, distance=distance, terms=terms, near=[*problem.near, *((i, k, longest) for i, k in forest)])


def _with_current(problem: Problem, statement: Statement) -> Problem:
    """Its file is read last, since that takes the problem."""
    current, max_moves, premises = statement.current, statement.plain.get("max_moves"), premises_of(problem)
    if current is None and max_moves is None:
        return problem
    with gathering(notices := list(problem.notices), strict=statement.strict):
        if isinstance(current, TableSpec):
            current = read_solution(current, problem, lenient=True)
        elif callable(current):
            current = current(premises.facilities, premises.locations)
    return rebuilt(problem, current=current, max_moves=max_moves, notices=notices)


def _with_conditions(problem: Problem, statement: Statement) -> Problem:
    if not statement.conditions:
        return problem
    found: dict[str, list[Any]] = {kind: [] for kind in CONDITIONS}
    premises = premises_of(problem)
    for kind, condition in statement.conditions:
        found[kind].append(condition(premises.facilities, premises.locations))
    zones = dict(problem.zones)
    for i, keys in found.pop("zones"):
        zone = [j for key in keys for j in premises.locations_in(key)]
        zones[i] = tuple(set(zone) & set(zones.get(i, zone)))  # a facility with two zones keeps to both
    return rebuilt(problem, zones=zones, **{kind: [*found[kind], *getattr(problem, kind)] for kind in found})
