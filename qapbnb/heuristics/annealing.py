"""Simulated annealing. A swap that is turned down costs O(1), so it outruns tabu search where n is large."""

from collections.abc import Generator

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.walk import FLOWS, NOW, WALK, Walk, moves_per_step, swap

_CHEAP = 2  # a facility's cheap swap is its third least costly
_FEWEST_TEMPERATURES = 30
# Work, in entries of a tabu move, which has n² of them.
_PER_TRIAL, _PER_FACILITY_OF_A_SWAP, _ENTRIES_PER_PRICE = 10, 15, 0.5


def anneal(
    land: Landscape, start: np.ndarray, moves: int, rng: np.random.Generator, temperatures: tuple[float, float]
) -> Generator[None, None, np.ndarray]:
    """Cool a local minimum, in about the time of so many tabu moves. `temperatures` are in costs of a cheap swap."""
    n, walk, unit = land.n, Walk(land, start), _cheap_swap(land, start)
    steps = max(moves // moves_per_step(land), _FEWEST_TEMPERATURES)
    luck, before = rng.standard_exponential(8 * n), walk.best.cost
    for temperature in unit * np.geomspace(*temperatures, steps):
        _trials(*walk.arguments, luck, rng.integers(2**31), temperature, moves * n * n // steps)
        yield
    return walk.best.p if walk.best.cost < before else walk.now.p


def _cheap_swap(land: Landscape, p: np.ndarray) -> float:
    """The median over the facilities."""
    deltas = land.swap_costs(p, land.prices(p), land.pair_costs(p, np.arange(land.n)))
    rank = min(_CHEAP, land.n - 1)
    cheap = np.partition(np.where(deltas > 0, deltas, np.inf), rank)[:, rank]
    return float(np.median(cheap[cheap < np.inf])) if cheap.min() < np.inf else 0.0


@kernel(f"void({WALK}, f8[::1], i8, f8, i8)")
def _trials(
    A: np.ndarray,
    B: np.ndarray,
    C: np.ndarray,
    symmetric: int,
    involved: np.ndarray,
    classes: np.ndarray,
    visited: np.ndarray,
    costs: np.ndarray,
    F: np.ndarray,
    changes: np.ndarray,
    luck: np.ndarray,
    seed: int,
    temperature: float,
    work: int,
) -> None:
    """Try all swaps of one facility after another. One is made if it costs less than the temperature times luck."""
    n, p = len(C), visited[NOW]
    own = np.empty(n, np.float32)
    for k in range(n):
        own[k] = F[k, p[k]]
    while work > 0:
        seed = (seed * 48271 + 1) % (2**31 - 1)  # Park and Miller's generator
        i, offset = np.uint64(seed % n), np.uint64(seed // n % (len(luck) - n))
        work -= _PER_TRIAL * n
        for k in range(n):
            j, l = p[i], p[k]
            delta = np.float64(F[i, l] - own[i] + (F[k, j] - own[k]))
            for t in range(symmetric):
                delta += 2 * A[t, i, k] * B[t, j, l]
            lucky = delta < temperature * luck[offset + np.uint64(k)]
            if lucky and classes[0, i] != classes[0, k] and classes[1, j] != classes[1, l]:
                swap(A, B, C, symmetric, involved, classes, visited, costs, F, changes, np.int64(i), k)
                repriced = 0
                for g in range(n):
                    own[g] = F[g, p[g]]
                    repriced += changes[symmetric - 1, FLOWS, g] != 0
                work -= int(n * (_PER_FACILITY_OF_A_SWAP + _ENTRIES_PER_PRICE * repriced))
                if work <= 0:
                    return
