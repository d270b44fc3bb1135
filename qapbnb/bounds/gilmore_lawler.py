"""Gilmore–Lawler bounds, in integers."""

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, WORK_ROWS, assign, best_assignment, forced_costs, layout
from qapbnb.bounds.classical_costs import classical_costs
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Model, Pairs, Subproblem


def gilmore_lawler(K: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray]:
    """A bound on the cost that `exact_matrix` describes, and one for each pair being chosen; NO_EDGE if none can be."""
    return (_by_assignments if pairs.seated else _by_minima)(K, pairs)


def _by_minima(K: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray]:
    """Every facility takes its cheapest pair. That is enough, since Λ carries the resources."""
    others = pairs.counts[0] - np.eye(len(pairs.facilities), dtype=np.int64)[pairs.rows]
    inner = np.minimum.reduceat(K[1:, 1:], pairs.starts, axis=1) * (others > 0)
    exists = (inner < NO_EDGE).all(axis=1)
    outer = np.where(exists, K[0, 1:] + (inner * exists[:, None] * others).sum(axis=1), NO_EDGE)
    cheapest = np.minimum.reduceat(outer, pairs.starts)
    if cheapest.max() == NO_EDGE:
        return NO_EDGE, np.full(pairs.count, NO_EDGE)
    least = int(K[0, 0] + cheapest @ pairs.counts[0])
    return least, np.where(exists, outer - cheapest[pairs.rows] + least, NO_EDGE)


def _by_assignments(K: np.ndarray, pairs: Pairs) -> tuple[int, np.ndarray]:
    table, sizes = layout(pairs)
    outer, by_index = np.full(table.shape, NO_EDGE), np.full(len(K), NO_EDGE)
    in_parts(_inner_problems, K, table, sizes, outer)
    work = np.empty((WORK_ROWS, table.shape[1]), np.int64)
    if (least := assign(outer, sizes, work)) < NO_EDGE:
        least += int(K[0, 0])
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
