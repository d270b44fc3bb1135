"""Graph edit distance as an assignment problem.

Start from the path that deletes all of one graph and inserts all of the other. Matching two nodes adds a linear
extra to its cost, and two edges whose ends are matched add a quadratic one. The nodes of the smaller graph are the
facilities, and those of the larger are the locations.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.frontends.edit_costs import Cost, EditCosts, EditFunctions, common_denominator
from qapbnb.problem import Problem, Term
from qapbnb.problem.arrays import check_size
from qapbnb.problem.integers import narrowed
from qapbnb.problem.terms import check_terms

MOST_PARALLEL_EDGES = 8  # matching them takes a time of 2 to this power

Ends = tuple[int, int]


@dataclass(frozen=True)
class Side:
    """A graph, by position."""

    nodes: list[Hashable]
    node_data: list[Any]
    edge_data: list[Any]
    links: dict[Ends, list[int]]  # the edges between two nodes: one, but in a multigraph

    @classmethod
    def of(cls, graph: Any) -> "Side":
        check_size(len(graph), "the graph")
        position = {node: k for k, node in enumerate(graph)}
        edges = list(graph.edges(data=True))
        links: dict[Ends, list[int]] = {}
        for number, (tail, head, _) in enumerate(edges):
            links.setdefault((position[tail], position[head]), []).append(number)
        return cls(list(graph), [graph.nodes[node] for node in graph], [data for _, _, data in edges], links)


class EditProblem:
    """`problem` is None if a graph is empty, and there is nothing to choose."""

    def __init__(self, G1: Any, G2: Any, on_nodes: EditFunctions, on_edges: EditFunctions, roots: Any) -> None:
        self._first, self._second = first, second = Side.of(G1), Side.of(G2)
        if min(max(map(len, side.links.values()), default=0) for side in (first, second)) > MOST_PARALLEL_EDGES:
            raise InputError(f"both multigraphs have over {MOST_PARALLEL_EDGES} parallel edges, which is the limit")
        nodes = EditCosts.of("node", first.node_data, second.node_data, on_nodes)
        edges = EditCosts.of("edge", first.edge_data, second.edge_data, on_edges)
        denominator = common_denominator(nodes, edges)
        self._whole, self._scale = denominator == 1, denominator or 1  # from here on, costs are so many times as large
        nodes, edges = nodes.times(self._scale), edges.times(self._scale)
        most = nodes.most_finite + edges.most_finite
        self.most_finite = Fraction(most, self._scale)
        self._least = -most if nodes.has_negative or edges.has_negative else 0
        # An infinite cost gets a price that puts any path with it above all without.
        nodes, edges = (costs.priced(2 * most + self._scale) for costs in (nodes, edges))
        self._offset: Cost = nodes.replacing_all + edges.replacing_all
        self._counted = 1 if G1.is_directed() else 2  # an undirected edge stands in a matrix twice
        self._swapped = len(G1) > len(G2)
        self.problem: Problem | None = None
        if len(G1) and len(G2):
            root = (first.nodes.index(roots[0]), second.nodes.index(roots[1])) if roots else None
            if self._swapped:
                self.problem = self._cast(second, first, nodes.extra.T, edges.extra.T, root and root[::-1])
            else:
                self.problem = self._cast(first, second, nodes.extra, edges.extra, root)

    def distance(self, objective: Cost) -> Fraction:
        """From a cost of `problem`, or a bound on it."""
        return Fraction(max(self._offset + Fraction(objective, self._counted), self._least), self._scale)

    def rounding_error(self, distance: float) -> float:
        """How far from it a sum of the same costs in floats may end, as networkx's does."""
        if self._whole and abs(distance) < 2**53:
            return 0.0
        edits = sum(len(side.nodes) + len(side.edge_data) for side in (self._first, self._second))
        return edits * math.ulp(distance)

    def mapping(self, permutation: Sequence[int]) -> dict[Hashable, Hashable | None]:
        first, second = self._first.nodes, self._second.nodes
        pairs = [(j, i) if self._swapped else (i, j) for i, j in enumerate(permutation)]
        return dict.fromkeys(first) | {first[u]: second[v] for u, v in pairs if u < len(first) and v < len(second)}

    def _cast(self, small: Side, large: Side, linear: np.ndarray, edge_extra: np.ndarray, root: Ends | None) -> Problem:
        rows, columns = (np.array(list(side.links), int).reshape(-1, 2) for side in (small, large))
        extra = _link_extra(edge_extra, list(small.links.values()), list(large.links.values()))
        # A loop can only become a loop, so its cost is linear.
        row_loops, column_loops = rows[:, 0] == rows[:, 1], columns[:, 0] == columns[:, 1]
        linear[np.ix_(rows[row_loops, 0], columns[column_loops, 0])] += extra[np.ix_(row_loops, column_loops)]
        rows, columns, extra = rows[~row_loops], columns[~column_loops], extra[np.ix_(~row_loops, ~column_loops)]

        linear, allowed = _with_dummies(linear, rows, extra, root)
        # What a facility costs wherever it stands would only hide from the solver that all costs have a common factor.
        least = np.where(allowed, linear, np.inf).min(axis=1)
        self._offset += least.sum()
        linear = np.where(allowed, self._counted * (linear - least[:, None]), np.inf)
        first, *others = self._terms(rows, columns, extra, linear.shape)
        return Problem(first.flow, first.distance, linear, terms=others, fixed=[root] if root else ())

    def _terms(self, rows: np.ndarray, columns: np.ndarray, extra: np.ndarray, shape: tuple[int, ...]) -> list[Term]:
        """One for each kind of edge, in the graph that has fewer kinds."""
        by_rows, by_columns = _kinds(extra), [(costs, members) for members, costs in _kinds(extra.T)]
        factors = min(by_rows, by_columns, key=len) or [(np.zeros(len(rows), int), np.zeros(len(columns), int))]
        try:
            check_terms(len(factors), shape[1])
        except InputError as error:
            raise InputError(
                f"each of {len(factors)} kinds of edge makes a term, and {error}; round their costs"
            ) from None
        return [
            Term(self._matrix(rows, left, shape[0]), self._matrix(columns, right, shape[1])) for left, right in factors
        ]

    def _matrix(self, ends: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
        values = values if Fraction in set(map(type, values)) else narrowed(values)
        matrix = np.zeros((size, size), values.dtype)
        matrix[ends[:, 0], ends[:, 1]] = values
        if self._counted == 2:
            matrix[ends[:, 1], ends[:, 0]] = values
        return matrix


def _kinds(extra: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each distinct row that is not zero: which rows equal it, as 0 and 1, and the row."""
    numbers: dict[tuple[Cost, ...], int] = {}
    kind_of = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in extra.tolist()])
    return [((kind_of == kind).astype(int), np.array(row, object)) for row, kind in numbers.items() if any(row)]


def _link_extra(extra: np.ndarray, rows: list[list[int]], columns: list[list[int]]) -> np.ndarray:
    """Never above 0, since edges can be deleted and inserted though their ends are matched."""
    links = np.minimum(extra[np.ix_([row[0] for row in rows], [column[0] for column in columns])], 0)
    if links.shape != extra.shape:
        for r, c in np.ndindex(links.shape):
            links[r, c] = _least_matching(extra[np.ix_(rows[r], columns[c])])
    return links


def _least_matching(extra: np.ndarray) -> Cost:
    """Among parallel edges, any of which may stay unmatched."""
    extra = extra if len(extra) >= extra.shape[1] else extra.T
    least: dict[int, Cost] = {0: 0}  # by the set of columns taken, as bits
    for row in extra.tolist():
        for taken, cost in list(least.items()):
            for column, value in enumerate(row):
                if (more := taken | 1 << column) != taken:
                    least[more] = min(least.get(more, cost + value), cost + value)
    return min(least.values())


def _with_dummies(
    linear: np.ndarray, ends: np.ndarray, extra: np.ndarray, root: Ends | None
) -> tuple[np.ndarray, np.ndarray]:
    """Add a location for each facility that may do better unmatched, and say which pairs an optimum may need."""
    m, n = linear.shape
    # An unmatched facility leaves more than n - m locations free, and would take any that costs nothing extra.
    may_stay_out = (linear > 0).sum(axis=1) > n - m
    best_of_edges = np.zeros(m, object)
    np.add.at(best_of_edges, ends, extra.min(axis=1, initial=0)[:, None])
    allowed = linear + best_of_edges[:, None] <= 0
    if root:
        allowed[root], may_stay_out[root[0]] = True, False
    dummies = int(may_stay_out.sum())
    return (
        np.hstack([linear, np.zeros((m, dummies), object)]),
        np.hstack([allowed, may_stay_out[:, None].repeat(dummies, axis=1)]),
    )
