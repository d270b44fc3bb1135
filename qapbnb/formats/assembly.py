"""Put a problem together from the tables that its statement names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.dd import is_dd, parse_dd
from qapbnb.formats.keyed import OF_FACILITIES, OF_LOCATIONS, resolved, resolved_groups
from qapbnb.formats.notices import doubt, gathering, postponing_directions
from qapbnb.formats.qaplib import read_instance
from qapbnb.formats.solutions import read_solution
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import CONDITIONS, Statement, at
from qapbnb.formats.tables import Site, TableReader, spread
from qapbnb.formats.tables.opening import TableRecord
from qapbnb.formats.tables.pair_costs import read_pair_costs
from qapbnb.formats.text import name_of
from qapbnb.problem import Budget, Problem, Term, premises_of, rebuilt
from qapbnb.problem.arrays import exact_sum, plus
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor import CellGrid
from qapbnb.problem.loads import as_amounts, fractions
from qapbnb.problem.names import NamedMatrix, Names, suggestion, tidy
from qapbnb.problem.sparse import entries
from qapbnb.problem.terms import as_terms, check_terms, matched


def assemble(statement: Statement, log: list[TableRecord] | None = None, **conditions: Any) -> Problem:
    """Read the tables, and record that in `log`. `conditions` are keywords of `Problem`, beside the statement's own."""
    reader = TableReader(statement.values, [] if log is None else log)
    with gathering(notices := list(statement.notices), strict=statement.strict), postponing_directions() as directions:
        flows, site, linear, keyed = _first_tables(statement, reader)
        terms = as_terms(flows[0], site.distance, _other_terms(statement, reader, flows[1:], site))
        (first, *others), rows, columns, doubts = matched(terms, None, None)
        for message in doubts:
            doubt(f"{message} If that is no slip, list all the facilities")
        if directions and any(map(_has_a_direction, (first, *others))):
            for message, keys in directions:
                doubt(message, **keys)
        facilities, locations = Axis("facility", len(first.flow), rows), Axis("location", len(first.distance), columns)
        locations = replace(locations, kind="cell") if "floor" in statement.plain else locations
        costs, facilities, locations = _linear_costs(linear, facilities, locations, reader)
        points = site.points
        if statement.coordinates is not None:
            drawn = reader.coordinates(statement.coordinates, locations)
            points, locations = drawn.values, replace(locations, names=drawn.rows)
        keyed |= {"capacity": site.capacity} | _keyed(statement, OF_LOCATIONS, locations, reader)
        keyed.setdefault("pair_costs", read_pair_costs(statement.pair_costs, facilities, locations, reader.log))
        together = resolved_groups(statement.together, facilities, reader)
        budgets = [_with_amounts(budget, facilities, locations, reader) for budget in statement.budgets]
    has_single_seats = keyed["capacity"] is None and not (statement.setting or {"sizes", "unassigned"} & set(keyed))
    if has_single_seats and facilities.count > locations.count:
        raise InputError(
            f"the {facilities.count} facilities of {flows[0].source} do not fit on the {locations.count} locations of "
            f"{site.distance.source}; if a location holds several, give a capacity"
        )
    arguments: dict[str, Any] = keyed | statement.plain | conditions | {"max_moves": None}
    if statement.setting:
        others = [replace(term, distance=None) for term in others]
    arguments |= {"metric": statement.metric} if statement.setting else {"distance": first.distance}
    with at(statement.problem_file):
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


def _has_a_direction(term: Term) -> bool:
    return all((matrix != matrix.T).any() for matrix in (term.flow, term.distance) if matrix is not None)


def _keyed(statement: Statement, keywords: Sequence[str], axis: Axis, reader: TableReader) -> dict[str, Any]:
    return {key: resolved(statement.keyed[key], key, axis, reader) for key in keywords if key in statement.keyed}


def _linear_costs(
    tables: list[Any], facilities: Axis, locations: Axis, reader: TableReader
) -> tuple[np.ndarray | None, Axis, Axis]:
    """Their sum, and the axes with the names that these tables give."""
    costs = None
    for table in tables:
        part = reader.linear(table, facilities, locations)
        facilities, locations = replace(facilities, names=part.rows), replace(locations, names=part.columns)
        costs = part.values if costs is None else exact_sum(costs, part.values, "the linear costs")
    return costs, facilities, locations


def _with_amounts(budget: Budget, facilities: Axis, locations: Axis, reader: TableReader) -> Budget:
    amounts = reader.linear(budget.amounts, facilities, locations)
    reader.log[-1].role = "budget"
    return replace(budget, amounts=amounts)


def _first_tables(
    statement: Statement, reader: TableReader
) -> tuple[list[NamedMatrix], Site, list[Any], dict[str, Any]]:
    """The flow of each term, the first distance, the tables of linear costs, and what is given for each facility."""
    site, third, own = None, [], {}
    if statement.has_only_pair_costs:
        flows, site = _without_flows(_blank_costs(statement))
    elif statement.instance is not None and is_dd(statement.instance.cells):
        name = name_of(str(statement.instance.file))
        if statement.linear or statement.pair_costs is not None:
            raise InputError(f"{name} has linear and pair costs of its own, so no others can be used with it")
        linear, pair_costs = parse_dd(statement.instance.cells, name)
        third, own = [NamedMatrix(linear, name)], {"pair_costs": pair_costs, "unassigned": 0}
        flows, site = _without_flows(third[0])
        reader.log.append(TableRecord("path", name, replace(statement.instance, cells=None), len(linear), []))
    elif statement.instance is None:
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
    keyed = own | _keyed(statement, OF_FACILITIES, facilities, reader)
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


def _blank_costs(statement: Statement) -> NamedMatrix:
    """A matrix with the facilities and the locations, for a problem that has no flow or distance to name them."""
    scratch, lists = TableReader(), {"facilities": statement.facilities, "locations": statement.locations}
    if all(given is not None for given in lists.values()):
        rows, columns = (scratch.names(given, role, Axis("facility", 0, None)) for role, given in lists.items())
        return NamedMatrix(np.zeros((len(rows), len(columns))), "the lists", rows, columns)
    if not statement.linear:
        with at(statement.problem_file):
            raise InputError("without flow and distance, pair costs need linear, or else facilities and locations")
    return scratch.costs_alone(statement.linear[0])


def _without_flows(costs: NamedMatrix) -> tuple[list[NamedMatrix], Site]:
    flow, distance = (
        NamedMatrix(np.zeros((size, size), np.int64), costs.source, names, names)
        for size, names in zip(costs.values.shape, (costs.rows, costs.columns), strict=True)
    )
    return [flow], Site(distance)


def _own_site(statement: Statement, facilities: int) -> Site:
    """The locations of a floor or a row. `Problem` makes their distances."""
    tables = [statement.instance, statement.distance, statement.locations]
    tables += [part for term in statement.terms for part in (term.distance, term.metric)]
    floor = statement.plain.get("floor")
    with at(statement.problem_file):
        if any(table is not None for table in tables):
            raise InputError(f"{statement.setting}, the distances and the locations follow from it: give no table")
        names = None if floor is None else CellGrid(floor, statement.metric).cells.names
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
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    longest = max(problem.distance.ravel().tolist())
    far = plus(max([longest, *(rule.distance for rule in (*problem.near, *problem.apart))]), 1)
    distance = np.where(cut, np.array(far, object), problem.distance)
    sharing = [term for term, shares in zip(problem.terms, shares_the_map, strict=True) if shares]
    i, k = np.hstack([entries(flow)[:2] for flow in (problem.flow, *(term.flow for term in sharing))]).astype(np.int32)
    has_flow = coo_array((np.ones(len(i), bool), (i, k)), shape=problem.flow.shape).tocsr()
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
    with at(statement.problem_file):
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
