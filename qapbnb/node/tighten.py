"""Run the relaxation at a node until it closes, or until branching looks cheaper."""

import logging
import math
from collections.abc import Callable

from qapbnb.bounds.exact import Reading, read
from qapbnb.config.tuning import MOST_BITS, Tuning
from qapbnb.model import Model
from qapbnb.node.clock import Clock
from qapbnb.node.task import Task
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.annealing import Annealing
from qapbnb.relaxation.proposal import certificate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.scale import cut_batch, is_large

logger = logging.getLogger(__name__)

SHRINK_FROM = 0.3  # a node that loses this share of its pairs is bounded again at once, at its new size
_COLD_ITERATIONS = 25  # before these, a cold start's gains say little
_WARM_ITERATIONS = 15  # before these, a warm start's readings are too rough to branch by
_LAG = 2.0  # over the iterations: the share of a node's gain that its readings lack, at least
_CATCHING_UP = 0.1  # the share of that lack which an iteration makes up
_LONGEST_WAIT = 8  # iterations, for a reading that is expected to close the node
_SETTLING_ITERATIONS = 100  # that a node may take to get back near its parent's bound
_LEAST_EXPLAINED = 0.5  # of a matrix by its regions, for cuts to be tried
_LEAST_CUT_SHARE = 0.03  # Σμ over the gap, for cuts to be handed down
_ROUND_EVERY = 4  # readings
_SPACING = 1.25  # of the root's readings: each comes after this many times the iterations of the last


class Tightening:
    def __init__(self, model: Model, tuning: Tuning, task: Task, admm: Admm, clock: Clock) -> None:
        self._model, self._tuning, self._task, self._admm, self._clock = model, tuning, task, admm, clock
        root, cold = task.node.depth == 0, admm.started_cold
        # A warm node below the root has cuts only if its parent found that they pay.
        self._cuts_from = (
            tuning.cuts.start if cold else tuning.cuts.start - task.earlier_iterations if root else math.inf
        )
        length = tuning.search.root_iterations * math.isqrt(admm.pairs.N - 1) if root else 0
        earlier = 0 if cold else task.earlier_iterations
        self._annealing = Annealing(admm, length, earlier, clock.started + task.horizon)
        self._refreshed = not admm.tracks or is_large(admm.pairs.N, tuning)
        self._inherited = model.fixed_point_cutoff(task.node.bound) - 1
        self._bound, self._gain = -math.inf, math.inf  # of the last reading; the gain is per `read_every` iterations
        self._bits, self.gave_up = tuning.admm.certificate_bits, False

    def run(self, cutoff: Callable[[], int], round_iterate: Callable[[], None]) -> Reading:
        """The best reading. `round_iterate` may lower the `cutoff`, which is on the grid."""
        if self._task.node.depth:
            self._fit_to(cutoff() - self._inherited)
        best, readings = self._advance(cutoff()), 1
        while best.bound < cutoff() and not best.empty:
            spent = self._admm.iterations >= self._tuning.admm.max_iterations
            self.gave_up = spent or self._shrinks(best, cutoff()) or self._hopeless(cutoff())
            if self.gave_up or self._clock.expired:
                round_iterate()
                self._drop_idle_cuts(cutoff())
                break
            if readings % _ROUND_EVERY == 0:
                round_iterate()
            readings += 1
            best = max(self._advance(cutoff()), best, key=lambda reading: reading.fraction)
        return best

    def _fit_to(self, gap: int) -> None:
        """Rounding costs a share of ‖PLP‖, as β is one. So G gets a bit more for each halving of the gap below β."""
        self._bits = min(self._bits + int(math.log2(max(self._admm.beta / max(gap, 1), 1))), MOST_BITS)
        self._annealing.fit_to(gap)

    @property
    def _least_iterations(self) -> int:
        first_reading = _COLD_ITERATIONS if self._admm.started_cold else self._tuning.search.read_every
        return max(self._annealing.ends, first_reading)

    def _advance(self, cutoff: int) -> Reading:
        admm, last, closing = self._admm, self._admm.iterations, self._expected_to_close(cutoff)
        while True:
            if admm.iterations % self._tuning.search.read_every == 0:
                self._prepare()
            due = min(closing or self._reading_after(last), self._tuning.admm.max_iterations)
            phase = "exact iterations" if admm.next_is_exact else "tracked iterations"
            admm.iterate()
            self._clock.iteration_seconds += self._clock.charge(phase)
            if self._clock.expired or (admm.iterations >= due and (closing or not self._too_early(cutoff))):
                break
        reading = read(certificate_of(admm, self._bits), admm.setup.sub, admm.pairs)
        bound, intervals = float(reading.fraction), (admm.iterations - last) / self._tuning.search.read_every
        self._gain, self._bound = (bound - self._bound) / intervals, bound
        self._clock.charge("exact check")
        return reading

    def _reading_after(self, done: int) -> int:
        """A node that may not give up yet is read only in case it has closed, and so ever more rarely."""
        every = self._tuning.search.read_every
        late = self._annealing.reheated or is_large(self._admm.pairs.N, self._tuning)
        rare = math.inf if late else done * _SPACING
        due = max(min(rare, self._least_iterations - every), self._admm.iterations + 1)
        return math.ceil(due / every) * every

    def _expected_to_close(self, cutoff: int) -> int | None:
        """The iteration at which the readings should have caught up enough with an outlook beyond the cutoff."""
        admm = self._admm
        if admm.started_cold or admm.iterations < self._least_iterations:
            return None
        outlook = admm.outlook()
        lag, surplus = outlook - self._bound, outlook - cutoff + 1
        if not lag >= surplus > 0:
            return None
        return admm.iterations + 1 + int(min(math.log(lag / surplus) / _CATCHING_UP, _LONGEST_WAIT - 1))

    def _too_early(self, cutoff: int) -> bool:
        """Whether a reading could neither close a warm node, nor be the one that it is split by."""
        admm = self._admm
        if admm.started_cold or admm.iterations >= min(_WARM_ITERATIONS, self._tuning.admm.max_iterations):
            return False
        return cutoff - 1 - self._inherited > (1 - _LAG / admm.iterations) * (admm.outlook() - self._inherited)

    def _prepare(self) -> None:
        if self._admm.iterations:
            self._renew_cuts()
        self._annealing.adjust()
        self._clock.charge("setup")

    def _shrinks(self, best: Reading, cutoff: int) -> bool:
        """Many pairs also die just before a node closes, when a new start would cost more than going on."""
        closing = cutoff <= self._bound + self._gain < math.inf
        return self._tuning.search.elimination and not closing and best.reaching(cutoff).mean() >= SHRINK_FROM

    def _hopeless(self, cutoff: int) -> bool:
        if self._admm.iterations < self._least_iterations:
            return False
        now, inherited = self._bound, self._inherited
        if self._admm.outlook() > cutoff - 1:
            patience = self._tuning.search.patience / (2 if self._task.wanted_children > 2 else 1)
            if patience and now + patience * self._gain > cutoff - 1:
                return False
        # Well short of the parent's bound, the iteration has not settled yet, or the tracker has stalled.
        if inherited - now <= (cutoff - inherited) / 2 or self._admm.iterations >= _SETTLING_ITERATIONS:
            return True
        if not self._refreshed:
            self._refreshed = True
            self._admm.go_exact(1)
        return False

    def _renew_cuts(self) -> None:
        admm, settings = self._admm, self._tuning.cuts
        if admm.cuts is None and settings.mode != "off" and admm.iterations >= self._cuts_from:
            self._cuts_from = math.inf
            regions = best_regions(self._model, settings.regions)
            if len(regions.members) and (settings.mode == "on" or regions.explained >= _LEAST_EXPLAINED):
                admm.start_cuts(regions)
            logger.debug("%d regions explain %.0f%% of a matrix", len(regions.members), 100 * regions.explained)
        if admm.cuts is not None:
            admm.cuts.renew(admm.Y, cut_batch(admm.pairs.N, self._tuning))
        self._clock.charge("finding cuts")

    def _drop_idle_cuts(self, cutoff: int) -> None:
        """Σμ is the rate at which the cuts lift the bound. Where it is small, descendants do without them."""
        admm = self._admm
        if admm.cuts is None or self._tuning.cuts.mode != "auto" or not self.gave_up:
            return
        if admm.beta * admm.cuts.mu.sum() < _LEAST_CUT_SHARE * (cutoff - self._bound):
            admm.cuts = None
