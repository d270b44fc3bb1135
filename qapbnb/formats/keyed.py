"""What a statement gives for each facility or location: as a table of names, written out, or as Python's data."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.entries import NO_VALUE, loosely, name_in
from qapbnb.formats.notices import warn
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import at
from qapbnb.formats.tables import TableReader
from qapbnb.formats.tables.assignments import spelling, spellings_of
from qapbnb.formats.text import is_path
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor.shapes import as_shapes, is_shape
from qapbnb.problem.groups import Groups, as_groups
from qapbnb.problem.loads import as_amounts
from qapbnb.problem.names import suggestion
from qapbnb.problem.premises import Shape

OF_LOCATIONS = ("capacity", "min_load")
OF_FACILITIES = ("sizes", "lengths", "shapes", "areas", "groups", "unassigned")

_WORDS = ("shapes", "together", "groups")  # the others are numbers
_PERHAPS_NO_GROUP = ("none", "null", "no", "na", "n.a.", "<na>", "?")


def table_or_data(given: Any) -> Any:
    """Of an argument of `read`, where a dict that names a file declares a table."""
    if isinstance(given, str) and is_shape(given):
        return given
    file = given.get("file") if isinstance(given, Mapping) else given
    return TableSpec.of(given) if is_path(file) else given


def resolved(given: Any, keyword: str, axis: Axis, reader: TableReader) -> Any:
    """As `Problem` takes it. What was written out by name waits for the axis, as a function."""
    if isinstance(given, TableSpec):
        return _from_table(given, keyword, axis, reader)
    return given(axis) if callable(given) else given


def resolved_groups(given: list[Any], facilities: Axis, reader: TableReader) -> Groups:
    return sum((as_groups(resolved(one, "together", facilities, reader), facilities) for one in given), ())


def _from_table(spec: TableSpec, keyword: str, axis: Axis, reader: TableReader) -> dict[int, Any]:
    values = reader.values(spec, keyword, axis, numbers=keyword not in _WORDS)
    source, names, spellings = reader.log[-1].name, reader.log[-1].content, spellings_of(axis)
    first = 0 if axis.names or "0" in names else 1  # numbers stand for themselves among the spellings
    positions: dict[int, str] = {}
    for name in names:
        k = spellings.get(spelling(name, spellings), -1) - first
        if not 0 <= k < axis.count:
            hint = "; if it has no flow, list all the facilities with --facilities" * (axis.kind == "facility")
            near = suggestion(name, axis.names or ())
            raise InputError(f"{source}: there is no {axis.kind} named {name!r:.40}{near or hint}")
        if positions.setdefault(k, name) != name:
            raise InputError(f"{source}: {axis.listed(k)} is listed twice")
    found = {k: values[name] for k, name in positions.items() if name in values}
    if keyword == "shapes":
        return {k: _shapes(text, f"{source}: {axis.listed(k)}") for k, text in found.items()}
    if keyword in ("together", "groups"):
        return _groups(found, source)
    if keyword == "unassigned":
        return found
    with at(source):
        as_amounts(found, axis, keyword)
    if keyword in ("sizes", "capacity") and (missing := [k for k in range(axis.count) if k not in found]):
        warn(f"{source} has no value for {axis.listed(*missing)}, so that is taken as 1.")
    return found


def _shapes(text: str, place: str) -> tuple[Shape, ...]:
    with at(place):
        return as_shapes(text)


def _groups(cells: dict[int, str], source: str) -> dict[int, str]:
    """Each facility's group. A slip in a group's name would change the problem unseen, so it gets a notice."""
    groups = {k: name_in(cell) for k, cell in cells.items() if not NO_VALUE.fullmatch(cell)}
    first_spellings: dict[str, str] = {}
    for name, members in Counter(groups.values()).items():
        if (first := first_spellings.setdefault(loosely(name), name)) != name:
            warn(f"{source}: {first!r} and {name!r} are taken as two groups. If they are one, spell them alike.")
        if members > 1 and name.lower() in _PERHAPS_NO_GROUP:
            warn(f"{source}: {name!r} is taken as a group of {members}. For no group, leave the cell empty.")
    return groups
