"""Gilmore–Lawler bounds, in integers."""

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE, WORK_ROWS, assign, best_assignment, forced_costs
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs, Subproblem
from qapbnb.problem.integers import integer_product


def gilmore_lawler(K: np.ndarray, table: np.ndarray, sizes: np.ndarray) -> tuple[int, np.ndarray]:
    """A bound on the cost that `exact_matrix` describes, and one for each pair being chosen; NO_EDGE if none can be.

    `table` and `sizes` are the node's `layout`.
    """
    outer, by_pair = np.full(table.shape, NO_EDGE), np.full(len(K), NO_EDGE)
    in_parts(_inner_problems, K, table, sizes, outer)
    work = np.empty((WORK_ROWS, table.shape[1]), np.int64)
    least = assign(outer, sizes, work)
    if least == NO_EDGE:
        return NO_EDGE, by_pair[1:]
    by_pair[table] = forced_costs(outer, work, least + K[0, 0])
    return least + int(K[0, 0]), by_pair[1:]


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


def sorted_rows(sub: Subproblem, pairs: Pairs) -> tuple[int, np.ndarray] | None:
    """The classical bound, which needs no lifted matrix, and its permutation. None if the node holds none."""
    costs = sub.C.copy()
    for flows, distances in zip(*map(_sorted_others, (sub.A, sub.B), pairs.sizes), strict=True):
        costs += integer_product(flows, distances[:, ::-1].T)
    found = best_assignment(costs[pairs.rows, pairs.cols], pairs)
    return found and (sub.constant + found[0], found[1])


def _sorted_others(stack: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For one member of each class, its entries to all the other free lines, ascending."""
    m = int(sizes.sum())
    others = np.arange(m) != (np.cumsum(sizes) - 1)[:, None]
    return np.sort(stack.repeat(sizes, axis=2)[:, others].reshape(len(stack), len(sizes), max(m - 1, 0)))
