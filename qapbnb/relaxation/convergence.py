"""Run the relaxation on its own, to a tolerance: the tree's ADMM, with a penalty that adapts."""

import logging
import math

import numpy as np

from qapbnb.config.tuning import Tuning, careful, changed, untracked
from qapbnb.model import Model, Subproblem
from qapbnb.relaxation.admm import Admm, TrackingError
from qapbnb.relaxation.few_classes import suited_to_classes
from qapbnb.relaxation.lifting import norm
from qapbnb.relaxation.penalty import RootSchedule
from qapbnb.relaxation.regions import Regions
from qapbnb.relaxation.scale import FLOAT32_FLOOR, cut_batch, is_large
from qapbnb.relaxation.warm_start import Iterate

logger = logging.getLogger(__name__)

_ADJUST_EVERY = 5  # iterations between the steps of the penalty schedule


class Convergence:
    """Each epoch restarts the iteration, with fresh weights, β and G."""

    def __init__(
        self,
        sub: Subproblem,
        start: Iterate,
        tuning: Tuning,
        model: Model,
        box: bool,
        regions: Regions | None,
        tolerance: float,
        deadline: float,
    ) -> None:
        self._regions, self._tolerance, self._policy = regions, tolerance, tuning.policies.convergence
        self._needs_float64, cold = tolerance < FLOAT32_FLOOR, start.dual is None
        tuning = suited_to_classes(tuning, start.pairs)
        self._large = is_large(start.pairs.N, tuning)
        # The tree gives up a little of the bound for fewer columns of G. Here the last digits count.
        self._tuning = tuning if self._large else changed(tuning, tracking={"share": 1.0, "shortest": 0.0})
        if self._needs_float64 and not cold:  # the start may be more accurate than float32 already
            self._tuning = careful(self._tuning)
        self.admm = Admm(model, sub, start, self._tuning, box=box)
        if not self._large:
            self.admm.use_exact_steps(tuning.tracking.cold_steps if cold else 1)
        # A large matrix would take days to converge, so its time is best spent on the root's penalty schedule.
        length = self._policy.large_schedule * math.isqrt(start.pairs.N) if self._large and cold else 0
        self._schedule = RootSchedule(self.admm, length, 0, deadline)
        self.iterations, self._epoch_ends = 0, max(length, self._policy.first_epoch)
        self._primal = self._dual = self._primal_before = np.inf
        self._conclusive = False  # whether the residuals are of an exact step, with no cut left to add

    @property
    def residual(self) -> float:
        return max(self._primal, self._dual)

    @property
    def converged(self) -> bool:
        return self.residual <= self._tolerance and self._conclusive

    def step(self, measure: bool) -> None:
        """One iteration. With `measure`, the residuals and the cuts are renewed."""
        if self.admm.tracks and self.residual <= max(self._tolerance, FLOAT32_FLOOR):
            self._leave_tracking()  # only an exact step shows whether R is positive semidefinite
        elif self.iterations >= self._epoch_ends:
            self._next_epoch()
        elif self.iterations % _ADJUST_EVERY == 0 and self.iterations < self._schedule.ends:
            self._schedule.adjust()
        before = self.admm.Y.copy() if measure else None
        exact = self.admm.next_is_exact
        try:
            self.admm.iterate()
        except TrackingError as fault:
            logger.debug("going on with exact steps: %s", fault)
            self._leave_tracking()
            self.admm.iterate()
            before = None
        self.iterations += 1
        if before is not None:
            self._measure(np.subtract(self.admm.Y, before, out=before), exact)

    def _measure(self, change: np.ndarray, exact: bool) -> None:
        admm = self.admm
        self._primal = norm(admm.Y - admm.X, 1 / admm.d) / norm(admm.Y, 1 / admm.d)
        self._dual = norm(change, admm.d) / max(norm(admm.L, admm.d), 1 / admm.beta)
        cuts_complete = self._regions is None or self._renew_cuts(self._regions)
        self._conclusive = exact and cuts_complete

    def _renew_cuts(self, regions: Regions) -> bool:
        """Returns whether cuts were sought and no new one was found."""
        admm = self.admm
        if self.iterations < self._tuning.cuts.start:
            return False
        if admm.cuts is None:
            admm.start_cuts(regions)
        assert admm.cuts is not None
        return not admm.cuts.renew(admm.Y, cut_batch(admm.pairs.N, self._tuning), self._policy.least_violation)

    def _leave_tracking(self) -> None:
        self._tuning = careful(self._tuning) if self._needs_float64 else untracked(self._tuning)
        self._restart(self.admm.beta)

    def _next_epoch(self) -> None:
        self._epoch_ends = int(self._policy.epoch_growth * self.iterations)
        if self._tuning.admm.penalty == "paper":
            return
        float32_exhausted = self.residual < 2 * FLOAT32_FLOOR or self.iterations > 2 * self._policy.late
        if self._needs_float64 and float32_exhausted:
            self._tuning = careful(self._tuning)
        self._restart(self.admm.beta * self._penalty_change())
        self._primal_before = self._primal

    def _penalty_change(self) -> float:
        """The factor for β that brings the two residuals into balance."""
        policy, primal, dual = self._policy, self._primal, self._dual
        stuck = self.iterations > policy.late and primal > policy.stagnation * self._primal_before
        if stuck and primal > dual:
            return policy.most_change  # the dual is drifting towards a distant optimum, at a speed proportional to β
        if not 0 < dual < np.inf:
            return 1.0
        return float(np.clip((primal / (policy.balance * dual)) ** 0.5, 1 / policy.most_change, policy.most_change))

    def _restart(self, beta: float) -> None:
        self.admm.restart(self._tuning, beta)
        if not self._large:
            self.admm.use_exact_steps(1)
