"""The user's problem as a square minimisation in integers, and its fixed-point costs, which fit int64."""

import hashlib
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qapbnb.checker.records import RecordFields, require
from qapbnb.problem import Problem, conditions_of, objective_of

FIXED_POINT_LIMIT = 2**56
MISSING = 2**62  # the cost of a pair that does not exist
UNLIMITED = 2**30  # the limit between facilities that have no rule


class IntegerCosts(NamedTuple):
    """An assignment p costs constant + Σ A[t,i,k]·B[t,p(i),p(k)] + Σ C[i,p(i)]."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    constant: int = 0

    def of(self, p: np.ndarray) -> int:
        return int(self.constant + (self.A * self.B[:, p][:, :, p]).sum() + self.C[np.arange(len(p)), p].sum())

    def own_costs(self) -> np.ndarray:
        """What each pair costs by itself."""
        return self.C + self.A.diagonal(0, 1, 2).T @ self.B.diagonal(0, 1, 2)


class Instance:
    """The integer model of docs/proofs.md.

    `exact` holds Python's integers, and its costs times `unit` are the user's. `accept_header` adds `fixed_point`.
    Pairs (i,j) and (k,l) clash if spans[s,j,l] > limits[s,i,k] for some s.
    """

    def __init__(self, problem: Problem) -> None:
        self._objective = objective = objective_of(problem)
        places, self.facilities = conditions_of(problem).places, problem.n_facilities
        self.n = n = len(places)
        units = [*(product.unit for product in objective.products), objective.linear.unit]
        self.unit = Fraction(
            (math.gcd(*(unit.numerator for unit in units)) or 1) * (-1 if problem.maximize else 1),
            math.lcm(*(unit.denominator for unit in units)),
        )
        flows: dict[tuple[int, ...], np.ndarray] = {}  # by their distances
        for product in objective.products:
            A = flows.setdefault(tuple(product.distance.integers.flat), np.zeros((n, n), object))
            A[: self.facilities, : self.facilities] += product.flow.integers * int(product.unit / self.unit)
        B = np.array(list(flows), object).reshape(-1, *problem.distance.shape)[:, places][:, :, places]
        C, self.allowed = np.zeros((n, n), object), np.ones((n, n), bool)
        C[: self.facilities] = objective.linear.integers[:, places] * int(objective.linear.unit / self.unit)
        self.allowed[: self.facilities] = problem.allowed[:, places]
        self.exact = IntegerCosts(np.array(list(flows.values())), B, C)
        self.step = _cost_step(self.exact)
        self.limits, self.spans = _rules(problem, places)
        self.ruled = np.argwhere((self.limits < UNLIMITED).any(axis=0))
        ties = (self.exact.A != 0).any(axis=0) | (self.limits < UNLIMITED).any(axis=0)
        self.idle = ~(ties | ties.T | (C != 0) | ~self.allowed).any(axis=1)

    def accept_header(self, header: RecordFields) -> None:
        """Round the costs by the header's shifts. Any shifts are sound, since their slack is worked out here."""
        # The fingerprint only gives a clear message early: no later check relies on it.
        require(
            header.take(32) == self._fingerprint(),
            "the proof is about another problem: the data, the direction, the rules, or the allowed pairs differ",
        )
        most = 64 + sum(magnitude(matrix).bit_length() for matrix in self.exact[:3])
        shifts = [
            (header.within("a flow's shift", 0, most), header.within("a distance's shift", 0, most))
            for _ in self.exact.A
        ]
        header.finish()
        self.shift, self.slack, products, flows, distances = sum(shifts[0]), 0, 0, [], []
        for A, B, (a, b) in zip(self.exact.A, self.exact.B, shifts, strict=True):
            require(a + b == self.shift, "the terms' shifts differ")
            flows.append(A >> a)
            distances.append(B >> b)
            A_lost, B_lost = A - (flows[-1] << a), B - (distances[-1] << b)
            self.slack += A_lost.sum() * max(-B.min(), 0) + np.maximum(A_lost - A, 0).sum() * B_lost.max()
            products += max(magnitude(flows[-1]), 1) * max(magnitude(distances[-1]), 1)
        C = self.exact.C >> self.shift
        largest = self.n**2 * products + self.n * max(magnitude(C), 1)
        require(largest <= FIXED_POINT_LIMIT, "the proof's fixed-point costs could overflow")
        self.fixed_point = IntegerCosts(np.array(flows, np.int64), np.array(distances, np.int64), C.astype(np.int64))

    def checked_twins(self, representatives: np.ndarray) -> np.ndarray:
        """Check that swapping any facility or location with its representative leaves the problem as it is."""
        A, B, C, _ = self.exact
        sides = ([*A, *self.limits], [C, self.allowed]), ([*B, *self.spans], [C.T, self.allowed.T])
        for representative, (squares, tables) in zip(representatives, sides, strict=True):
            for i in np.flatnonzero(representative != np.arange(self.n)):
                k, swap = representative[i], np.arange(self.n)
                swap[[i, k]] = k, i
                same = [M[i, swap] == M[k] for square in squares for M in (square, square.T)]
                require(np.all([*same, *(M[i] == M[k] for M in tables)]), "it names twins that differ")
        return representatives

    def breaks_a_rule(self, p: np.ndarray) -> bool:
        return bool((self.spans[:, p][:, :, p] > self.limits).any())

    def lift(self, fixed_point_bound: Any) -> Any:
        """Turn a bound on the fixed-point costs into one on the exact costs. Takes Python's integers only."""
        return -((self.slack - (fixed_point_bound << self.shift)) // self.step) * self.step

    def root_bound(self) -> int:
        """The bound that the root inherits."""
        A, B = (np.sort(off_diagonal(stack).reshape(len(stack), -1)) for stack in self.fixed_point[:2])
        return self.lift(int((A * B[:, ::-1]).sum() + self.fixed_point.own_costs().min(axis=1).sum()))

    def highest(self) -> int:
        """An upper bound on the cost of every assignment."""
        A, B, C, _ = self.exact
        return int(abs(A).sum(axis=(1, 2)) @ abs(B).max(axis=(1, 2)) + C.max(axis=1).sum())

    def for_user(self, cost: int) -> int | float:
        return self._objective.number(self.unit * cost)

    def bound_for_user(self, bound: int) -> int | float:
        """Like `for_user`, but a float is rounded to the side where it still holds."""
        return self._objective.bound(self.unit * bound)

    def show(self, cost: int) -> str:
        """A cost for a message. It may come from the proof, and be too long to print or to fit a float."""
        return str(self.for_user(cost)) if abs(self.unit * cost) < 10**300 else "a number of over 300 digits"

    def _fingerprint(self) -> bytes:
        values = [self.n, self.facilities, self.unit.numerator, self.unit.denominator]
        for matrix in (*self.exact[:3], self.allowed, self.limits, self.spans):
            values += matrix.ravel().tolist()
        return hashlib.sha256(" ".join(format(value, "x") for value in values).encode()).digest()


def magnitude(values: np.ndarray) -> int:
    """The largest absolute value. numpy's `abs` leaves the least value of a type negative."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def off_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Each row without its diagonal entry."""
    size = matrices.shape[-1]
    return matrices[..., ~np.eye(size, dtype=bool)].reshape(*matrices.shape[:-1], max(size - 1, 0))


def _rules(problem: Problem, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The limits and the spans. `apart` is `near` with negated distances."""
    n, distance = len(places), objective_of(problem).products[0].distance
    kinds = [(sign, rules) for sign, rules in ((1, problem.near), (-1, problem.apart)) if rules]
    limits, spans = np.full((len(kinds), n, n), UNLIMITED), np.zeros((len(kinds), n, n), np.int64)
    for s, (sign, rules) in enumerate(kinds):
        most = [math.floor(sign * rule.limit / (distance.unit or 1)) for rule in rules]
        ordered = np.array(sorted(set(most)), object)
        farther = np.maximum(sign * distance.integers, sign * distance.integers.T)
        spans[s] = np.searchsorted(ordered, farther)[places][:, places]
        for (i, k, _), rank in zip(rules, np.searchsorted(ordered, np.array(most, object)), strict=True):
            limits[s, i, k] = limits[s, k, i] = min(limits[s, i, k], rank)
    return limits, spans


def _cost_step(costs: IntegerCosts) -> int:
    """A number that divides the cost of every assignment."""

    def factor(matrix: np.ndarray) -> int:
        return math.gcd(*off_diagonal(matrix).flat)

    # Facilities i, k on locations j, l cost A[i,k]·(B[j,l] + B[l,j]) + (A[k,i] - A[i,k])·B[l,j], and so with A ↔ B.
    def divisor(A: np.ndarray, B: np.ndarray) -> int:
        return math.gcd(factor(A) * factor(B + B.T), factor(A - A.T) * factor(B))

    by_term = [math.lcm(divisor(A, B), divisor(B, A)) for A, B in zip(costs.A, costs.B, strict=True)]
    return math.gcd(*by_term, *costs.own_costs().flat) or 1
