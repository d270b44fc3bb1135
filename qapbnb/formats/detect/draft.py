"""A spec in the making: the rows that are looked at, the keys proposed so far, and the doubts about them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.detect import words
from qapbnb.formats.detect.words import is_text, titled
from qapbnb.formats.entries import is_word, loosely
from qapbnb.formats.notices import doubt
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import Cells, Sheet, filled
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.tables.table import Purpose, find_column
from qapbnb.problem.arrays import MAX_SIZE

WIDEST_LIST = 100  # columns
_SEEN = MAX_SIZE + 100  # rows at each end of a long list, which is as many as a matrix can have
_SAMPLE = 500  # rows that show what a column holds


class SheetRow:
    def __init__(self, line: int, cells: Cells) -> None:
        self.line, self.cells, self.filled = line, cells, filled(cells)

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Draft:
    sheet: Sheet
    declared: TableSpec
    purpose: Purpose
    rows: list[SheetRow]  # from the header on; of a long list, only some
    unseen: int = 0
    keys: dict[str, Any] = field(default_factory=dict)
    skipped: set[int] = field(default_factory=set)  # lines
    doubts: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)

    @classmethod
    def of(cls, sheet: Sheet, declared: TableSpec, purpose: Purpose) -> "Draft":
        skipped, first = {*(declared.skip_rows or ()), declared.size_row}, declared.header or 0
        lines = [line for line, cells in sheet.rows.items() if line >= first and any(cells) and line not in skipped]
        seen = lines[:_SEEN] + sample(lines[_SEEN:-_SEEN]) + lines[_SEEN:][-_SEEN:]
        rows = [SheetRow(0, sheet.headings)] * bool(sheet.headings) + [
            SheetRow(line, sheet.rows[line]) for line in seen
        ]
        if not rows:
            raise InputError(f"{sheet.name} is empty" + f" from row {first} on" * bool(first))
        draft = cls(sheet, declared, purpose, rows, len(lines) - len(seen))
        hidden = {
            find_column(column, rows[0].cells, sheet.name)
            for column in declared.skip_columns or ()
            if first or isinstance(column, int)
        }
        if not first and not sheet.headings:
            draft.drop(rows[: draft._titles()])
            hidden = {find_column(column, draft.top.cells, sheet.name) for column in declared.skip_columns or ()}
        if hidden:
            draft.rows = [
                SheetRow(row.line, tuple("" if k in hidden else cell for k, cell in enumerate(row.cells)))
                for row in draft.rows
            ]
            draft.rows = [row for row in draft.rows if row.filled] or rows
        return draft

    @property
    def top(self) -> SheetRow:
        return self.rows[0]

    @property
    def body(self) -> list[SheetRow]:
        return self.rows[1:] if self.keys.get("header") or self.sheet.headings else self.rows

    @property
    def header(self) -> Cells:
        return self.top.cells if self.keys.get("header") or self.sheet.headings else ()

    @property
    def used(self) -> list[int]:
        """The columns that hold anything."""
        return sorted(set().union(*(row.filled for row in self.rows)))

    def below(self, column: int) -> list[str]:
        return [row[column] for row in sample(self.rows[1:])]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in sample(self.body)]

    def called(self, column: int) -> str:
        return f"{self.top[column]!r:.40}" if self.header and self.top[column] else f"column {column + 1}"

    def given(self, key: str) -> list[int] | None:
        """The columns that are declared for this key."""
        if (given := (self.declared.columns or {}).get(key)) is None:
            return None
        several = given if isinstance(given, tuple) else [given]
        return [find_column(one, self.top.cells, self.sheet.name) for one in several if one is not False]

    def propose(self, **keys: Any) -> None:
        self.keys |= keys

    def propose_header(self, is_one: bool, doubtful: bool = False) -> None:
        """Whether the top row holds headings. Columns that are declared by heading show that it does."""
        if self.declared.header is not None or self._headings():
            is_one, doubtful = self.declared.header is not False, False
        self.propose(header=is_one and self.top.line)
        if doubtful:
            shown = ", ".join(filter(None, self.top.cells))
            self.doubt(f"line {self.top.line} ({shown!r:.60}) is read as {'headings' if is_one else 'data'}", "header")

    def propose_columns(self, columns: dict[str, int | list[int] | None]) -> None:
        """By heading where that is beyond doubt. The other columns are skipped, as far as the top row reaches."""
        found = {key: at if isinstance(at, list) else [] if at is None else [at] for key, at in columns.items()}
        found |= {key: self.given(key) or [] for key in self.declared.columns or ()}
        spare = set(self.used).difference(*found.values())
        self.skip_columns(column for column in spare if column < self.top.filled[-1] + 1)
        named = {key: tuple(map(self.reference, at)) for key, at in found.items()}
        self.propose(columns={key: at if at[1:] else at[0] if at else False for key, at in named.items()})

    def skip_columns(self, columns: Iterable[int]) -> None:
        self.propose(skip_columns=tuple(map(self.reference, sorted(columns))) or None)

    def reference(self, column: int) -> str | int:
        title = str(self.top[column]) if self.header and self.keys.get("corner") is not False else ""
        return title if is_word(title) and title.isprintable() and self.header.count(title) == 1 else column + 1

    def respell(self, cells: Iterable[str], known: Sequence[str]) -> None:
        if changes := words.respellings(cells, known):
            first, more = next(iter(changes)), f", and {len(changes) - 1} more likewise" * (len(changes) > 1)
            self.propose(aliases=self.keys.get("aliases", {}) | changes)
            self.doubt(f"{first!r} is taken to be {changes[first]!r}{more}", "aliases")

    def drop(self, rows: Iterable[SheetRow]) -> None:
        self.skipped |= {row.line for row in rows}
        self.rows = [row for row in self.rows if row.line not in self.skipped]

    def doubt(self, evidence: str, *keys: str) -> None:
        """Another reading is plausible, unless these keys are declared."""
        self.doubts.append((evidence, keys))

    def tie(self, cause: str, declare: str, row: SheetRow | None = None, column: int | None = None) -> InputError:
        return InputError(
            f"{self.sheet.place(row.line, column) if row else self.sheet.name}: {cause}; declare {declare}"
        )

    def finished(self) -> TableSpec:
        below = tuple(sorted(line for line in self.skipped if line > (self.keys.get("header") or 0)))
        keys: dict[str, Any] = {"skip_rows": below or None} | self.keys | self.declared.declared()
        keys["columns"] = {**self.keys.get("columns", {}), **(self.declared.columns or {})} or None
        keys["header"] = keys.get("header") or False
        for evidence, names in self.doubts:
            keys |= {name: () for name in names if keys.get(name) is None}
            doubt(f"{self.sheet.name}: {evidence}", **{name: keys[name] for name in names})
        return replace(self.declared, **keys)

    def _headings(self) -> set[str]:
        given = [at if isinstance(at, tuple) else [at] for at in (self.declared.columns or {}).values()]
        return {loosely(title) for several in given for title in several if isinstance(title, str)}

    def _titles(self) -> int:
        """How many rows stand above the table."""
        if headings := self._headings():
            return next((k for k, row in enumerate(self.rows) if headings <= set(map(loosely, row.cells))), 0)
        if self.declared.layout in ("triangle", "wishes") or (
            self.purpose.layouts == ("names",) and len(self.rows[-1].filled) == 1
        ):
            return 0
        pairs = zip(self.rows, self.rows[1:], strict=False)
        return next((k for k, (row, below) in enumerate(pairs) if not self._is_title(row, below)), len(self.rows) - 1)

    def _is_title(self, row: SheetRow, below: SheetRow) -> bool:
        (first, *others), last = row.filled, self.rows[-1]
        if not is_word(row[first]):
            return False
        if re.fullmatch(r"(n|size) ?[=:] ?[0-9]+", " ".join(row.cells[:4]).strip(), re.IGNORECASE):
            return True
        if not others:
            return not (below.filled == [first - 1, first] and is_numeral(below[first]))  # or it heads the one column
        if row[0].startswith("# ") and not last[0].startswith("#") and not any(map(is_numeral, row.cells)):
            return len(row.cells) != len(last.cells) or not any(map(is_numeral, below.cells))
        if self.sheet.separator == " " and all(map(is_word, row.cells)):  # a sentence, unless it fits as a header
            is_misfit = len(below.cells) == len(last.cells) and len(below.cells) - len(row.cells) not in (0, 1)
            if is_misfit or any(cell.endswith(":") for cell in row.cells):
                return True
        return _stands_above_a_header(row, below) and self.declared.layout != "routings"


def _stands_above_a_header(row: SheetRow, below: SheetRow) -> bool:
    if not all(is_word(below[column]) for column in below.filled) or len(below.filled) < 2:
        return False
    if words.from_and_to(row.cells) and len(row.cells) == len(below.cells):
        return False
    if words.from_and_to(below.cells) and titled(below.cells, words.FROM) and not any(map(is_numeral, row.cells)):
        return True
    if not any(is_text(below[column]) for column in below.filled[1:]) and len(row.cells) == len(below.cells):
        return False  # ratings
    # A title that was split at its commas is shorter than the header below it. pandas repeats one over each column.
    is_repeated = len(row.filled) > 2 and len({row[column] for column in row.filled[1:]}) == 1
    return is_repeated or len(row.filled) < len(below.filled) or row.filled[-1] < below.filled[-1]


def sample(rows: list[Any]) -> list[Any]:
    return rows[:: 1 + len(rows) // _SAMPLE]
