"""The penalty schedule. A large β moves the dual fast but leaves it noisy, and a small one smooths it, so β falls."""

import math
import time

from qapbnb.config.policies.relaxation import PenaltyDecay
from qapbnb.relaxation.admm import Admm


class RootSchedule:
    """β falls geometrically over `length` iterations, or over as many as end before the `deadline`."""

    def __init__(self, admm: Admm, length: int, earlier: int, deadline: float) -> None:
        """`earlier` iterations of the schedule were made by other tasks."""
        self._admm, self._length, self._earlier, self._deadline = admm, length, earlier, deadline
        self._started = time.monotonic()
        # This task's set-up has just computed the weights, and they stay fresh until the iterations have doubled.
        self._renewed_until = 2 * earlier
        self.ends = length - earlier  # as `admm` counts its iterations; it comes sooner when time is short

    def adjust(self) -> None:
        """Call this every few iterations."""
        admm, settings, policies = self._admm, self._admm.tuning.admm, self._admm.tuning.policies
        if settings.penalty == "paper":
            return
        done = self._earlier + admm.iterations
        length = int(max(min(self._length, done + self._iterations_left()), 1))
        self.ends = length - self._earlier
        if any(self._renewed_until < renewal <= done for renewal in policies.weights.renewals):
            admm.restart(admm.tuning, admm.beta)
            self._renewed_until = done
        first = policies.penalty.root_start * settings.cold_penalty
        last = policies.penalty.root_end * settings.warm_penalty
        admm.change_penalty(admm.setup.size * first * (last / first) ** min(done / length, 1))

    def _iterations_left(self) -> float:
        """How many more fit before the deadline, at the pace so far."""
        now = time.monotonic()
        if not self._admm.iterations or now == self._started:  # Windows' clock ticks only every 16 ms
            return math.inf
        return self._admm.iterations * (self._deadline - now) / (now - self._started)


class NodeSchedule:
    """After a warm start, β follows a `PenaltyDecay`, and may be reheated once. After a cold one it stays as it is."""

    def __init__(self, admm: Admm, gap: float | None) -> None:
        """`gap` is from the inherited bound to the cutoff. It is None for a root that goes on after its schedule."""
        self._admm, self._policy, self._gap, self._warm_beta = admm, admm.tuning.policies.penalty, gap, admm.beta
        self._constant = admm.started_cold or admm.tuning.admm.penalty == "paper"
        self.ends = 0  # the iterations that must be made before the node is split
        self._begin(self._policy.usual)

    def reheat(self, lag: float) -> bool:
        """Begin a second, hotter schedule if the bound lags behind its estimate by much of the gap. Returns whether."""
        if self._constant or self._gap is None or self.ends or lag <= self._policy.reheating_lag * self._gap:
            return False
        self._begin(decay := self._policy.reheated)
        self.ends = self._began + decay.level_iterations + round(math.log(decay.floor, decay.rate))
        return True

    def adjust(self) -> None:
        """Call this every few iterations."""
        falling = self._admm.iterations - self._began - self._decay.level_iterations
        if falling > 0 and not self._constant:
            self._admm.change_penalty(self._first_beta * max(self._decay.rate**falling, self._decay.floor))

    def _begin(self, decay: PenaltyDecay) -> None:
        admm, policy = self._admm, self._policy
        self._decay, self._began, self._first_beta = decay, admm.iterations, admm.beta
        if not self._constant and self._gap is not None:
            # The certified bound lags in proportion to β, so a node that has little to gain starts with a smaller one.
            suited_to_gap = min(self._warm_beta, policy.most_gaps * self._gap)
            self._first_beta = max(decay.start * suited_to_gap, policy.least_share * self._warm_beta)
        if self._first_beta != admm.beta:
            admm.change_penalty(self._first_beta)
