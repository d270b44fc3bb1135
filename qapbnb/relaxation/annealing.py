"""β's schedule. A stiff penalty moves the dual fast and leaves it rough, and a soft one smooths it."""

import math
import time

from qapbnb.relaxation.admm import Admm

_HOT = 4.0  # times the cold penalty, at the root's start
_COOL = 0.6  # times the warm penalty, at its end
_RESTARTS = 20, 45, 100, 220, 480, 1000  # iterations, after which the weights follow what Y and G have become
_RESTART_SPACING = 2  # times the iterations of earlier tasks, before which the weights are still fresh
# A warm node keeps its penalty for some iterations. It then falls at this rate, down to this share.
_STEADY_ITERATIONS, _COOLING, _LEAST_SHARE = 10, 0.92, 0.18
_GAPS, _LEAST_FIRST_SHARE = 2.5, 0.15  # its first penalty is at most this many gaps, but this share of the usual one


class Annealing:
    """At the root, β falls geometrically over `length` iterations, or over as many as end before the `deadline`."""

    def __init__(self, admm: Admm, length: int, earlier: int, deadline: float) -> None:
        """`earlier` iterations of the schedule were made by other tasks. Below the root, `length` is 0."""
        self._admm, self._length, self._earlier, self._deadline = admm, length, earlier, deadline
        self._started, self._last, self._first_beta = time.monotonic(), earlier, admm.beta
        self.ends = length - earlier  # as `admm` counts; it comes sooner when time is short

    def fit_to(self, gap: float) -> None:
        """A warm start's readings lag in proportion to β, so a node that has little to gain starts softer."""
        admm = self._admm
        if not admm.started_cold and admm.tuning.admm.penalty != "paper" and _GAPS * gap < admm.beta:
            self._first_beta = max(_GAPS * gap, _LEAST_FIRST_SHARE * admm.beta)
            admm.change_penalty(self._first_beta)

    def adjust(self) -> None:
        """Call this every few iterations."""
        admm = self._admm
        if admm.tuning.admm.penalty == "paper":
            return
        if self._earlier < self._length:
            self._at_root()
        elif not admm.started_cold and admm.iterations > _STEADY_ITERATIONS:
            admm.change_penalty(
                self._first_beta * max(_COOLING ** (admm.iterations - _STEADY_ITERATIONS), _LEAST_SHARE)
            )

    def _at_root(self) -> None:
        admm, now, done = self._admm, time.monotonic(), self._earlier + self._admm.iterations
        if any(max(self._last, _RESTART_SPACING * self._earlier) < restart <= done for restart in _RESTARTS):
            admm.restart(admm.tuning, admm.beta)
        fitting = admm.iterations * (self._deadline - now) / (now - self._started) if admm.iterations else math.inf
        length = int(max(min(self._length, done + fitting), 1))
        self.ends, self._last = length - self._earlier, done
        hot, cool = _HOT * admm.tuning.admm.cold_penalty, _COOL * admm.tuning.admm.warm_penalty
        admm.change_penalty(admm.setup.size * hot * (cool / hot) ** min(done / length, 1))
