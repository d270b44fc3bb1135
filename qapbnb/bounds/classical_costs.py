"""The least that each pair costs with the others, without a lifted matrix. This module loads nothing compiled."""

from collections.abc import Iterator

import numpy as np

from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.problem.integers import integer_product

_FAR = 2**60


def classical_costs(model: Model, sub: Subproblem, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """By class of facilities and of places: those costs, and whether every other facility has a place beside it."""
    costs = sub.C.copy()
    for i, k, least in least_pair_costs(model, sub, pairs):  # each of two facilities pays half
        costs[i] += (pairs.counts[0][k] - (k == i)) @ least // 2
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


def least_pair_costs(model: Model, sub: Subproblem, pairs: Pairs) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each class i with pair costs, the classes k that it has them with, and their least by k and i's place.

    That is 0 where k has no place beside it.
    """
    if not (Q := sub.Q).exists:
        return
    live, beside = pairs.live[pairs.facilities][:, pairs.places], _beside(model, pairs)
    for i in np.flatnonzero(Q.facility_kinds.any(axis=(0, 2))).tolist():
        k = np.flatnonzero(Q.facility_kinds[0, i])
        places = np.ix_(live[i], theirs := live[k].any(axis=0))
        entries = Q.entries(Q.facility_kinds[0, i, k, None, None], Q.place_kinds[0][places])
        possible = live[k][:, None, theirs] & beside[places] & ~Q.clashes[entries]
        least = np.zeros(live[k].shape, np.int64)
        least[:, live[i]] = Q.values[entries].min(axis=2, where=possible, initial=_FAR) * possible.any(axis=2)
        yield i, k, least


def _beside(model: Model, pairs: Pairs) -> np.ndarray:
    """Which two classes of places two facilities can have."""
    return ~model.resources.exclusive(pairs.places) | np.diag(pairs.counts[1] > 1)


def extreme_distances(model: Model, B: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """By term, facility k and place j: the least and the greatest B[j,l] that k can have; and where it has none."""
    beside = _beside(model, pairs)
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
