"""The layouts `matrix` and `triangle`."""

import logging
import re
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import islice, product

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.entries import is_mark, is_word
from qapbnb.formats.notices import doubt
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import filled
from qapbnb.formats.tables.lists import stated_size
from qapbnb.formats.tables.table import Table, filled_columns, listed
from qapbnb.problem.arrays import as_matrix, check_size, pack
from qapbnb.problem.names import NamedMatrix, Names

logger = logging.getLogger(__name__)

_MOST_COMPARED = 2500  # pairs of names that are searched for a misspelling
_ALIKE = 0.75  # of difflib's ratio: "Pint" and "Paint", but not "Goods in" and "Goods out"
_NOWHERE = -1  # the line of a row, or the place of a column, that the table does not have


@dataclass(frozen=True)
class Entries:
    table: Table
    cells: np.ndarray
    lines: np.ndarray  # of each cell in the sheet
    places: np.ndarray
    rows: Names | None = None
    columns: Names | None = None

    def place(self, k: int) -> str:
        line, column = int(self.lines.flat[k]), int(self.places.flat[k])
        return self.table.sheet.name if _NOWHERE in (line, column) else self.table.sheet.place(line, column)

    def blank(self) -> np.ndarray:
        kinds = {cell: self.table.is_blank(cell) for cell in set(self.cells.flat)}
        return np.reshape([kinds[cell] for cell in self.cells.flat], self.cells.shape)

    def values(self, missing: np.ndarray | bool) -> np.ndarray:
        """With the spec's `missing` in these cells."""
        numbers = self.table.numbers(self.cells.ravel().tolist(), self.place)
        for k in np.flatnonzero(missing) if self.table.spec.missing else ():
            numbers[k] = self.table.spec.missing or 0
        return pack(numbers).reshape(self.cells.shape)

    def named(self, values: np.ndarray) -> NamedMatrix:
        name, infinite = self.table.sheet.name, self.table.purpose.role == "linear"
        if self.table.spec.transposed:
            return NamedMatrix(as_matrix(values.T, name, infinite=infinite), name, self.columns, self.rows)
        return NamedMatrix(as_matrix(values, name, infinite=infinite), name, self.rows, self.columns)


def read_flows(table: Table) -> NamedMatrix:
    """An empty cell is 0."""
    if table.spec.layout == "matrix":
        _refuse_ragged(table)
    entries = _square(table)
    verbs = ("sending", "receiving") if table.spec.transposed else ("receiving", "sending")
    for where, line, verb in zip((entries.lines, entries.places.T), ("row", "column"), verbs, strict=True):
        absent = np.flatnonzero((where == _NOWHERE).all(axis=1))
        if entries.rows and len(absent) and table.spec.layout == "matrix":
            names = f"{listed(repr(entries.rows[k]) for k in absent)} {'have' if len(absent) > 1 else 'has'}"
            doubt(f"{table.sheet.name}: {names} no {line}, and so is only {verb}", missing=0)
    blank = entries.blank()
    values = entries.values(blank & ~np.eye(len(blank), dtype=bool))
    return entries.named(np.where(blank, values.T, values) if table.spec.directed is False else values)


def read_distances(table: Table) -> NamedMatrix:
    """If each pair is given in one direction, it is mirrored. Other gaps are refused."""
    entries, spec = _square(table), table.spec
    off_diagonal = ~np.eye(len(entries.cells), dtype=bool)
    gaps = entries.blank() & off_diagonal
    is_mirrored = spec.directed is False or (spec.directed is None and ((gaps ^ gaps.T) == off_diagonal).all())
    missing = gaps & gaps.T if is_mirrored else gaps
    values = entries.values(missing)
    if missing.any() and spec.missing is None:
        raise _missing_distance(entries, gaps & gaps.T if (gaps & gaps.T).any() else gaps)
    if not gaps.any():
        _refuse_ragged(table)
        return without_a_zero_triangle(entries.named(values), spec.directed)
    if is_mirrored:
        logger.info("%s: one triangle is empty, so the other is mirrored.", table.sheet.name)
    return entries.named(np.where(gaps & is_mirrored, values.T, values))


def read_costs(table: Table) -> NamedMatrix:
    """An empty cell may mean a free pair as well as a forbidden one."""
    entries = _entries(table)
    values = entries.values(blank := entries.blank())
    if blank.any() and table.spec.missing is None:
        place = entries.place(int(blank.argmax()))
        raise InputError(f"{place}: the cost is missing; declare missing: 0, or missing: inf to forbid such pairs")
    return entries.named(values)


def without_a_zero_triangle(distances: NamedMatrix, directed: bool | None) -> NamedMatrix:
    values = distances.values
    if np.triu(values != 0, 1).any() == np.tril(values != 0, -1).any():
        return distances
    if directed is False:
        return replace(distances, values=np.where(values == 0, values.T, values))
    said = "one triangle holds only zeros, which are used as distances (with directed: false, it is mirrored)"
    doubt(f"{distances.source}: {said}", directed=True)
    return distances


def _missing_distance(entries: Entries, gaps: np.ndarray) -> InputError:
    i, j = divmod(k := int(gaps.argmax()), len(gaps))
    cause = "the distance is missing; fill the whole table, or just one triangle, or declare missing"
    for where, line, index in (entries.lines, "row", i), (entries.places, "column", j):
        if entries.rows and where[i, j] == _NOWHERE:
            cause = (
                f"the location {entries.rows[index]!r} has no {line}; if it is none, declare skip_rows or skip_columns"
            )
    return InputError(f"{entries.place(k)}: {cause}")


def _entry_columns(table: Table) -> list[int]:
    side, used = table.column("names"), filled_columns([table.header, *table.rows])
    if table.spec.keep_empty:
        used = set(range(max(map(len, table.rows))))
    elif not table.header:
        used = set(range(min(used), max(used) + 1))
    return sorted(used - table.skipped_columns - {side})


def _entries(table: Table) -> Entries:
    columns, side, sheet = _entry_columns(table), table.column("names"), table.sheet
    if not columns:
        raise InputError(f"{sheet.place(table.lines[0])}: there are no numbers in the table")
    if table.spec.size_row and side is None and not table.header:
        n, spots = stated_size(table)[0], _filled_spots(table, columns)
        if len(spots) == n * n:  # its rows may be wrapped
            return _placed(table, (n, n), dict(enumerate(spots)))
    check_size(len(columns), sheet.name)
    check_size(len(table.rows), sheet.name, table.purpose.most_rows)
    width = columns[-1] + 1
    cells = np.array([row[:width] + ("",) * (width - len(row)) for row in table.rows], object)[:, columns]
    lines, places = np.broadcast_arrays(np.c_[table.lines], columns)
    entries = Entries(table, cells, lines, places)
    if side is not None:
        entries = replace(entries, rows=tuple(table.names(table.cells(side), table.place_in(side), distinct=True)))
    if table.header:
        titles = [table.header[k] if k < len(table.header) else "" for k in columns]
        names = table.names(titles, lambda k: sheet.place(table.spec.header or 0, columns[k]), distinct=True)
        entries = replace(entries, columns=tuple(names))
    return entries


def _filled_spots(table: Table, columns: list[int]) -> list[tuple[int, int]]:
    wanted = set(columns)
    return [(k, column) for k, row in enumerate(table.rows) for column in filled(row) if column in wanted]


def _placed(table: Table, shape: tuple[int, int], spots: dict[int, tuple[int, int]]) -> Entries:
    """`spots` gives the record and the column of some entries, counted row by row."""
    cells, lines, places = np.full(shape, "", object), np.full(shape, _NOWHERE), np.full(shape, _NOWHERE)
    for at, (k, column) in spots.items():
        cells.flat[at], lines.flat[at], places.flat[at] = table.rows[k][column], table.lines[k], column
    return Entries(table, cells, lines, places)


def _triangle(table: Table) -> Entries:
    """One side of the diagonal. A name stands at the start or at the end of each row, or of none."""
    skipped = table.skipped_columns
    used = [[column for column in filled(row) if column not in skipped] for row in table.rows]
    ends = [
        end for end in (0, -1) if all(at and is_word(row[at[end]]) for row, at in zip(table.rows, used, strict=True))
    ]
    labels = [row[at.pop(ends[0])] for row, at in zip(table.rows, used, strict=True) if ends]
    if not ends:
        used = [[k for k in at if not table.is_blank(row[k])] for row, at in zip(table.rows, used, strict=True)]
    n, is_lower = len(used) + (not ends), len(used[0]) <= len(used[-1])
    check_size(n, table.sheet.name)
    spots: dict[int, tuple[int, int]] = {}
    for k, at in enumerate(used):
        i = k + (is_lower and not ends)
        if len(at) != len(others := range(i) if is_lower else range(i + 1, n)):
            place = table.sheet.place(table.lines[k])
            raise InputError(f"{place}: the row has {len(at)} numbers, but in a triangle it has {len(others)}")
        spots |= {i * n + j: (k, column) for j, column in zip(others, at, strict=True)}
    names = tuple(table.names(labels, lambda k: table.sheet.place(table.lines[k]), distinct=True)) or None
    return replace(_placed(table, (n, n), spots), rows=names, columns=names)


def _square(table: Table) -> Entries:
    entries = _triangle(table) if table.spec.layout == "triangle" else _entries(table)
    (height, width), rows, columns = entries.cells.shape, entries.rows, entries.columns
    if rows and columns:
        entries = _matched(entries, rows, columns)
    elif height != width:
        is_instance = height // width in (2, 3) and width > 3
        hint = (
            "give a QAPLIB file as the instance, without --flow" if is_instance else "declare its layout or skip_rows"
        )
        raise InputError(f"{table.sheet.name} must be square, but has {height} rows and {width} columns; {hint}")
    if table.spec.size_row and (n := stated_size(table)[0]) not in (len(entries.cells), height):
        raise InputError(f"{table.sheet.place(table.spec.size_row)}: the size is {n}, but {height} rows follow")
    names = entries.rows or entries.columns
    return _without_marks(replace(entries, rows=names, columns=names))


def _matched(entries: Entries, rows: Names, columns: Names) -> Entries:
    """With the same names on both sides. A facility may have only a row or only a column, as in a pivot table."""
    row_of, column_of = ({name: k for k, name in enumerate(side)} for side in (rows, columns))
    strangers = product([name for name in rows if name not in column_of], [n for n in columns if n not in row_of])
    for row, column in () if entries.table.spec.exact_names else islice(strangers, _MOST_COMPARED):
        if _is_a_slip(row, column):
            raise InputError(
                f"{entries.table.sheet.name}: the column {column!r} matches no row (did you mean {row!r}?); "
                "declare aliases if the two are one, or else exact_names: true"
            )
    # A triangle without its diagonal has the first name only on top.
    first, second = (columns, rows) if rows[:-1] == columns[1:] and rows[-1] != columns[0] else (rows, columns)
    names = tuple(dict.fromkeys([*first, *second]))
    if all(map(str.isdecimal, names)) and len(names) > min(len(rows), len(columns)):
        names = tuple(sorted(names, key=lambda name: (len(name), name)))
    check_size(len(names), entries.table.sheet.name)
    i, j = np.ix_(*([side.get(name, _NOWHERE) for name in names] for side in (row_of, column_of)))
    cells = np.where((i == _NOWHERE) | (j == _NOWHERE), "", entries.cells[i, j])
    lines, places = (np.where(k == _NOWHERE, k, at[i, j]) for k, at in ((i, entries.lines), (j, entries.places)))
    return Entries(entries.table, cells, lines, places, names, names)


def _is_a_slip(first: str, second: str) -> bool:
    """Whether two names are likelier one that is misspelt or cut short than two of a series, as Dock 1 and Dock 2."""
    first, second = sorted((first[:80].casefold(), second[:80].casefold()), key=len)
    if len({re.sub(r"[0-9]+|\b\w$", "", name) for name in (first, second)}) == 1:
        return False
    is_cut_short = len(first) > 2 and second.startswith(first.rstrip(".")) and " " not in second[len(first) :]
    return is_cut_short or SequenceMatcher(None, first, second).ratio() >= _ALIKE


def _without_marks(entries: Entries) -> Entries:
    """An X, NA or inf is no entry on the diagonal, nor where it fills a whole triangle. Elsewhere it must be one."""
    cells, n = entries.cells, len(entries.cells)
    if not (marks := set(filter(is_mark, set(cells.flat)))):
        return entries
    marked, lower = np.reshape([cell in marks for cell in cells.flat], (n, n)), np.tri(n, k=-1, dtype=bool)
    # Among numbers, and with no name to vouch for the row, it is a value that got lost.
    blank = marked & np.eye(n, dtype=bool) & bool(entries.rows or not any(map(is_numeral, cells.diagonal())))
    where = "on the diagonal"
    for triangle in (lower, lower.T) if n > 2 else ():
        if marked[triangle].all() and not marked[triangle.T].all():
            blank, where = blank | triangle, "that crosses out a triangle"
    if blank.any():
        said = f"{entries.place(k := int(blank.argmax()))}: the {cells.flat[k]!r} {where} is read as empty"
        doubt(said, blank=tuple(sorted(set(cells[blank]))))
    return replace(entries, cells=np.where(blank, "", cells))


def _refuse_ragged(table: Table) -> None:
    """In delimited text, a row with a cell too few or too many has shifted all that follow. Notes may be left off."""
    if table.sheet.separator is None or (table.spec.size_row and not table.header and not table.columns("names")):
        return
    end = 1 + max(
        _entry_columns(table) + [k for k in table.skipped_columns if any(map(is_numeral, table.cells(k)))], default=0
    )
    has_notes = max(table.skipped_columns, default=0) >= end
    lengths = [min(len(row), end) if has_notes else len(row) for row in table.rows]
    if table.header and len(lengths) > 2 and lengths == list(range(lengths[0], lengths[0] + len(lengths))):
        return  # a triangle
    usual = max(set(lengths), key=lambda length: (lengths.count(length), length))
    usual = max(usual, end) if table.header else usual
    for line, length in zip(table.lines, lengths, strict=True):
        if length != usual:
            cause = f"the row has {length} cells, but {usual} were expected"
            raise InputError(f"{table.sheet.place(line)}: {cause}; if it is no data, declare skip_rows: [{line}]")
