"""Share a line's pairs between two children, so that their subtrees are expected to be smallest."""

import numpy as np

# A child's bound rises as this power of its χ², and its subtree shrinks as e to that rise. All three are fitted.
_POWER = 0.7
_STEEPNESS = 1.6  # the rise for the χ² of a random half
_FIXED_BONUS = 1.3  # for a child with one pair, which also loses that pair's other line


def first_half(effects: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """A mask. A child's χ² is the squared length of the sum of its rows of `effects`, over its squared mass."""
    M = effects @ effects.T
    M /= np.trace(M) or 1
    half = _along_main_direction(M, mass)
    for _ in mass:
        work = _work_after_moves(M, mass, half) + _work_after_moves(M, mass, ~half)
        a, b = np.unravel_index(work.argmin(), work.shape)
        if not work[a, b] < work[-1, -1]:
            break
        half = half ^ np.isin(np.arange(len(mass)), (a, b))
    return half


def _along_main_direction(M: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Order the pairs by the direction in which their effects differ most, and cut where the mass is even."""
    root = np.sqrt(mass)
    order = np.argsort(np.linalg.eigh(M / np.outer(root, root))[1][:, -1] / root)
    return np.argsort(order) <= np.abs(np.cumsum(mass[order])[:-1] - mass.sum() / 2).argmin()


def _work_after_moves(M: np.ndarray, mass: np.ndarray, child: np.ndarray) -> np.ndarray:
    """The child's subtree, were pairs a and b to change sides. The last index stands for no pair."""
    sign, overlap = np.where(child, -1.0, 1.0), M @ child
    changes = np.zeros((3, len(mass) + 1))
    changes[:, :-1] = 2 * sign * overlap + M.diagonal(), sign * mass, sign
    now = np.array([overlap @ child, mass @ child, child.sum()])
    square, total, count = now[:, None, None] + changes[:, :, None] + changes[:, None, :]
    square[:-1, :-1] += 2 * np.outer(sign, sign) * M
    chi = np.maximum(square, 0) / np.maximum(total, mass.min()) ** 2
    work = np.exp(-_STEEPNESS * chi**_POWER * np.where(count == 1, _FIXED_BONUS, 1))
    work[count < 1] = np.inf
    np.fill_diagonal(work[:-1, :-1], np.inf)
    return work
