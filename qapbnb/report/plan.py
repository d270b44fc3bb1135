"""An assignment as a planner reads it: what it costs, and how it differs from today's."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qapbnb.problem import Problem, conditions_of, objective_of, premises_of
from qapbnb.problem.sparse import entries
from qapbnb.problem.statement import cost_names
from qapbnb.problem.terms import FIRST_NAME, LINEAR_NAME
from qapbnb.report.labels import facility_labels, place_labels


class Move(NamedTuple):
    facility: str
    source: str
    target: str


@dataclass(frozen=True)
class Plan:
    """Either assignment may be missing, and may break any condition. Both give each facility's place by number."""

    problem: Problem
    permutation: Sequence[int] | None = None
    current: Sequence[int] | None = None

    @classmethod
    def of(cls, problem: Problem, found: Any, current: Sequence[int] | None = None) -> "Plan":
        """From anything that has a `permutation` and `shapes` as users get them."""
        if found.permutation is None:
            return cls(problem, None, current)
        return cls(problem, conditions_of(problem).assignment(found.permutation, found.shapes, overfull=True), current)

    @cached_property
    def today(self) -> "Plan":
        return Plan(self.problem, self.current)

    @cached_property
    def objective(self) -> int | float | None:
        objective = objective_of(self.problem)
        return None if self.permutation is None else objective.number(objective.exact_cost(self.permutation))

    @cached_property
    def costs(self) -> dict[str, int | float]:
        """By term; empty unless the problem has several parts."""
        problem, objective = self.problem, objective_of(self.problem)
        absent = {
            LINEAR_NAME: not problem.linear.any(),
            FIRST_NAME: objective.pair_table.exists and not problem.flow.any(),
        }
        if self.permutation is None or sum(not absent.get(name) for name in cost_names(problem)) == 1:
            return {}
        parts = zip(cost_names(problem), objective.exact_costs(self.permutation), strict=True)
        return {name: objective.number(cost) for name, cost in parts if not absent.get(name)}

    @property
    def shares(self) -> list[float]:
        """What each facility costs: its linear cost, and half the cost of every flow and pair cost that it has."""
        objective, p = objective_of(self.problem), np.array(self.permutation)
        shares = _floats(objective.linear.narrow[np.arange(len(p)), p], objective.linear.unit)
        for flow, distance, weight in objective.products:
            i, k, amounts = entries(flow.narrow)
            between = self.distances(i, k) if objective.lengths else _floats(distance.narrow[p[i], p[k]], distance.unit)
            halves = _floats(amounts, flow.unit * weight / 2) * between
            shares += np.bincount(i, halves, len(p)) + np.bincount(k, halves, len(p))
        couples, used = objective.pair_table.couples(np.arange(len(p)), p)
        np.add.at(shares, couples, _floats(objective.pair_table.values[used], objective.pair_unit / 2)[:, None])
        return shares.tolist()

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """From each of some facilities to its partner, in the first term."""
        return _floats(*premises_of(self.problem).spans(self.permutation or (), first, second))

    @cached_property
    def violations(self) -> list[str]:
        return [] if self.permutation is None else list(conditions_of(self.problem).violations(self.permutation))

    @property
    def moves(self) -> list[Move]:
        if self.permutation is None or self.current is None:
            return []
        facilities, locations = facility_labels(self.problem), place_labels(self.problem)
        steps = zip(facilities, self.current, self.permutation, strict=True)
        return [Move(facility, locations[old], locations[new]) for facility, old, new in steps if old != new]

    @property
    def saving_name(self) -> str:
        return "gain" if self.problem.maximize else "saving"

    @cached_property
    def saving(self) -> tuple[int | float, str] | None:
        """Over today's cost, and its share of that in words. It may be negative, if today's breaks a rule."""
        if self.permutation is None or self.current is None:
            return None
        objective = objective_of(self.problem)
        before, after = objective.exact_cost(self.current), objective.exact_cost(self.permutation)
        saved = after - before if self.problem.maximize else before - after
        share = f" ({float(saved / before):.1%})" if abs(saved) < 1000 * before else ""
        return objective.number(saved), share


def _floats(integers: np.ndarray, unit: Fraction) -> np.ndarray:
    if integers.dtype == object:  # the integers, or the unit, may be beyond a float where their product is not
        return (integers * unit.numerator / unit.denominator).astype(float)
    return integers * float(unit)
