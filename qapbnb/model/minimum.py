"""The problem as the solver sees it: square, a minimum, in integers, and without names."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from qapbnb.model.costs import CostMatrices, FixedPoint, off_diagonal
from qapbnb.model.rules import UNLIMITED, Rules
from qapbnb.model.twins import twin_classes
from qapbnb.problem import Problem, conditions_of, objective_of
from qapbnb.problem.integers import narrowed, times
from qapbnb.problem.objective import Objective


@dataclass(frozen=True)
class Model:
    """Minimise the costs over permutations of allowed pairs, no two of which clash.

    A location that holds several facilities is here so many locations, and padding fills the spare ones.
    Every cost and bound inside the solver is a Python integer in these terms; times `unit` it is the user's.
    """

    exact: CostMatrices  # the fixed-point costs themselves, unless those have lost bits
    fixed_point: FixedPoint
    allowed: np.ndarray
    rules: Rules
    classes: np.ndarray  # 2×n: the first twin of each facility, and of each location
    idle: np.ndarray  # the facilities that may stand anywhere at no cost, as padding may
    places: np.ndarray  # the user's location for each of ours
    facilities: int  # the rest are padding
    unit: Fraction  # negative when the user maximises
    step: int  # divides every cost
    ceiling: int  # above every cost

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        objective, conditions = objective_of(problem), conditions_of(problem)
        if not conditions.is_classical:
            raise NotImplementedError("the model has no sizes, groups or budgets yet")
        places, facilities = conditions.places, problem.n_facilities
        unit, exact = _integer_costs(objective, places)
        fixed_point = FixedPoint.of(exact)
        A, B, C = exact = exact if fixed_point.shift else fixed_point.costs
        allowed = np.ones(C.shape, bool)
        allowed[:facilities] = conditions.allowed[:, places]
        rules = Rules.of(conditions.near, conditions.apart, objective.products[0].distance, places)
        by_facility = twin_classes([A, rules.limits], [C, allowed])
        classes = np.array([by_facility, twin_classes([B, rules.spans], [C.T, allowed.T])])
        ties = (A != 0).any(axis=0) | (rules.limits < UNLIMITED).any(axis=0)
        idle = ~(ties | ties.T | (C != 0) | ~allowed).any(axis=1)
        step = exact.step
        ceiling = (exact.highest // step + 1) * step
        return cls(exact, fixed_point, allowed, rules, classes, idle, places, facilities, unit, step, ceiling)

    @property
    def n(self) -> int:
        return len(self.allowed)

    @property
    def fixed_point_unit(self) -> float:
        """The size of one fixed-point unit, in the user's terms."""
        return float(min(max(abs(self.unit) * 2**self.fixed_point.shift, Fraction(1, 10**100)), 10**100))

    def without_classes(self) -> "Model":
        return replace(self, classes=np.tile(np.arange(self.n), (2, 1)))

    def cost(self, permutation: np.ndarray) -> int:
        """Of a permutation of allowed pairs. One that breaks a rule costs the ceiling."""
        return self.ceiling if self.rules.broken_by(permutation) else self.exact.of(permutation[: self.facilities])

    def permutation(self, assignment: Sequence[int] | np.ndarray) -> np.ndarray:
        """From the user's locations, which must not be overfull."""
        order = np.argsort(assignment, kind="stable")
        locations, permutation = np.asarray(assignment)[order], np.empty(self.n, np.int64)
        seats = np.arange(len(order)) - np.searchsorted(locations, locations)
        permutation[order] = taken = np.searchsorted(self.places, locations) + seats
        permutation[len(order) :] = np.delete(np.arange(self.n), taken)
        return permutation

    def assignment(self, permutation: np.ndarray) -> list[int]:
        """The user's location of each real facility."""
        return self.places[permutation[: self.facilities]].tolist()

    def bound_from_fixed_point(self, fixed_point_bound: int) -> int:
        """The least attainable cost of an assignment that costs at least this much in fixed point."""
        return self.round_up((fixed_point_bound << self.fixed_point.shift) - self.fixed_point.slack)

    def fixed_point_cutoff(self, cutoff: int) -> int:
        """The least bound in fixed point that rules out any cost below `cutoff`."""
        return ((self.round_up(cutoff) - self.step + self.fixed_point.slack) >> self.fixed_point.shift) + 1

    def round_up(self, bound: int) -> int:
        return -(-bound // self.step) * self.step

    def trivial_bound(self) -> int:
        """Meet the largest flows with the least distances, and give each facility its cheapest location."""
        costs = self.fixed_point.costs
        terms = zip(costs.A, costs.B, strict=True)
        quadratic = sum(np.sort(off_diagonal(A)) @ np.sort(off_diagonal(B))[::-1] for A, B in terms)
        return self.bound_from_fixed_point(int(quadratic + costs.linear.min(axis=1).sum()))


def _integer_costs(objective: Objective, places: np.ndarray) -> tuple[Fraction, CostMatrices]:
    """The largest unit in which all is whole, and the costs in it. Terms with the same distances become one."""
    linear, n = objective.linear, len(places)
    units = [*(product.unit for product in objective.products), linear.unit]
    unit = Fraction(math.gcd(*(u.numerator for u in units)) or 1, math.lcm(*(u.denominator for u in units)))
    unit = -unit if objective.maximize else unit
    terms: dict[object, tuple[np.ndarray, np.ndarray]] = {}  # by the entries of their distances
    for product in objective.products:
        A, B = times(product.flow.narrow, int(product.unit / unit)), product.distance.narrow
        key = tuple(B.flat) if B.dtype == object else B.tobytes()
        terms[key] = narrowed(terms[key][0] + A) if key in terms else A, B
    A, B = map(np.array, zip(*terms.values(), strict=True))
    C = times(linear.narrow, int(linear.unit / unit))
    if not np.array_equal(places, np.arange(B.shape[1])):
        B, C = B.take(places, axis=1).take(places, axis=2), C.take(places, axis=1)
    return unit, CostMatrices(_padded(A, (len(A), n, n)), B, _padded(C, (n, n)))


def _padded(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if values.shape == shape:
        return values
    padded = np.zeros(shape, values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded
