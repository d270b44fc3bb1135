"""Bound a node by the linear relaxation, round that, and split the node by it."""

import math

import numpy as np

from qapbnb.bounds.exact import CertifiedBound
from qapbnb.heuristics.polish import polished
from qapbnb.heuristics.rounding import round_masses
from qapbnb.node.branching import every_orbit
from qapbnb.node.step import Groups, Keep
from qapbnb.node.task import NodeResult
from qapbnb.node.visit import Visit
from qapbnb.relaxation.linear import LinearRelaxation, LinearState
from qapbnb.relaxation.scale import is_large, iteration_seconds
from qapbnb.relaxation.sparsity import linear_seconds


class LinearBounding:
    """Making it iterates until the node is closed, the bound has nearly converged, or the time is up."""

    def __init__(self, visit: Visit, start: LinearState | None) -> None:
        self._visit, self._policy, self._cold = visit, visit.tuning.policies.linear, start is None
        self._admm_lost = bool(start and start.admm_lost)
        self._relaxation = LinearRelaxation(visit.model, visit.sub, visit.pairs, start, self._policy)
        visit.clock.charge("setup")
        self._gave_up, self.best = False, self._next_bound()
        while not self._closes:
            self._gave_up = self._gives_up()
            if self._gave_up or visit.clock.expired:
                self._round()
                break
            self.best = max(self._next_bound(), self.best, key=lambda certified: certified.fraction)

    @property
    def wants_admm(self) -> bool:
        """Whether this bound gained little, and its subtree is expected to take longer than a cold start of ADMM."""
        visit, policy, N = self._visit, self._policy, self._visit.pairs.N
        if self._closes or self._admm_lost or visit.clock.expired or self._shrinks:
            return False
        # Fixing all facilities would close the classical bound's gap, so the share that is left tells the depth.
        left = (self._goal - self.best.bound) / max(self._goal - visit.classical, 1)
        each = linear_seconds(len(self._relaxation.solver.primal), policy.least_iterations[0])
        admm = visit.tuning.search.root_iterations * math.sqrt(N) * iteration_seconds(N, visit.tuning)
        least = policy.admm_from * (policy.large_caution if is_large(N, visit.tuning) else 1)
        return left > least and left * visit.pairs.m * math.log(policy.growth) > math.log(max(admm / each, 1))

    def result(self, *, admm_lost: bool = False, admm_state: bytes | None = None) -> NodeResult:
        """With an `admm_state`, the node stays whole so that ADMM can go on."""
        visit, best = self._visit, self.best
        if self._closes:
            return visit.leaf(self._bound, best.certificate)
        orbit = visit.orbits()
        dead = np.isin(orbit, orbit[best.reaching(self._goal) & visit.tuning.search.elimination])
        branches = self._gave_up and not (self._shrinks or admm_state)
        split = self._split(np.flatnonzero(~dead), orbit) if branches else Keep()
        visit.clock.charge("branching")
        lost = admm_lost or self._admm_lost
        warm = admm_state or self._relaxation.state(lost).packed() if visit.tuning.warm_start else None
        visit.clock.charge("warm start")
        return visit.split(self._bound, best.certificate, split, orbit, dead, self._relaxation.masses, warm)

    @property
    def _bound(self) -> int:
        return self._visit.cutoff if self.best.empty else self._visit.model.bound_from_fixed_point(self.best.bound)

    @property
    def _closes(self) -> bool:
        return self._bound >= self._visit.cutoff

    @property
    def _goal(self) -> int:
        return self._visit.model.fixed_point_cutoff(self._visit.cutoff)

    @property
    def _shrinks(self) -> bool:
        tuning, removable = self._visit.tuning, self.best.reaching(self._goal).mean()
        return tuning.search.elimination and bool(removable >= tuning.policies.bounding.shrink_share)

    def _next_bound(self) -> CertifiedBound:
        relaxation, clock = self._relaxation, self._visit.clock
        relaxation.solver.advance(self._policy.read_every, clock.deadline)
        clock.charge("linear iterations")
        certified = relaxation.savings.read(relaxation.fractions())
        clock.charge("exact check")
        return certified

    def _gives_up(self) -> bool:
        policy, iterations, bound = self._policy, self._relaxation.solver.iterations, float(self.best.fraction)
        if iterations < policy.least_iterations[self._cold] and not self._visit.clock.expired:
            return False
        has_converged = abs(self._relaxation.estimate - bound) < policy.lag_share * (self._goal - 1 - bound)
        return has_converged or self._shrinks or iterations >= policy.most_iterations[self._cold]

    def _round(self) -> None:
        """The masses are spread over many optima, so rounding them is poor unless a dive has chosen one."""
        visit, policy, deadline = self._visit, self._policy, self._visit.clock.deadline
        rng = np.random.default_rng(visit.seed)
        dives = policy.cold_dives if self._cold else int(rng.random() < policy.dive_chance)
        for dive in range(1 + dives):
            if visit.tuning.heuristics.rounding and not self._closes:
                masses = self._relaxation.dive(rng, deadline) if dive else self._relaxation.masses
                places, moves = round_masses(masses, visit.pairs), policy.polish_moves * visit.pairs.m
                visit.offer(polished(visit.model, places, moves, visit.seed, visit.tuning.policies, deadline))
        visit.clock.charge("heuristics")

    def _split(self, alive: np.ndarray, orbit: np.ndarray) -> Groups:
        """Take or refuse the likeliest orbit of one line: one that is undecided about it, and that saves much."""
        pairs, masses, saved = self._visit.pairs, self._relaxation.masses, self._relaxation.saved()
        candidates: list[tuple[bool, float, int, int]] = []
        for axis, counts in enumerate(pairs.counts):
            lines = pairs.lines(axis)[alive]
            _, first, group = np.unique(lines * pairs.N + orbit[alive], return_index=True, return_inverse=True)
            shares = np.bincount(group, masses[alive]) / counts[lines[first]]
            order = np.lexsort((-shares, lines[first]))
            named, starts = np.unique(lines[first][order], return_index=True)
            top, influence = shares[order[starts]], (np.bincount(lines, saved[alive])[named] + 1e-9) / counts[named]
            scores = (top * (1 - top) + 1e-6) * (influence / counts[named]) ** 2
            usable = np.bincount(lines)[named] > 1  # a line with one pair left would not be split
            allowed = ~self._visit.model.resources.shared[pairs.places[named]] if axis else np.ones(len(named), bool)
            options = usable, np.nan_to_num(scores), np.full(len(named), axis), alive[first[order[starts]]]
            candidates += zip(*(each[allowed].tolist() for each in options), strict=True)
        *_, axis, pair = max(candidates)
        return every_orbit(pairs, axis, np.array([pair]), orbit)
