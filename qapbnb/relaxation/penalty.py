"""The penalty schedule. A large β moves the dual fast but leaves it noisy, and a small one smooths it, so β falls."""

import math
import time

import numpy as np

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
    """After a warm start, β follows a `PenaltyDecay`. After a cold one it stays as it is."""

    def __init__(self, admm: Admm, gap: float | None) -> None:
        """`gap` is from the inherited bound to the cutoff. It is None for a root that goes on after its schedule."""
        self._admm, policy = admm, admm.tuning.policies.penalty
        self._decay, self._first_beta = policy.usual, admm.beta
        self._constant = admm.started_cold or admm.tuning.admm.penalty == "paper"
        self.ends = 0  # the iterations that must be made before the node is split
        if self._constant or gap is None:
            return
        # On multiscale distances the usual β leaves the dual far from its optimum, and splitting gains less than
        # a second, longer schedule does.
        if _scale_ratio(admm) > policy.multiscale_ratio:
            self._decay = decay = policy.multiscale
            self.ends = decay.level_iterations + round(math.log(decay.floor, decay.rate))
        # The certified bound lags in proportion to β, so a node that has little to gain starts with a smaller one.
        suited_to_gap = min(admm.beta, policy.most_gaps * gap)
        self._first_beta = max(self._decay.start * suited_to_gap, policy.least_share * admm.beta)
        if self._first_beta != admm.beta:
            admm.change_penalty(self._first_beta)

    def adjust(self) -> None:
        """Call this every few iterations."""
        falling = self._admm.iterations - self._decay.level_iterations
        if falling > 0 and not self._constant:
            self._admm.change_penalty(self._first_beta * max(self._decay.rate**falling, self._decay.floor))


def _scale_ratio(admm: Admm) -> float:
    """The mean distance over that to the two nearest neighbours, on the side that has the regions; 0 without cuts."""
    if admm.cuts is None:
        return 0.0
    sub = admm.setup.sub
    distances = np.abs(sub.A if admm.cuts.axis else sub.B).sum(axis=0, dtype=float)
    np.fill_diagonal(distances, 0)
    nearest = np.sort(np.where(distances > 0, distances, np.inf))[:, :2].mean(axis=1)
    return float(distances.mean() / np.median(nearest))
