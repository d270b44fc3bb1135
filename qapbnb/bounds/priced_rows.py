"""Gilmore–Lawler on the entries of the flows, with a price on each location's room. This loads nothing compiled.

It needs no subproblem and no assignment problem, so its work is that of the flows times the places.
"""

import math
import time

import numpy as np

from qapbnb.bounds.certificate import LoadPrices
from qapbnb.config.policies.node import PricingPolicy
from qapbnb.model import Model
from qapbnb.problem.sparse import entries

_MOST_PRICE = 2**42  # so that a price times a size stays within int64
_NOT_LIVE = 2**62
_LEAST_EXPONENT = -30  # smaller shares are slow to compute with, and count for nothing


def has_priced_rows(model: Model) -> bool:
    return model.resources.cover is None and model.row is None and not model.exact.Q.exists


def priced_rows(model: Model, live: np.ndarray, policy: PricingPolicy, deadline: float) -> tuple[int, LoadPrices]:
    """A bound in the model's units, which is the ceiling if the facilities outnumber the seats."""
    sizes, most = model.resources.sizes, model.resources.most
    seats = np.searchsorted(np.cumsum(np.sort(sizes)), most, side="right")
    if seats.sum() < len(sizes):
        return model.ceiling, LoadPrices(np.zeros_like(most))
    costs, largest = _doubled_costs(model, seats), max(int(sizes.max()), 1)
    prices = _good_prices(costs, live, sizes / largest, most / largest, policy, deadline)
    costs += sizes[:, None] * prices // largest
    least = sum(costs.min(axis=1, where=live, initial=_NOT_LIVE).tolist())
    doubled = least - int(prices.astype(object) @ most) // largest
    return model.bound_from_fixed_point(-(-doubled // 2)), LoadPrices(prices)


def _doubled_costs(model: Model, seats: np.ndarray) -> np.ndarray:
    """What each pair costs at least, with the flows to it and from it: the largest meet the nearest seats."""
    from scipy.sparse import csr_array

    costs = 2 * model.fixed_point.costs.linear
    for A, B in model.fixed_point.costs.both_ways():
        rows, columns, values = entries(A)
        for sign in 1, -1:  # negative flows meet the farthest
            if (kept := (sign * values > 0) & (rows != columns)).any():
                order = np.lexsort((-sign * values[kept], rows[kept]))
                i, flows = rows[kept][order], sign * values[kept][order]
                ranks = np.arange(len(i)) - np.searchsorted(i, i)
                nearest = _nearest_seats(sign * B, seats, count := int(ranks.max()) + 1)
                costs += csr_array((flows, (i, ranks)), shape=(len(costs), count)) @ nearest
    return costs


def _nearest_seats(B: np.ndarray, seats: np.ndarray, count: int) -> np.ndarray:
    """By rank and place: the distances from one of its seats to the others, ascending."""
    nearest = np.empty((count, len(B)), np.int64)
    for j, order in enumerate(np.argsort(B, axis=1)):
        reached = np.cumsum(np.maximum(seats[order] - (order == j), 0)).clip(max=count)
        nearest[:, j] = B[j, order].repeat(np.diff(reached, prepend=0))
    return nearest


def _good_prices(
    costs: np.ndarray, live: np.ndarray, sizes: np.ndarray, most: np.ndarray, policy: PricingPolicy, deadline: float
) -> np.ndarray:
    """Sinkhorn's scaling: each facility spreads over its cheap places, and each price follows its location's load."""
    lowest = costs.min(axis=1, where=live, initial=_NOT_LIVE, keepdims=True)
    by_size = ((costs - lowest) / np.maximum(sizes, 1e-9)[:, None]).astype(np.float32)[sizes > 0]
    live, sizes, room = live[sizes > 0], sizes[sizes > 0].astype(np.float32), np.maximum(most, 1e-9)
    unit, steps = by_size.sum(where=live) / max(live.sum(), 1) or 1, policy.work // max(by_size.size, 1)
    by_size[~live], shares = np.inf, np.empty_like(by_size)
    prices, best, greatest = *np.zeros((2, len(most)), np.float32), -math.inf
    for temperature in np.geomspace(*policy.temperatures, min(steps, policy.most_steps), dtype=np.float32) * float(
        unit
    ):
        least = np.add(by_size, prices, out=shares).min(axis=1)
        if (value := sizes @ least - prices @ most) > greatest:
            best, greatest = prices, value
        if time.monotonic() > deadline or not len(sizes):
            break
        np.divide(np.subtract(least[:, None], shares, out=shares), temperature, out=shares)
        np.exp(shares.clip(min=_LEAST_EXPONENT, out=shares), out=shares)
        excess = np.log((sizes / shares.sum(axis=1)) @ shares / room).clip(-policy.most_rise, policy.most_rise)
        prices = (prices + temperature * excess).clip(0, _MOST_PRICE).astype(np.float32)
    return np.rint(best).astype(np.int64)
