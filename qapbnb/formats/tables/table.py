"""A sheet under a complete spec: its records and columns, and the account of the cells that are not used."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, count

from qapbnb.errors import InputError
from qapbnb.formats.entries import EMPTY, NO_VALUE, RATING, Letters, keys_of, loosely, name_in
from qapbnb.formats.notices import doubt
from qapbnb.formats.numerals import parse_numerals
from qapbnb.formats.sources.cells import Cells, Sheet, Stored, Uncalculated, column_of, filled
from qapbnb.formats.spec import LAYOUTS, TableSpec
from qapbnb.problem.arrays import MAX_FACILITIES, MAX_SIZE, Number, check_size
from qapbnb.problem.names import Names, suggestion

Place = Callable[[int], str]  # where the k-th of some cells stands


@dataclass(frozen=True)
class Purpose:
    """What a table is wanted for, and what the problem's other tables have said."""

    role: str  # flow, distance, linear and so on
    layouts: tuple[str, ...]
    letters: Letters | None = None
    rows: Names = ()  # that its rows should name
    columns: Names = ()
    shape: tuple[int, int] | None = None
    has_edges: bool = False  # as a metric says
    has_values: bool = False  # beside its names
    is_listed: bool = False  # whether another table lists its names
    demand: float = 0  # the room that the facilities need

    @property
    def most_names(self) -> int:
        return MAX_SIZE if self.role in ("distance", "coordinates", "locations") else MAX_FACILITIES

    @property
    def most_rows(self) -> int:
        """Of a matrix. Only one of facilities by locations may be longer than it can be wide."""
        return MAX_FACILITIES if self.role == "linear" else MAX_SIZE


@dataclass
class Table:
    sheet: Sheet
    spec: TableSpec
    purpose: Purpose
    header: Cells = field(init=False)
    lines: list[int] = field(init=False)  # of the records
    rows: list[Cells] = field(init=False)

    def __post_init__(self) -> None:
        spec, rows = self.spec, self.sheet.rows
        for line in spec.header, spec.size_row:
            if line and not any(rows.get(line, ())):
                raise InputError(f"{self.sheet.place(line)}: the row is empty, so it is no header and no size_row")
        self.header = ("",) * (spec.corner is False) + rows[spec.header] if spec.header else self.sheet.headings
        skipped, top = {*(spec.skip_rows or ()), spec.size_row}, spec.header or 0
        counts = (lambda cells: cells not in ((), ("",))) if spec.keep_empty else any
        self.lines = [line for line, cells in rows.items() if line > top and counts(cells) and line not in skipped]
        self.rows = [rows[line] for line in self.lines]
        if not self.rows and self.sheet.nodes is None:
            raise InputError(f"{self.sheet.name}: there are no rows" + " below the header" * bool(top))

    def columns(self, key: str) -> list[int]:
        given = (self.spec.columns or {}).get(key, False)
        return [self.find(one) for one in (given if isinstance(given, tuple) else [given]) if one is not False]

    def column(self, key: str) -> int | None:
        if len(found := self.columns(key)) > 1:
            raise InputError(f"{self.sheet.name}: {key} must be one column, not {len(found)}")
        return found[0] if found else None

    def needed(self, key: str) -> int:
        if (column := self.column(key)) is None:
            raise InputError(f"{self.sheet.name}: a table of the layout {self.spec.layout} needs the column {key}")
        return column

    def find(self, column: str | int) -> int:
        return find_column(column, self.header, self.sheet.name)

    @property
    def skipped_columns(self) -> set[int]:
        return set(map(self.find, self.spec.skip_columns or ()))

    def place_in(self, column: int) -> Place:
        return lambda k: self.sheet.place(self.lines[k], column)

    def cells(self, column: int) -> list[str]:
        return column_of(self.rows, column)

    def labels(self, column: int) -> list[str]:
        """With `fill_down`, an empty cell repeats the one above it."""
        cells = self.cells(column)
        for k in range(1, len(cells)) if self.spec.fill_down else ():
            cells[k] = cells[k] or cells[k - 1]
        return cells

    def is_blank(self, cell: str) -> bool:
        return cell in EMPTY or (cell in (self.spec.blank or ()) and cell not in (self.purpose.letters or ()))

    def names(self, cells: list[str], place: Place, *, distinct: bool = False) -> list[str]:
        self._refuse_uncalculated(cells, place)
        found = dict.fromkeys(cells)
        if "" in found and 2 * sum(len(cell) == 1 for cell in found) > len(found) - 1:  # keys, and the space bar
            found = dict.fromkeys(cells := [cell or "".join(keys_of(cell)[:1]) for cell in cells])
        check_size(len(found) - len(self.spec.aliases or ()), self.sheet.name, self.purpose.most_names)
        known = {cell: self._name(cell, cells, place) for cell in found}
        names = list(map(known.__getitem__, cells))
        if distinct and (k := first_repeat(names)) is not None:
            raise InputError(f"{place(k)}: the name {names[k]!r} is used twice")
        return names

    def numbers(self, cells: list[str], place: Place) -> list[Number]:
        """The values of these cells. A blank one is 0."""
        self._refuse_uncalculated(cells, place)
        values: dict[str, Number] = {}
        for cell in dict.fromkeys(cells):
            if self.is_blank(cell):
                values[cell] = 0
            elif self.purpose.letters is not None and (worth := self._worth(cell, cells, place)) is not None:
                values[cell] = worth
        # What a workbook stores as a number has a point, whatever its text has.
        typed = [cell for cell in dict.fromkeys(c for c in cells if type(c) is not Stored) if cell not in values]
        stored = [cell for cell in dict.fromkeys(c for c in cells if type(c) is Stored) if cell not in values]
        of_typed = values | self._parsed(typed, cells, place, self.spec.decimal)
        of_stored = values | self._parsed(stored, cells, place, ".")
        return [(of_stored if type(cell) is Stored else of_typed)[cell] for cell in cells]

    def required(self, column: int, what: str) -> list[Number]:
        """The values of a column that has no gaps."""
        cells = self.cells(column)
        for cell in filter(self.is_blank, dict.fromkeys(cells)):
            raise InputError(f"{self.place_in(column)(cells.index(cell))}: {what} is missing")
        return self.numbers(cells, self.place_in(column))

    def account(self, declared: TableSpec) -> list[str]:
        """What is not used. That is a notice unless `declared` skips it, and is refused if no spec does."""
        spec, sheet, unused = self.spec, self.sheet, []
        above = [line for line in sheet.rows if line < spec.header and line != spec.size_row] if spec.header else []
        for lines, key in (above, "header"), (spec.skip_rows or (), "skip_rows"):
            if lines := [line for line in lines if any(sheet.rows.get(line, ()))]:
                first = ", ".join(filter(None, sheet.rows[lines[0]]))
                unused.append(f"{'row' if sheet.separator is None else 'line'} {lines[0]} ({first!r:.60})")
                unused[-1] += f" and {len(lines) - 1} more" * (len(lines) > 1)
                doubt(f"{sheet.name}: skipped {unused[-1]}", **{key: getattr(spec, key)})
        if columns := self._unused_columns():
            unused.append(f"column{'s' * (len(columns) > 1)} {listed(map(self._called, columns), 8)}")
            is_settled = declared.has_its_columns and ("amount" in (declared.columns or ()) or not self._counts_one())
            is_chosen = spec.layout == "names" and sheet.column is not None  # as FILE#Column
            if spec.layout == "matrix" or not (is_settled or is_chosen):
                said = f"{sheet.name}: skipped {unused[-1]}" + ", and each counts 1" * self._counts_one()
                doubt(said, skip_columns=spec.skip_columns or tuple(column + 1 for column in columns))
        return unused

    def _counts_one(self) -> bool:
        return "amount" in LAYOUTS[str(self.spec.layout)][1] and not self.columns("amount")

    def _unused_columns(self) -> list[int]:
        skipped = self.skipped_columns
        declared = [column for key in self.spec.columns or () for column in self.columns(key)] + [*skipped]
        if (k := first_repeat(declared)) is not None:
            raise InputError(f"{self.sheet.name}: column {declared[k] + 1} is declared twice")
        used = set(declared) - skipped
        if self.spec.layout in ("matrix", "triangle"):
            return sorted(skipped & filled_columns(self.rows)) if skipped else []
        first_spare = next(column for column in count() if column not in used)
        unused = filled_columns(row for row in self.rows if len(row) > first_spare) - used
        width = 1 + max([*used, *skipped, *filled(self.header or self.rows[0])])
        needed = 1 + max(used) if self.sheet.separator and self.spec.layout in ("list", "points") else 0
        # A cell too few or too many has shifted those that follow it.
        if max(unused, default=0) >= width or min(map(len, self.rows), default=needed) < needed:
            k, row = next((k, row) for k, row in enumerate(self.rows) if len(row) < needed or any(row[width:]))
            way_out = f"skip_rows: [{self.lines[k]}]" if len(row) < needed else f"skip_columns: [{filled(row)[-1] + 1}]"
            raise InputError(
                f"{self.sheet.place(self.lines[k])}: the row has {len(row)} cells, but {width} were expected; "
                f"if that is no slip, declare {way_out}"
            )
        return sorted(unused)

    def _called(self, column: int) -> str:
        return f"{self.header[column]!r:.40}" if any(self.header[column : column + 1]) else str(column + 1)

    def _name(self, cell: str, cells: list[str], place: Place) -> str:
        if not (name := name_in(cell)):
            cause = "a name is missing; if that is no slip, declare skip_rows, skip_columns or fill_down: true"
        elif NO_VALUE.fullmatch(name) and not self.spec.exact_names:
            cause = f"expected a name, found {name}; if it is one, declare exact_names: true"
        elif "\n" in cell and self.sheet.separator not in (None, " ") and str(self.sheet.separator) in cell:
            cause = "the quotation mark here is closed only on a later line"
        else:
            return (self.spec.aliases or {}).get(name, name)
        raise InputError(f"{place(cells.index(cell))}: {cause}")

    def _parsed(self, texts: Sequence[str], cells: list[str], place: Place, mark: str | None) -> dict[str, Number]:
        numbers = parse_numerals(
            texts,
            lambda k: place(cells.index(texts[k])),
            separator=self.sheet.separator,
            mark=mark,
            infinite=self.purpose.role == "linear",
        )
        return dict(zip(texts, numbers, strict=True))

    def _worth(self, cell: str, cells: list[str], place: Place) -> Number | None:
        letters, rating = self.purpose.letters or {}, RATING.fullmatch(cell)
        for letter in (cell, rating[1] if rating else cell) if letters else ():
            for spelling in filter(letters.__contains__, (letter, letter.upper(), letter.lower())):
                return letters[spelling]
        if rating:
            raise InputError(
                f"{place(cells.index(cell))}: {cell!r} is not a number; if it is a closeness rating, "
                "say what each letter is worth, as in --values A=16,E=8,I=4,O=2,U=0,X=-16"
            )
        return None

    def _refuse_uncalculated(self, cells: list[str], place: Place) -> None:
        if self.sheet.separator is None and Uncalculated in (kinds := list(map(type, cells))):
            raise InputError(
                f"{place(kinds.index(Uncalculated))}: the formula has no stored value; "
                "have a spreadsheet program recalculate the workbook, and save it"
            )


def find_column(column: str | int, header: Cells, name: str) -> int:
    """By its heading or its number. A number beyond the last column may be a heading, such as a year."""
    if isinstance(column, int) and (column <= len(header) or str(column) not in header):
        return column - 1
    found = [k for k, title in enumerate(header) if title == str(column)]
    found = found or [k for k, title in enumerate(header) if loosely(title) == loosely(str(column))]
    if len(found) != 1:
        hint = suggestion(str(column), header) or ("; give its number" if found or not header else "")
        raise InputError(f"{name}: there is no single column named {column!r:.60}{hint}")
    return found[0]


def filled_columns(rows: Iterable[Cells]) -> set[int]:
    return set(chain.from_iterable(compress(count(), row) for row in rows))


def first_repeat(items: Sequence[object]) -> int | None:
    first: dict[object, int] = {}
    return next((k for k, item in enumerate(items) if first.setdefault(item, k) != k), None)


def listed(texts: Iterable[str], most: int = 3) -> str:
    texts = list(texts)
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)
