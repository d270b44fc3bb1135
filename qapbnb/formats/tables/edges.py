"""Pairs with amounts as a matrix of flows or of distances."""

import logging
from dataclasses import dataclass

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.notices import doubt, warn
from qapbnb.formats.tables.table import Table, first_repeat
from qapbnb.problem.arrays import Number, as_flow, as_matrix, as_number, pack
from qapbnb.problem.names import NamedMatrix, Names
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.sparse import from_entries

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Edges:
    table: Table
    names: Names
    pairs: np.ndarray  # each as i·n + k
    amounts: np.ndarray
    directed: bool | None  # None where nothing says so

    @classmethod
    def of(
        cls, table: Table, names: Names, ends: list[str], amounts: list[Number] | None, directed: bool | None
    ) -> "Edges":
        """`ends` has the from and the to of each pair, one after the other. Without amounts, each pair counts 1."""
        index = {name: k for k, name in enumerate(names)}
        pairs = np.fromiter(map(index.__getitem__, ends), np.int64).reshape(-1, 2) @ [len(names), 1]
        return cls(table, names, pairs, pack(amounts) if amounts else np.ones_like(pairs), directed)

    @property
    def given(self) -> np.ndarray:
        return np.bincount(self.pairs, minlength=len(self.names) ** 2).reshape(len(self.names), -1) > 0

    def flows(self) -> NamedMatrix:
        """Repeated pairs are added up."""
        n, name, amounts = len(self.names), self.table.sheet.name, self.amounts
        pairs, first, position = np.unique(self.pairs, return_index=True, return_inverse=True)
        if len(pairs) == len(self.pairs):
            amounts = amounts[first]
        else:
            if self.table.spec.layout in ("list", "metis"):
                place = self._place(first_repeat(self.pairs.tolist()) or 0)
                doubt(f"{place}: this pair is listed again, and the amounts are added up", add_repeats=True)
            scaled = RationalMatrix.of(amounts[None])
            np.add.at(sums := np.zeros(len(pairs), object), position, scaled.integers[0].astype(object))
            amounts = _in_units(sums, scaled, name)
        i, k = np.divmod(pairs, n)
        if self.directed is False:
            one_way = ~np.isin(k * n + i, pairs)
            i, k, amounts = np.append(i, k[one_way]), np.append(k, i[one_way]), np.append(amounts, amounts[one_way])
        return NamedMatrix(as_flow(from_entries((n, n), (i, k), amounts), name), name, self.names, self.names)

    def distances(self) -> NamedMatrix:
        """Every pair is needed, in one direction or both. A graph file is its adjacency matrix."""
        name, missing = self.table.sheet.name, self.table.spec.missing
        gaps = ~(self._both_ways(self.given) | np.eye(len(self.names), dtype=bool))
        ways_out = "for edges, add --metric path or --metric adjacency"
        if self.table.sheet.nodes:
            if gaps.any():
                doubt(f"{name}: two nodes without an edge are 0 apart (--metric path follows the edges)", missing=0)
            values = as_matrix(self.flows().values, name)
        elif not self.table.columns("amount"):
            raise InputError(f"{name} has no distances; {ways_out}, and for x and y, --metric manhattan")
        else:
            values = self._both_ways(self._lengths())
            for j, l in np.argwhere(gaps) if missing is None else ():
                raise InputError(
                    f"{name}: the distance from {self.names[j]!r} to {self.names[l]!r} is missing; {ways_out}"
                )
            if (self.given != self.given.T).any():
                logger.info("%s: distances that are listed in one direction are mirrored.", name)
        return self._named(np.where(gaps, np.array(missing, object), values) if missing else values)

    def adjacency(self) -> NamedMatrix:
        if self.directed is None and (self.given != self.given.T).any():
            self._doubt_direction()
        return self._named(self._both_ways(self._lengths()))

    def corridors(self) -> tuple[NamedMatrix, np.ndarray]:
        """The lengths, and where there is an edge."""
        from scipy.sparse.csgraph import connected_components

        given = self.given
        # Where one-way edges would cut a location off, they were not meant.
        strong, weak = (connected_components(given, connection=kind)[0] for kind in ("strong", "weak"))
        if self.directed is None and (given != given.T).any() and strong == weak:
            self._doubt_direction()
        return self._named(self._both_ways(self._lengths(shortest=True))), self._both_ways(given)

    def _doubt_direction(self) -> None:
        said = "an edge that is listed in one direction is taken to run both ways (with directed: true, it does not)"
        doubt(f"{self.table.sheet.name}: {said}", directed=False)

    def _both_ways(self, values: np.ndarray) -> np.ndarray:
        return values if self.directed else np.where(self.given, values, values.T)

    def _lengths(self, *, shortest: bool = False) -> np.ndarray:
        order = np.argsort(self.amounts, kind="stable") if shortest else np.arange(len(self.pairs))
        first = order[np.unique(self.pairs[order], return_index=True)[1]]
        values = np.zeros((len(self.names),) * 2, self.amounts.dtype)
        values.flat[self.pairs[first]] = self.amounts[first]
        for k in () if shortest else np.flatnonzero(values.ravel()[self.pairs] != self.amounts):
            raise InputError(f"{self._place(int(k))}: this pair was listed before with another distance")
        return values

    def _place(self, k: int) -> str:
        return self.table.sheet.place(self.table.lines[k])

    def _named(self, values: np.ndarray) -> NamedMatrix:
        return NamedMatrix(as_matrix(values, self.table.sheet.name), self.table.sheet.name, self.names, self.names)


def shortest_paths(lengths: NamedMatrix, is_edge: np.ndarray) -> tuple[NamedMatrix, np.ndarray]:
    """The distances, and where no path leads in either direction. Those are left at 0.

    Exact where the lengths, as whole multiples of one unit, add up within a float.
    """
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    source, n = lengths.source, len(is_edge)
    labels = [repr(name) for name in lengths.rows] if lengths.rows else [f"location {j + 1}" for j in range(n)]
    for j, l in np.argwhere(lengths.values < 0):
        raise InputError(f"{source}: the edge from {labels[j]} to {labels[l]} has a negative length")
    scaled = RationalMatrix.of(lengths.values)
    is_exact = int(scaled.integers.max()) * n < 2**53
    weights = (scaled.integers if is_exact else lengths.values).astype(float)
    found = shortest_path(csgraph_from_dense(np.where(is_edge, weights, np.inf), null_value=np.inf))
    cut = np.isinf(found)
    for j, l in np.argwhere(cut & ~cut.T):
        raise InputError(
            f"{source}: no path leads from {labels[j]} to {labels[l]}; for two-way edges, declare directed: false"
        )
    found[cut] = 0
    if not is_exact:
        warn(f"{source}: the lengths have so many digits that their sums are rounded to floats.")
    values = as_matrix(_in_units(found, scaled, source) if is_exact else found, f"the distances of {source}")
    return NamedMatrix(values, source, lengths.rows, lengths.rows), cut


def _in_units(multiples: np.ndarray, scaled: RationalMatrix, name: str) -> np.ndarray:
    """Fractions are slow, so each distinct sum is worked out once."""
    flat = multiples.ravel().tolist()
    unit = int(scaled.unit) if scaled.unit.denominator == 1 else scaled.unit
    index = {multiple: k for k, multiple in enumerate(set(flat))}
    try:
        values = pack([as_number(int(multiple) * unit) for multiple in index])
    except InputError as error:
        raise InputError(f"{name}: a sum {error}") from None
    return values[list(map(index.__getitem__, flat))].reshape(multiples.shape)
