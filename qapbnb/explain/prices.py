"""What each condition costs, and what each number of moves saves."""

import logging
import math
from fractions import Fraction
from typing import Any

from qapbnb.explain.variants import Variant, Variants
from qapbnb.problem import objective_of, premises_of
from qapbnb.result import Price, Saving, Status

log = logging.getLogger(__name__)


def explore(variants: Variants, search_seconds: float) -> None:
    """Make the runs for both. Those that lacked time have a second turn, if the others have left some."""
    prices, savings = _without_each(variants), _by_moves(variants)
    # Powers of two come first, then their triples and so on, so that a curve which is cut short has its shape.
    savings.sort(key=lambda variant: (moves := int(variant.moves)) and moves // (moves & -moves))
    if (prices or savings) and variants.has_time(variants.deadline()):
        log.info("Explaining: up to %d more runs for prices, and %d for savings.", len(prices), len(savings))
    deadline = variants.deadline(0.5 if savings else 1.0)
    _clear_free_conditions(variants, variants.part(deadline, 0.5), search_seconds)
    variants.settle(prices, deadline)
    variants.settle(savings, variants.deadline())
    variants.settle([*prices, *savings], variants.deadline())


def prices(variants: Variants) -> list[Price]:
    """The largest gain first."""
    best = variants.best(Variant())
    entries = sorted(zip(_without_each(variants), variants.clauses.all, strict=True), key=lambda e: variants.cost(e[0]))
    return [
        Price(condition=clause.sentence, gain=_gain(variants, variant, best and best.cost), **_found(variants, variant))
        for variant, clause in entries
    ]


def savings(variants: Variants, current: list[int]) -> list[Saving]:
    today = variants.cost_of(current)
    return [
        Saving(moves=int(variant.moves), saving=_gain(variants, variant, today), **_found(variants, variant))
        for variant in _by_moves(variants)
    ]


def _without_each(variants: Variants) -> list[Variant]:
    return [Variant(frozenset([number])) for number in sorted(variants.clauses.numbers)]


def _by_moves(variants: Variants) -> list[Variant]:
    """Up to the moves of the best assignment, beyond which nothing more is saved."""
    best = variants.best(Variant()) if variants.current else None
    return [Variant(moves=moves) for moves in range(int(best.needs.moves) + 1)] if best else []


def _clear_free_conditions(variants: Variants, deadline: float, search_seconds: float) -> None:
    """Most conditions cost nothing, and one run without all of those proves it.

    Whenever such a run beats the optimum, the conditions that it breaks are put back. It may be much harder than a run
    for each, and so gets no more time than those should take.
    """
    if not (best := variants.best(Variant())) or variants.status(Variant()) != Status.OPTIMAL:
        return
    lifted, sign, optimum = variants.clauses.numbers, variants.sign, variants.number(best.cost)
    while len(lifted) > 1 and variants.has_time(deadline):
        if variants.cost(Variant(lifted)) == best.cost:
            fair = variants.deadline(most=len(lifted) * max(search_seconds, variants.policy.least_seconds))
            variants.solve(
                Variant(lifted),
                min(deadline, fair),
                until=lambda progress: progress.objective is not None and sign * progress.objective < sign * optimum,
            )
        if not (better := variants.best(Variant(lifted))) or better.cost == best.cost:
            return
        lifted -= better.needs.lifted


def _gain(variants: Variants, variant: Variant, before: Fraction | None) -> int | float | None:
    best = variants.best(variant)
    return None if best is None or before is None else objective_of(variants.problem).number(before - best.cost)


def _found(variants: Variants, variant: Variant) -> dict[str, Any]:
    """The fields of a `WhatIf`."""
    premises, best, bound = premises_of(variants.problem), variants.best(variant), variants.bound(variant)
    fields: dict[str, Any] = {"status": variants.status(variant), "objective": None, "bound": None, "permutation": None}
    if best:
        fields["objective"] = variants.number(best.cost)
        fields |= {"permutation": premises.permutation(best.assignment), "shapes": premises.shapes(best.assignment)}
    if fields["status"] == Status.OPTIMAL:
        fields["bound"] = fields["objective"]
    elif bound < math.inf:
        bound = variants.trivial_bound if bound == -math.inf else Fraction(bound)
        fields["bound"] = objective_of(variants.problem).bound(variants.sign * bound)
    return fields
