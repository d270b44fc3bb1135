"""Round a relaxed Y to an assignment."""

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
    return nearest_assignment((v / pairs.most)[1 : 1 + pairs.count], pairs)


def nearest_assignment(x: np.ndarray, pairs: Pairs) -> np.ndarray:
    """The assignment whose pairs have the largest sum of x. The node must hold one."""
    costs = (np.nan_to_num(x).clip(-4, 4) * -(2.0**30)).astype(np.int64)
    found = best_assignment(costs, pairs)
    assert found is not None
    return found[1]
