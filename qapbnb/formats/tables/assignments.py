"""The layout `assignment`: a row for each facility, with its location."""

import re

from qapbnb.errors import InputError
from qapbnb.formats.statement import at
from qapbnb.formats.tables.table import Table
from qapbnb.problem.axis import Axis
from qapbnb.problem.names import suggestion, tidy
from qapbnb.problem.premises import Premises
from qapbnb.problem.unassigned import OUT_NAME

Entry = tuple[int, str]  # a number, and where it stands
NO_LOCATION = "-"  # of a facility that stays out

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe leads.
_NEEDS_APOSTROPHE = re.compile(r"\s*[=+\-@'＝＋－＠]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_WHOLE = re.compile(r"([0-9]{1,18})(\.0*)?")


def cell_for(name: str) -> str:
    """A name as text that no spreadsheet runs, and that no terminal obeys."""
    text = _CONTROL.sub(lambda found: " " if found[0].isspace() else ascii(found[0])[1:-1], name)
    return "'" + text if _NEEDS_APOSTROPHE.match(text) else text


def read_entries(table: Table, premises: Premises) -> list[Entry]:
    """The place of each facility. A row without a facility is a free location."""
    facilities = premises.facilities
    cells = zip(table.cells(table.needed("facility")), table.cells(table.needed("location")), table.lines, strict=True)
    rows = [(who, where, table.sheet.place(line)) for who, where, line in cells if who]
    # Every facility is listed, so their numbers show where the counting starts.
    base = 0 if facilities.names is None and any(who == "0" for who, *_ in rows) else 1
    placed = _indices([(who, place) for who, _, place in rows], facilities, base)
    if premises.cover is None:
        words = set() if premises.out is None else {"", NO_LOCATION, OUT_NAME} - set(premises.locations.labels)
        located = iter(_indices([row[1:] for row in rows if row[1] not in words], premises.locations, base))
        places = [premises.place(0, None) if where in words else next(located) for _, where, _ in rows]
    else:
        places = [_rectangle(premises, i, *row[1:]) for i, row in zip(placed, rows, strict=True)]
    found: dict[int, Entry] = {}
    for i, j, (*_, place) in zip(placed, places, rows, strict=True):
        if i in found:
            raise InputError(f"{place}: {facilities.listed(i)} is listed twice")
        found[i] = j, place
    if missing := [i for i in range(facilities.count) if i not in found]:
        raise InputError(
            f"{table.sheet.name}: expected a row for each of {facilities.count} facilities, "
            f"but there is none for {facilities.listed(*missing)}"
        )
    return [found[i] for i in range(facilities.count)]


def whole_number(word: str, place: str, kind: str) -> int:
    if not (digits := _WHOLE.fullmatch(word)):
        raise InputError(f"{place}: {word[:40]!r} is not the number of a {kind}")
    return int(digits[1])


def indices(entries: list[Entry], base: int, axis: Axis) -> list[int]:
    for number, place in entries:
        if not 0 <= number - base < axis.count:
            last = axis.count - 1 + base
            raise InputError(f"{place}: there is no {axis.kind} {number}; they count from {base} to {last}")
    return [number - base for number, _ in entries]


def spellings_of(axis: Axis) -> dict[str, int]:
    """Each name as it is, as `cell_for` writes it, and in lower case where that leaves it unlike the others."""
    if axis.names is None:
        return {str(number): number for number in range(axis.count + 1)}
    folded = {tidy(name).casefold(): k for k, name in enumerate(axis.names)}
    spellings = folded if len(folded) == axis.count else {}
    spellings |= {tidy(name): k for k, name in enumerate(axis.names)}
    return spellings | {tidy(cell_for(name)): k for k, name in enumerate(axis.names)}


def spelling(cell: str, spellings: dict[str, int]) -> str:
    if (name := tidy(cell)) in spellings:
        return name
    return str(int(digits[1])) if (digits := _WHOLE.fullmatch(name)) else name.casefold()


def _rectangle(floor: Premises, facility: int, cells: str, place: str) -> int:
    with at(place):
        return floor.place(facility, cells)


def _indices(cells: list[tuple[str, str]], axis: Axis, base: int) -> list[int]:
    if axis.names is None:
        entries = [(whole_number(cell, place, axis.kind), place) for cell, place in cells]
        return indices(entries, 0 if any(number == 0 for number, _ in entries) else base, axis)
    spellings = spellings_of(axis)
    for cell, place in cells:
        if spelling(cell, spellings) not in spellings:
            raise InputError(f"{place}: there is no {axis.kind} named {cell!r:.40}{suggestion(cell, axis.names)}")
    return [spellings[spelling(cell, spellings)] for cell, _ in cells]
