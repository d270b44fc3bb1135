"""What all ways of bounding a node share: its subproblem, the solutions met, and the making of its result."""

import numpy as np

from qapbnb.config.tuning import Tuning
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.node.branching import children_of
from qapbnb.node.clock import Clock
from qapbnb.node.step import Groups, Keep, Plain, Reason, Step
from qapbnb.node.symmetry import automorphisms, pair_orbits
from qapbnb.node.task import Child, NodeResult, Solution, Task, Unpacked
from qapbnb.relaxation.linear import LinearState

_LEAST_MASS = 0.01  # so that a child which Y ignores still counts for some work


class Visit:
    def __init__(self, model: Model, tuning: Tuning, task: Task) -> None:
        self.model, self.tuning, self.task, self.clock = model, tuning, task, Clock(task.seconds)
        self.pairs = Pairs.of(task.node.live, model)
        self.sub = Subproblem.of(model, self.pairs)
        self.iterations, self.fallbacks, self.seed = 0, 0, task.seed + task.node.id
        self.warm = task.warm if tuning.warm_start else None
        self.goes_on_linear = LinearState.is_in(self.warm) and tuning.search.linear != "off"
        self.classical = 0  # the bound by sorted rows in fixed point, once it is known
        self._costs = [*task.ahead, task.cutoff]
        self._solutions: list[Solution] = []
        self._generators = np.zeros((0, sum(map(len, self.pairs.counts))), np.int64)

    @property
    def cutoff(self) -> int:
        return self._costs[-1]

    @property
    def least_cost(self) -> int:
        """Of any known solution, or the ceiling."""
        return self._costs[0]

    def offer(self, places: np.ndarray) -> None:
        """Keep an assignment if its cost is new and below the cutoff, which then falls."""
        if (cost := self.model.cost(places)) < self.cutoff and cost not in self._costs:
            self._costs = sorted([*self._costs[:-1], cost])
            self._solutions = [known for known in self._solutions if known.cost <= self.cutoff]
            self._solutions.append(Solution(cost, places))

    def orbits(self) -> np.ndarray:
        """For each pair, the first pair of its orbit."""
        if self.tuning.search.symmetry and self.model.row is None:  # those of a row's underestimate prove nothing
            exact = Subproblem.of(self.model, self.pairs, exact=True) if self.model.fixed_point.shift else self.sub
            self._generators = automorphisms(self.model, exact, self.pairs)
        orbit = pair_orbits(self._generators, self.pairs)
        self.clock.charge("symmetry")
        return orbit

    def leaf(self, bound: int, reason: Reason) -> NodeResult:
        exempt = tuple(cost for cost in self._costs if cost < bound) if reason is Plain.ENUMERATION else ()
        return self._result(bound, reason, np.zeros_like(self.pairs.live), None, [], exempt=exempt)

    def split(
        self,
        bound: int,
        reason: Reason,
        split: Keep | Groups,
        orbit: np.ndarray | None = None,
        dead: np.ndarray | None = None,
        x: np.ndarray | None = None,
        warm: bytes | Unpacked | None = None,
    ) -> NodeResult:
        """The children lack the `dead` pairs. Each one's share of the work is guessed from the mass of `x` in it."""
        pairs = self.pairs
        removed = np.zeros_like(pairs.live) if dead is None else pairs.table(dead)
        orbit = np.arange(pairs.count) if orbit is None else orbit
        lives = children_of(pairs.live & ~removed, split, pairs, orbit, self.model)
        masses = [1.0] * len(lives) if x is None else _masses(lives, x, pairs)
        depth = self.task.node.depth + (not isinstance(split, Keep))
        children = [Child(live, depth, mass / sum(masses)) for live, mass in zip(lives, masses, strict=True)]
        self.clock.charge("branching")
        return self._result(bound, reason, removed, split, children, warm)

    def _result(
        self,
        bound: int,
        reason: Reason,
        removed: np.ndarray,
        split: Keep | Groups | None,
        children: list[Child],
        warm: bytes | Unpacked | None = None,
        exempt: tuple[int, ...] = (),
    ) -> NodeResult:
        bound = max(bound, self.task.node.bound)
        step = Step(bound, reason, self.cutoff, removed, self._generators, split, exempt) if self.task.prove else None
        phases, iterating = dict(self.clock.phases), self.clock.iteration_seconds
        return NodeResult(
            bound, children, self._solutions, warm, self.iterations, step, phases, iterating, self.fallbacks
        )


def _masses(children: list[np.ndarray], x: np.ndarray, pairs: Pairs) -> list[float]:
    """How much of x each child keeps, on the line where that is least."""
    numbers, free = pairs.numbers, pairs.groups[0] >= 0
    spread = (np.append(0, np.nan_to_num(x).clip(0, pairs.m)) / np.bincount(numbers.ravel()).clip(1))[numbers]
    return [float((spread * live).sum(axis=1)[free].min()) + _LEAST_MASS for live in children]
