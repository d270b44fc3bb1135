"""`read`: what its keywords state, together with a QAPLIB file or a problem file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.assembly import assemble
from qapbnb.formats.keyed import table_or_data
from qapbnb.formats.notices import gathering
from qapbnb.formats.qaplib import open_instance
from qapbnb.formats.statement import Statement, with_layout
from qapbnb.formats.text import Source, is_path, name_of
from qapbnb.problem import Budget, Pair, Problem, Term, Triple
from qapbnb.problem.arrays import Number, as_number
from qapbnb.problem.statement import Amounts, Assignment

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
    pair_costs: Any = None,
    unassigned: Amounts | TableSource = None,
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
    title: str | None = None,
    unit: str | None = None,
    words: Mapping[str, str] | None = None,
    groups: Sequence[Any] | TableSource | None = None,
) -> Problem:
    """Read a problem from one file, or from tables of flows and distances.

    A table is a path, with "-" for standard input and FILE#Part for a sheet, a variable or a column. Or it is a
    mapping that declares its layout, as {"file": "trips.xlsx", "header": 3, "columns": {"amount": "2024"}}. What is
    not declared is detected, and each guess is logged and kept in the problem's `notices`. docs/inputs.md has the keys.

    Args:
        path: A QAPLIB file, a .dd file, or a problem file in YAML or JSON. The other arguments add to what it states.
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
        pair_costs: As for `Problem`, or a table with rows of facility, location, facility, location and cost. With
            `linear`, or with `facilities` and `locations`, it needs no flow and distance.
        capacity, sizes, together, min_load, shapes, areas, lengths, groups, unassigned: As for `Problem`, or a table of
            names with a value for each, as "guests.csv#Family".
        budgets: Each a `Budget`, whose amounts may be a table.
        current: As for `Problem`, or the file of an assignment.
        maximize, fixed, forbidden, zones, near, apart, allow_empty, max_moves, floor, max_aspect, turn, title,
            unit, words: As for `Problem`. `floor` or `lengths` takes the place of `distance`.

    Raises:
        InputError: With the file, the place, the cause, and what to declare.

    Example:
        problem = qapbnb.read(flow="trips.csv", distance="bays.csv", metric="manhattan", fixed=[("Stores", "A1")])
    """
    several = isinstance(linear, list | tuple) and all(is_path(one) or isinstance(one, Mapping) for one in linear)
    keyed: dict[str, Any] = dict(
        capacity=capacity, sizes=sizes, min_load=min_load, shapes=shapes, areas=areas, lengths=lengths
    )
    plain: dict[str, Any] = dict(
        allow_empty=allow_empty or None, max_moves=max_moves, floor=floor, max_aspect=max_aspect, turn=turn
    )
    keyed |= dict(groups=groups, unassigned=unassigned)
    plain |= dict(title=title, unit=unit, words=words)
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
        pair_costs=table_or_data(pair_costs),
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
        if (given.flow is None or (given.distance is None and not given.setting)) and not given.has_only_pair_costs:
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
            from qapbnb.formats.problem_file.keys import parse_problem_file  # most runs need no YAML reader

            stated = parse_problem_file(text, name, os.path.dirname(str(instance.file)))
        else:
            stated = Statement(instance=instance)
    if stated.pair_costs is not None and given.pair_costs is not None:
        raise InputError(f"{name} has pair costs of its own, so no others can be used with it")
    if stated.flow is not None and stated.distance is None and not (stated.setting or given.setting):
        raise InputError(f"{name}: a problem file needs both flow and distance; floor or lengths may replace distance")
    if (given.metric is not None and "floor" not in stated.plain) or (stated.instance and stated.metric):
        raise InputError(f"a metric applies only to a distance table that is given beside it, and not to {name}")
    return replace(
        stated,
        metric=given.metric or stated.metric,
        coordinates=stated.coordinates if given.coordinates is None else given.coordinates,
        facilities=stated.facilities if given.facilities is None else given.facilities,
        locations=stated.locations if given.locations is None else given.locations,
        strict=given.strict or stated.strict,
        terms=stated.terms + given.terms,
        linear=stated.linear + given.linear,
        pair_costs=stated.pair_costs if given.pair_costs is None else given.pair_costs,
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
