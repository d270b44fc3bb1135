"""Runs on variants of one problem, which share their time and all that they find.

An assignment serves every variant that allows it, and a bound every variant that allows no more than its own.
Costs and bounds are exact here, and negated when the user maximises.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from qapbnb.config import Config
from qapbnb.errors import RunError
from qapbnb.explain.clauses import Clauses
from qapbnb.model import Model
from qapbnb.problem import Problem, conditions_of, objective_of, premises_of
from qapbnb.result import Progress, SearchResult, Status
from qapbnb.search.context import RunContext
from qapbnb.search.limits import Limits
from qapbnb.search.state import State

log = logging.getLogger(__name__)

Search = Callable[[RunContext, list[int] | None, Callable[[Progress], object] | None], SearchResult]
Cost = Fraction | float  # infinite where there is no assignment or no bound


class Variant(NamedTuple):
    """The problem without some conditions, and with a limit on moves."""

    lifted: frozenset[int] = frozenset()
    moves: float = math.inf

    def includes(self, other: "Variant") -> bool:
        return self.moves >= other.moves and self.lifted >= other.lifted


class Known(NamedTuple):
    """An assignment, and the narrowest variant that allows it."""

    cost: Fraction
    assignment: list[int]
    needs: Variant


class Variants:
    def __init__(self, context: RunContext, clauses: Clauses, current: list[int] | None, search: Search) -> None:
        """`search` runs a context's problem, from an initial assignment and with a function for its progress."""
        self.problem, self.clauses, self.current = context.problem, clauses, current
        self.policy, self.sign = context.config.policies.explain, -1 if context.problem.maximize else 1
        self._context, self._search = context, search
        self._known: list[Known] = []
        self._bounds: list[tuple[Variant, Cost]] = []
        self._stops: dict[Variant, Status] = {}  # why its last run ended

    def cost_of(self, assignment: Sequence[int]) -> Fraction:
        return self.sign * objective_of(self.problem).exact_cost(assignment)

    def number(self, cost: Fraction) -> int | float:
        """As users get it."""
        return objective_of(self.problem).number(self.sign * cost)

    def add(self, assignment: list[int]) -> None:
        """It must be allowed once all conditions are lifted."""
        if all(known.assignment != assignment for known in self._known):
            moves = sum(old != new for old, new in zip(self.current or assignment, assignment, strict=True))
            needs = Variant(self.clauses.broken_by(assignment), moves)
            self._known.append(Known(self.cost_of(assignment), assignment, needs))

    def learn(self, variant: Variant, result: SearchResult, *, has_costs: bool = True) -> None:
        for solution in result.solutions:
            self.add(conditions_of(self.problem).assignment(solution.permutation, solution.shapes, overfull=True))
        if result.bound is None:
            self._bounds.append((variant, math.inf))
        elif has_costs:  # a bound that has met the objective is rounded as that is, perhaps upwards
            bound = math.inf if result.status == Status.OPTIMAL else self.sign * Fraction(result.bound)
            self._bounds.append((variant, min(bound, self.cost(variant))))

    def best(self, variant: Variant) -> Known | None:
        """Of equal costs, that with the fewest moves."""
        allowed = (known for known in self._known if variant.includes(known.needs))
        return min(allowed, key=lambda known: (known.cost, known.needs.moves), default=None)

    def cost(self, variant: Variant) -> Cost:
        return known.cost if (known := self.best(variant)) else math.inf

    def bound(self, variant: Variant) -> Cost:
        return max((bound for wider, bound in self._bounds if wider.includes(variant)), default=-math.inf)

    @cached_property
    def trivial_bound(self) -> Fraction:
        """It holds for every variant."""
        model = Model.of(self.clauses.without(self.clauses.numbers))
        return model.trivial_bound() * abs(model.unit)

    def status(self, variant: Variant) -> Status:
        if (bound := self.bound(variant)) >= self.cost(variant):
            return Status.INFEASIBLE if bound == math.inf else Status.OPTIMAL
        return self._stops.get(variant, Status.INTERRUPTED if self._context.limits.interrupted else Status.TIME_LIMIT)

    def deadline(self, share: float = 1.0, most: float = math.inf) -> float:
        """After a share of the time that is left, or `most` seconds."""
        return time.monotonic() + min(share * self._context.limits.seconds_left, most)

    def has_time(self, deadline: float) -> bool:
        return time.monotonic() < deadline and not self._context.limits.interrupted

    def part(self, deadline: float, share: float) -> float:
        """The deadline of one run, which has a share of the time until another."""
        now = time.monotonic()
        return min(now + max(share * (deadline - now), self.policy.least_seconds), deadline)

    def settle(self, variants: Sequence[Variant], deadline: float) -> None:
        """Solve those that only lack time. Each leaves what it does not need to the later ones."""
        variants = [variant for variant in variants if self.status(variant) == Status.TIME_LIMIT]
        for done, variant in enumerate(variants):
            if self.has_time(deadline) and self.status(variant) == Status.TIME_LIMIT:
                self._stops[variant] = self.solve(variant, self.part(deadline, 1 / (len(variants) - done)))

    def solve(self, variant: Variant, deadline: float, until: Callable[[Progress], bool] | None = None) -> Status:
        """From the best assignment and bound that are known, and no further than `until` holds."""
        changes: dict[str, Any] = {}
        if self.current and variant.moves < math.inf:
            changes = {"current": premises_of(self.problem).stated(self.current), "max_moves": variant.moves}
        context = self._follow_up(self.clauses.without(variant.lifted, **changes), deadline)
        context.known_bound, best = self.bound(variant), self.best(variant)

        def watch(progress: Progress) -> None:
            if until and until(progress):
                context.enough.set()

        return self._run(variant, context, best.assignment if best else None, watch, has_costs=True)

    def is_impossible(self, variant: Variant, deadline: float) -> bool:
        """Whether a search proves in time that the variant has no assignment."""
        if self.bound(variant) < self.cost(variant) == math.inf:
            context = self._follow_up(self.clauses.without(variant.lifted, costs=False), deadline)
            self._run(variant, context, None, None, has_costs=False)
        return self.bound(variant) == math.inf

    def is_plainly_impossible(self, variant: Variant) -> bool:
        """Whether counting or propagation shows that."""
        context = self._follow_up(self.clauses.without(variant.lifted, costs=False), math.inf)
        if is_shown := bool(context.infeasibility or not context.root_state().nodes):
            self._bounds.append((variant, math.inf))
        return is_shown

    def _follow_up(self, problem: Problem, deadline: float) -> "_FollowUp":
        seconds = None if deadline == math.inf else max(deadline - time.monotonic(), 0.0)
        return _FollowUp(problem, self._context.config.updated({"run.time_limit": seconds}), self._context.limits)

    def _run(
        self,
        variant: Variant,
        context: RunContext,
        initial: list[int] | None,
        watch: Callable[[Progress], object] | None,
        *,
        has_costs: bool,
    ) -> Status:
        try:
            result = self._search(context, initial, watch)
        except RunError as error:
            log.warning("A run that was to explain the answer failed: %s", error)
            return Status.INTERRUPTED
        self.learn(variant, result, has_costs=has_costs)
        return result.status


class _Enough(threading.Event):
    """Also counts as set once the whole command is interrupted."""

    def __init__(self, whole: Limits) -> None:
        super().__init__()
        self._whole = whole

    def is_set(self) -> bool:
        return super().is_set() or self._whole.interrupted


class _FollowUp(RunContext):
    """Its root starts with a bound from another run, so it ends as soon as an assignment meets that."""

    def __init__(self, problem: Problem, config: Config, whole: Limits) -> None:
        self.enough = _Enough(whole)
        self.known_bound: Cost = -math.inf
        super().__init__(problem, config, self.enough)

    def root_state(self, initial: list[int] | None = None, solutions: int = 1) -> State:
        state = super().root_state(initial, solutions)
        if self.known_bound > -math.inf:
            bound = self.model.round_up(math.ceil(self.known_bound / abs(self.model.unit)))
            state.nodes = [replace(root, bound=max(root.bound, bound)) for root in state.nodes]
        return state
