"""The least that each pair costs with the other facilities, from A and B alone. This module loads nothing compiled."""

import numpy as np

from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.integers import integer_product

_FAR = 2**60


def classical_costs(model: Model, sub: Subproblem, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """By class of facilities and of places: those costs, and whether every other facility has a place beside it."""
    costs = sub.C.copy()
    if pairs.seated:  # the largest flows meet the shortest distances
        flows = _sorted_others(with_empty_seats(sub.A, pairs), pairs.heights)[:, : len(costs)]
        for flow, distance in zip(flows, _sorted_others(sub.B, pairs.seats), strict=True):
            costs += integer_product(flow, distance[:, ::-1].T)
        return costs, np.ones(costs.shape, bool)
    (nearest, farthest), stranded = extreme_distances(model, sub.B, pairs)
    others = pairs.counts[0] - np.eye(len(costs), dtype=np.int64)
    for flow, least, most in zip(sub.A * others, nearest, farthest, strict=True):
        costs += integer_product(flow.clip(0), least) + integer_product(flow.clip(max=0), most)
    return costs, (others > 0).astype(np.float32) @ stranded == 0


def extreme_distances(model: Model, B: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """By term, facility k and place j: the least and the greatest B[j,l] that k can have; and where it has none."""
    beside = ~model.resources.exclusive(pairs.places) | np.diag(pairs.counts[1] > 1)
    choices, kinds = np.unique(pairs.live[pairs.facilities][:, pairs.places], axis=0, return_inverse=True)
    extremes = np.zeros((2, len(B), *choices.shape), np.int64)
    for kind, live in enumerate(choices):
        extremes[0, :, kind] = B[..., live].min(axis=2, where=beside[:, live], initial=_FAR)
        extremes[1, :, kind] = B[..., live].max(axis=2, where=beside[:, live], initial=-_FAR)
    extremes = extremes.take(kinds.ravel(), axis=2)
    stranded = extremes[0, 0] == _FAR
    return extremes * ~stranded, stranded


def with_empty_seats(flows: np.ndarray, pairs: Pairs) -> np.ndarray:
    """A stack of flows, with zeros for the last of the `heights` if that stands for empty seats."""
    return np.pad(flows, ((0, 0), (0, 1), (0, 1))) if pairs.m < pairs.M else flows


def _sorted_others(stack: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For one member of each class, its entries to all the other members of any, ascending."""
    M = int(counts.sum())
    others = np.arange(M) != (np.cumsum(counts) - 1)[:, None]
    return np.sort(stack.repeat(counts, axis=2)[:, others].reshape(len(stack), len(counts), max(M - 1, 0)))
