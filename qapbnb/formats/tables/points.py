"""The layout `points`, and the distances between them."""

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.statement import at
from qapbnb.formats.tables.table import Table
from qapbnb.problem.arrays import Number, as_matrix, check_size
from qapbnb.problem.metrics import lengths_of
from qapbnb.problem.names import NamedMatrix
from qapbnb.problem.rational import RationalMatrix


def read_points(table: Table) -> tuple[NamedMatrix, list[Number] | None]:
    """The coordinates of the locations, with their names if they have any, and their capacities."""
    check_size(len(table.rows), table.sheet.name)
    axes = [table.needed("x"), *table.columns("y"), *table.columns("z")]
    cells = [cell for row in zip(*map(table.cells, axes), strict=True) for cell in row]

    def place(k: int) -> str:
        return table.place_in(axes[k % len(axes)])(k // len(axes))

    for k in (k for k, cell in enumerate(cells) if table.is_blank(cell)):
        raise InputError(f"{place(k)}: a coordinate is missing")
    numbers, on_a_line = table.numbers(cells, place), [0] * (len(axes) == 1)
    points = [numbers[k : k + len(axes)] + on_a_line for k in range(0, len(numbers), len(axes))]
    side, seats = table.column("name"), table.column("capacity")
    names = None if side is None else tuple(table.names(table.cells(side), table.place_in(side), distinct=True))
    capacity = None if seats is None else table.required(seats, "the capacity")
    return NamedMatrix(as_matrix(points, table.sheet.name), table.sheet.name, names), capacity


def distances_between(points: np.ndarray, metric: str, name: str) -> np.ndarray:
    """Exact, except that an irrational square root is rounded to a float."""
    scaled = RationalMatrix.of(points)
    i, k = np.triu_indices(len(points))
    with at(name):
        lengths = lengths_of(np.abs(scaled.narrow[i] - scaled.narrow[k]), scaled.unit, metric)
    distances = np.empty((len(points), len(points)), lengths.dtype)
    distances[i, k] = distances[k, i] = lengths
    return distances
