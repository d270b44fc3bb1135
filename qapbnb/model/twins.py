"""Find the facilities, or the places, that can be swapped without changing anything."""

import numpy as np

_PRIME = 2**61 - 1


def twin_classes(squares: list[np.ndarray], rows: list[np.ndarray]) -> np.ndarray:
    """For each line, its first twin. Swapping twins keeps the stacks of `squares`, and they have equal `rows`.

    Hashes propose the twins, and each is then checked entry by entry.
    """
    n, rng = len(rows[0]), np.random.default_rng(0)
    edges = _hashed([M for stack in squares for M in stack], rng)
    own = np.sum([_hashed([M], rng) @ _random(rng, M.shape[1]) for M in rows], axis=0, dtype=np.uint64)
    edges = mixed(mixed(edges) + edges.T)
    own += edges.diagonal()
    np.fill_diagonal(edges, 0)
    shares = edges * _random(rng, n)
    # What line i is to all lines but i and k. For twins that is what k is to them.
    beside = (own + shares.sum(axis=1))[:, None] - shares
    first = ((beside == beside.T) & (edges == edges.T)).argmax(axis=1)
    for i in np.flatnonzero(first != np.arange(n)).tolist():
        if first[first[i]] != first[i] or not _can_swap(i, first[i], squares, rows):
            first[i] = i
    return first


def mixed(values: np.ndarray) -> np.ndarray:
    """A hash of each uint64."""
    values = (values ^ (values >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return (values ^ (values >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


def _can_swap(i: int, k: int, squares: list[np.ndarray], rows: list[np.ndarray]) -> bool:
    swap = np.arange(len(rows[0]))
    swap[[i, k]] = k, i
    same_rows = all((M[i] == M[k]).all() for M in rows)
    return same_rows and all((S[:, i, swap] == S[:, k]).all() and (S[:, swap, i] == S[:, :, k]).all() for S in squares)


def _hashed(matrices: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    total = np.zeros(matrices[0].shape, np.uint64)
    for matrix in matrices:
        total += (matrix % _PRIME if matrix.dtype == object else matrix).astype(np.uint64) * _random(rng, 1)
    return total


def _random(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
