"""The worker's part of `bound`: iterate at the root, certify a bound now and then, and round."""

import logging
import math
import time
from collections.abc import Generator
from fractions import Fraction

import numpy as np

from qapbnb.blas import blas_threads
from qapbnb.bounds.box import read_box, read_sdp
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.exact import read
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.config.tuning import MOST_BITS, Tuning, careful
from qapbnb.heuristics.polish import polished
from qapbnb.heuristics.rank_one import rank_one_search
from qapbnb.heuristics.rounding import round_masses, round_rank_one
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.node.root_task import LastIterate, PaperStart, RootEnd, RootProgress, RootResult, RootTask
from qapbnb.node.step import Plain, Reason
from qapbnb.relaxation.convergence import Convergence
from qapbnb.relaxation.lifting import mirrored
from qapbnb.relaxation.linear import LinearRelaxation
from qapbnb.relaxation.paper_form import PaperForm
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.scale import is_large
from qapbnb.relaxation.warm_start import Iterate

logger = logging.getLogger(__name__)

_SLICE_SECONDS = 0.1  # after which the driver gets a turn, to look for a stop
_MEASURE_EVERY = 10  # iterations
_REPORT_EVERY = 2.0  # seconds
_LAST_STEPS = 3  # iterations' worth of time, to certify and round a large matrix
_REPORT_SPACING = 15  # times what a certified bound took, at least
_CERTIFIED_SHARE = 20  # certified bounds thin out to one in this share of the iterations so far
_LARGE_SPACING = 3  # times as far apart, on a large matrix
_POLISH_SECONDS = 0.2, 3.0  # the least, even past the time limit, and the most


class RootRelaxation:
    """It runs in slices, and keeps its iterate between them."""

    def __init__(self, model: Model, tuning: Tuning, task: RootTask) -> None:
        self._model, self._tuning, self._task = model, tuning, task
        self._deadline, self._stopping = time.monotonic() + task.seconds, False
        self._pairs = Pairs.of(task.live, model)
        self._sub = Subproblem.of(model, self._pairs)
        self._read = read_sdp if task.relaxation == "sdp" else read_box if tuning.bound.reading == "box" else read
        self._best: tuple[Fraction, Reason] | None = None
        self._slices = self._run()

    def advance(self, stopping: bool) -> RootProgress | RootResult | None:
        """One slice. None if it brought no new certified bound."""
        self._stopping = stopping
        with blas_threads(self._task.threads), np.errstate(all="ignore"):
            try:
                return next(self._slices)
            except StopIteration as end:
                return end.value

    def _run(self) -> Generator[RootProgress | None, None, RootResult]:
        classical = sorted_rows(self._model, self._sub, self._pairs)
        if classical is None:
            return RootResult(RootEnd.INFEASIBLE, Fraction(self._model.ceiling), Plain.SORTED_ROWS)
        value, places = classical
        if not self._pairs.m:
            cost = Fraction(self._model.cost(places))
            if cost == self._model.ceiling:  # it kept the resources only in fixed point
                return RootResult(RootEnd.INFEASIBLE, cost, Plain.ENUMERATION)
            return RootResult(RootEnd.ONE_ASSIGNMENT, cost, Plain.ENUMERATION, places, residual=0.0)
        if spectral := eigenvalue_bound(self._sub, self._pairs):
            self._better_of(Fraction(spectral[0]), spectral[1])
        if self._task.linear:
            places = min(places, (yield from self._linear()), key=self._model.cost)
        if self._task.cheap:
            best = self._better_of(Fraction(value), Plain.SORTED_ROWS)
            return RootResult(RootEnd.CHEAP, *best, self._polished(places))
        try:
            return (yield from self._relax(self._task.start, self._tuning))
        except FloatingPointError as fault:
            logger.warning("Starting again, cold and in float64: %s", fault)
        return (yield from self._relax(None, careful(self._tuning)))

    def _linear(self) -> Generator[RootProgress | None, None, np.ndarray]:
        """The linear bound, to the same tolerance. Returns its rounding."""
        policy = self._tuning.policies.linear
        linear = LinearRelaxation(self._model, self._sub, self._pairs, None, policy)
        while True:
            linear.solver.advance(policy.read_every, self._deadline)
            certified = linear.savings.read(linear.fractions())
            value, _ = self._better_of(None if certified.empty else certified.fraction, certified.certificate)
            lag = abs(linear.estimate - float(certified.fraction))
            yield RootProgress(value, 0, residual := lag / max(abs(linear.estimate), 1))
            is_over = certified.empty or self._stopping or time.monotonic() >= self._deadline
            if is_over or residual < self._task.tolerance or linear.solver.iterations >= policy.most_iterations[1]:
                masses = linear.dive(np.random.default_rng(self._task.seed), 0 if is_over else self._deadline)
                return round_masses(masses, self._pairs)

    def _relax(self, start: PaperStart | None, tuning: Tuning) -> Generator[RootProgress | None, None, RootResult]:
        model, task, form = self._model, self._task, PaperForm(self._model, self._sub, self._pairs)
        regions = best_regions(model, tuning.cuts.regions) if task.relaxation == "cuts" else None
        first = Iterate.cold(self._pairs) if start is None else form.iterate(*start)
        box = task.relaxation != "sdp"
        run = Convergence(self._sub, first, tuning, model, box, regions, task.tolerance, self._deadline)
        del first
        end = yield from self._converge(run)
        assert self._best is not None
        if end is RootEnd.INFEASIBLE:
            return RootResult(end, *self._best, iterations=run.iterations)
        places = self._polished(self._rounded(run))
        last = LastIterate(mirrored(run.admm.X, 1 / run.admm.d), run.admm.state(), form)
        return RootResult(end, *self._best, places, run.iterations, run.residual, last)

    def _converge(self, run: Convergence) -> Generator[RootProgress | None, None, RootEnd]:
        most, large = self._tuning.bound.max_iterations, is_large(self._pairs.N, self._tuning)
        due, slice_began = _MEASURE_EVERY, time.monotonic()
        next_report = slice_began + _REPORT_EVERY
        while True:
            before, count = time.monotonic(), run.iterations + 1
            run.step(measure=count % _MEASURE_EVERY == 0 or count in (1, most))
            now, progress = time.monotonic(), None
            end = self._end(run, finished_at=now + (_LAST_STEPS if large else 1) * (now - before))
            if end or count >= due or now >= next_report:
                certified = self._read(certificate_of(run.admm, MOST_BITS), self._sub, self._pairs)
                value, _ = self._better_of(None if certified.empty else certified.fraction, certified.certificate)
                if self._model.round_up(math.ceil(value)) >= self._model.ceiling:
                    return RootEnd.INFEASIBLE
                progress = RootProgress(value, count, run.residual)
                due = count + max(_MEASURE_EVERY, count // _CERTIFIED_SHARE) * (_LARGE_SPACING if large else 1)
                next_report = time.monotonic() + max(_REPORT_EVERY, _REPORT_SPACING * (time.monotonic() - now))
            if progress or now >= slice_began + _SLICE_SECONDS:
                yield progress
                slice_began = time.monotonic()
            if end:
                return end

    def _end(self, run: Convergence, finished_at: float) -> RootEnd | None:
        """`finished_at` is when the result would be ready after one more iteration."""
        if run.converged:
            return RootEnd.CONVERGED
        if self._stopping:
            return RootEnd.INTERRUPTED
        if run.iterations >= self._tuning.bound.max_iterations:
            return RootEnd.ITERATION_LIMIT
        return RootEnd.TIME_LIMIT if finished_at >= self._deadline else None

    def _better_of(self, fixed_point_bound: Fraction | None, reason: Reason) -> tuple[Fraction, Reason]:
        """This bound or the best so far, in the model's units. None shows that there is no assignment."""
        costs, value = self._model.fixed_point, Fraction(self._model.ceiling)
        if fixed_point_bound is not None:
            value = fixed_point_bound * 2**costs.shift - costs.slack
        if self._best is None or value > self._best[0]:
            self._best = value, reason
        return self._best

    def _rounded(self, run: Convergence) -> np.ndarray:
        found = [round_rank_one(run.admm.full_Y(), self._pairs)]
        if self._tuning.heuristics.rank_one and time.monotonic() < self._deadline:
            found.append(rank_one_search(self._model, self._sub, run.admm.state(), self._tuning, self._deadline))
        return min(found, key=self._model.cost)

    def _polished(self, places: np.ndarray) -> np.ndarray:
        if not (self._tuning.bound.polish and self._tuning.heuristics.tabu):
            return places
        moves, now = self._tuning.heuristics.tabu_moves * len(self._model.groups) ** 2, time.monotonic()
        least, most = _POLISH_SECONDS
        deadline = now if self._stopping else min(max(self._deadline, now + least), now + most)
        return polished(self._model, places, moves, self._task.seed, self._tuning.policies, deadline)
