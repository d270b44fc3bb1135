"""Find the sets of locations (or facilities) that shape a matrix, such as a grid's half-planes."""

from dataclasses import dataclass

import numpy as np

from qapbnb.config.policies.relaxation import CutPolicy
from qapbnb.model import Model

_MOST_ENTRIES = 5000  # that are fitted: all of them up to 100 points, and a sample beyond, which bounds the memory


@dataclass(frozen=True)
class Regions:
    axis: int  # as in Cuts: 0 if these are sets of locations
    members: np.ndarray  # bool, a row for each region
    explained: float  # the share of the matrix that they account for


def best_regions(model: Model, most: int, policy: CutPolicy = CutPolicy()) -> Regions:  # noqa: B008
    """The regions of whichever side they explain better."""
    sides = (_regions_of_side(model, axis, most, policy) for axis in (0, 1))
    return max(sides, key=lambda regions: regions.explained)


def _regions_of_side(model: Model, axis: int, most: int, policy: CutPolicy) -> Regions:
    """Fit each of the largest terms, and take their regions in turn, the strongest first."""
    # Triangles need three lines without twins, and reach only the costs among such lines.
    if np.count_nonzero(np.bincount(model.classes[axis]) == 1) < 3 or (axis and not model.is_square):
        return Regions(axis, np.zeros((0, model.shape[1 - axis]), bool), 0.0)
    costs, first_twin = model.fixed_point.costs, model.classes[1 - axis]
    stack, weights = costs.A if axis else costs.B, costs.A.std(axis=(1, 2)) * costs.B.std(axis=(1, 2))
    # No region separates twins, so two members of each class are enough for the fit. A shared place counts as two.
    twins_before = np.tril(first_twin[:, None] == first_twin, -1).sum(axis=1)
    copies = (twins_before < 2) * (1 if axis else 1 + model.resources.shared)
    kept = np.repeat(np.arange(len(first_twin)), copies)
    stand_in = np.searchsorted(kept, first_twin)
    terms = np.argsort(-weights)[: policy.region_terms]
    fits = [_regions_of(stack[t][kept][:, kept], stand_in[kept], axis, most, policy) for t in terms]
    turns = np.argsort(np.concatenate([np.arange(len(fit.members)) for fit in fits]), kind="stable")
    members = np.concatenate([fit.members for fit in fits])[turns]
    members = members[np.sort(np.unique(members, axis=0, return_index=True)[1])][:most, stand_in]
    explained = np.average([fit.explained for fit in fits], weights=weights[terms] + 1e-9)
    return Regions(axis, members, float(explained))


def _regions_of(matrix: np.ndarray, first_twin: np.ndarray, axis: int, most: int, policy: CutPolicy) -> Regions:
    """Write the matrix as a weighted sum of "is split by this region", by orthogonal matching pursuit."""
    D = matrix.astype(float) + matrix.T
    np.fill_diagonal(D, 0)
    if len(D) < 4:  # no region leaves two points on each side
        return Regions(axis, np.zeros((0, len(D)), bool), 0.0)
    candidates = _candidates(D, first_twin)
    entries = np.array(np.triu_indices(len(D), 1))
    if entries.shape[1] > _MOST_ENTRIES:
        entries = np.random.default_rng(0).choice(entries, _MOST_ENTRIES, replace=False, axis=1)
    (rows, cols), sizes = entries, candidates.sum(axis=1, keepdims=True)
    target = _quadratic_part(D[None, rows, cols], D.sum(axis=1)[None], entries)[0]
    across = np.where(candidates, len(D) - sizes, sizes)
    splits = _quadratic_part(candidates[:, rows] != candidates[:, cols], across, entries)
    total, remainder, residual = target @ target, splits.copy(), target.copy()
    chosen: list[int] = []
    while len(chosen) < 2 * most and residual @ residual > 1e-6 * total:
        lengths = np.einsum("ij,ij->i", remainder, remainder)
        gains = np.where(lengths > 1e-6, (remainder @ residual) ** 2 / np.maximum(lengths, 1e-6), 0)
        if not gains.any():
            break
        chosen.append(int(gains.argmax()))
        direction = remainder[chosen[-1]] / np.sqrt(lengths[chosen[-1]])
        residual -= direction * (direction @ residual)
        remainder -= np.outer(remainder @ direction, direction)
    if not chosen:
        return Regions(axis, candidates[:0], 0.0)
    weights = np.linalg.lstsq(splits[chosen].T, target, rcond=None)[0]
    strength = np.abs(weights) * np.linalg.norm(splits[chosen], axis=1)
    order = np.argsort(-strength)[:most]
    kept = np.array(chosen)[order[strength[order] > policy.least_strength * strength.max()]]
    misfit = target - splits[kept].T @ np.linalg.lstsq(splits[kept].T, target, rcond=None)[0]
    return Regions(axis, candidates[kept], 1 - misfit @ misfit / total)


def _quadratic_part(values: np.ndarray, sums: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Each matrix's `values` at some `entries`, less its best fit by u[j] + u[l], which is only a linear cost.

    `sums` has those of its whole rows.
    """
    n = sums.shape[1]
    u = (sums - sums.sum(axis=1, keepdims=True) / (2 * n - 2)) / (n - 2)
    return values - u[:, entries[0]] - u[:, entries[1]]


def _candidates(D: np.ndarray, first_twin: np.ndarray) -> np.ndarray:
    """Sets to fit with: the points nearer to one point than to its neighbour, half-spaces, clusters and classes."""
    n = len(D)
    neighbours = np.argsort(D + np.diag(np.full(n, np.inf)), axis=1)[:, :6]
    sets = [D[u] < D[v] for u in range(n) for v in neighbours[u]]
    centred = D - D.mean(axis=0) - D.mean(axis=1)[:, None] + D.mean()
    for axis in np.linalg.eigh(centred)[1].T[:3]:
        sets += [axis < value - 1e-9 for value in axis]
    clusters = list(np.eye(n, dtype=bool))
    while len(clusters) > 2:
        shares = np.array(clusters) / np.sum(clusters, axis=1, keepdims=True)
        linkage = shares @ D @ shares.T + np.diag(np.full(len(clusters), np.inf))
        first, second = sorted(divmod(int(linkage.argmin()), len(clusters)))
        clusters[first] = clusters[first] | clusters.pop(second)
        sets.append(clusters[first])
    members = np.array([*sets, *np.eye(n, dtype=bool)])[:, first_twin]
    members = np.unique(members ^ members[:, :1], axis=0)
    sizes = members.sum(axis=1)
    return members[(sizes > 1) & (sizes < n - 1)]
