"""Metropolis steps that may break a load's limits, a budget or a rule, at a fine.

Each of these has its own fine, which rises while it is broken. All fall while none is. So the walk keeps near the
edge of what is allowed, and crosses from one allowed part to another.
"""

from collections.abc import Callable

import numpy as np

from qapbnb.bounds.two_pairs import entry
from qapbnb.compiled import kernel
from qapbnb.config.policies.heuristics import EjectionPolicy
from qapbnb.heuristics.ejection import MOVERS, ORIGINS, TARGETS, WHOLE, draw, exchange_all, place_near, propose, release
from qapbnb.heuristics.terrain import FLOWS, GROUND, PAIRS, QUOTAS, RULES, Terrain
from qapbnb.heuristics.walk import BEST, NOW, Point

_TRIED = 1  # beside NOW: the row of what is left of each limit after the move that is being tried
_FLAT_FINE = 0.25  # for any excess, however small beside the sizes
_LEVEL, _HOPELESS = 1e-6, 20  # temperatures uphill: what may be rounding, and what no luck overcomes
_FINING = "UniTuple(f8, 4)"  # the factors by which fines rise and fall, and the least and the most of them


class FinedWalk:
    def __init__(self, land: Terrain, start: np.ndarray, rng: np.random.Generator, policy: EjectionPolicy) -> None:
        """`start` may break anything, but takes only allowed pairs."""
        self._land, self._policy, m, R = land, policy, land.m, len(land.ground.nearby)
        self._moves = moves = policy.on_floors if land.is_floor else policy.in_locations
        self._visited, self._costs = np.array([start, start], np.uint32), np.array([land.cost(start), np.inf])
        odds = np.array([*(round(256 * chance) for chance in moves[:3]), *moves[3:6]])
        fines = np.zeros(len(land.limits.most) + len(land.rules.others))
        self._state = odds, rng.integers(1, 2**62, 1), self._visited, self._costs, fines
        holes = np.zeros(moves.most_lifted * int(np.diff(land.ground.first_covered).max()), np.uint32)
        rooms, users = np.zeros((2, len(land.limits.most)), np.int64), np.zeros((R, m + 2), np.uint32)
        self._scratch = rooms, users, np.zeros((3, m), np.uint32), holes, np.zeros(m, np.uint32)

    @property
    def now(self) -> np.ndarray:
        return self._visited[NOW].astype(np.int64)

    @property
    def least_cost(self) -> float:
        return float(self._costs[BEST])

    @property
    def best(self) -> Point | None:
        """Of the assignments met that break nothing."""
        return Point(self.least_cost, self._visited[BEST].astype(np.int64)) if self.least_cost < np.inf else None

    def tighten(self) -> None:
        """Raise all fines. Among hundreds of full locations, a fine that rises alone only passes the excess on."""
        self._state[-1][:] *= self._policy.tightening

    def run(self, count: int, temperature: float, loop: Callable[..., int]) -> int:
        """Try so many moves, at a temperature in spreads. Returns how many were made though they went uphill.

        `loop` is `trials`, compiled or not.
        """
        land, policy, heat = self._land, self._policy, temperature * self._land.spread
        data = land.C, *map(tuple, (land.flows, land.pairs, land.rules, land.ground, land.limits)), land.homes
        most = policy.most_fine * max(heat, land.spread)
        fining = policy.rise, policy.fall, self._moves.least_fine * heat, most
        period = max(policy.period * land.m, policy.least_period)
        return loop(*data, *self._state, *self._scratch, fining, period, count, heat)


@kernel(f"f8({QUOTAS}, i8, i8)", inner=True)
def _excess(limits: tuple, r: int, room: int) -> float:
    """How far resource or budget r is from what is allowed, in facilities of a usual size."""
    most, slack, allow_empty, units, _ = limits
    lacking = room - slack[r]
    excess = max(-room, min(lacking, most[r] - room) if allow_empty else lacking)
    return _FLAT_FINE + excess * units[r] if excess > 0 else 0.0


@kernel(f"void({GROUND}, u4[:,::1], i8, i8, i8)", inner=True)
def _enrol(ground: tuple, users: np.ndarray, i: int, j: int, l: int) -> None:
    """Facility i stops using the resources of place j, unless that is -1, and starts using those of l."""
    _, first_covered, covered, _, _, _, _ = ground
    for c in range(first_covered[max(j, 0)], first_covered[j + 1]):
        r, position = covered[c], 1
        while users[r, position] != i:
            position += 1
        users[r, position] = users[r, users[r, 0]]
        users[r, 0] -= 1
    for c in range(first_covered[l], first_covered[l + 1]):
        r = covered[c]
        users[r, 0] += 1
        users[r, users[r, 0]] = i


@kernel(f"UniTuple(i8, 2)({RULES}, {GROUND}, {QUOTAS}, u4[::1], i8[::1], f8[::1], {_FINING}, u4[::1])", inner=True)
def _review(
    rules: tuple,
    ground: tuple,
    limits: tuple,
    p: np.ndarray,
    room: np.ndarray,
    fines: np.ndarray,
    fining: tuple,
    suspects: np.ndarray,
) -> tuple[int, int]:
    """Adjust the fines, which go by resource, budget and rule. Counts what is broken, a rule at both its ends.

    Also lists and counts the suspects: facilities that take part in what is broken, or spend some of a budget.
    """
    first_rule, ruled, offsets, rule_limits, spans = rules
    _, first_covered, covered, _, _, _, _ = ground
    amounts, (rise, fall, least_fine, most_fine) = limits[4], fining
    broken = count = 0
    for r in range(len(room)):
        if _excess(limits, r, room[r]):
            broken += 1
            fines[r] *= rise
    for i in range(len(p)):
        suspect, j = False, p[i]
        for e in range(first_rule[i], first_rule[i + 1]):
            if spans[j, offsets[e] + p[ruled[e]]] > rule_limits[e]:
                broken, suspect = broken + 1, True
                fines[len(room) + e] *= rise
        for c in range(first_covered[j], first_covered[j + 1]):
            suspect |= room[covered[c]] < 0
        for b in range(amounts.shape[2]):
            suspect |= amounts[i, j, b] > 0
        suspects[count] = i
        count += suspect
    highest = 0.0
    for f in range(len(fines)):
        highest = max(highest, fines[f])
    factor = min(1.0 if broken else fall, most_fine / max(highest, most_fine))
    for f in range(len(fines)):
        fines[f] = max(fines[f] * factor, least_fine)
    return broken, count


@kernel(
    f"i8(f8[:,::1], {FLOWS}, {PAIRS}, {RULES}, {GROUND}, {QUOTAS}, u4[:,::1], i8[::1], i8[::1], u4[:,::1],"
    f" f8[::1], f8[::1], i8[:,::1], u4[:,::1], u4[:,::1], u4[::1], u4[::1], {_FINING}, i8, i8, f8)",
    inner=True,
)
def trials(
    C: np.ndarray,
    flows: tuple,
    pairs: tuple,
    rules: tuple,
    ground: tuple,
    limits: tuple,
    homes: np.ndarray,
    odds: np.ndarray,
    dice: np.ndarray,
    visited: np.ndarray,
    costs: np.ndarray,
    fines: np.ndarray,
    rooms: np.ndarray,
    users: np.ndarray,
    move: np.ndarray,
    holes: np.ndarray,
    suspects: np.ndarray,
    fining: tuple,
    period: int,
    count: int,
    temperature: float,
) -> int:
    """The loop of `FinedWalk.run`. A trial reads only the flows and rules of the facilities that it moves."""
    first_flow, partners, flow_offsets, A, B = flows
    first_pair, paired, kinds, place_kinds, starts, keys, Q = pairs
    first_rule, ruled, rule_offsets, rule_limits, spans = rules
    sizes, first_covered, covered, _, _, _, _ = ground
    most, _, _, _, amounts = limits
    m, R, p, room, tried = len(C), len(users), visited[NOW], rooms[NOW], rooms[_TRIED]
    for r in range(len(most)):
        tried[r] = most[r]
    for r in range(R):
        users[r, 0] = 0
    for i in range(m):
        release(ground, tried, p[i], -sizes[i])
        _enrol(ground, users, i, -1, p[i])
        for r in range(R, len(most)):
            tried[r] -= amounts[i, p[i], r - R]
    for r in range(len(most)):
        room[r] = tried[r]

    uphill = broken = suspect_count = next_review = 0
    for trial in range(count + 1):
        if trial == next_review:
            broken, suspect_count = _review(rules, ground, limits, p, room, fines, fining, suspects)
            next_review += period
        if not broken and costs[NOW] < costs[BEST]:
            costs[BEST] = costs[NOW]
            for i in range(m):
                visited[BEST, i] = p[i]

        # A facility heads for a place near its own, near one that it has flow with, or where it spares a budget.
        i = int(suspects[draw(dice, suspect_count)]) if suspect_count and draw(dice, 4) == 0 else draw(dice, m)
        guide, degree = i, first_flow[i + 1] - first_flow[i]
        if degree and draw(dice, 2):
            guide = partners[first_flow[i] + draw(dice, degree)]
        l = place_near(ground, dice, i, p[guide])
        if len(homes) and draw(dice, 4) == 0:
            l = homes[draw(dice, len(homes)), i]
        if l == p[i] or trial == count:
            continue
        if draw(dice, 256) < odds[WHOLE]:
            moved = exchange_all(ground, C, tried, users, move, p[i], l)
        else:
            moved = propose(ground, odds, dice, p, tried, users, move, holes, i, l)

        # Move them one at a time, and add up what changes. That sets `tried` back.
        delta, fine, breaks = 0.0, 0.0, 0
        for turn in range(moved):
            k, to = move[MOVERS, turn], move[TARGETS, turn]
            at = move[ORIGINS, turn] = p[k]
            p[k] = to
            delta += C[k, to] - C[k, at]
            for e in range(first_flow[k], first_flow[k + 1]):
                column = flow_offsets[e] + p[partners[e]]
                delta += A[e] * (B[to, column] - B[at, column])
            for e in range(first_pair[k], first_pair[k + 1]):
                delta += Q[entry(starts, keys, kinds[e], place_kinds[to, p[paired[e]]])]
                delta -= Q[entry(starts, keys, kinds[e], place_kinds[at, p[paired[e]]])]
            for e in range(first_rule[k], first_rule[k + 1]):
                column = rule_offsets[e] + p[ruled[e]]
                change = int(spans[to, column] > rule_limits[e]) - int(spans[at, column] > rule_limits[e])
                fine += fines[len(most) + e] * change
                breaks += 2 * change
            for r in range(R, len(most)):
                tried[r] += amounts[k, at, r - R] - amounts[k, to, r - R]
        for side in range(2 * moved + 1):
            # The resources of each place that is left or taken, and at last the budgets.
            j = move[TARGETS + side % 2, side // 2] if side < 2 * moved else -1
            low, high = (np.int64(first_covered[j]), np.int64(first_covered[j + 1])) if j >= 0 else (R, len(most))
            for c in range(low, high):
                r = covered[c] if j >= 0 else c
                if tried[r] != room[r]:
                    before, after = _excess(limits, r, room[r]), _excess(limits, r, tried[r])
                    fine += fines[r] * (after - before)
                    breaks += int(after > 0) - int(before > 0)
                    tried[r] = room[r]

        climb = (delta + fine) / temperature
        if climb > _HOPELESS or (climb > _LEVEL and draw(dice, 2**30) >= 2**30 * np.exp(-climb)):
            for turn in range(moved):
                p[move[MOVERS, turn]] = move[ORIGINS, turn]
            continue
        uphill += climb > _LEVEL
        costs[NOW] += delta
        broken += breaks
        for turn in range(moved):
            k, to, at = move[MOVERS, turn], move[TARGETS, turn], move[ORIGINS, turn]
            _enrol(ground, users, k, at, to)
            for row in range(2):
                release(ground, rooms[row], at, sizes[k])
                release(ground, rooms[row], to, -sizes[k])
                for r in range(R, len(most)):
                    rooms[row, r] += amounts[k, at, r - R] - amounts[k, to, r - R]
    return uphill
