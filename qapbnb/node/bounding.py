"""Run the relaxation at a node until its bound reaches the cutoff, or until branching looks cheaper."""

import logging
import math
from collections.abc import Callable

from qapbnb.bounds.exact import CertifiedBound, read
from qapbnb.config.tuning import MOST_BITS, Tuning
from qapbnb.model import Model
from qapbnb.node.clock import Clock
from qapbnb.node.task import Task
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.penalty import NodeSchedule, RootSchedule
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.scale import cut_batch, is_large

logger = logging.getLogger(__name__)

_LEAST_BITS = 6


class Bounding:
    """All costs here are in fixed point. Bounds are rounded up, so any value above `cutoff - 1` closes the node."""

    def __init__(self, model: Model, task: Task, admm: Admm, clock: Clock, cutoff: int) -> None:
        self._model, self._task, self._admm, self._clock, self._cutoff = model, task, admm, clock, cutoff
        self._tuning: Tuning = admm.tuning
        self._policy, self._large = self._tuning.policies.bounding, is_large(admm.pairs.N, self._tuning)
        self._root = task.node.depth == 0
        self._earlier = 0 if admm.started_cold else task.earlier_iterations
        self._inherited = model.fixed_point_cutoff(task.node.bound) - 1
        gap = None if self._root else cutoff - self._inherited
        self._bits = self._certificate_bits(gap)
        self._schedule = self._penalty_schedule(gap)
        # A warm node below the root has cuts only if its parent found that they pay.
        wants_cuts = self._tuning.cuts.mode == "on" or (self._tuning.cuts.mode == "auto" and admm.pairs.seated)
        self._may_start_cuts = wants_cuts and (self._root or admm.started_cold)
        self._may_refresh_tracker = admm.tracks and not self._large
        self._bound = -math.inf  # the last one that was certified
        self._gain = math.inf  # by that bound over the one before, per `search.read_every` iterations
        self.gave_up = False  # as opposed to closing the node, or running out of time

    def run(self, round_iterate: Callable[[], int]) -> CertifiedBound:
        """Returns the best bound. `round_iterate` looks for an assignment near Y, and returns the cutoff after that."""
        best, count = self._next_bound(), 1
        while best.bound < self._cutoff and not best.empty:
            self.gave_up = self._gives_up(best)
            stops = self.gave_up or self._clock.expired
            if stops or count % self._policy.rounding_interval == 0:
                self._cutoff = round_iterate()
            if stops:
                break
            best, count = max(self._next_bound(), best, key=lambda certified: certified.fraction), count + 1
        if self.gave_up:
            self._drop_weak_cuts()
        return best

    def coarser(self, closing: CertifiedBound) -> CertifiedBound:
        """For a proof: a certificate with as few bits as still close the node."""
        admm, surplus = self._admm, float(closing.fraction) - (self._cutoff - 1)
        if closing.empty or surplus <= 0:
            return closing
        bits = max(math.ceil(math.log2(self._policy.rounding_loss * admm.setup.size / surplus)), _LEAST_BITS)
        for attempt in range(bits, self._bits - 1, 2):
            coarse = read(certificate_of(admm, attempt), admm.setup.sub, admm.pairs)
            if coarse.bound >= self._cutoff:
                closing = coarse
                break
        self._clock.charge("exact check")
        return closing

    def _certificate_bits(self, gap: int | None) -> int:
        """Rounding G costs the bound a share of ‖PLP‖, and so of β. G gets one more bit for each halving of gap/β."""
        extra = 0 if gap is None else int(math.log2(max(self._admm.beta / max(gap, 1), 1)))
        return min(self._tuning.admm.certificate_bits + min(extra, self._policy.most_extra_bits), MOST_BITS)

    def _penalty_schedule(self, gap: int | None) -> RootSchedule | NodeSchedule:
        length = self._tuning.search.root_iterations * math.isqrt(self._admm.pairs.N - 1)
        if self._root and self._earlier < length:
            return RootSchedule(self._admm, length, self._earlier, self._clock.started + self._task.horizon)
        return NodeSchedule(self._admm, gap)

    @property
    def _least_iterations(self) -> int:
        """Before these, a node is not given up for its slow gains."""
        least = self._policy.cold_iterations if self._admm.started_cold else self._tuning.search.read_every
        return max(self._schedule.ends, least)

    def _estimate(self) -> float:
        """How far the bound can be expected to rise."""
        return self._admm.lagrangian_estimate() if self._policy.use_estimate else math.inf

    def _next_bound(self) -> CertifiedBound:
        """Iterate until it is worth certifying the bound, and do so."""
        admm, start = self._admm, self._admm.iterations
        while True:
            if admm.iterations % self._tuning.search.read_every == 0:
                self._renew_cuts()
                self._schedule.adjust()
                self._clock.charge("setup")
            phase = "exact iterations" if admm.next_is_exact else "tracked iterations"
            admm.iterate()
            self._clock.iteration_seconds += self._clock.charge(phase)
            if self._is_time_to_certify(start):
                break
        certified = read(certificate_of(admm, self._bits), admm.setup.sub, admm.pairs)
        bound, intervals = float(certified.fraction), (admm.iterations - start) / self._tuning.search.read_every
        self._gain, self._bound = (bound - self._bound) / intervals, bound
        self._clock.charge("exact check")
        return certified

    def _is_time_to_certify(self, last_certified: int) -> bool:
        if self._clock.expired or self._admm.iterations >= self._tuning.admm.max_iterations:
            return True
        return self._is_regular_turn(last_certified) and not self._is_too_early()

    def _is_regular_turn(self, last_certified: int) -> bool:
        """While a node may not be given up, its bound matters only if it closes the node, and is certified rarely."""
        iterations, interval = self._admm.iterations, self._tuning.search.read_every
        if iterations % interval:
            return False
        if iterations >= self._least_iterations - interval:  # one interval early, so that the gain is known in time
            return True
        reheated = isinstance(self._schedule, NodeSchedule) and self._schedule.ends > 0
        return not (reheated or self._large) and iterations >= last_certified * self._policy.root_spacing

    def _is_too_early(self) -> bool:
        """Whether a warm node's bound is still too rough to branch by, and cannot be expected to close the node."""
        admm = self._admm
        if admm.started_cold or admm.iterations >= self._policy.warm_iterations:
            return False
        best_gain = (1 - self._policy.lag / admm.iterations) * (self._estimate() - self._inherited)
        return best_gain < self._cutoff - 1 - self._inherited

    def _gives_up(self, best: CertifiedBound) -> bool:
        admm = self._admm
        if admm.iterations >= self._tuning.admm.max_iterations or self._should_shrink(best):
            return True
        if admm.iterations < self._least_iterations or self._may_close_soon() or self._reheats():
            return False
        # Far below the parent's bound, the iteration has not recovered from branching yet, or the tracker has stalled.
        far_below_parent = self._inherited - self._bound > (self._cutoff - self._inherited) / 2
        if not far_below_parent or admm.iterations >= self._policy.recovery_iterations:
            return True
        if self._may_refresh_tracker:
            self._may_refresh_tracker = False
            admm.use_exact_steps(1)
        return False

    def _should_shrink(self, best: CertifiedBound) -> bool:
        """Whether so many pairs can be removed that it pays to start again on the smaller matrix."""
        # Many pairs also reach the cutoff just before the whole node does. Going on is then cheaper.
        about_to_close = self._gain < math.inf and self._bound + self._gain >= self._cutoff
        if about_to_close or not self._tuning.search.elimination:
            return False
        return bool(best.reaching(self._cutoff).mean() >= self._policy.shrink_share)

    def _may_close_soon(self) -> bool:
        workers_wait = self._task.wanted_children > 2
        patience, goal = self._tuning.search.patience / (2 if workers_wait else 1), self._cutoff - 1
        return patience > 0 and self._estimate() > goal and self._bound + patience * self._gain > goal

    def _reheats(self) -> bool:
        """The root's children lag anyway, since they inherit the bound of its long schedule."""
        schedule, may = self._schedule, self._admm.cuts is not None and self._task.node.depth > 1
        return may and isinstance(schedule, NodeSchedule) and schedule.reheat(self._estimate() - self._bound)

    def _renew_cuts(self) -> None:
        admm, settings, policy = self._admm, self._tuning.cuts, self._tuning.policies.cuts
        if not admm.iterations:
            return
        if admm.cuts is None and self._may_start_cuts and self._earlier + admm.iterations >= settings.start:
            self._may_start_cuts = False
            regions = best_regions(self._model, settings.regions, policy)
            logger.debug("%d regions explain %.0f%% of a matrix", len(regions.members), 100 * regions.explained)
            promising = settings.mode == "on" or regions.explained >= policy.least_explained
            if promising and len(regions.members):
                admm.start_cuts(regions)
        if admm.cuts is not None:
            admm.cuts.renew(admm.Y, cut_batch(admm.pairs.N, self._tuning), policy.least_violation)
        self._clock.charge("finding cuts")

    def _drop_weak_cuts(self) -> None:
        """Σμ measures how much the cuts lift the bound. Where that is little, the node's subtree does without them."""
        admm, least_share = self._admm, self._tuning.policies.cuts.least_gap_share
        if admm.cuts is None or self._tuning.cuts.mode != "auto":
            return
        if admm.beta * admm.cuts.mu.sum() < least_share * (self._cutoff - self._bound):
            admm.cuts = None
