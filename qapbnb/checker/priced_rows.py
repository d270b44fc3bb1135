"""The bound by priced rows, which reads only the nonzero flows."""

import numpy as np

from qapbnb.checker.instance import MISSING, Instance
from qapbnb.checker.records import RecordFields, require
from qapbnb.problem.sparse import entries

MAX_PRICE = 2**42


def priced_rows_bound(fields: RecordFields, instance: Instance, live: np.ndarray) -> int | None:
    """In fixed point. None if the facilities outnumber the seats."""
    costs, (sizes, _, most, _, cover, _, _) = instance.fixed_point, instance.resources
    require(cover is None and not (instance.row or costs.Q.exists), "this problem has no bound by priced rows")
    prices, largest = fields.indices("a price", MAX_PRICE + 1, instance.n), max(int(sizes.max()), 1)
    seats = np.searchsorted(np.sort(sizes).cumsum(), most, side="right")
    if seats.sum() < instance.m:
        return None
    doubled = 2 * costs.own_costs() + np.outer(sizes, prices) // largest
    for A, B in zip(costs.A, costs.B, strict=True):
        sides = [(A + A.T, B)] if (B == B.T).all() else [(A, B + B.T)] if (A == A.T).all() else [(A, B), (A.T, B.T)]
        for flow, distance in sides:
            doubled += _positive_flows(flow, distance, seats) + _positive_flows(-flow, -distance, seats)
    total = sum(np.where(live, doubled, MISSING).min(axis=1).tolist()) - prices.astype(object) @ most // largest
    return -(-total // 2)


def _positive_flows(A: np.ndarray, B: np.ndarray, seats: np.ndarray) -> np.ndarray:
    """By pair: the facility's positive flows to others, falling, times the place's distances to other seats, rising."""
    from scipy.sparse import csr_array

    i, k, flows = entries(A)
    i, flows = i[(i != k) & (flows > 0)], flows[(i != k) & (flows > 0)]
    flows, ranks = flows[np.lexsort((-flows, i))], np.arange(len(i)) - np.searchsorted(i, i)
    rising = np.zeros((ranks.max(initial=-1) + 1, len(B)), np.int64)
    for j, order in enumerate(np.argsort(B)):
        others = np.maximum(seats - (np.arange(len(B)) == j), 0)[order]
        rising[:, j] = B[j, order[np.searchsorted(others.cumsum(), np.arange(len(rising)), side="right")]]
    return csr_array((flows, (i, ranks)), shape=(len(A), len(rising))) @ rising
