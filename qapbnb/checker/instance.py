"""The user's problem as a minimisation in integers, and its fixed-point costs, which fit int64."""

import copy
import hashlib
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qapbnb.checker.records import RecordFields, require
from qapbnb.checker.resources import common_unit, exact_resources, square_resources
from qapbnb.checker.row import ExactRow
from qapbnb.problem import Problem, conditions_of, objective_of
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.sparse import (
    defining,
    diagonals,
    entries,
    entries_at,
    facing,
    from_entries,
    is_sparse,
    linked,
    stacked,
)

FIXED_POINT_LIMIT = 2**56
MISSING = 2**62  # the cost of a pair that does not exist
UNLIMITED = 2**30  # the limit between facilities that have no rule
EMPTY_SEATS_EACH = 4  # a seated node has at most a seat for each place, and so many more for each facility

_ANOTHER_PROBLEM = "the proof is about another problem: the data, the direction, or the conditions differ"


class IntegerCosts(NamedTuple):
    """An assignment p costs constant + Σ A[t,i,k]·B[t,p(i),p(k)] + Σ C[i,p(i)], and its pair costs in Q."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    Q: PairTable
    constant: int = 0

    def of(self, p: np.ndarray) -> int:
        products = sum(np.multiply(*facing(A, B, p)).sum() for A, B in zip(self.A, self.B, strict=True))
        return int(self.constant + products + self.C[np.arange(len(p)), p].sum()) + self.Q.cost(p)

    def own_costs(self) -> np.ndarray:
        """What each pair costs by itself."""
        return self.C + diagonals(self.A).T @ self.B.diagonal(0, 1, 2)


class Instance:
    """The integer model of docs/proofs.md, with m facilities and n places. `padded` asks for the padded square.

    `exact` holds Python's integers, and its costs times `unit` are the user's. `accept_header` adds `fixed_point`.
    In a `row` they only underestimate `cost`. Pairs (i,j) and (k,l) clash if spans[s,j,l] > limits[s,i,k] for some s.
    """

    def __init__(self, problem: Problem, padded: bool = False) -> None:
        self._objective, conditions = objective_of(problem), conditions_of(problem)
        require(conditions.is_classical or not padded, _ANOTHER_PROBLEM)
        self._padded, (self._stated, n) = padded, conditions.allowed.shape
        places = conditions.places if padded else np.arange(n)
        count = len(places) if padded else self._stated
        length_unit = 2 if conditions.lengths is None else common_unit(conditions.lengths)
        self.unit, (A, B, C, Q, _) = _costs(problem, count, places, Fraction(length_unit, 2))
        limits, self.spans = _rules(problem, count, places)
        self.row = None
        if conditions.lengths is not None:
            self.row = ExactRow(A[0], C, conditions.lengths, conditions.near, conditions.apart)
            (A, B, C), limits, self.spans = self.row.underestimate(), limits[:0], self.spans[:0]
        allowed = np.ones(C.shape, bool)
        allowed[: self._stated] = conditions.allowed[:, places]

        ties = [] if padded else [(members[0], other) for members in conditions.together for other in members]
        if conditions.near and conditions.loads.cover is None and not (padded or self.row):
            (s, i, k, most), least = entries(limits, UNLIMITED), off_diagonal(self.spans[0]).min(initial=UNLIMITED)
            ties += np.column_stack([i, k])[(s == 0) & (most < least)].tolist()
        groups = _Groups(count, ties)
        Q, within, barred = Q.joined(groups.group_of)
        self.exact = IntegerCosts(groups.between(A, 0, np.add), B, groups.added(C) + within.astype(object), Q)
        limits, self.allowed = groups.between(limits, UNLIMITED, np.minimum), groups.joined(np.logical_and, allowed)
        self.allowed &= (diagonals(self.spans)[:, None] <= diagonals(limits)[:, :, None]).all(axis=0)
        self.allowed &= ~barred
        s, i, k, most = entries(limits, UNLIMITED)
        self.limits = from_entries(limits.shape, (s, i, k), np.where(i == k, UNLIMITED, most), UNLIMITED, np.minimum)
        self.exact_resources = (
            square_resources(count) if padded else exact_resources(conditions.loads, conditions.budgets, groups.added)
        )
        both = [(each.at_least, each.at_most) for each in conditions.budgets]
        self.has_crossed_limits = any(low is not None and high is not None and low > high for low, high in both)
        self._derive()

    def part(self, members: np.ndarray, A: np.ndarray, C: np.ndarray, allowed: np.ndarray) -> "Instance":
        """These facilities alone, with other costs, and without least loads and budgets. It needs `accept_shifts`."""
        part = copy.copy(self)
        part.exact = IntegerCosts(A, self.exact.B, C, PairTable.none(*C.shape))
        part.allowed, part.limits = allowed, self.limits.take(members, axis=1).take(members, axis=2)
        part.exact_resources = self.exact_resources.of_part(members)
        part._derive()
        return part

    def _derive(self) -> None:
        resources, Q = self.exact_resources, self.exact.Q
        self.shape = self.m, self.n = self.allowed.shape
        _, i, k, _ = entries(self.limits, UNLIMITED)
        self.ruled = list(zip(i, k, entries_at(self.limits, i, k).T, strict=True))
        self.is_sparse = is_sparse(self.exact.A)
        self.resources = resources.rounded()
        self.uniform = resources.cover is None and bool((resources.sizes == 1).all())
        self.exclusive = self.resources.exclusive()
        self.shared = ~self.exclusive.diagonal()
        self.step = self.row.step() if self.row else _cost_step(self.exact, self.shared)
        is_tied = linked(self.exact.A) | linked(Q.facility_kinds) | linked(self.limits, UNLIMITED)
        choosy = (self.exact.C != 0) | ~self.allowed | (resources.amounts != 0).any(axis=0)
        self.idle = ~(is_tied | choosy.any(axis=1))

    def accept_header(self, header: RecordFields) -> None:
        # The fingerprint only gives a clear message early: no later check relies on it.
        require(header.take(32) == self._fingerprint(), _ANOTHER_PROBLEM)
        self.accept_shifts(header)
        header.finish()

    def accept_shifts(self, fields: RecordFields) -> None:
        """Round the costs by these shifts. Any shifts are sound, since their slack is worked out here."""
        most = 64 + sum(magnitude(matrix).bit_length() for matrix in (*self.exact[:3], self.exact.Q.values))
        shifts = [
            (fields.within("a flow's shift", 0, most), fields.within("a distance's shift", 0, most))
            for _ in self.exact.A
        ]
        self.shift, self.slack, products, flows, distances = sum(shifts[0]), 0, 0, [], []
        for A, B, (a, b) in zip(self.exact.A, self.exact.B, shifts, strict=True):
            require(a + b == self.shift, "the terms' shifts differ")
            flows.append(A >> a)
            distances.append(B >> b)
            A_lost, B_lost = A - (flows[-1] << a), B - (distances[-1] << b)
            self.slack += A_lost.sum() * max(-B.min(), 0) + np.maximum(A_lost - A, 0).sum() * B_lost.max()
            products += max(magnitude(flows[-1]), 1) * max(magnitude(distances[-1]), 1)
        C, Q = self.exact.C >> self.shift, self.exact.Q.shifted(self.shift)
        products += magnitude(Q.values)
        seats = min(self.exact_resources.most.sum(), self.n + EMPTY_SEATS_EACH * self.m) if self.uniform else 0
        largest = max(self.m, seats) ** 2 * products + max(self.m, seats) * max(magnitude(C), 1)
        require(largest <= FIXED_POINT_LIMIT, "the proof's fixed-point costs could overflow")
        A, B, C = (M.astype(np.int64) for M in (stacked(flows), stacked(distances), C))
        self.fixed_point = IntegerCosts(A, B, C, Q)

    def checked_twins(self, both: np.ndarray) -> list[np.ndarray]:
        """Check that swapping any facility or place with its representative leaves the problem as it is."""
        require(not self.is_sparse, "a problem of this size has no twins")
        (A, B, C, Q, _), resources = self.exact, self.exact_resources
        representatives, by_pair = np.split(both, [self.m]), [C, self.allowed, *resources.amounts]
        require(representatives[0].max() < self.m and representatives[1].max() < self.n, "a twin is out of range")
        # Any place that does not hold exactly one facility differs from all others.
        kinds = np.where(resources.most == 1, -1, np.arange(self.n)) if self.uniform else np.arange(self.n)
        by_place = [kinds, *(M.T for M in by_pair), *[resources.least] * self.uniform]
        by_facility = [resources.sizes, *by_pair]
        sides = ([*A, *Q.facility_kinds, *self.limits], by_facility), ([*B, *Q.place_kinds, *self.spans], by_place)
        if row := self.row:
            sides = ([*A, row.nearest, row.farthest], [row.lengths, *by_pair]), ([], [np.arange(self.n)])
        for representative, (squares, tables) in zip(representatives, sides, strict=True):
            for i in np.flatnonzero(representative != np.arange(len(representative))):
                k, swap = representative[i], np.arange(len(representative))
                swap[[i, k]] = k, i
                same = [M[i, swap] == M[k] for square in squares for M in (square, square.T)]
                require(np.all(same) and all(np.all(M[i] == M[k]) for M in tables), "it names twins that differ")
        return representatives

    def violation(self, p: np.ndarray) -> str | None:
        """Why these places are no assignment, by the exact conditions."""
        pairs = p[:, None] == np.arange(self.n)
        if complaint := self.exact_resources.violation(pairs):
            return complaint
        if not self.allowed[pairs].all():
            return "it uses a pair that the problem rules out"
        if self.exact.Q.broken_by(p):
            return "two of its pairs have an infinite pair cost"
        broken = any(np.less(*facing(*rule, p)).any() for rule in zip(self.limits, self.spans, strict=True))
        return "it breaks a rule" if broken or (self.row and self.row.is_broken_by(p)) else None

    def cost(self, p: np.ndarray) -> int:
        return self.row.cost(p) if self.row else self.exact.of(p)

    def lift(self, fixed_point_bound: Any) -> Any:
        """Turn a bound on the fixed-point costs into one on the exact costs. Takes Python's integers only."""
        return -((self.slack - (fixed_point_bound << self.shift)) // self.step) * self.step

    def root_bound(self) -> int:
        """The bound that the root inherits."""
        total = int(self.fixed_point.own_costs().min(axis=1).sum()) + self.fixed_point.Q.extreme(np.minimum)
        for A, B in zip(self.fixed_point.A, self.fixed_point.B, strict=True):
            i, k, flows = entries(A)
            flows = np.sort(flows[i != k])
            gains, losses = flows[flows < 0], flows[flows > 0][::-1]
            if self.shared.any() or self.m > self.n:
                total += int(losses.sum() * B.min() + gains.sum() * B.max())
            else:
                distances = np.sort(off_diagonal(B), axis=None)
                total += int(losses @ distances[: len(losses)] + gains @ distances[::-1][: len(gains)])
        return self.lift(total)

    def highest(self) -> int:
        """An upper bound on the cost of every assignment."""
        if self.row:
            return self.row.highest()
        A, B, C, Q, _ = self.exact
        products = sum(abs(flow).sum() * magnitude(distance) for flow, distance in zip(A, B, strict=True))
        return int(products + C.max(axis=1).sum()) + Q.extreme(np.maximum)

    def for_user(self, cost: int) -> int | float:
        return self._objective.number(self.unit * cost)

    def bound_for_user(self, bound: int) -> int | float:
        """Like `for_user`, but a float is rounded to the side where it still holds."""
        return self._objective.bound(self.unit * bound)

    def show(self, cost: int) -> str:
        """A cost for a message. It may come from the proof, and be too long to print or to fit a float."""
        return str(self.for_user(cost)) if abs(self.unit * cost) < 10**300 else "a number of over 300 digits"

    def _fingerprint(self) -> bytes:
        counts = (self.n, self._stated) if self._padded else self.shape
        parts: list[Any] = [counts, *defining(self.exact.A), *self.exact[1:3], self.allowed]
        parts += [*defining(self.limits, UNLIMITED), self.spans]
        parts.insert(1, np.array(self.unit.as_integer_ratio(), object))
        if not self._padded:
            parts += [part for part in self.exact_resources if part is not None]
        if self.row:
            parts += [self.row.lengths, self.row.nearest, self.row.farthest]
        if (Q := self.exact.Q).exists:
            parts += [Q.facility_kinds, Q.place_kinds, Q.keys, Q.values, Q.clashes]
        rows = (row for part in parts if np.size(part) for row in np.reshape(part, (-1, *np.shape(part)[-1:])))
        words = (" ".join(map("{:x}".format, np.ravel(row).tolist())) for row in rows)
        return hashlib.sha256(" ".join(words).encode()).digest()


class _Groups:
    """Facilities that ties join, in the order of their first members."""

    def __init__(self, count: int, ties: list[Any]) -> None:
        first = np.arange(count)
        for i, k in ties:
            first[(first == first[i]) | (first == first[k])] = min(first[i], first[k])
        self._order, self.group_of = np.argsort(first), np.unique(first, return_inverse=True)[1]
        self._starts = np.unique(first[self._order], return_index=True)[1]

    def joined(self, operation: np.ufunc, rows: np.ndarray) -> np.ndarray:
        return operation.reduceat(rows[self._order], self._starts)

    def between(self, stack: np.ndarray, absent: int, operation: np.ufunc) -> np.ndarray:
        (t, i, k, values), count = entries(stack, absent), len(self._starts)
        index = t, self.group_of[i], self.group_of[k]
        return from_entries((len(stack), count, count), index, values, absent, operation)

    def added(self, rows: np.ndarray) -> np.ndarray:
        return self.joined(np.add, rows)


def magnitude(values: np.ndarray) -> int:
    """The largest absolute value. numpy's `abs` leaves the least value of a type negative."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def off_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Each row without its diagonal entry."""
    size = matrices.shape[-1]
    return matrices[..., ~np.eye(size, dtype=bool)].reshape(*matrices.shape[:-1], max(size - 1, 0))


def _costs(problem: Problem, count: int, places: np.ndarray, scale: Fraction) -> tuple[Fraction, IntegerCosts]:
    """The unit, and the costs on these places, padded to `count` facilities. `scale` multiplies the distances."""
    objective, m = objective_of(problem), problem.n_facilities
    unit = common_unit(
        [*(scale * product.unit for product in objective.products), objective.linear.unit, objective.pair_unit]
    )
    unit = -unit if problem.maximize else unit
    flows: dict[tuple[int, ...], np.ndarray] = {}  # by their distances
    for product in objective.products:
        *index, values = entries(product.flow.integers * int(scale * product.unit / unit))
        key = tuple(product.distance.integers.flat)
        flows[key] = from_entries((count, count), index, values) + flows.get(key, 0)
    n, C = objective.linear.integers.shape[1], np.zeros((count, len(places)), object)
    B = np.array(list(flows), object).reshape(-1, n, n)[:, places][:, :, places]
    C[:m] = objective.linear.integers[:, places] * int(objective.linear.unit / unit)
    Q = objective.pair_table.times(int(objective.pair_unit / unit)).on(count, places)
    return unit, IntegerCosts(stacked(list(flows.values())), B, C, Q)


def _rules(problem: Problem, count: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The limits and the spans. `apart` is `near` with negated distances."""
    n, distance, conditions = len(places), objective_of(problem).products[0].distance, conditions_of(problem)
    kinds = [(sign, rules) for sign, rules in ((1, conditions.near), (-1, conditions.apart)) if rules]
    limits, spans = [], np.zeros((len(kinds), n, n), np.int64)
    for s, (sign, rules) in enumerate(kinds):
        most = [math.floor(sign * rule.limit / (distance.unit or 1)) for rule in rules]
        ordered = np.array(sorted(set(most)), object)
        farther = np.maximum(sign * distance.integers, sign * distance.integers.T)
        spans[s] = np.searchsorted(ordered, farther)[places][:, places]
        for (i, k, _), rank in zip(rules, np.searchsorted(ordered, np.array(most, object)), strict=True):
            limits += [(s, i, k, rank), (s, k, i, rank)]
    if (out := conditions.premises.out) is not None:
        spans[:, out] = spans[:, :, out] = 0
    *index, ranks = np.array(limits, np.int64).reshape(-1, 4).T
    return from_entries((len(kinds), count, count), index, ranks, UNLIMITED, np.minimum), spans


def _cost_step(costs: IntegerCosts, shared: np.ndarray) -> int:
    """A number that divides the cost of every assignment."""

    def factors(M: np.ndarray, on_diagonal: np.ndarray) -> list[int]:
        return [math.gcd(*values[(i != k) | on_diagonal[i]]) for i, k, values in map(entries, (M, M + M.T, M - M.T))]

    by_term = []
    for A, B in zip(costs.A, costs.B, strict=True):
        a, a_sum, a_skew = factors(A, np.zeros(len(A), bool))
        b, b_sum, b_skew = factors(B, shared)
        # Facilities i, k on places j, l cost A[i,k]·(B[j,l] + B[l,j]) + (A[k,i] - A[i,k])·B[l,j], and so with A ↔ B.
        by_term.append(math.lcm(math.gcd(a * b_sum, a_skew * b), math.gcd(b * a_sum, b_skew * a)))
    return math.gcd(*by_term, *costs.own_costs().flat, *costs.Q.values.tolist()) or 1
