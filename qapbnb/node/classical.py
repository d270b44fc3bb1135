"""Deal with a node by the classical bound alone, where that is expected to be cheaper than the relaxation."""

import numpy as np

from qapbnb.bounds.enumeration import Enumeration
from qapbnb.node.branching import every_orbit
from qapbnb.node.step import Plain
from qapbnb.node.task import NodeResult
from qapbnb.node.visit import Visit


def by_enumeration(visit: Visit, bound: int) -> NodeResult | None:
    """Search the node, or split it for that. None leaves it to the relaxation. `bound` is that of its sorted rows."""
    pairs, most = visit.pairs, visit.tuning.search.enumeration
    policy = visit.tuning.policies.enumeration
    busy, tiny = busy_facilities(visit), is_tiny(visit)
    if not tiny and (not most or busy > policy.largest):
        return None
    search = Enumeration(visit.model, visit.sub, pairs, visit.cutoff)
    rival = _relaxation_work(visit, max(busy, 1), bound)
    expected = 0 if tiny else search.expected_work(policy.probes, rival)
    budget = min(rival, policy.at_once) * policy.overrun
    for places in search.candidates() if expected <= min(rival, policy.at_once) else ():
        if places is not None:
            visit.offer(places)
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


def is_tiny(visit: Visit) -> bool:
    """Whether the node is enumerated with no estimate of the work. Without seats, even few facilities can take long."""
    return (visit.pairs.seated and visit.tuning.search.enumeration >= visit.pairs.M) or busy_facilities(visit) <= 1


def busy_facilities(visit: Visit) -> int:
    return int(np.count_nonzero((visit.pairs.groups[0] >= 0) & ~(visit.model.idle & visit.pairs.seated)))


def node_work(visit: Visit) -> float:
    """Of the relaxation at this node alone, roughly, in the enumeration's operations."""
    fixed, by_entry, by_product = visit.tuning.policies.enumeration.relaxation_work
    return fixed + by_entry * visit.pairs.N**2 + by_product * visit.pairs.N**3


def _relaxation_work(visit: Visit, busy: int, classical: int) -> float:
    """For the node and those below it, roughly.

    Spare locations weaken the relaxation and enlarge its tree, but less so where the parent's left only a small gap.
    """
    inherited, cutoff, policy = visit.task.node.bound, visit.cutoff, visit.tuning.policies.enumeration
    left = (cutoff - inherited) / (cutoff - classical) if visit.task.warm else policy.usual_gap_left
    growth = policy.spare_growth * min(max(left, 0) / policy.usual_gap_left, 2)
    return node_work(visit) * (visit.pairs.M / busy) ** growth
