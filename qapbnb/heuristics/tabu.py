"""Taillard's robust tabu search over swaps."""

import time

import numpy as np

from qapbnb.compiled import kernel
from qapbnb.config.policies.heuristics import HeuristicPolicy
from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.population import Population
from qapbnb.heuristics.variation import crossed, kicked, regrouped
from qapbnb.heuristics.walk import (
    BEST,
    DISTANCES_BY_FACILITY,
    FLOWS,
    NOW,
    WALK,
    Search,
    Walk,
    aligned,
    moves_per_step,
    swap,
)
from qapbnb.lanes import LANES, below, load, lowest, spread, store
from qapbnb.model import Model

_USUAL = HeuristicPolicy()


def tabu_search(
    model: Model,
    start: np.ndarray,
    moves: int,
    seed: int,
    deadline: float = float("inf"),
    policy: HeuristicPolicy = _USUAL,
) -> np.ndarray:
    """The best permutation met within so many moves. It uses only allowed pairs, as `start` must.

    Short runs feed a small population. Operators take fixed turns, so that the answer does not depend on the clock.
    """
    land, rng = Landscape.of(model), np.random.default_rng(seed)
    assert land is not None
    population = Population(land, policy.node_members, policy.alike)
    p, run = land.ours(start), policy.node_run_moves * land.n
    for turn, made in enumerate(range(0, moves, run)):
        if turn:
            p = _next_start(land, population, turn, rng)
        for found in tabu(land, p, min(run, moves - made), rng):  # noqa: B007
            if late := time.monotonic() > deadline:
                break
        population.admit(found)
        p = population.members[0].p
        if late:
            break
    return land.theirs(p)


def _next_start(land: Landscape, population: Population, turn: int, rng: np.random.Generator) -> np.ndarray:
    if turn <= population.size:
        return kicked(land, population.chosen(rng), rng, share=1)
    if turn % 3 == 0:
        return crossed(land, *population.couple(rng), rng)
    return (regrouped if turn % 3 == 1 else kicked)(land, population.chosen(rng), rng)


def tabu(land: Landscape, start: np.ndarray, moves: int, rng: np.random.Generator, tenure: float = 1.0) -> Search:
    """A facility may not go back for up to `tenure`·n moves."""
    n, walk = land.n, Walk(land, start)
    deltas, free_at = aligned(-(-n // LANES), n, LANES), np.zeros((n, n), np.int32)
    deltas[:] = np.inf
    per_step = moves_per_step(land)
    for first in range(0, moves, per_step):
        tenures = (tenure * n * rng.random((min(per_step, moves - first), 2))).astype(np.int64) + 2
        _moves(*walk.arguments, deltas, free_at, tenures, first, land.busy)
        yield walk.best


@kernel(f"void({WALK}, f4[:,:,::1], i4[:,::1], i8[:,::1], i8, i8)")
def _moves(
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
    deltas: np.ndarray,
    free_at: np.ndarray,
    tenures: np.ndarray,
    first: int,
    busy: int,
) -> None:
    """Make one move for each row of tenures.

    For i < k, deltas[k // LANES, i, k % LANES] is what swapping i and k adds to the cost, or infinite if that is not
    allowed or changes nothing. A class of facilities may go to a class of locations from the move in `free_at` on.
    Facilities from `busy` on are twins, so only the rows before it are visited.
    """
    n, p = len(C), visited[NOW]
    row, own = np.empty(n, np.float32), np.empty(n, np.float32)
    kinds, places = np.empty(n, np.uint32), np.empty(n, np.uint32)
    r, s, stale, noise = 0, 0, 0 if first else busy, 0.0
    for move in range(first, first + len(tenures) + 1):
        # Price anew the swaps of the two that have moved; or, to begin with, of all.
        for k in range(n):
            own[k], kinds[k], places[k] = F[k, p[k]], classes[0, k], classes[1, p[k]]
        for position in range(stale):
            i = np.uint32(position if move == 0 else s if position else r)
            j, its_own, kind, place = p[i], own[i], kinds[i], places[i]
            for k in range(n):
                null = (kinds[k] == kind) | (places[k] == place)
                row[k] = F[i, p[k]] - its_own + (F[k, j] - own[k]) + np.float32(np.inf if null else 0)
            for t in range(symmetric):
                for k in range(n if involved[t, i] else 0):
                    row[k] += 2 * A[t, i, k] * B[t, j, p[k]]
            for k in range(i):
                deltas[i // LANES, k, i % LANES] = row[k]
            for k in range(i + 1, n):
                deltas[np.uint64(k // LANES), i, np.uint64(k % LANES)] = row[np.uint64(k)]
        if move == first + len(tenures):
            return

        # The best swap that is free, or that leads to a new best. Going back to the old one must not pass for that.
        r, least, record = -1, np.float32(np.inf), costs[BEST] - costs[NOW] - 2 * noise
        for block in range(len(deltas)):
            for g in range(min(LANES * block + LANES, busy)):
                lanes = below(load(deltas, (block, g, 0)), spread(least))
                while lanes:
                    lane = np.uint64(lowest(lanes))
                    h, delta = np.uint64(LANES * block) + lane, deltas[block, g, lane]
                    free = min(free_at[kinds[g], places[h]], free_at[kinds[h], places[g]]) <= move
                    if delta < least and (free or delta < record):
                        r, s, least = g, LANES * block + lowest(lanes), delta
                    lanes &= lanes - 1
        stale = 2 if r >= 0 else 0
        if r < 0:
            continue
        free_at[kinds[r], places[r]] = move + tenures[move - first, 0]
        free_at[kinds[s], places[s]] = move + tenures[move - first, 1]
        expected = costs[NOW] + least
        swap(A, B, C, symmetric, involved, classes, visited, costs, F, changes, r, s)
        noise = max(noise, abs(costs[NOW] - expected))

        for t in range(len(A)):
            for block in range(len(deltas) if involved[t, r] or involved[t, s] else 0):
                flows = load(changes, (t, FLOWS, LANES * block))
                distances = load(changes, (t, DISTANCES_BY_FACILITY, LANES * block))
                for g in range(min(LANES * block + LANES, busy)):
                    flow, distance = spread(changes[t, FLOWS, g]), spread(changes[t, DISTANCES_BY_FACILITY, g])
                    delta_lanes = load(deltas, (block, g, 0)) - (flows - flow) * (distances - distance)
                    store(deltas, (block, g, 0), delta_lanes)
