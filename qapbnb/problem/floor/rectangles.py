"""The places of a floor: every rectangle of free cells whose shape some facility may have."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qapbnb.errors import InputError
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor.grid import CellGrid, Rectangle
from qapbnb.problem.floor.shapes import Footprints, as_shape, shape_name
from qapbnb.problem.integers import integer_product
from qapbnb.problem.premises import Premises, Shape
from qapbnb.problem.rational import RationalMatrix

MAX_PLACES = 5000


class CellFloor(Premises):
    """Its locations are the cells. Places are in the order of their shapes, and then of their first cells."""

    setting = "on a floor"
    cover: np.ndarray

    def __init__(self, facilities: Axis, grid: CellGrid, footprints: Footprints) -> None:
        super().__init__(facilities, grid.cells, grid.cell_distances())
        self.grid, self.footprints = grid, footprints
        corners = {shape: self._corners(shape) for shape in sorted(set().union(*footprints.options))}
        if (count := sum(map(len, corners.values()))) > MAX_PLACES:
            raise InputError(
                f"floor: the {len(corners)} shapes have {count:,} places between them, beyond the limit of "
                f"{MAX_PLACES:,}; choose larger cells, or fewer shapes"
            )
        rectangles = [Rectangle(column, row, *shape) for shape in corners for row, column in corners[shape].tolist()]
        self.rectangles = rectangles or [Rectangle(0, 0, 1, 1)]  # which nobody may take, so that no matrix is empty
        self.places = Axis("location", len(self.rectangles), tuple(place.name for place in self.rectangles))
        self._numbers = {rectangle: j for j, rectangle in enumerate(rectangles)}

        column, row, columns, rows = np.array(self.rectangles).T[:, :, None]
        down, across = np.divmod(np.arange(grid.cells.count), grid.columns)
        self.cover = (column <= across) & (across < column + columns) & (row <= down) & (down < row + rows)
        of_shape = {shape: ((columns == shape[0]) & (rows == shape[1])).ravel() & bool(count) for shape in corners}
        self._suits = np.zeros((facilities.count, self.places.count), bool)
        for i, options in enumerate(footprints.options):
            for shape in options:
                self._suits[i] |= of_shape[shape]

    @cached_property
    def distance(self) -> RationalMatrix:
        lengths, which = self.grid.distances(np.array(self.rectangles))
        whole = RationalMatrix.of(lengths)
        return RationalMatrix(whole.narrow[which], whole.unit)

    def by_place(self, amounts: np.ndarray) -> RationalMatrix:
        """A facility pays for each cell that it covers."""
        by_cell = RationalMatrix.of(amounts)
        sums = RationalMatrix.of(integer_product(by_cell.narrow, self.cover.T.astype(np.int64)))
        return RationalMatrix(sums.narrow, sums.unit * by_cell.unit)

    def allowed(self, usable: np.ndarray, fixed: Iterable[tuple[int, int]]) -> np.ndarray:
        allowed = self._suits & ((~usable).astype(np.float32) @ self.cover.T.astype(np.float32) == 0)
        for i, cell in fixed:
            allowed[i] &= self.cover[:, cell]
        return allowed

    def misfit(self, facility: int) -> str | None:
        if self._suits[facility].any():
            return None
        return f"{self.facilities.listed(facility)} needs {self.footprints.wanted(facility)}, which fits nowhere"

    def locations_in(self, key: Any) -> list[int]:
        return self.grid.cells_in(self.grid.rectangle(key))

    def place(self, facility: int, key: Any, shape: Any = None) -> int:
        """From a range; or from the first cell, if the shape is given too or the facility has only one."""
        rectangle, options = self.grid.rectangle(key), self.footprints.options[facility]
        who = self.facilities.listed(facility)
        is_whole = isinstance(key, str) and (":" in key or (shape is None and (1, 1) in options))
        if shape is None and not is_whole and len(options) != 1:
            raise InputError(f"the shape of {who} is left open: give a range of cells, such as A1:C2")
        shape = as_shape(shape) if shape is not None else rectangle[2:] if is_whole else options[0]
        if is_whole and shape != rectangle[2:]:
            raise InputError(f"{who} has the range {rectangle.name}, but the shape {shape_name(shape)}")
        rectangle = self.grid.within(Rectangle(*rectangle[:2], *shape))
        if rectangle in self._numbers:
            return self._numbers[rectangle]
        if blocked := [cell for cell in self.grid.cells_in(rectangle) if self.grid.blocked[cell]]:
            raise InputError(f"{who} at {rectangle.name} covers the blocked {self.locations.listed(*blocked)}")
        raise InputError(f"{who} needs {self.footprints.wanted(facility)}, but {rectangle.name} is {shape_name(shape)}")

    def permutation(self, assignment: Sequence[int]) -> list[int]:
        return [self.rectangles[j].row * self.grid.columns + self.rectangles[j].column for j in assignment]

    def shapes(self, assignment: Sequence[int]) -> list[Shape]:
        return [self.rectangles[j][2:] for j in assignment]

    def stated(self, assignment: Sequence[int]) -> list[Any]:
        return [self.rectangles[j].name for j in assignment]

    def _corners(self, shape: Shape) -> np.ndarray:
        """The row and column of each first cell."""
        blocked = self.grid.blocked.reshape(self.grid.rows, self.grid.columns)
        return np.argwhere(~sliding_window_view(blocked, shape[::-1]).any(axis=(2, 3)))
