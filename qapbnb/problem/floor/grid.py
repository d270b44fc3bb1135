"""The cells of a floor, named as in a spreadsheet, and the distances on it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_DENSE, Number, as_number, as_whole
from qapbnb.problem.axis import Axis
from qapbnb.problem.metrics import as_metric, lengths_of
from qapbnb.problem.names import suggestion
from qapbnb.problem.rational import RationalMatrix, exact

FLOOR_KEYS = "columns", "rows", "cell", "blocked"

_CELL = re.compile(r"\s*([A-Za-z]{1,4})([0-9]{1,6})\s*")


class Rectangle(NamedTuple):
    """Whole cells. Its first column and row count from 0."""

    column: int
    row: int
    columns: int
    rows: int

    @property
    def name(self) -> str:
        first, last = _name(self.column, self.row), _name(self.column + self.columns - 1, self.row + self.rows - 1)
        return first if first == last else f"{first}:{last}"


class CellGrid:
    """Cells are numbered row by row."""

    def __init__(self, floor: Any, metric: Any) -> None:
        if not isinstance(floor, Mapping):
            raise InputError(f"floor must be a dict with columns and rows, not {type(floor).__name__}")
        for key in (key for key in floor if key not in FLOOR_KEYS):
            hint = suggestion(str(key), FLOOR_KEYS) or f"; it has {', '.join(FLOOR_KEYS)}"
            raise InputError(f"floor has no key {key!r:.40}{hint}")
        if floor.get("columns") is None or floor.get("rows") is None:
            raise InputError("floor needs both columns and rows")
        self.columns, self.rows = (as_whole(floor[key], f"floor: {key}", least=1) for key in FLOOR_KEYS[:2])
        if (count := self.columns * self.rows) > MAX_DENSE:
            raise InputError(f"floor: {count:,} cells are beyond the limit of {MAX_DENSE:,}; choose larger cells")
        self.cell, self.metric = _as_cell(floor.get("cell")), as_metric("manhattan" if metric is None else metric)
        names = tuple(_name(column, row) for row in range(self.rows) for column in range(self.columns))
        self.cells = Axis("cell", count, names)
        self.blocked, keys = np.zeros(count, bool), floor.get("blocked")
        try:
            for key in () if keys is None else keys if np.iterable(keys) and not isinstance(keys, str) else [keys]:
                self.blocked[self.cells_in(self.rectangle(key))] = True
        except InputError as error:
            raise InputError(f"floor: blocked: {error}") from None

    @property
    def stated(self) -> dict[str, Any]:
        blocked = tuple(self.cells.labels[cell] for cell in np.flatnonzero(self.blocked).tolist())
        return {"columns": self.columns, "rows": self.rows, "cell": self.cell, "blocked": blocked}

    def rectangle(self, key: Any) -> Rectangle:
        """From a range such as A1:C2, or from a cell's name or number."""
        if not isinstance(key, str):
            row, column = divmod(self.cells.index(key), self.columns)
            return Rectangle(column, row, 1, 1)
        corners = [_CELL.fullmatch(part) for part in key.split(":", 1)]
        if not all(corners):
            raise InputError(f"expected a cell such as B3 or a range such as A1:C2, not {key!r:.40}")
        columns, rows = zip(*((_column(found[1]), int(found[2]) - 1) for found in corners if found), strict=True)
        return self.within(Rectangle(min(columns), min(rows), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1))

    def within(self, rectangle: Rectangle) -> Rectangle:
        column, row, columns, rows = rectangle
        if row < 0 or column + columns > self.columns or row + rows > self.rows:
            raise InputError(f"{rectangle.name} is not on the floor, which ends at {self.cells.labels[-1]}")
        return rectangle

    def cells_in(self, rectangle: Rectangle) -> list[int]:
        column, row, columns, rows = rectangle
        return [(row + down) * self.columns + column + across for down in range(rows) for across in range(columns)]

    def distances(self, rectangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From centre to centre, as `lengths[which]`: only the few distinct lengths need exact arithmetic."""
        x, y = (2 * rectangles[:, :2] + rectangles[:, 2:]).T.astype(np.int16)  # in halves of a cell
        steps = np.abs(x[:, None] - x) * np.int16(2 * self.rows) + np.abs(y[:, None] - y)
        occurs = np.zeros(4 * self.cells.count, bool)
        occurs[steps] = True
        halves = RationalMatrix.of(np.array([exact(side) / 2 for side in self.cell], object))
        offsets = np.stack(np.divmod(np.flatnonzero(occurs), 2 * self.rows), axis=1).astype(object) * halves.integers
        lengths = lengths_of(offsets, halves.unit, self.metric)
        return lengths, (np.cumsum(occurs) - 1).astype(np.int16)[steps]

    def cell_distances(self) -> np.ndarray:
        lengths, which = self.distances(np.array([self.rectangle(cell) for cell in range(self.cells.count)]))
        return lengths[which]


def _as_cell(given: Any) -> tuple[Number, Number]:
    sides = list(given) if np.iterable(given) and not isinstance(given, str) else [1 if given is None else given] * 2
    try:
        width, depth = map(as_number, sides)
    except (InputError, ValueError):
        width = depth = 0
    if min(width, depth) <= 0:
        raise InputError(f"floor: cell must be a width and a depth above 0, not {given!r:.40}")
    return width, depth


def _name(column: int, row: int) -> str:
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1])) - 1
