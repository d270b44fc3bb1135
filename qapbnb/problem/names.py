"""Names of facilities and locations, and matrices whose rows and columns carry them."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_flow, as_matrix, is_frame
from qapbnb.problem.graphs import adjacency, is_graph, node_names

Names = tuple[str, ...]

_LONGEST_COMPARED = 80  # difflib's time grows with the square of the length


def as_names(names: Iterable[Any], count: int, what: str) -> Names:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names")
    texts = tuple(str(name) for name in names)
    if len(texts) != count:
        raise InputError(f"{what}: expected {count} names, found {len(texts)}")
    for name, times in Counter(map(tidy, texts)).items():
        if times > 1 or not name:
            raise InputError(f"{what}: the name {name!r} is used {times} times" if name else f"{what}: a name is empty")
    return texts


def tidy(name: str) -> str:
    """A name without the differences that nobody can see: spacing, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").replace("\ufeff", "").split())


def index_of(name: str, names: Names | None, kind: str) -> int:
    if names is None:
        raise InputError(f"there is no {kind} named {name!r}: the problem has no {kind} names")
    try:
        return names.index(name) if name in names else [tidy(known) for known in names].index(tidy(name))
    except ValueError:
        raise InputError(f"there is no {kind} named {name!r}{suggestion(name, names)}") from None


def suggestion(name: str, names: Iterable[str]) -> str:
    folded = {known[:_LONGEST_COMPARED].casefold(): known for known in names}
    close = difflib.get_close_matches(name[:_LONGEST_COMPARED].casefold(), folded, n=1)
    return f" (did you mean {folded[close[0]]!r}?)" if close else ""


@dataclass(frozen=True)
class NamedMatrix:
    values: np.ndarray
    source: str  # what errors call it
    rows: Names | None = None
    columns: Names | None = None

    @classmethod
    def of(cls, values: Any, what: str, *, infinite: bool = False, is_flow: bool = False) -> "NamedMatrix":
        """Any kind of array, or a networkx graph. A DataFrame's labels are names, unless they only count from 0."""
        checked: Callable[[Any, str], np.ndarray] = as_flow if is_flow else partial(as_matrix, infinite=infinite)
        if isinstance(values, NamedMatrix):
            return replace(values, values=checked(values.values, values.source))
        if is_graph(values):
            matrix = checked(adjacency(values, what), what)
            nodes = as_names(node_names(values), len(matrix), f"{what}'s nodes")
            return cls(matrix, what, nodes, nodes)
        matrix = checked(values, what)
        if not is_frame(values):
            return cls(matrix, what)
        rows, columns = (
            None if list(labels) == list(range(len(labels))) else as_names(labels, len(labels), f"{what}'s labels")
            for labels in (values.index, values.columns)
        )
        counted = tuple(str(k) for k in range(len(matrix)))
        if set(rows or counted) == set(columns or counted) and (rows or columns) and len(matrix) == matrix.shape[1]:
            rows, columns = rows or counted, columns or counted
        return cls(matrix, what, rows, columns)

    def square(self) -> "NamedMatrix":
        """With the columns in the order of the rows, and the same names on both."""
        height, width = self.values.shape
        names = self.rows or self.columns
        if self.rows and self.columns and self.rows != self.columns:
            order = self.order(self.columns, self.rows, "column", "row")
            return NamedMatrix(self.values[:, order], self.source, names, names)
        if height != width:
            raise InputError(f"{self.source} must be square, but has {height} rows and {width} columns")
        return NamedMatrix(self.values, self.source, names, names)

    def aligned(self, shape: tuple[int, int], facilities: Names | None, locations: Names | None) -> "NamedMatrix":
        """With a row for each facility and a column for each location, matched by name where both have names."""
        values = self.values
        if self.rows and facilities:
            if self.columns and set(self.columns) == set(facilities) != set(self.rows):
                raise InputError(f"{self.source}: the facilities must be the rows, but are the columns")
            values = values[self.order(self.rows, facilities, "row", "facility")]
        if self.columns and locations:
            values = values[:, self.order(self.columns, locations, "column", "location")]
        if values.shape != shape:
            raise InputError(
                f"{self.source} must be {shape[0]}×{shape[1]}, a row for each facility and a column for each "
                f"location, but is {values.shape[0]}×{values.shape[1]}"
            )
        return NamedMatrix(values, self.source, facilities or self.rows, locations or self.columns)

    def order(self, present: Sequence[str], wanted: Sequence[str], line: str, kind: str) -> list[int]:
        position = {tidy(name): k for k, name in enumerate(present)}
        missing = [name for name in wanted if tidy(name) not in position]
        known = set(map(tidy, wanted))
        for name in present:
            if tidy(name) not in known:
                raise InputError(f"{self.source}: the {line} {name!r} matches no {kind}{suggestion(name, missing)}")
        if missing:
            raise InputError(f"{self.source}: the {kind} {missing[0]!r} has no {line}")
        return [position[tidy(name)] for name in wanted]
