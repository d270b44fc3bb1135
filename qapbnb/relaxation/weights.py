"""The diagonal scaling d. It gives each entry of Y a penalty of its own, β·(d[a]·d[b])²."""

import numpy as np

from qapbnb.bounds.classical_costs import with_empty_seats
from qapbnb.config.policies.relaxation import WeightPolicy
from qapbnb.model import Subproblem
from qapbnb.relaxation.warm_start import Iterate

_MASS_FLOOR = 0.3  # of an even share, so that a pair with no mass is not frozen
_LEAST_LENGTH = 0.3  # of the weighted x, which is 0 in a child that has none of its parent's mass
_SIZE_FLOOR = 0.1  # of the mean, so that a line with no flow keeps some weight


def weights(sub: Subproblem, start: Iterate, policy: WeightPolicy) -> np.ndarray:
    """d is large where the dual is large and Y is small, so that both converge at the same pace."""
    pairs, x = start.pairs, np.maximum(start.Y[0, 1:].astype(float), 1e-6)
    d = (x + _MASS_FLOOR / pairs.M) ** policy.mass_power
    by_facility = _line_weights(with_empty_seats(sub.A, pairs), sub.B, pairs.heights, policy)
    by_place = _line_weights(sub.B, sub.A, pairs.seats, policy)
    d[: pairs.count] *= by_facility[pairs.rows] * by_place[pairs.cols]
    d[pairs.count : pairs.first_fraction - 1] *= by_facility[-1] * by_place[pairs.constraints.counted]
    d[pairs.first_fraction - 1 :] *= policy.fraction
    if start.dual is not None:
        d *= _relative(np.square(start.dual.G[1:], dtype=float).sum(axis=1)) ** policy.dual_power
    d /= np.sqrt(np.average(d * d, weights=x))
    # Y[0,0] sets the scale of Y, which swings unless d[0] grows with the length of x.
    corner = policy.corner * np.linalg.norm(pairs.heights) * np.linalg.norm(pairs.seats) / pairs.M
    if not pairs.has_only_seats:
        corner = policy.sized_corner * np.maximum(np.linalg.norm(d * x), _LEAST_LENGTH)
    return np.append(corner, d)


def _line_weights(stack: np.ndarray, partners: np.ndarray, sizes: np.ndarray, policy: WeightPolicy) -> np.ndarray:
    scales = partners.std(axis=(1, 2)) if len(stack) > 1 else [1.0]
    squares = sum(scale**2 * _interaction(matrix, sizes) for matrix, scale in zip(stack, scales, strict=True))
    return _relative(np.sqrt(squares)) ** policy.interaction_power * sizes**policy.size_power


def _interaction(matrix: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum of the squares of each line's entries, less what is only a constant or a linear cost."""
    m, others = sizes.sum(), sizes - np.eye(len(sizes))  # for a member of each class, how many of each there are
    centred = matrix - sizes @ (matrix * others).sum(axis=1) / max(m * m - m, 1)
    centred -= ((centred.T * others).sum(axis=1) + (centred * others).sum(axis=1)[:, None]) / m
    return ((centred**2 + centred.T**2) * others).sum(axis=1)


def _relative(sizes: np.ndarray) -> np.ndarray:
    return sizes / (sizes.mean() or 1) + _SIZE_FLOOR
