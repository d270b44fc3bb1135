"""Slices of the heuristic as jobs, and how much of the workers' time it has earned."""

import math

from qapbnb.node.task import Solution
from qapbnb.search.context import RunContext
from qapbnb.search.tree import Evaluation, Observer, Tree
from qapbnb.workers.interface import Improve, Workers

_SEED_STRIDE = 1_000_003  # so that the slices of different seeds share none


class HeuristicSource(Observer):
    """The heuristic has an allowance of time, which each gain raises. When that is spent, the bounds get the cores.

    That suffices for a plain permutation, whose best assignments are found early. On any other model the allowance
    also grows with time, and fast while no proof is in reach.
    """

    def __init__(self, context: RunContext, tree: Tree, N: int) -> None:
        self._context, self._tree, self._size = context, tree, math.sqrt(N - 1)
        self._policy = policy = context.config.policies.sharing
        self._time_limited = context.config.run.time_limit is not None
        first = policy.first_seconds_at_30 * (self._size / 30) ** policy.growth
        self._allowance = first if self._time_limited else min(first, policy.most_first_seconds)
        self._most = math.inf if self._time_limited else policy.most_seconds
        self._horizon = context.config.run.time_limit or policy.usual_horizon
        self._seconds = 0.0  # handed out so far
        model = context.model
        self.is_plain = model.is_square and not (len(model.rules.limits) or len(model.resources.limits))
        self._earned_until = 0.0

    @property
    def gaining(self) -> bool:
        return self._context.heuristic_works and self._seconds < self._allowance

    @property
    def goes_on(self) -> bool:
        """On its own it has all of a time limit, and without one it runs for as long as it gains."""
        return self.gaining or (self._context.heuristic_works and self._time_limited)

    def is_due(self, worker_seconds: float) -> bool:
        """Whether it has had less than its share of the workers' time so far."""
        least_share = self._policy.least_share if self._time_limited else 0.0
        return self._seconds <= (self._policy.most_share if self.gaining else least_share) * worker_seconds

    def is_early(self, ahead: float = 0.0) -> bool:
        """Whether the tree still has the benefit of the doubt, so many seconds from now."""
        return self._context.limits.seconds + ahead < self._policy.early_share * self._horizon

    def next_job(self, workers: Workers) -> Improve | None:
        """A short slice, so that the worker is free when children arrive."""
        if not (workers.idle and self._context.heuristic_works):
            return None
        policy, totals = self._policy, self._tree.totals
        totals.heuristic_jobs += 1
        seed = (self._context.config.run.seed * _SEED_STRIDE + totals.heuristic_jobs) % 2**31
        shortest, longest = policy.slice_range
        usual = policy.slice_seconds * max(self._size / policy.slice_grows_from, 1) ** 2
        seconds = min(usual, longest, max(self._context.limits.seconds_left / 2, shortest))
        self._seconds += seconds
        return Improve(self._tree.incumbent, seed, seconds, self._context.limits.seconds_left)

    def improved(self, solution: Solution) -> None:
        self._allowance = min(max(self._allowance, self._policy.patience * self._seconds), self._most)

    def evaluated(self, evaluation: Evaluation) -> None:
        if self.is_plain or evaluation.task.cheap:
            return
        policy, now, workers = self._policy, self._context.limits.seconds, self._context.workers
        if workers and now >= self._earned_until * policy.review_growth + policy.review_seconds:
            share = policy.least_share if self._is_proof_in_reach(workers.count) else policy.most_share
            earned, self._earned_until = share * (now - self._earned_until) * workers.count, now
            self._allowance = min(self._allowance + earned, self._most)

    def _is_proof_in_reach(self, workers: int) -> bool:
        """Forecasts swing widely, so it has the benefit of the doubt. Early in a run, it needs no forecast."""
        policy, tree = self._policy, self._tree
        work = tree.forecast.remaining(tree.frontier, tree.cutoff)
        if work is None:
            return self.is_early()
        return work.seconds < policy.doubt * self._horizon * workers
