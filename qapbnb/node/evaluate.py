"""Bound one node, look for assignments in it, and split it. A pure function of its arguments."""

import logging
import time
from contextlib import nullcontext

import numpy as np

from qapbnb.blas import blas_threads
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.exact import CertifiedBound
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.bounds.priced_rows import has_priced_rows, priced_rows
from qapbnb.config.tuning import Tuning, careful, untracked
from qapbnb.heuristics.polish import polished
from qapbnb.heuristics.rank_one import rank_one_search
from qapbnb.heuristics.rounding import round_rank_one
from qapbnb.model import Model
from qapbnb.node import plain
from qapbnb.node.aiming import aim_low
from qapbnb.node.bounding import Bounding
from qapbnb.node.branching import RelaxedNode, choose_split
from qapbnb.node.classical import by_enumeration, is_tiny
from qapbnb.node.linear import LinearBounding
from qapbnb.node.parts import by_parts
from qapbnb.node.row import by_row_enumeration
from qapbnb.node.step import Groups, Keep, Plain, Reason
from qapbnb.node.task import NodeResult, Task, Unpacked
from qapbnb.node.visit import Visit
from qapbnb.relaxation.admm import Admm, TrackingError
from qapbnb.relaxation.few_classes import suited_to_classes
from qapbnb.relaxation.linear import LinearState
from qapbnb.relaxation.packing import Held, packed, unpacked
from qapbnb.relaxation.sparsity import suits_linear_bound
from qapbnb.relaxation.warm_start import Iterate, WarmStateError

logger = logging.getLogger(__name__)

_TABU_SHARE = 0.2  # of the time that a root has, at most


def evaluate(model: Model, tuning: Tuning, task: Task) -> NodeResult:
    if model.is_sparse:
        return plain.evaluate(model, tuning, task)
    visit = Visit(model, tuning, task)
    if result := _without_relaxation(visit):
        return result
    # NumPy's warnings are of no use here: an overflow or NaN that matters ends in a FloatingPointError.
    with np.errstate(all="ignore"), blas_threads(task.threads) if task.threads > 1 else nullcontext():
        linear = _linear_bounding(visit)
        if linear and not (task.lifts and tuning.search.linear == "auto" and linear.wants_admm):
            return linear.result()
        return _with_fallbacks(visit, linear)


def _linear_bounding(visit: Visit) -> LinearBounding | None:
    """A node goes on with its parent's bound. Where the costs suit it, the root and cold nodes begin with this one."""
    task, start = visit.task, None
    if task.lifts and not visit.goes_on_linear:
        is_open = not (visit.warm and task.node.depth) or visit.tuning.search.linear == "on"
        if not (is_open and suits_linear_bound(visit.model, visit.tuning)):
            return None
    try:
        start = LinearState.unpacked(visit.warm) if isinstance(visit.warm, bytes) and visit.goes_on_linear else None
    except WarmStateError as fault:
        _count_fallback(visit, "cold", fault)
    return LinearBounding(visit, start)


def _with_fallbacks(visit: Visit, rival: LinearBounding | None) -> NodeResult:
    """Start again with safer arithmetic when floating point fails. Any other error is a bug, and is not caught."""
    tuning, warm = visit.tuning, None if visit.goes_on_linear else visit.warm
    for attempt in () if visit.task.careful else (tuning, untracked(tuning)):
        try:
            return _with_relaxation(visit, attempt, warm, rival)
        except TrackingError as fault:
            _count_fallback(visit, "again with exact steps", fault)
        except (FloatingPointError, np.linalg.LinAlgError) as fault:
            _count_fallback(visit, "again, cold and in float64", fault)
            break
    return _with_relaxation(visit, careful(tuning), None, rival)


def _count_fallback(visit: Visit, how: str, fault: Exception) -> None:
    visit.fallbacks += 1
    logger.debug("node %d starts %s: %s", visit.task.node.id, how, fault)


def _without_relaxation(visit: Visit) -> NodeResult | None:
    """Deal with a node that is empty, linear, cheaper to enumerate, or too large."""
    model, task, heuristics = visit.model, visit.task, visit.tuning.heuristics
    classical = sorted_rows(model, visit.sub, visit.pairs)
    if classical is None:
        return visit.leaf(visit.cutoff, Plain.SORTED_ROWS)
    visit.classical, places = classical
    bound = model.bound_from_fixed_point(visit.classical)
    quadratic_terms = visit.sub.A.any(axis=(1, 2)) & visit.sub.B.any(axis=(1, 2))
    # The sorted rows' assignment is then optimal, if it is allowed.
    linear = not (quadratic_terms.any() or visit.sub.Q.facility_kinds.any())
    if linear or (task.cheap and heuristics.rounding):
        visit.offer(places)
    visit.clock.charge("setup")
    needs_relaxation = not (task.cheap or is_tiny(visit) or (linear and bound >= visit.cutoff))
    if heuristics.tabu and task.node.id == 0 and needs_relaxation:
        moves = heuristics.tabu_moves * min(visit.pairs.N - 1, len(model.groups) ** 2)
        deadline = min(visit.clock.deadline, time.monotonic() + _TABU_SHARE * task.horizon)
        visit.offer(polished(model, places, moves, visit.seed, visit.tuning.policies, deadline))
        visit.clock.charge("heuristics")
    if bound >= visit.cutoff:
        return visit.leaf(bound, Plain.SORTED_ROWS)
    aimed = aim_low(visit, bound)
    reason = Plain.ENUMERATION if aimed > bound else Plain.SORTED_ROWS
    if aimed >= visit.cutoff:
        return visit.leaf(aimed, reason)
    if split := by_parts(visit, aimed, places, evaluate):
        return split
    if visit.goes_on_linear and not (task.cheap or is_tiny(visit)):
        return None  # its nodes cost less than the probes of an enumeration
    enumerated = by_enumeration(visit, bound) if model.row is None else by_row_enumeration(visit, bound)
    return enumerated or (_classical_bound(visit, aimed, reason) if task.cheap else None)


def _classical_bound(visit: Visit, bound: int, reason: Reason) -> NodeResult:
    """The best of this bound and the others that need no lifted matrix."""
    found = eigenvalue_bound(visit.sub, visit.pairs)
    if found and visit.model.bound_from_fixed_point(found[0]) > bound:
        bound, reason = visit.model.bound_from_fixed_point(found[0]), found[1]
    if not visit.pairs.seated and has_priced_rows(visit.model):  # its sorted rows know nothing of full locations
        priced = priced_rows(visit.model, visit.pairs.live, visit.tuning.policies.pricing, visit.clock.deadline)
        bound, reason = priced if priced[0] > bound else (bound, reason)
    visit.clock.charge("eigenvalues")
    return visit.leaf(bound, reason) if bound >= visit.cutoff else visit.split(bound, reason, Keep())


def _with_relaxation(
    visit: Visit, tuning: Tuning, warm: bytes | Unpacked | None, rival: LinearBounding | None
) -> NodeResult:
    model, clock, tuning = visit.model, visit.clock, suited_to_classes(tuning, visit.pairs)
    admm = Admm(model, visit.sub, _first_iterate(visit, warm), tuning)
    clock.charge("setup")
    bounding = Bounding(model, visit.task, admm, clock, model.fixed_point_cutoff(visit.cutoff))
    try:
        certified = bounding.run(lambda: _round(visit, admm))
    finally:
        visit.iterations += admm.iterations
    if visit.task.node.depth == 0 and tuning.heuristics.rank_one and bounding.gave_up:
        _polish(visit, rank_one_search(model, visit.sub, admm.state(), tuning, clock.deadline))
    if visit.task.prove:
        certified = bounding.coarser(certified)
    bound = visit.cutoff if certified.empty else model.bound_from_fixed_point(certified.bound)
    if bound >= visit.cutoff:
        return visit.leaf(bound, certified.certificate)
    if rival and rival.best.fraction > certified.fraction:
        return rival.result(admm_lost=True, admm_state=None if bounding.gave_up else _state_so_far(admm))
    return _split(visit, admm, certified, bounding.gave_up)


def _state_so_far(admm: Admm) -> bytes:
    admm.finish()
    return packed(admm.state(), 16)


def _first_iterate(visit: Visit, warm: bytes | Unpacked | None) -> Iterate:
    pairs = visit.pairs
    try:
        start = Iterate.cold(pairs) if warm is None else unpacked(warm, visit.model).restricted(pairs)
    except WarmStateError as fault:
        _count_fallback(visit, "cold", fault)
        start = Iterate.cold(pairs)
    visit.clock.charge("warm start")
    return start


def _round(visit: Visit, admm: Admm) -> int:
    """Returns the cutoff afterwards, in fixed point."""
    if visit.tuning.heuristics.rounding:
        _polish(visit, round_rank_one(admm.full_Y(), visit.pairs))
    return visit.model.fixed_point_cutoff(visit.cutoff)


def _polish(visit: Visit, places: np.ndarray) -> None:
    moves = visit.tuning.heuristics.polish_moves * min(len(visit.model.groups), visit.pairs.N // 4)
    visit.offer(polished(visit.model, places, moves, visit.seed + visit.iterations, visit.tuning.policies))
    visit.clock.charge("heuristics")


def _split(visit: Visit, admm: Admm, certified: CertifiedBound, branch: bool) -> NodeResult:
    """Remove pairs, and branch unless the node only ran out of time or has shrunk enough to go on as it is."""
    model, settings, policies = visit.model, visit.tuning.search, visit.tuning.policies
    admm.finish()
    orbit, goal, state = visit.orbits(), model.fixed_point_cutoff(visit.cutoff), admm.state()
    # Whole orbits are removed. Otherwise rounding noise would break the symmetry of the children.
    dead = np.isin(orbit, orbit[certified.reaching(goal) & settings.elimination])
    dead &= dead.mean() >= policies.bounding.least_removal
    split: Keep | Groups = Keep()
    Y, shared = state.Y[: 1 + visit.pairs.count, : 1 + visit.pairs.count], model.resources.shared[visit.pairs.places]
    if branch and dead.mean() < policies.bounding.shrink_share:
        relaxed = RelaxedNode(visit.pairs, Y, shared, admm.sensitivity, certified.gaps(goal), ~dead, orbit)
        halves = settings.halves and visit.task.wanted_children < policies.branching.wide_from
        split = choose_split(relaxed, halves, policies.branching)
    visit.clock.charge("branching")
    bits = 16 if isinstance(split, Keep) else policies.branching.warm_bits  # only branching hides coarse rounding
    warm = Held(state, bits) if visit.tuning.warm_start else None
    bound = model.bound_from_fixed_point(certified.bound)
    return visit.split(bound, certified.certificate, split, orbit, dead, Y[0, 1:], warm)
