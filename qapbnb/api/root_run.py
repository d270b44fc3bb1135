"""One run of `bound`: iterate, read the bound now and then, and round."""

import logging
import math
import threading
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from qapbnb.api.bound_result import BoundProgress, BoundResult, LastIterate, WarmStart, first_iterate
from qapbnb.bounds.box import read_box, read_sdp
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.exact import read
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.config import Config
from qapbnb.config.tuning import careful, changed
from qapbnb.heuristics.rank_one import rank_one_search
from qapbnb.heuristics.rounding import round_rank_one
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.node.step import Plain, Reason, Step
from qapbnb.node.task import Solution
from qapbnb.problem import Problem, objective_of
from qapbnb.relaxation.convergence import FLOAT32_FLOOR, Convergence
from qapbnb.relaxation.lifting import mirrored
from qapbnb.relaxation.paper_form import PaperForm
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.scale import is_large, iteration_seconds
from qapbnb.search.memory import MemoryPlan
from qapbnb.store.proof import ProofWriter

logger = logging.getLogger(__name__)

# Each relaxation's default tolerance. The sdp reading pays for every entry's error, not only the negative ones.
RELAXATIONS = {"sdp": 2e-5, "dnn": 1e-4, "cuts": 1e-4}
BROKEN_RULES = "No assignment is allowed: each breaks a rule."
_BITS = 24  # only one certificate is kept here, so G may be as fine as the exact check allows
_MEASURE_EVERY = 10  # iterations
_REPORT_EVERY = 2.0  # seconds
_SET_UP = 4  # iterations' worth of time, for the set-up, one step and a reading
_LAST_STEPS = 3  # the same, for the last reading and the rounding of a large matrix
_REPORT_SPACING = 15  # times what a reading took, at least
_READING_SHARE = 20  # readings thin out to one in this share of the iterations so far
_LARGE_SPACING = 3  # times as far apart, on a large matrix
_POLISH_SECONDS = 0.2, 3.0  # the least, even past the time limit, and the most


class RootRun:
    def __init__(
        self,
        problem: Problem,
        model: Model,
        live: np.ndarray,
        relaxation: str,
        config: Config,
        on_progress: Callable[[BoundProgress], object] | None,
        stop: threading.Event,
    ) -> None:
        self._objective, self._model, self._relaxation, self._config = objective_of(problem), model, relaxation, config
        self._on_progress, self._stop, self._started = on_progress, stop, time.monotonic()
        self._deadline = self._started + (math.inf if config.run.time_limit is None else config.run.time_limit)
        self.pairs = Pairs.of(live, model.classes)
        self._sub = Subproblem.of(model, self.pairs)
        self._tolerance = config.bound.tolerance or RELAXATIONS[relaxation]
        self._read = read_sdp if relaxation == "sdp" else read_box if config.bound.reading == "box" else read
        self._value: Fraction | None = None  # the best bound, in the model's units and not rounded
        self._reason: Reason = Plain.SORTED_ROWS
        self._best: Solution | None = None

    def result(self, warm_start: WarmStart | None) -> BoundResult:
        classical = sorted_rows(self._sub, self.pairs)
        if classical is None:
            self._value = Fraction(self._model.ceiling)
            return self._result("infeasible", BROKEN_RULES, None, None)
        if not self.pairs.m:
            self._value, self._reason = Fraction(self._model.cost(classical[1])), Plain.ENUMERATION
            return self._result("converged", "Only one assignment is allowed.", classical[1], None)
        if spectral := eigenvalue_bound(self._sub, self.pairs):
            self._take(Fraction(spectral[0]), spectral[1])
        config = changed(careful(self._config) if self._tolerance < FLOAT32_FLOOR else self._config, run={"workers": 1})
        if shortfall := MemoryPlan.of(config, self.pairs.N).shortfall:
            self._take(Fraction(classical[0]), Plain.SORTED_ROWS)
            reason = f"{shortfall} This is only the better of the eigenvalue and Gilmore–Lawler bounds."
            return self._result("memory_limit", reason, self._polished(classical[1]), None)
        if (
            is_large(self.pairs.N, config)
            and time.monotonic() + _SET_UP * iteration_seconds(self.pairs.N, config) > self._deadline
        ):
            self._take(Fraction(classical[0]), Plain.SORTED_ROWS)
            reason = "There is no time to set up the relaxation. This is only the eigenvalue or Gilmore–Lawler bound."
            return self._result("time_limit", reason, self._polished(classical[1]), None)
        try:
            return self._relaxed(warm_start, self._config)
        except FloatingPointError as fault:
            logger.warning("Starting again, cold and in float64: %s", fault)
            return self._relaxed(None, careful(self._config))

    def prove(self, proof: ProofWriter) -> None:
        """After `result`: the root as a leaf, with the best reading."""
        lines, bound = sum(map(len, self.pairs.sizes)), self._bound
        if self._best:
            proof.solution(self._best)
        step = Step(bound, self._reason, bound, np.zeros_like(self.pairs.live), np.zeros((0, lines), np.int64), None)
        proof.record(0, (), step)
        if bound >= self._model.ceiling:
            proof.infeasible()
        proof.close(bound if bound < self._model.ceiling else None)

    @property
    def _bound(self) -> int:
        assert self._value is not None
        return min(self._model.round_up(math.ceil(self._value)), self._model.ceiling)

    def _relaxed(self, warm: WarmStart | None, config: Config) -> BoundResult:
        model, with_cuts = self._model, self._relaxation == "cuts"
        regions = best_regions(model, config.cuts.regions) if with_cuts else None
        start = first_iterate(warm, PaperForm(model, self._sub, self.pairs), self.pairs, own_cuts=with_cuts)
        box = self._relaxation != "sdp"
        convergence = Convergence(self._sub, start, config, model, box, regions, self._tolerance, self._deadline)
        del start
        status, reason = self._converge(convergence)
        return self._result(status, reason, self._polished(self._rounded(convergence)), convergence)

    def _converge(self, convergence: Convergence) -> tuple[str, str]:
        settings, next_reading, next_report = self._config.bound, _MEASURE_EVERY, time.monotonic() + _REPORT_EVERY
        large = is_large(self.pairs.N, self._config)
        while True:
            before, count = time.monotonic(), convergence.iterations + 1
            convergence.step(measure=count % _MEASURE_EVERY == 0 or count in (1, settings.max_iterations))
            now, ending = time.monotonic(), None
            if convergence.converged:
                ending = "converged", f"The residual is within {self._tolerance:g}."
            elif self._stop.is_set():
                ending = "interrupted", "The run was interrupted; this is the bound so far."
            elif count >= settings.max_iterations:
                ending = "iteration_limit", f"Not converged in {count} iterations; this is the bound so far."
            elif now + (_LAST_STEPS if large else 1) * (now - before) >= self._deadline:
                ending = "time_limit", f"Not converged in {self._config.run.time_limit:g} s; this is the bound so far."
            if ending or count >= next_reading or now >= next_report:
                self._take_reading(convergence)
                if self._bound >= self._model.ceiling:
                    return "infeasible", BROKEN_RULES
                next_reading = count + max(_MEASURE_EVERY, count // _READING_SHARE) * (_LARGE_SPACING if large else 1)
                next_report = time.monotonic() + max(_REPORT_EVERY, _REPORT_SPACING * (time.monotonic() - now))
            if ending:
                return ending

    def _take_reading(self, convergence: Convergence) -> None:
        reading = self._read(certificate_of(convergence.admm, _BITS), self._sub, self.pairs)
        self._take(None if reading.empty else reading.fraction, reading.certificate)
        if self._on_progress:
            so_far, seconds = self._objective.bound(self._bound * self._model.unit), time.monotonic() - self._started
            self._on_progress(BoundProgress(seconds, convergence.iterations, so_far, convergence.residual))

    def _take(self, on_grid: Fraction | None, reason: Reason) -> None:
        """None shows that there is no assignment."""
        grid = self._model.fixed_point
        value = Fraction(self._model.ceiling) if on_grid is None else on_grid * 2**grid.shift - grid.slack
        if self._value is None or value > self._value:
            self._value, self._reason = value, reason

    def _rounded(self, convergence: Convergence) -> np.ndarray:
        found = [round_rank_one(convergence.admm.full_Y(), self.pairs)]
        if self._config.heuristics.rank_one and time.monotonic() < self._deadline:
            start = convergence.admm.state()
            found.append(rank_one_search(self._model, self._sub, start, self._config, self._deadline))
        return min(found, key=self._model.cost)

    def _polished(self, permutation: np.ndarray) -> np.ndarray:
        if not (self._config.bound.polish and self._config.heuristics.tabu):
            return permutation
        moves, now = self._config.heuristics.tabu_moves * self._model.facilities**2, time.monotonic()
        least, most = _POLISH_SECONDS
        deadline = now if self._stop.is_set() else min(max(self._deadline, now + least), now + most)
        return tabu_search(self._model, permutation, moves, self._config.run.seed, deadline)

    def _result(self, status: str, reason: str, permutation: np.ndarray | None, run: Convergence | None) -> BoundResult:
        model, objective, seconds = self._model, self._objective, time.monotonic() - self._started
        if permutation is None or status == "infeasible":
            return BoundResult(status, reason, None, None, None, None, run.iterations if run else 0, None, seconds)
        assert self._value is not None
        cost, last = model.cost(permutation), None
        self._best = Solution(cost, permutation) if cost < model.ceiling else None
        if run:
            form = PaperForm(model, self._sub, self.pairs)
            last = LastIterate(mirrored(run.admm.X, 1 / run.admm.d), run.admm.state(), form)
        return BoundResult(
            status,
            reason,
            bound=(objective.number if self._bound == cost else objective.bound)(self._bound * model.unit),
            dual_value=objective.float_bound(self._value * model.unit),
            objective=objective.number(cost * model.unit) if self._best else None,
            permutation=model.assignment(permutation) if self._best else None,
            iterations=run.iterations if run else 0,
            residual=run.residual if run else None if self.pairs.m else 0.0,
            seconds=time.monotonic() - self._started,
            _last=last,
        )
