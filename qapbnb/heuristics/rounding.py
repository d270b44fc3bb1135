"""Round a relaxation to an assignment."""

import numpy as np

from qapbnb.bounds.assignment import best_assignment
from qapbnb.model import Pairs

_POWER_STEPS = 6


def round_rank_one(Y: np.ndarray, pairs: Pairs) -> np.ndarray:
    """The assignment nearest to Y's top eigenvector. Row 0 is so close to it that a few power steps find it."""
    v = Y[0]
    for _ in range(_POWER_STEPS):
        v = Y @ v
        v /= np.abs(v).max() or 1
    return round_masses(v[1 : 1 + pairs.count], pairs)


def round_masses(masses: np.ndarray, pairs: Pairs) -> np.ndarray:
    x = np.nan_to_num(masses / pairs.most[1 : 1 + pairs.count])
    return _nearest_seats(x, pairs) if pairs.seated else _greedy_fit(x, pairs)


def _nearest_seats(x: np.ndarray, pairs: Pairs) -> np.ndarray:
    """The assignment whose pairs have the largest sum of x. The node must hold one."""
    found = best_assignment((x.clip(-4, 4) * -(2.0**30)).astype(np.int64), pairs)
    assert found is not None
    return found[1]


def _greedy_fit(x: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Pairs are taken by falling x while they fit. A facility for which none does takes its likeliest all the same."""
    constraints, waiting, counts = pairs.constraints, pairs.counts[0].copy(), np.zeros(pairs.count, np.int64)
    room, shares = constraints.limits[: constraints.uppers].copy(), x * pairs.most[1 : 1 + pairs.count]
    order = np.argsort(-shares)
    for rounded in np.maximum(np.rint(shares), 1), pairs.counts[0][pairs.rows]:  # twins spread as in x, if they can
        for a in order[waiting[pairs.rows[order]] > 0].tolist():
            row, col = pairs.rows[a], pairs.cols[a]
            used = col if constraints.cover is None else constraints.cover[col]
            while waiting[row] and counts[a] < rounded[a] and (room[used] >= pairs.sizes[row]).all():
                room[used] -= pairs.sizes[row]
                counts[a], waiting[row] = counts[a] + 1, waiting[row] - 1
    counts[np.lexsort((-x, pairs.rows))[pairs.starts]] += waiting
    return pairs.complete(counts)
