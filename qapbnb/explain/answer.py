"""Adds to a search's result all that follows it."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from qapbnb.explain import prices
from qapbnb.explain.clauses import Clauses
from qapbnb.explain.conflict import conflict
from qapbnb.explain.moves import MoveSaver
from qapbnb.explain.variants import Search, Variant, Variants
from qapbnb.problem import conditions_of, premises_of
from qapbnb.result import Alternative, SearchResult, Status
from qapbnb.search.context import RunContext

AnyResult = TypeVar("AnyResult", bound=SearchResult)


class Explainer:
    def __init__(self, context: RunContext, current: list[int] | None, asked: bool, search: Search) -> None:
        """It is made before the search, as that must leave time if prices and savings are `asked` for."""
        self._context, self._current, self._asked, self._search = context, current, asked, search
        self._policy, limits = context.config.policies.explain, context.limits
        if asked and limits.seconds_left < math.inf and (current or self._variants.clauses.all):
            limits.kept_seconds = self._policy.kept_share * limits.seconds_left

    @cached_property
    def _variants(self) -> Variants:
        return Variants(self._context, Clauses(self._context.problem), self._current, self._search)

    def explained(self, result: AnyResult) -> AnyResult:
        if not (self._asked or self._current or result.status == Status.INFEASIBLE):
            return result
        self._context.limits.kept_seconds = 0.0
        variants, policy, seconds = self._variants, self._policy, self._context.limits.seconds
        variants.learn(Variant(), result)
        share, saver = 0.5 if self._asked else 1.0, MoveSaver(variants, self._current) if self._current else None
        if result.status == Status.INFEASIBLE:
            most = math.inf if self._asked else max(policy.conflict_seconds, policy.conflict_factor * seconds)
            sentences, is_minimal = conflict(variants, variants.deadline(share, most))
            result = replace(result, conflict=sentences, conflict_is_minimal=is_minimal)
        if self._current and not conditions_of(variants.problem).violation(self._current):
            variants.add(self._current)
        if saver and (best := variants.best(Variant())):
            variants.add(saver.image(best.assignment))
            if result.status == Status.OPTIMAL:
                saver.search_ties(variants.deadline(share, max(policy.tie_seconds, policy.tie_factor * seconds)))
        if not self._asked:
            return self._with_best(result, saver)
        before = variants.best(Variant())
        prices.explore(variants, seconds)
        if saver and (best := variants.best(Variant())) and best is not before:
            variants.add(saver.image(best.assignment))
        savings = prices.savings(variants, self._current) if self._current else None
        return replace(self._with_best(result, saver), prices=prices.prices(variants), savings=savings)

    def _with_best(self, result: AnyResult, saver: MoveSaver | None) -> AnyResult:
        """The later runs may have found an assignment that moves less, or one that beats a search which was stopped."""
        variants, problem = self._variants, self._context.problem
        if not (best := variants.best(Variant())) or result.bound is None:
            return result
        found = [conditions_of(problem).assignment(each.permutation, each.shapes) for each in result.solutions]
        others = [assignment for assignment in found if variants.cost_of(assignment) > best.cost][: len(found) - 1]
        if found and variants.cost_of(found[0]) == best.cost:
            gap = result.gap
        else:
            bound = min(variants.sign * Fraction(result.bound), best.cost)
            gap = float((best.cost - bound) / (max(abs(best.cost), abs(bound)) or 1))
        others = [saver.image(assignment, 1 / len(others)) for assignment in others] if saver else others
        premises = premises_of(problem)
        solutions = [
            Alternative(variants.number(variants.cost_of(each)), premises.permutation(each), premises.shapes(each))
            for each in (best.assignment, *others)
        ]
        return replace(result, **vars(solutions[0]), gap=gap, solutions=solutions)
