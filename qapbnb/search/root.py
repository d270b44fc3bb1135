"""Drives `bound`: hands the root to one worker in slices, and decides why the run ends."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from qapbnb.config.tuning import careful, changed
from qapbnb.model import Pairs
from qapbnb.node import plain
from qapbnb.node.root_task import PaperStart, RootEnd, RootProgress, RootResult, RootTask
from qapbnb.node.task import Node, Solution, Task
from qapbnb.problem import objective_of
from qapbnb.relaxation.scale import FLOAT32_FLOOR, is_large, iteration_seconds
from qapbnb.relaxation.sparsity import linear_seconds, most_savings, serves_alone
from qapbnb.result import BoundProgress, Status
from qapbnb.search.context import RunContext
from qapbnb.search.limits import Stop, infeasible
from qapbnb.search.memory import TOO_MANY_FACILITIES, MemoryPlan
from qapbnb.search.stand_in import StandIn
from qapbnb.workers.interface import BoundRoot, Completed, Workers

# Each relaxation's default tolerance. The sdp bound pays for every entry's error, not only for the negative ones.
RELAXATIONS = {"sdp": 2e-5, "dnn": 1e-4, "cuts": 1e-4}
_SET_UP = 4  # iterations' worth of time, for the set-up, one step and a certified bound
_THREADED_FROM = 600  # smaller matrices gain nothing from a second BLAS thread
_FINISHED = Stop(Status.OPTIMAL, "")


class RootDriver:
    def __init__(
        self,
        context: RunContext,
        root: Node,
        incumbent: Solution,
        relaxation: str,
        start: PaperStart | None,
        on_progress: Callable[[BoundProgress], object] | None,
    ) -> None:
        self._context, self._root, self._incumbent = context, root, incumbent
        self._relaxation, self._start, self._on_progress = relaxation, start, on_progress
        self._tolerance = context.config.bound.tolerance or RELAXATIONS[relaxation]
        self._config = careful(context.config) if self._tolerance < FLOAT32_FLOOR else context.config
        self._N = 1 + int(root.live.sum()) if context.model.is_sparse else Pairs.of(root.live, context.model).N
        plan = MemoryPlan.of(changed(self._config, run={"workers": 1}), self._N)
        self._shortfall, self._room = plan.shortfall, plan.room
        self._linear = False
        self._stand_in = StandIn(context)
        self._started = False
        self._result: RootResult | None = None

    def run(self, workers: Workers) -> tuple[str, str, RootResult]:
        """The status, its reason, and what was found."""
        stop = self._context.run(self, workers)
        if self._result is None:
            return str(stop.status), stop.reason + self._stand_in.excuse, self._without_worker()
        return *self._status(self._result), self._result

    def run_alone(self) -> tuple[str, str, RootResult]:
        """As `run`, for a sparse model."""
        if (found := self._without_worker()).value >= self._context.model.ceiling:
            return "infeasible", infeasible().reason, replace(found, places=None)
        return "memory_limit", f"{TOO_MANY_FACILITIES} This is only the Gilmore–Lawler bound.", found

    def stop(self) -> Stop | None:
        if self._result:
            return _FINISHED
        if self._context.workers and self._context.workers.count:
            return None  # the worker keeps the limits, and ends with the bound so far
        self._incumbent = self._stand_in.improved_while_compiling(self._incumbent)
        return self._context.limits.reached()

    def next_job(self, workers: Workers) -> BoundRoot:
        task, self._started = None if self._started else self._task(), True
        return BoundRoot(task, self._context.limits.interrupted)

    def take(self, job: BoundRoot, result: Completed, worker: int) -> None:
        context, value = self._context, result.value
        if isinstance(value, RootResult):
            self._result = value
        elif isinstance(value, RootProgress) and self._on_progress:
            bound = objective_of(context.problem).bound(self.rounded(value.value) * context.model.unit)
            self._on_progress(BoundProgress(context.limits.seconds, value.iterations, bound, value.residual))

    def put_back(self, job: BoundRoot) -> None:
        self._started = False

    def rounded(self, value: Fraction) -> int:
        """To a cost that can occur."""
        return min(self._context.model.round_up(math.ceil(value)), self._context.model.ceiling)

    def _task(self) -> RootTask:
        N, config, seconds = self._N, self._config, self._context.limits.seconds_left
        too_slow = is_large(N, config) and _SET_UP * iteration_seconds(N, config) > seconds
        cheap, policy = too_slow or self._shortfall is not None, config.policies.linear
        self._linear = cheap and serves_alone(self._context.model, config, N, self._room)
        self._linear &= linear_seconds(N + most_savings(N, policy), policy.read_every) < seconds
        return RootTask(
            self._root.live,
            self._relaxation,
            self._tolerance,
            self._start,
            seconds,
            config.run.seed,
            threads=self._context.cores if N >= _THREADED_FROM else 1,
            cheap=cheap,
            linear=self._linear,
        )

    def _status(self, result: RootResult) -> tuple[str, str]:
        so_far, cheap = "this is the bound so far.", "This is only the eigenvalue or Gilmore–Lawler bound."
        cheap = "This is the best of the linear and the classical bounds." if self._linear else cheap
        match result.end:
            case RootEnd.CONVERGED:
                return "converged", f"The residual is within {self._tolerance:g}."
            case RootEnd.ONE_ASSIGNMENT:
                return "converged", "Only one assignment is allowed."
            case RootEnd.INFEASIBLE:
                return "infeasible", infeasible().reason
            case RootEnd.INTERRUPTED:
                return "interrupted", f"The run was interrupted; {so_far}"
            case RootEnd.ITERATION_LIMIT:
                return "iteration_limit", f"Not converged in {result.iterations} iterations; {so_far}"
            case RootEnd.TIME_LIMIT:
                return "time_limit", f"Not converged in {self._config.run.time_limit:g} s; {so_far}"
            case RootEnd.CHEAP if self._shortfall:
                return "memory_limit", f"{self._shortfall} {cheap}"
        return "time_limit", f"There is no time to set up the relaxation. {cheap}"

    def _without_worker(self) -> RootResult:
        model, best = self._context.model, self._stand_in.improved_in_overtime(self._incumbent)
        step = plain.evaluate(model, self._config, Task(self._root, model.ceiling, prove=True, cheap=True)).step
        assert step is not None
        return RootResult(RootEnd.CHEAP, Fraction(step.bound), step.reason, best.places)
