"""β's schedule. A stiff penalty moves the dual fast and leaves it rough, and a soft one smooths it."""

import math
import time
from typing import NamedTuple

import numpy as np

from qapbnb.model import Subproblem
from qapbnb.relaxation.admm import Admm


class _Schedule(NamedTuple):
    """A warm node's penalty is `heat` times the usual for `steady` iterations, and falls at a `rate` to a `share`."""

    heat: float
    steady: int
    rate: float
    share: float


_HOT = 4.0  # times the cold penalty, at the root's start
_COOL = 0.6  # times the warm penalty, at its end
_RESTARTS = 20, 45, 100, 220, 480, 1000  # iterations, after which the weights follow what Y and G have become
_RESTART_SPACING = 2  # times the iterations of earlier tasks, before which the weights are still fresh
_USUAL, _REHEATED = _Schedule(1, 10, 0.92, 0.18), _Schedule(4, 5, 0.9, 0.04)
_GAPS, _LEAST_FIRST_SHARE = 2.5, 0.15  # a first penalty is at most this many gaps, but this share of the usual one
_SEVERAL_SCALES = 17  # the mean distance over that to the two nearest neighbours; a grid has 4, random data up to 10


class Annealing:
    """At the root, β falls geometrically over `length` iterations, or over as many as end before the `deadline`."""

    def __init__(self, admm: Admm, length: int, earlier: int, deadline: float) -> None:
        """`earlier` iterations of the schedule were made by other tasks. Below the root, `length` is 0."""
        self._admm, self._length, self._earlier, self._deadline = admm, length, earlier, deadline
        self._started, self._last, self._first_beta = time.monotonic(), earlier, admm.beta
        self.ends = length - earlier  # as `admm` counts; it comes sooner when time is short
        self._schedule = _USUAL

    @property
    def reheated(self) -> bool:
        return self._schedule is _REHEATED

    def fit_to(self, gap: float) -> None:
        """A warm start's readings lag in proportion to β, so a node that has little to gain starts softer.

        With several scales, the usual β leaves the dual far short of its optimum, and annealing again beats splitting.
        """
        admm = self._admm
        if admm.started_cold or admm.tuning.admm.penalty == "paper":
            return
        if admm.cuts is not None and _has_several_scales(admm.setup.sub, admm.cuts.axis):
            self._schedule = _REHEATED
            self.ends = _REHEATED.steady + round(math.log(_REHEATED.share, _REHEATED.rate))
        self._first_beta = max(self._schedule.heat * min(_GAPS * gap, admm.beta), _LEAST_FIRST_SHARE * admm.beta)
        if self._first_beta != admm.beta:
            admm.change_penalty(self._first_beta)

    def adjust(self) -> None:
        """Call this every few iterations."""
        admm = self._admm
        if admm.tuning.admm.penalty == "paper":
            return
        _, steady, rate, share = self._schedule
        if self._earlier < self._length:
            self._at_root()
        elif not admm.started_cold and admm.iterations > steady:
            admm.change_penalty(self._first_beta * max(rate ** (admm.iterations - steady), share))

    def _at_root(self) -> None:
        admm, now, done = self._admm, time.monotonic(), self._earlier + self._admm.iterations
        if any(max(self._last, _RESTART_SPACING * self._earlier) < restart <= done for restart in _RESTARTS):
            admm.restart(admm.tuning, admm.beta)
        fitting = admm.iterations * (self._deadline - now) / (now - self._started) if admm.iterations else math.inf
        length = int(max(min(self._length, done + fitting), 1))
        self.ends, self._last = length - self._earlier, done
        hot, cool = _HOT * admm.tuning.admm.cold_penalty, _COOL * admm.tuning.admm.warm_penalty
        admm.change_penalty(admm.setup.size * hot * (cool / hot) ** min(done / length, 1))


def _has_several_scales(sub: Subproblem, axis: int) -> bool:
    """Whether the points of the side that has the regions lie in clusters, far apart."""
    distances = np.abs(sub.A if axis else sub.B).sum(axis=0, dtype=float)
    np.fill_diagonal(distances, 0)
    nearest = np.sort(np.where(distances > 0, distances, np.inf))[:, :2].mean(axis=1)
    return bool(distances.mean() > _SEVERAL_SCALES * np.median(nearest))
