"""New permutations from old ones. Each is made by swaps among allowed pairs, and so keeps to those."""

from functools import reduce

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.heuristics.landscape import Landscape


def kicked(land: Landscape, p: np.ndarray, rng: np.random.Generator, share: float | None = None) -> np.ndarray:
    """With this share of the facilities sent to each other's locations."""
    share = rng.uniform(0.1, 0.7) if share is None else share
    movers = rng.permutation(land.n)[: int(share * land.n) + 2]
    return moved(land.C, p, movers, rng.permutation(p[movers]))


def crossed(land: Landscape, p: np.ndarray, other: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`p`, but with what `other` has in one region: Drezner's cohesive merge."""
    side = int(rng.integers(2))
    region = np.argsort(_unlikeness(land, side, int(rng.integers(land.n))))[: int(land.n * rng.uniform(0.3, 0.6))]
    movers = np.argsort(other)[region] if side else region
    return moved(land.C, p, movers, other[movers])


def regrouped(land: Landscape, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two clusters of one size change places. A cluster tends to end where the next line is much less like it."""
    if land.n < 4:
        return p
    side = int(rng.integers(2))
    unlike = _unlikeness(land, side, int(rng.integers(land.n)))
    order = np.argsort(unlike)
    gaps = np.diff(unlike[order][: land.n // 2 + 1]) ** 2
    gaps[0] = 0  # one line alone is a plain swap
    size = int(np.argmax(gaps / rng.standard_exponential(len(gaps)))) + 1
    ours, theirs = order[:size], np.argsort(_unlikeness(land, side, rng.choice(order[size:])))[:size]
    return moved(land.C, p, np.argsort(p)[ours], theirs) if side else moved(land.C, p, ours, p[theirs])


def _unlikeness(land: Landscape, side: int, line: int) -> np.ndarray:
    """How far each facility's row (side 0), or each location's, is from one. This needs no geometry, and no sign."""
    stack = (land.B if side else land.A)[land.fines :]
    differences = reduce(np.add, (abs(matrix - matrix[line]) for matrix in stack))
    return differences.sum(axis=1) - differences[:, line] - differences.diagonal()


@kernel("i8[::1](f8[:,::1], i8[::1], i8[::1], i8[::1])")
def moved(C: np.ndarray, start: np.ndarray, movers: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each mover in turn swaps with the facility at its target, if both may."""
    p, at = np.empty_like(start), np.empty_like(start)
    for i in range(len(p)):
        p[i], at[start[i]] = start[i], i
    for turn in range(len(movers)):
        i, l = movers[turn], targets[turn]
        j, k = p[i], at[l]
        if C[i, l] + C[k, j] < np.inf:
            p[i], p[k], at[l], at[j] = l, j, i, k
    return p
