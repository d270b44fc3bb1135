"""The problem as the solver sees it: a minimum over places and resources, in integers, and without names."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from qapbnb.model.costs import CostMatrices, FixedPoint, off_diagonal
from qapbnb.model.groups import Grouping
from qapbnb.model.resources import MOST_SEATS, Resources
from qapbnb.model.row import Row
from qapbnb.model.rules import UNLIMITED, Rules
from qapbnb.model.twins import twin_classes
from qapbnb.problem import Problem, conditions_of, objective_of
from qapbnb.problem.conditions import Conditions
from qapbnb.problem.integers import narrowed, times
from qapbnb.problem.objective import Objective
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.sparse import defining, is_sparse, linked, stacked


@dataclass(frozen=True)
class Model:
    """Give each facility one of its allowed places, within the resources and with no clash, at the least cost.

    Every cost and bound inside the solver is a Python integer in these terms; times `unit` it is the user's.
    """

    exact: CostMatrices  # the fixed-point costs themselves, unless those have lost bits
    fixed_point: FixedPoint
    allowed: np.ndarray
    rules: Rules
    exact_resources: Resources
    resources: Resources  # in fixed point
    uniform: bool  # all facilities have one size, and each place is its own resource
    classes: tuple[np.ndarray, np.ndarray]  # the first twin of each facility, and of each place
    idle: np.ndarray  # the facilities that may take any seat at no cost
    groups: np.ndarray  # our facility for each of the user's
    seats: np.ndarray | None  # in a padded model, the user's location for each of our places
    unit: Fraction  # negative when the user maximises
    step: int  # divides every cost
    ceiling: int  # above every cost
    row: Row | None  # a row's true costs and rules. Its places are ranks, and the costs above are an underestimate

    @classmethod
    def of(cls, problem: Problem, *, padded: bool = False) -> "Model":
        """A problem that is classical can also be `padded`, which does without groups."""
        objective, conditions = objective_of(problem), conditions_of(problem)
        if conditions.lengths is not None:
            return _row_model(objective, conditions)
        distance, loads = objective.products[0].distance, conditions.loads
        rules = Rules.of(conditions.near, conditions.apart, distance, problem.n_facilities, objective.out)
        joined = [*conditions.together, *(rules.inseparable() if loads.cover is None and conditions.near else ())]
        groups = Grouping(problem.n_facilities, () if padded else joined)
        unit, (A, B, C, Q) = _integer_costs(objective)
        Q, within, barred = Q.joined(groups.group_of)
        rules, kept_within = rules.between(groups)
        allowed = groups.combined(conditions.allowed, by=np.logical_and) & kept_within & ~barred
        costs = CostMatrices(groups.between(A), B, narrowed(groups.combined(C) + within), Q)
        parts = costs, allowed, rules, Resources.of(loads, conditions.budgets, groups)
        return _square(*parts, groups.group_of, unit) if padded else _model(*parts, groups.group_of, None, unit)

    @property
    def shape(self) -> tuple[int, int]:
        """The facilities and the places."""
        return self.allowed.shape

    @property
    def is_square(self) -> bool:
        """Whether every assignment is a permutation."""
        return self.uniform and self.shape[0] == self.shape[1] and bool((self.resources.most == 1).all())

    @property
    def is_sparse(self) -> bool:
        """Whether it has too many facilities for dense flows. It then has no `Subproblem`, and so no tree."""
        return is_sparse(self.exact.A)

    @property
    def fixed_point_unit(self) -> float:
        """The size of one fixed-point unit, in the user's terms."""
        return float(min(max(abs(self.unit) * 2**self.fixed_point.shift, Fraction(1, 10**100)), 10**100))

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that defines it, beside its unit. A padded model's resources go without saying."""
        resources = [np.atleast_1d(part) for part in self.exact_resources if part is not None] * (self.seats is None)
        return [
            *defining(self.exact.A),
            *self.exact.B,
            self.exact.C,
            self.allowed,
            *defining(self.rules.limits, UNLIMITED),
            *self.rules.spans,
            *resources,
            *(part for part in self.exact.Q if self.exact.Q.exists and part is not self.exact.Q.starts),
            *(() if self.row is None else (self.row.lengths, self.row.nearest, self.row.farthest)),
        ]

    def without_classes(self) -> "Model":
        return replace(self, classes=(np.arange(self.shape[0]), np.arange(self.shape[1])))

    def padded(self) -> "Model":
        """A uniform model as a square, whose user is this one. Lower limits and budgets are left out."""
        return _square(self.exact, self.allowed, self.rules, self.resources, np.arange(self.shape[0]), self.unit)

    def parts(self, live: np.ndarray, masks: Sequence[np.ndarray]) -> Iterator[tuple[np.ndarray, "Model"]]:
        """Members and models whose costs add up to ours, but for pair costs. A last one has what the masks leave."""
        A, B, C = self.exact.A.copy(), self.exact.B, self.exact.C.copy()
        for mask in [*masks, None]:
            if mask is None:
                mask = (A != 0).any(axis=(0, 1)) | (A != 0).any(axis=(0, 2)) | (C != 0).any(axis=1)
            if len(members := np.flatnonzero(mask)):
                flows, limits = (stack.take(members, axis=1).take(members, axis=2) for stack in (A, self.rules.limits))
                costs = CostMatrices(narrowed(flows), B, narrowed(C[mask]), PairTable.none(len(members), len(B[0])))
                conditions = live[mask], Rules(limits, self.rules.spans), self.exact_resources.of_part(members)
                yield mask, _model(costs, *conditions, np.arange(len(members)), None, self.unit)
                A[:, np.outer(mask, mask)], C[mask] = 0, 0

    def cost(self, p: np.ndarray) -> int:
        """Of an assignment, as each facility's place. One that breaks any condition costs the ceiling."""
        allowed = self.allowed[np.arange(len(p)), p].all()
        keeps_all = allowed and not any(part.broken_by(p) for part in (self.rules, self.exact_resources, self.exact.Q))
        if self.row is not None:
            return self.row.cost(p) if keeps_all and not self.row.broken_by(p) else self.ceiling
        return self.exact.of(p[: self.groups.max() + 1]) if keeps_all else self.ceiling

    def placed(self, assignment: Sequence[int] | np.ndarray) -> np.ndarray:
        """From the user's assignment. In a padded model, that must not be overfull."""
        p = np.empty(self.shape[0], np.int64)
        if self.seats is None:
            p[self.groups] = assignment
            return np.where(self.allowed[np.arange(len(p)), p], p, self.allowed.argmax(axis=1))
        order = np.argsort(assignment, kind="stable")
        locations = np.asarray(assignment)[order]
        turns = np.arange(len(order)) - np.searchsorted(locations, locations)
        p[order] = taken = np.searchsorted(self.seats, locations) + turns
        p[len(order) :] = np.delete(np.arange(len(p)), taken)
        return p

    def assignment(self, p: np.ndarray) -> list[int]:
        """The user's place of each of the user's facilities."""
        return (p if self.seats is None else self.seats[p])[self.groups].tolist()

    def bound_from_fixed_point(self, fixed_point_bound: int) -> int:
        """The least attainable cost of an assignment that costs at least this much in fixed point."""
        return self.round_up((fixed_point_bound << self.fixed_point.shift) - self.fixed_point.slack)

    def fixed_point_cutoff(self, cutoff: int) -> int:
        """The least bound in fixed point that rules out any cost below `cutoff`."""
        return ((self.round_up(cutoff) - self.step + self.fixed_point.slack) >> self.fixed_point.shift) + 1

    def round_up(self, bound: int) -> int:
        return -(-bound // self.step) * self.step

    def trivial_bound(self) -> int:
        """Meet the largest flows with the least distances, and give each facility its cheapest place."""
        costs, shared = self.fixed_point.costs, self.resources.shared.any() or self.shape[0] > self.shape[1]
        total = costs.linear.min(axis=1).sum() + costs.Q.extreme(np.minimum)
        for A, B in zip(costs.A, costs.B, strict=True):
            flows = np.sort(off_diagonal(A))
            for part, sign in (flows[flows > 0][::-1], 1), (flows[flows < 0], -1):
                if shared:  # then any distance may serve all flows
                    total += sign * part.sum() * (sign * B).min()
                elif len(part):
                    total += sign * part @ np.sort(sign * off_diagonal(B))[: len(part)]
        return self.bound_from_fixed_point(int(total))


def _model(
    exact: CostMatrices,
    allowed: np.ndarray,
    rules: Rules,
    resources: Resources,
    groups: np.ndarray,
    seats: np.ndarray | None,
    unit: Fraction,
    row: Row | None = None,
) -> Model:
    (m, n), coarse, uniform = allowed.shape, resources.in_fixed_point(), resources.uniform
    fixed_point = FixedPoint.of(exact, max(m, min(int(coarse.most.sum()), n + MOST_SEATS * m) * uniform))
    A, B, C, Q = exact = exact if fixed_point.shift else fixed_point.costs
    by_pair = [C, allowed, *resources.amounts]
    by_facility, by_place = np.arange(m), np.arange(n)
    if row is not None:
        by_facility = twin_classes([A, np.array([row.nearest, row.farthest])], [*by_pair, row.lengths[:, None]])
    elif not is_sparse(A):
        by_facility = twin_classes([A, Q.facility_kinds, rules.limits], [*by_pair, resources.sizes[:, None]])
    if uniform and not (row or is_sparse(A)):
        # Twins merge into one place with more seats, so each must have exactly one.
        kinds = np.where(resources.most == 1, -resources.least, 1 + by_place)
        by_place = twin_classes([B, Q.place_kinds, rules.spans], [*(matrix.T for matrix in by_pair), kinds[:, None]])
    is_tied = linked(A) | linked(Q.facility_kinds) | linked(rules.limits, UNLIMITED)
    busy = is_tied | ((C != 0) | ~allowed | (resources.amounts != 0).any(axis=0)).any(axis=1)
    idle = ~busy & (uniform and not resources.least.any() and row is None)
    step, highest = (exact.step(coarse.shared), exact.highest) if row is None else (row.step, row.highest)
    ceiling = (highest // step + 1) * step
    classes = by_facility, by_place
    return Model(
        exact,
        fixed_point,
        allowed,
        rules,
        resources,
        coarse,
        uniform,
        classes,
        idle,
        groups,
        seats,
        unit,
        step,
        ceiling,
        row,
    )


def _row_model(objective: Objective, conditions: Conditions) -> Model:
    lengths, m = RationalMatrix.of(np.array(conditions.lengths, object)), len(conditions.allowed)
    products = tuple(product._replace(weight=product.weight * lengths.unit / 2) for product in objective.products)
    unit, costs = _integer_costs(replace(objective, products=products))
    row, groups = Row.of(costs, lengths, conditions.near, conditions.apart), Grouping(m, ())
    no_rules, resources = (
        Rules.of((), (), products[0].distance, m),
        Resources.of(conditions.loads, conditions.budgets, groups),
    )
    return _model(row.on_ranks(), conditions.allowed, no_rules, resources, groups.group_of, None, unit, row)


def _square(
    costs: CostMatrices, allowed: np.ndarray, rules: Rules, resources: Resources, groups: np.ndarray, unit: Fraction
) -> Model:
    """Each seat becomes a place, and facilities without costs take the empty ones."""
    seats = np.repeat(np.arange(len(resources.most)), resources.most)
    n = len(seats)
    A, limits = _padded(costs.A, n, 0), _padded(rules.limits, n, UNLIMITED)
    B, spans = (stack.take(seats, axis=1).take(seats, axis=2) for stack in (costs.B, rules.spans))
    C, allowed = _padded(costs.C[:, seats], n, 0), _padded(allowed[:, seats], n, True)
    costs = CostMatrices(A, B, C, costs.Q.on(n, seats))
    return _model(costs, allowed, Rules(limits, spans), Resources.of_square(n), groups, seats, unit)


def _padded(values: np.ndarray, n: int, value: int) -> np.ndarray:
    padded = np.full((*values.shape[:-2], n, n), value, values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _integer_costs(objective: Objective) -> tuple[Fraction, CostMatrices]:
    """The largest unit in which all is whole, and the costs in it. Terms with the same distances become one."""
    linear = objective.linear
    units = [*(product.unit for product in objective.products), linear.unit, objective.pair_unit]
    unit = Fraction(math.gcd(*(u.numerator for u in units)) or 1, math.lcm(*(u.denominator for u in units)))
    unit = -unit if objective.maximize else unit
    terms: dict[object, tuple[np.ndarray, np.ndarray]] = {}  # by the entries of their distances
    for product in objective.products:
        A, B = times(product.flow.narrow, int(product.unit / unit)), product.distance.narrow
        key = tuple(B.flat) if B.dtype == object else B.tobytes()
        terms[key] = narrowed(terms[key][0] + A) if key in terms else A, B
    A, B = map(stacked, zip(*terms.values(), strict=True))
    C, Q = times(linear.narrow, int(linear.unit / unit)), objective.pair_table.times(int(objective.pair_unit / unit))
    return unit, CostMatrices(A, B, C, Q)
