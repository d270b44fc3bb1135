"""Deal with a node by the classical bound alone, where that is expected to be cheaper than the relaxation."""

import numpy as np

from qapbnb.bounds.enumeration import Enumeration
from qapbnb.node.branching import every_orbit
from qapbnb.node.step import Plain
from qapbnb.node.task import NodeResult
from qapbnb.node.visit import Visit

# Work is in the enumeration's operations, of about a nanosecond each.
_LARGEST = 40  # free facilities that are not idle; beyond that, probing alone costs more than it can win
_PROBES = 100  # fewer make the estimate noisier, and mostly too low
_AT_ONCE = 4e8  # larger searches are split, so that they share the workers, use symmetry, and reach checkpoints
_OVERRUN = 3  # times the work at hand that a search may take, as estimates are often low
_NODE_WORK, _ENTRY_WORK, _PRODUCT_WORK = 8e6, 250, 0.5  # of the relaxation: fixed, for N², and for N³
_SPARE_GROWTH = 3.0  # the relaxation's tree grows as this power of places per facility, since its bound weakens
_USUAL_GAP_LEFT = 0.15  # by the relaxation, of the classical bound's gap; where a parent left less, the power is less


def by_enumeration(visit: Visit, bound: int) -> NodeResult | None:
    """Search the node, or split it for that. None leaves it to the relaxation. `bound` is that of its sorted rows."""
    pairs, most = visit.pairs, visit.tuning.search.enumeration
    busy = int(np.count_nonzero((pairs.groups[0] >= 0) & ~visit.model.idle))
    tiny = pairs.m <= most or not busy
    if not tiny and (not most or busy > _LARGEST):
        return None
    search, rival = (
        Enumeration(visit.model, visit.sub, pairs, visit.cutoff),
        _relaxation_work(visit, max(busy, 1), bound),
    )
    expected = 0 if tiny else search.expected_work(_PROBES, rival)
    budget = min(rival, _AT_ONCE) * _OVERRUN
    for permutation in search.candidates() if expected <= min(rival, _AT_ONCE) else ():
        if permutation is not None:
            visit.offer(permutation)
            search.cutoff = visit.cutoff
        if not tiny and (search.work > budget or visit.clock.expired):
            break
    visit.clock.charge("enumeration")
    if search.ended:
        return visit.leaf(visit.cutoff, Plain.ENUMERATION)
    if max(expected, search.work) > rival:
        return None
    orbit, members = visit.orbits(), np.flatnonzero(pairs.rows == pairs.groups[0][search.first_branch])
    return visit.split(bound, Plain.SORTED_ROWS, every_orbit(pairs, 0, members, orbit), orbit)


def _relaxation_work(visit: Visit, busy: int, classical: int) -> float:
    """For the node and those below it, roughly."""
    N, inherited, cutoff = visit.pairs.N, visit.task.node.bound, visit.cutoff
    left = (cutoff - inherited) / (cutoff - classical) if visit.task.warm else _USUAL_GAP_LEFT
    growth = _SPARE_GROWTH * min(max(left, 0) / _USUAL_GAP_LEFT, 2)
    return (_NODE_WORK + _ENTRY_WORK * N**2 + _PRODUCT_WORK * N**3) * (visit.pairs.m / busy) ** growth
