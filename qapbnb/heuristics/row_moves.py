"""The compiled loops of `Insertion`. Every move in a row is made of swaps of neighbours, each in constant time."""

import numpy as np

from qapbnb.compiled import kernel

# Rows of the state. ORDER is by rank; BALANCE is each facility's flow to the left less that to the right.
ORDER, RANK, BALANCE, CENTRE = range(4)

_ROW = "i8[:,::1], i8[::1], i8[:,:,::1], i8[:,::1], i8[::1]"  # W, lengths, tables, state and totals


@kernel(f"void({_ROW}, i8, i8)", inner=True)
def _slide(
    W: np.ndarray, lengths: np.ndarray, tables: np.ndarray, state: np.ndarray, totals: np.ndarray, i: int, goal: int
) -> None:
    """Take facility i to this rank. `totals` has the sum of each of the pairs' `tables`; the first is the cost."""
    while state[RANK, i] != goal:
        r = state[RANK, i] - (goal < state[RANK, i])
        left, right = state[ORDER, r], state[ORDER, r + 1]
        flow = W[left, right]
        totals[0] += 2 * lengths[right] * (flow + state[BALANCE, left])
        totals[0] += 2 * lengths[left] * (flow - state[BALANCE, right])
        for t in range(len(totals)):
            totals[t] += tables[left, r + 1, t] - tables[left, r, t] + tables[right, r, t] - tables[right, r + 1, t]
        state[ORDER, r], state[RANK, right], state[ORDER, r + 1], state[RANK, left] = right, r, left, r + 1
        state[BALANCE, left] += 2 * flow
        state[BALANCE, right] -= 2 * flow
        state[CENTRE, left] += 2 * lengths[right]
        state[CENTRE, right] -= 2 * lengths[left]


@kernel(f"Tuple((f8, i8))({_ROW}, i8[::1], i8[:,::1], i8[:,::1], i8[::1], b1)")
def sweep(
    W: np.ndarray,
    lengths: np.ndarray,
    tables: np.ndarray,
    state: np.ndarray,
    totals: np.ndarray,
    limits: np.ndarray,
    rules: np.ndarray,
    kicks: np.ndarray,
    facilities: np.ndarray,
    exchanges: bool,
) -> tuple[float, int]:
    """Exchange each couple of `kicks`. Then give each of the facilities its best insertion, or its best exchange.

    Returns by how much the order breaks the limits and rules, which counts first, and its cost.
    """
    m, score = len(W), (np.inf, 0)
    for kick in range(len(kicks)):
        here, there = state[RANK, kicks[kick, 0]], state[RANK, kicks[kick, 1]]
        _slide(W, lengths, tables, state, totals, kicks[kick, 0], there)
        _slide(W, lengths, tables, state, totals, kicks[kick, 1], here)
    for i in facilities:
        home = best = state[RANK, i]
        score = np.inf, 0
        for turn in range(m + 1):
            goal = best if turn == m else home - turn if turn <= home else turn  # the last turn's move is kept
            other = state[ORDER, goal] if exchanges else i
            _slide(W, lengths, tables, state, totals, i, goal)
            _slide(W, lengths, tables, state, totals, other, home if exchanges else goal)
            if score[0] > 0 or totals[0] < score[1]:
                excess = 0.0
                for t in range(1, len(totals)):
                    excess += max(totals[t] - limits[t], 0)
                for rule in range(len(rules)):
                    distance = abs(state[CENTRE, rules[rule, 0]] - state[CENTRE, rules[rule, 1]])
                    excess += max(rules[rule, 2] - distance, distance - rules[rule, 3], 0)
                if excess < score[0] or (excess == score[0] and totals[0] < score[1]):
                    best, score = goal, (excess, totals[0])
            if exchanges and turn < m:
                _slide(W, lengths, tables, state, totals, other, goal)
                _slide(W, lengths, tables, state, totals, i, home)
    return score
