"""Bound one node, look for assignments in it, and split it. A pure function of its arguments."""

import logging
import time
from contextlib import nullcontext

import numpy as np

from qapbnb.blas import blas_threads
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.exact import Reading
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.config.tuning import Tuning, careful, untracked
from qapbnb.heuristics.rank_one import rank_one_search
from qapbnb.heuristics.rounding import round_rank_one
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model
from qapbnb.node.branching import Evidence, choose_split
from qapbnb.node.classical import by_enumeration
from qapbnb.node.step import Groups, Keep, Plain, Reason
from qapbnb.node.task import NodeResult, Task
from qapbnb.node.tighten import SHRINK_FROM, Tightening
from qapbnb.node.visit import Visit
from qapbnb.relaxation.admm import Admm, TrackingError
from qapbnb.relaxation.narrow import suited
from qapbnb.relaxation.packing import packed, unpacked
from qapbnb.relaxation.warm_start import Iterate

logger = logging.getLogger(__name__)

_TABU_SHARE = 0.2  # of the time that a root has, at most
_WIDE_FROM = 8  # wanted children, from which a line gets a child for each pair


def evaluate(model: Model, tuning: Tuning, task: Task) -> NodeResult:
    visit = Visit(model, tuning, task)
    if outcome := _without_relaxation(visit):
        return outcome
    warm = task.warm if tuning.warm_start else None
    # Whatever goes wrong in floating point ends as an exception.
    with np.errstate(all="ignore"), blas_threads(task.threads) if task.threads > 1 else nullcontext():
        for attempt in () if task.careful else (tuning, untracked(tuning)):
            try:
                return _with_relaxation(visit, attempt, warm)
            except TrackingError as fault:
                logger.debug("node %d starts again with exact steps: %s", task.node.id, fault)
            except (FloatingPointError, ValueError, IndexError, TypeError) as fault:
                logger.debug("node %d starts again, cold and in float64: %s", task.node.id, fault)
                break
        return _with_relaxation(visit, careful(tuning), None)


def _without_relaxation(visit: Visit) -> NodeResult | None:
    """Deal with a node that is empty, linear, cheaper to enumerate, or too large."""
    model, task, heuristics = visit.model, visit.task, visit.tuning.heuristics
    classical = sorted_rows(visit.sub, visit.pairs)
    if classical is None:
        return visit.leaf(visit.cutoff, Plain.SORTED_ROWS)
    bound, permutation = model.bound_from_fixed_point(classical[0]), classical[1]
    linear = not (visit.sub.A.any(axis=(1, 2)) & visit.sub.B.any(axis=(1, 2))).any()
    if linear or (task.cheap and heuristics.rounding):
        visit.offer(permutation)
    visit.clock.charge("setup")
    tiny = visit.pairs.m <= visit.tuning.search.enumeration
    if heuristics.tabu and task.node.id == 0 and not (task.cheap or tiny or linear):
        moves = heuristics.tabu_moves * min(visit.pairs.N - 1, model.facilities**2)
        deadline = min(visit.clock.deadline, time.monotonic() + _TABU_SHARE * task.horizon)
        visit.offer(tabu_search(model, permutation, moves, visit.seed, deadline))
        visit.clock.charge("heuristics")
    if bound >= visit.cutoff:
        return visit.leaf(bound, Plain.SORTED_ROWS)
    return by_enumeration(visit, bound) or (_at_once(visit, bound) if task.cheap else None)


def _at_once(visit: Visit, by_sorted_rows: int) -> NodeResult:
    """The better of the two bounds that need no lifted matrix."""
    bound, found = by_sorted_rows, eigenvalue_bound(visit.sub, visit.pairs)
    reason: Reason = Plain.SORTED_ROWS
    if found and visit.model.bound_from_fixed_point(found[0]) > bound:
        bound, reason = visit.model.bound_from_fixed_point(found[0]), found[1]
    visit.clock.charge("eigenvalues")
    return visit.leaf(bound, reason) if bound >= visit.cutoff else visit.split(bound, reason, Keep())


def _with_relaxation(visit: Visit, tuning: Tuning, warm: bytes | None) -> NodeResult:
    model, clock, tuning = visit.model, visit.clock, suited(tuning, visit.pairs)
    admm = Admm(model, visit.sub, _first_iterate(visit, warm), tuning)
    clock.charge("setup")
    tightening = Tightening(model, tuning, visit.task, admm, clock)
    try:
        reading = tightening.run(lambda: model.fixed_point_cutoff(visit.cutoff), lambda: _round(visit, admm))
    finally:
        visit.iterations += admm.iterations
    if visit.task.node.depth == 0 and tuning.heuristics.rank_one and tightening.gave_up:
        _polish(visit, rank_one_search(model, visit.sub, admm.state(), tuning, clock.deadline))
    bound = visit.cutoff if reading.empty else model.bound_from_fixed_point(reading.bound)
    if bound >= visit.cutoff:
        return visit.leaf(bound, reading.certificate)
    return _split(visit, admm, reading, tightening.gave_up)


def _first_iterate(visit: Visit, warm: bytes | None) -> Iterate:
    pairs, classes = visit.pairs, visit.model.classes
    try:
        start = Iterate.cold(pairs) if warm is None else unpacked(warm, classes).restricted(pairs)
    except ValueError as fault:
        logger.debug("node %d starts cold: %s", visit.task.node.id, fault)
        start = Iterate.cold(pairs)
    visit.clock.charge("warm start")
    return start


def _round(visit: Visit, admm: Admm) -> None:
    if visit.tuning.heuristics.rounding:
        _polish(visit, round_rank_one(admm.full_Y(), visit.pairs))


def _polish(visit: Visit, permutation: np.ndarray) -> None:
    moves = visit.tuning.heuristics.polish_moves * min(visit.model.facilities, visit.pairs.N // 4)
    visit.offer(tabu_search(visit.model, permutation, moves, visit.seed + visit.iterations))
    visit.clock.charge("heuristics")


def _split(visit: Visit, admm: Admm, reading: Reading, branch: bool) -> NodeResult:
    """Remove pairs, and branch unless the node only ran out of time."""
    model, settings = visit.model, visit.tuning.search
    admm.finish()
    orbit, goal, state = visit.orbits(), model.fixed_point_cutoff(visit.cutoff), admm.state()
    # Whole orbits go, or rounding noise would cost the children their symmetry.
    dead = np.isin(orbit, orbit[reading.reaching(goal) & settings.elimination])
    split: Keep | Groups = Keep()
    if branch and dead.mean() < SHRINK_FROM:
        evidence = Evidence(visit.pairs, state.Y, admm.pull, reading.gaps(goal), ~dead, orbit)
        split = choose_split(evidence, settings.halves and visit.task.wanted_children < _WIDE_FROM)
    visit.clock.charge("branching")
    warm = packed(state, fine=isinstance(split, Keep)) if visit.tuning.warm_start else None
    visit.clock.charge("warm start")
    bound = model.bound_from_fixed_point(reading.bound)
    return visit.split(bound, reading.certificate, split, orbit, dead, state.Y[0, 1:], warm)
