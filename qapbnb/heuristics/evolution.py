"""A memetic search that never ends. Its operators share the time by what each has lately gained."""

import itertools
import time
from collections.abc import Generator, Iterator

import numpy as np

from qapbnb.config.policies import Policies
from qapbnb.heuristics.annealing import anneal
from qapbnb.heuristics.frank_wolfe import relaxed_start
from qapbnb.heuristics.greedy import greedy_start
from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.population import Population
from qapbnb.heuristics.tabu import tabu
from qapbnb.heuristics.variation import crossed, kicked, regrouped
from qapbnb.heuristics.walk import Point

_USUAL = Policies()
_TICK = 1e-6  # seconds, for what is too quick for the clock

# Each step takes milliseconds, and yields the best permutation at hand, if any. The last yields the child.
Steps = Iterator[Point | None]


class Evolution:
    def __init__(self, land: Landscape, effort: int, rng: np.random.Generator, policies: Policies = _USUAL) -> None:
        """A long search makes `effort`·n moves."""
        self._land, self._rng, self._policy, self._starts = land, rng, policies.heuristics, policies.starts
        self._relaxed_steps = self._starts.first_steps
        self._long = max(min(effort * land.n, self._policy.longest_work // land.n**2), 1)
        size = int(np.clip(self._policy.facilities_in_all // land.n, *self._policy.members))
        self._population = Population(land, size, self._policy.alike)
        self._operators = self._start, self._cross, self._regroup, self._kick, self._deepen, self._warm, self._heat
        # By operator: fading sums of its children's merit and of their seconds; and its time so far, divided by its
        # share. The operator for which that is least goes next.
        self._merit, self._seconds, self._used = np.zeros((3, len(self._operators)))
        self._steps, self._worked = self._generations(), 0.0

    def welcome(self, p: np.ndarray) -> None:
        """Admit a permutation that was found elsewhere."""
        self._population.admit(Point(self._land.cost(p, self._land.prices(p)), p))

    def run(self, deadline: float) -> Point | None:
        """Take one step, and more while they fit. Returns the best that they met."""
        best, now = None, time.monotonic()
        while True:
            if (found := next(self._steps)) and (best is None or found.cost < best.cost):
                best = found
            took = time.monotonic() - now
            now, self._worked = now + took, self._worked + took
            if now + took >= deadline:
                return best

    def _generations(self) -> Iterator[Point | None]:
        population, policy = self._population, self._policy
        for length in itertools.cycle(policy.wanderers):
            for founder in range(1, population.size + 1):
                wanders = length and founder % policy.wanderer_every == 0
                yield from self._breed(self._wander(length) if wanders else self._start())
            best, waited = np.inf, 0
            while waited < policy.patience * population.size:
                operator, before = int(self._used.argmin()), self._worked
                merit = yield from self._breed(self._operators[operator]())
                self._credit(operator, merit, self._worked - before)
                leader = population.members[0].cost
                best, waited = min(best, leader), 0 if leader < best else waited + 1
            population.members.clear()

    def _breed(self, steps: Steps) -> Generator[Point | None, None, float]:
        """Returns the child's merit."""
        for child in steps:
            yield child
        assert child is not None
        return self._population.admit(child)

    def _credit(self, operator: int, merit: float, seconds: float) -> None:
        seconds = max(seconds, _TICK)
        self._merit[operator] = self._policy.memory * self._merit[operator] + merit
        self._seconds[operator] = self._policy.memory * self._seconds[operator] + seconds
        rates = self._merit / np.maximum(self._seconds, _TICK)
        self._used[operator] += seconds / max(rates[operator] / (rates.max() or 1), self._policy.least_share)

    def _start(self) -> Steps:
        """A child without parents."""
        start = greedy_start(self._land, self._starts.greedy_work, self._rng) if self._land.mostly_empty else None
        if start is None:
            steps, self._relaxed_steps = self._relaxed_steps, min(2 * self._relaxed_steps, self._land.n)
            start = yield from relaxed_start(self._land, steps, self._rng, self._starts)
        yield from self._descend(start)

    def _wander(self, length: int) -> Steps:
        """Where good assignments share little with the best, only a very long search finds that."""
        start = kicked(self._land, self._population.chosen(self._rng), self._rng, share=1)
        return tabu(self._land, start, length * self._long, self._rng, self._rng.uniform(*self._policy.long_tenures))

    def _cross(self) -> Steps:
        return self._descend(crossed(self._land, *self._population.couple(self._rng), self._rng))

    def _regroup(self) -> Steps:
        return self._descend(regrouped(self._land, self._population.chosen(self._rng), self._rng))

    def _kick(self) -> Steps:
        return self._descend(kicked(self._land, self._population.chosen(self._rng), self._rng))

    def _deepen(self) -> Steps:
        start = self._population.chosen(self._rng)
        return tabu(self._land, start, self._long, self._rng, self._rng.uniform(*self._policy.long_tenures))

    def _warm(self) -> Steps:
        return self._anneal(self._rng.uniform(*self._policy.warm))

    def _heat(self) -> Steps:
        return self._anneal(self._rng.uniform(*self._policy.hot))

    def _anneal(self, heat: float) -> Steps:
        start = self._population.chosen(self._rng)
        yield from self._descend(
            (yield from anneal(self._land, start, 2 * self._long, self._rng, (heat, self._policy.coldest)))
        )

    def _descend(self, start: np.ndarray) -> Steps:
        return tabu(self._land, start, self._policy.short_moves * self._land.n, self._rng)
