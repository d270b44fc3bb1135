"""The shapes that each facility may have: those that are stated, or those that hold its area."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number, as_switch, as_whole
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor.grid import CellGrid
from qapbnb.problem.loads import is_missing, keyed, shown
from qapbnb.problem.premises import Shape
from qapbnb.problem.rational import exact

DEFAULT_ASPECT = 3

_SHAPE = re.compile(r"\s*([0-9]{1,6})\s*[xX×]\s*([0-9]{1,6})\s*")
_BETWEEN_SHAPES = re.compile(r"[,;]| or ")

Value = TypeVar("Value")


class Footprints:
    def __init__(self, grid: CellGrid, facilities: Axis, shapes: Any, areas: Any, max_aspect: Any, turn: Any) -> None:
        self._grid, self._facilities = grid, facilities
        self.shapes = self._by_facility(shapes, "shapes", as_shapes)
        self.areas = self._by_facility(areas, "areas", _as_area)
        if both := sorted(self.shapes.keys() & self.areas.keys()):
            raise InputError(f"there is both a shape and an area for {facilities.listed(*both)}")
        self.max_aspect, self.turn = _as_aspect(max_aspect), as_switch(turn, "turn")
        self.options = [sorted(set(self._options(i))) for i in range(facilities.count)]  # that the floor has room for

    def wanted(self, facility: int) -> str:
        """For a message."""
        if facility in self.areas:
            area, aspect = shown(exact(self.areas[facility])), shown(exact(self.max_aspect))
            return f"an area of {area}, with no spare row or column and a max_aspect of {aspect}"
        return f"a shape of {' or '.join(map(shape_name, self.shapes.get(facility, [(1, 1)])))}"

    def _options(self, facility: int) -> Iterator[Shape]:
        shapes = list(self._holding(self.areas[facility]) if facility in self.areas else [(1, 1)])
        if facility in self.shapes:
            shapes = [*self.shapes[facility], *((rows, columns) for columns, rows in self.shapes[facility] * self.turn)]
        return (
            (columns, rows) for columns, rows in shapes if columns <= self._grid.columns and rows <= self._grid.rows
        )

    def _holding(self, area: Number) -> Iterator[Shape]:
        width, depth = map(exact, self._grid.cell)
        cells, aspect = math.ceil(exact(area) / (width * depth)), exact(self.max_aspect)
        for columns in range(1, min(cells, self._grid.columns) + 1):
            rows = -(-cells // columns)
            if (columns - 1) * rows < cells and 1 / aspect <= columns * width / (rows * depth) <= aspect:
                yield columns, rows

    def _by_facility(self, given: Any, what: str, read: Callable[[Any], Value]) -> dict[int, Value]:
        values: dict[int, Value] = {}
        for i, value in keyed(given, self._facilities, what).items():
            try:
                values |= {} if is_missing(value) else {i: read(value)}
            except InputError as error:
                raise InputError(f"{what}: {self._facilities.listed(i)}: {error}") from None
        return values


def shape_name(shape: Shape) -> str:
    return f"{shape[0]}x{shape[1]}"


def is_shape(text: str) -> bool:
    """Or several, as in "6x1 or 3x2"."""
    return all(map(_SHAPE.fullmatch, _BETWEEN_SHAPES.split(text)))


def as_shape(given: Any) -> Shape:
    """From text such as "3x2", or a pair of numbers."""
    if isinstance(given, str):
        sides = [int(side) for side in found.groups()] if (found := _SHAPE.fullmatch(given)) else []
    else:
        sides = list(given) if np.iterable(given) else []
    if len(sides) != 2:
        raise InputError(f"expected a shape such as 3x2, which is columns by rows, not {given!r:.40}")
    return as_whole(sides[0], "a shape's columns", least=1), as_whole(sides[1], "a shape's rows", least=1)


def as_shapes(given: Any) -> tuple[Shape, ...]:
    """From one shape, a list of them, or text such as "6x1 or 3x2"."""
    entries = _BETWEEN_SHAPES.split(given) if isinstance(given, str) else list(given) if np.iterable(given) else []
    return tuple(dict.fromkeys(map(as_shape, entries if any(map(np.iterable, entries)) else [given])))


def _as_area(given: Any) -> Number:
    try:
        area = as_number(given)
    except InputError as error:
        raise InputError(f"the area {error}") from None
    if area <= 0:
        raise InputError(f"the area must be above 0, not {shown(exact(area))}")
    return area


def _as_aspect(given: Any) -> Number:
    try:
        aspect = DEFAULT_ASPECT if given is None else as_number(given)
    except InputError as error:
        raise InputError(f"max_aspect {error}") from None
    if aspect < 1:
        raise InputError(f"max_aspect is the long side over the short one, so at least 1, not {shown(exact(aspect))}")
    return aspect
