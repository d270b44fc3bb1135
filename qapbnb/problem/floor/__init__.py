"""A floor of cells, on which each facility takes a rectangle."""

from qapbnb.problem.floor.grid import CellGrid
from qapbnb.problem.floor.rectangles import CellFloor
from qapbnb.problem.floor.shapes import Footprints

__all__ = ["CellFloor", "CellGrid", "Footprints"]
