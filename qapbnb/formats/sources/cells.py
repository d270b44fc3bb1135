"""Any table as rows of cells that know where they stand."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from operator import itemgetter
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.numerals import is_numeral
from qapbnb.problem.arrays import MAX_DENSE, MAX_SIZE
from qapbnb.problem.names import Names

MAX_ROWS = MAX_DENSE**2 + 1000  # a list of every flow
MAX_CELLS = (MAX_SIZE + 100) ** 2  # a matrix with its margins, or such a list
_MAX_ATTRIBUTES = 16

Cells = tuple[str, ...]
Rows = dict[int, Cells]  # by their lines
Edge = tuple[str, str, Mapping[str, str]]  # with its attributes


class Stored(str):
    """A number that a workbook stores as one, so that its decimal mark is beyond doubt."""


class Uncalculated(Stored):
    """What a workbook stores for a formula that no spreadsheet has worked out."""


class Padded(str):
    """A short cell without its white space, which counts if the cell turns out to hold keys of a keyboard."""

    whole: str


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Rows
    separator: str | None = None  # None in a workbook
    column: str | None = None  # that FILE#Column names
    locate: Callable[[int], str] | None = None  # where a row stands, if it is no line of the file
    # A graph file lays itself out:
    headings: Cells = ()
    implied: Mapping[str, Any] = field(default_factory=dict)  # keys of a spec
    nodes: Names | None = None

    def place(self, line: int, column: int | None = None) -> str:
        """The column counts from 0."""
        if self.locate:
            return self.locate(line)
        if self.separator is not None:
            return f"{self.name}, line {line}" + ("" if column is None else f", column {column + 1}")
        from openpyxl.utils import get_column_letter

        return f"{self.name}, " + (f"row {line}" if column is None else f"cell {get_column_letter(column + 1)}{line}")


def edge_sheet(name: str, edges: Mapping[int, Edge]) -> Sheet:
    """With a column for each attribute that holds numbers. An edge without a weight counts 1."""
    numbers = (title for *_, data in edges.values() for title in data if title == "weight" or is_numeral(data[title]))
    titles = list(dict.fromkeys(numbers))
    if len(titles) > _MAX_ATTRIBUTES or len(edges) * len(titles) > MAX_CELLS:
        raise InputError(f"{name}: the edges have more attributes than the limit of {_MAX_ATTRIBUTES}")
    rows = {
        line: (tail, head, *(data.get(title, "1" * (title == "weight")) for title in titles))
        for line, (tail, head, data) in edges.items()
    }
    implied = {"layout": "list", "header": False}
    return Sheet(name, rows, " ", headings=("source", "target", *titles), implied=implied)


@lru_cache(maxsize=2**12)  # which also lets equal cells share their memory
def trimmed(cell: str) -> str:
    text = cell.strip().strip("\u200b")
    if text != cell and len(cell) <= 2:  # a bigram at most
        text = Padded(text)
        text.whole = cell
    return text


def filled(cells: Cells) -> list[int]:
    return [column for column, cell in enumerate(cells) if cell]


def column_of(rows: list[Cells], column: int) -> list[str]:
    try:
        return list(map(itemgetter(column), rows))
    except IndexError:
        return [row[column] if column < len(row) else "" for row in rows]


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about old versions, styles and extensions, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:  # libraries let their parsers' errors through
        raise InputError(f"{name}: not a readable {kind} file ({str(error)[:100] or type(error).__name__})") from None
