"""Gilmore–Lawler bounds, in integers."""

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, WORK_ROWS, assign, best_assignment, forced_costs, layout
from qapbnb.bounds.classical_costs import classical_costs
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Model, Pairs, Subproblem


def gilmore_lawler(K: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray]:
    """A bound on the cost that `exact_matrix` describes, and one for each pair being chosen; NO_EDGE if none can be."""
    if not pairs.seated:
        return _outer_minima(_inner_minima(K, pairs), int(K[0, 0]), pairs)
    table, sizes = layout(pairs)
    outer = np.full(table.shape, NO_EDGE)
    in_parts(_inner_problems, K, table, sizes, outer)
    return _outer_assignment(outer, int(K[0, 0]), table, sizes, pairs)


def outer_problem(costs: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray]:
    """The same two bounds, for a sum of these costs of the pairs."""
    if not pairs.seated:
        return _outer_minima(costs, 0, pairs)
    table, sizes = layout(pairs)
    by_index = np.concatenate([[NO_EDGE], costs, np.zeros(pairs.N - 1 - pairs.count, np.int64)])
    return _outer_assignment(by_index[table], 0, table, sizes, pairs)


def _inner_minima(K: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Every facility takes its cheapest pair. That is enough, since Λ carries the resources."""
    others = pairs.counts[0] - np.eye(len(pairs.facilities), dtype=np.int64)[pairs.rows]
    inner = np.minimum.reduceat(K[1:, 1:], pairs.starts, axis=1) * (others > 0)
    exists = (inner < NO_EDGE).all(axis=1)
    return np.where(exists, K[0, 1:] + (inner * exists[:, None] * others).sum(axis=1), NO_EDGE)


def _outer_minima(outer: np.ndarray, corner: int, pairs: Pairs) -> tuple[int, np.ndarray]:
    cheapest = np.minimum.reduceat(outer, pairs.starts)
    if cheapest.max() == NO_EDGE:
        return NO_EDGE, np.full(pairs.count, NO_EDGE)
    least = corner + int(cheapest @ pairs.counts[0])
    return least, np.where(outer < NO_EDGE, outer - cheapest[pairs.rows] + least, NO_EDGE)


def _outer_assignment(
    outer: np.ndarray, corner: int, table: np.ndarray, sizes: np.ndarray, pairs: Pairs
) -> tuple[int, np.ndarray]:
    work, by_index = np.empty((WORK_ROWS, table.shape[1]), np.int64), np.full(pairs.N, NO_EDGE)
    if (least := assign(outer, sizes, work)) < NO_EDGE:
        least += corner
        by_index[table] = forced_costs(outer, work, least)
    return least, by_index[1 : 1 + pairs.count]


@kernel("void(i8[:,::1], i8[:,::1], i8[::1], i8[:,::1], i8, i8)")
def _inner_problems(
    K: np.ndarray, table: np.ndarray, sizes: np.ndarray, outer: np.ndarray, part: int, parts: int
) -> None:
    """Put in `outer` the least that each pair's row of K costs."""
    rows, m = table.shape
    inner, work = np.empty((rows, m), np.int64), np.empty((WORK_ROWS, m), np.int64)
    for i in range(part, rows, parts):
        for j in range(m):
            a = table[i, j]
            if a and j and a == table[i, j - 1]:
                outer[i, j] = outer[i, j - 1]
            elif a:
                for k in range(rows):
                    for l in range(m):
                        inner[k, l] = K[a, np.uint64(table[k, l])]  # an unsigned index skips a sign test
                    inner[k, j] = NO_EDGE
                inner[i, j] = K[0, a]
                outer[i, j] = assign(inner, sizes, work)


def sorted_rows(model: Model, sub: Subproblem, pairs: Pairs) -> tuple[int, np.ndarray] | None:
    """The classical bound, which needs no lifted matrix, and its places. None if the node holds no assignment."""
    costs, exists = classical_costs(model, sub, pairs)
    found = best_assignment(np.where(exists, costs, NO_EDGE)[pairs.rows, pairs.cols], pairs)
    return found and (sub.constant + found[0], found[1])
