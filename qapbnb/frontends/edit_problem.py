"""Graph edit distance as an assignment problem.

Start from the path that deletes all of one graph and inserts all of the other. Matching two nodes adds a linear
extra to its cost, and two edges whose ends are matched add a quadratic one. The nodes of the smaller graph are the
facilities, and those of the larger are the locations. A facility that stays out is deleted or inserted.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.frontends.edit_costs import Cost, EditCosts, EditFunctions, common_denominator
from qapbnb.frontends.edit_path import Edit, Ends, Side, edit_path, least_matching
from qapbnb.problem import Problem, Term
from qapbnb.problem.integers import narrowed
from qapbnb.problem.pair_costs import MAX_PAIR_COSTS, check_pair_costs
from qapbnb.problem.terms import most_terms

MOST_PARALLEL_EDGES = 8  # matching them takes a time of 2 to this power
FEW_KINDS = 32  # of edge; so many are faster as terms, which get the swap search and a stronger classical bound


class EditProblem:
    """`problem` is None if a graph is empty, and there is nothing to choose."""

    def __init__(
        self, first: Side, second: Side, on_nodes: EditFunctions, on_edges: EditFunctions, roots: Any = None
    ) -> None:
        self.sides = first, second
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
        self._costs = nodes, edges = nodes.priced(2 * most + self._scale), edges.priced(2 * most + self._scale)
        self._offset: Cost = nodes.replacing_all + edges.replacing_all
        self._counted = 1 if first.is_directed else 2  # an undirected edge stands in a matrix twice
        self._swapped = len(first.nodes) > len(second.nodes)
        self.problem: Problem | None = None
        if first.nodes and second.nodes:
            root = (first.nodes.index(roots[0]), second.nodes.index(roots[1])) if roots else None
            if self._swapped:
                self.problem = self._cast(second, first, nodes.extra.T.copy(), edges.extra.T, root and root[::-1])
            else:
                self.problem = self._cast(first, second, nodes.extra.copy(), edges.extra, root)

    def distance(self, objective: Cost) -> Fraction:
        """From a cost of `problem`, or a bound on it."""
        return Fraction(max(self._offset + Fraction(objective, self._counted), self._least), self._scale)

    def rounding_error(self, distance: float) -> float:
        """How far from it a sum of the same costs in floats may end, as networkx's does."""
        if self._whole and abs(distance) < 2**53:
            return 0.0
        edits = sum(len(side.nodes) + len(side.edge_data) for side in self.sides)
        return edits * math.ulp(distance)

    def path(self, permutation: Sequence[int | None]) -> list[Edit]:
        matched = dict((j, i) if self._swapped else (i, j) for i, j in enumerate(permutation) if j is not None)
        return edit_path(self.sides, *self._costs, self._scale, matched)

    def _cast(self, small: Side, large: Side, linear: np.ndarray, edge_extra: np.ndarray, root: Ends | None) -> Problem:
        rows, columns = (np.array(list(side.links), int).reshape(-1, 2) for side in (small, large))
        extra = _link_extra(edge_extra, list(small.links.values()), list(large.links.values()))
        # A loop can only become a loop, so its cost is linear.
        row_loops, column_loops = rows[:, 0] == rows[:, 1], columns[:, 0] == columns[:, 1]
        linear[np.ix_(rows[row_loops, 0], columns[column_loops, 0])] += extra[np.ix_(row_loops, column_loops)]
        rows, columns, extra = rows[~row_loops], columns[~column_loops], extra[np.ix_(~row_loops, ~column_loops)]

        # The last column is for staying out.
        linear, allowed = np.column_stack([linear, np.zeros(len(linear), object)]), _needed(linear, rows, extra, root)
        # What a facility costs wherever it stands would only hide from the solver that all costs have a common factor.
        least = np.where(allowed, linear, np.inf).min(axis=1)
        self._offset += least.sum()
        linear = np.where(allowed, self._counted * (linear - least[:, None]), np.inf)
        keywords: dict[str, Any] = {"fixed": [root] if root else ()}
        keywords["unassigned"], linear = linear[:, -1] if allowed[:, -1].any() else None, linear[:, :-1]

        factors = min(_kinds(extra), [(costs, members) for members, costs in _kinds(extra.T)], key=len)
        count, room = self._counted * np.count_nonzero(extra), most_terms(linear.shape[1])
        if 0 < len(factors) <= (room if count > MAX_PAIR_COSTS else min(room, FEW_KINDS)):
            m, n = linear.shape
            first, *others = (Term(self._matrix(rows, A, m), self._matrix(columns, B, n)) for A, B in factors)
            return Problem(first.flow, first.distance, linear, terms=others, **keywords)
        check_pair_costs(int(count), f"with {len(factors):,} kinds of edge")
        return Problem.from_pair_costs(linear, self._pair_costs(rows, columns, extra), **keywords)

    def _pair_costs(self, rows: np.ndarray, columns: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """An undirected edge can lie on another in two ways."""
        r, c = np.nonzero(extra)
        (i, k), ways = rows[r].T, (columns[c], columns[c, ::-1])[: self._counted]
        return np.vstack(
            [np.column_stack([i, j, k, l, self._counted * extra[r, c]]) for j, l in map(np.transpose, ways)]
        )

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
            links[r, c] = least_matching(extra[np.ix_(rows[r], columns[c])])[0]
    return links


def _needed(linear: np.ndarray, ends: np.ndarray, extra: np.ndarray, root: Ends | None) -> np.ndarray:
    """The pairs that an optimum may need, and as a last column the facilities that may do better unmatched."""
    m, n = linear.shape
    # An unmatched facility leaves more than n - m locations free, and would take any that costs nothing extra.
    may_stay_out = (linear > 0).sum(axis=1) > n - m
    best_of_edges = np.zeros(m, object)
    np.add.at(best_of_edges, ends, extra.min(axis=1, initial=0)[:, None])
    allowed = linear + best_of_edges[:, None] <= 0
    if root:
        allowed[root], may_stay_out[root[0]] = True, False
    return np.column_stack([allowed, may_stay_out])
