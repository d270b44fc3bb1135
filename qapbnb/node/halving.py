"""Share a line's pairs between two children, so that their subtrees are expected to be smallest."""

import numpy as np

from qapbnb.config.policies.node import BranchingPolicy


def first_half(effects: np.ndarray, mass: np.ndarray, policy: BranchingPolicy) -> np.ndarray:
    """The pairs of one child, as a mask.

    A child's χ² is the squared length of the sum of its rows of `effects`, over its squared mass.
    """
    M = effects @ effects.T
    M /= np.trace(M) or 1
    half = _along_main_direction(M, mass)
    for _ in range(len(mass) if policy.improve_halves else 0):
        work = _work_after_moves(M, mass, half, policy) + _work_after_moves(M, mass, ~half, policy)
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


def _work_after_moves(M: np.ndarray, mass: np.ndarray, child: np.ndarray, policy: BranchingPolicy) -> np.ndarray:
    """Entry [a,b] is the child's predicted subtree if pairs a and b change sides. The last index means no pair."""
    sign, overlap = np.where(child, -1.0, 1.0), M @ child
    changes = np.zeros((3, len(mass) + 1))
    changes[:, :-1] = 2 * sign * overlap + M.diagonal(), sign * mass, sign
    now = np.array([overlap @ child, mass @ child, child.sum()])
    square, total, count = now[:, None, None] + changes[:, :, None] + changes[:, None, :]
    square[:-1, :-1] += 2 * np.outer(sign, sign) * M
    chi = np.maximum(square, 0) / np.maximum(total, mass.min()) ** 2
    work = np.exp(-policy.gain_scale * chi**policy.gain_power * np.where(count == 1, policy.fixed_bonus, 1))
    work[count < 1] = np.inf
    np.fill_diagonal(work[:-1, :-1], np.inf)
    return work
