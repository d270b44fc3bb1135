"""Deal with a node of a row by enumeration, which alone knows the true costs."""

import time

import numpy as np

from qapbnb.bounds.row_enumeration import RowEnumeration
from qapbnb.node.branching import every_orbit
from qapbnb.node.step import Plain
from qapbnb.node.task import NodeResult
from qapbnb.node.visit import Visit

_SECONDS_PER_OPERATION = 1e-9


def by_row_enumeration(visit: Visit, bound: int) -> NodeResult | None:
    """Search the node, or split it for that. None leaves it to the relaxation. `bound` is that of its sorted rows."""
    pairs, policy, reason = visit.pairs, visit.tuning.policies.rows, Plain.SORTED_ROWS
    if pairs.m and not visit.tuning.search.enumeration:
        return None
    search = RowEnumeration(visit.model, pairs, visit.cutoff)
    has_table = _table_fits(visit, search)
    if not has_table and pairs.m and search.expected_work(policy.probes, policy.most_work) > policy.most_work:
        return None
    _search(visit, search, policy.share_before_table * search.table_work if has_table else policy.at_once)
    if has_table and not search.ended and _filled_in_time(visit, search):
        # Each child of a split needs a table of half the size.
        _search(visit, search, max(policy.at_once, pairs.m * search.table_work / 2))
        if not search.ended and (by_table := min(search.bound_by_table(), visit.cutoff)) > bound:
            bound, reason = by_table, Plain.ENUMERATION
    visit.clock.charge("enumeration")
    if search.ended or bound >= visit.cutoff:
        return visit.leaf(visit.cutoff, Plain.ENUMERATION)
    members = np.flatnonzero(pairs.cols == pairs.groups[1][search.first_free_rank])
    return visit.split(bound, reason, every_orbit(pairs, 1, members, np.arange(pairs.count)))


def _table_fits(visit: Visit, search: RowEnumeration) -> bool:
    room = min(visit.task.memory, visit.tuning.policies.rows.largest_table)
    return search.table_bytes <= room and search.table_work * _SECONDS_PER_OPERATION < visit.task.horizon


def _filled_in_time(visit: Visit, search: RowEnumeration) -> bool:
    """A table cannot be handed on half full, so it may take all the time that the run has left."""
    began, last = time.monotonic(), visit.clock.started + visit.task.horizon
    filled = all(time.monotonic() < last for _ in search.filling_table())
    visit.clock.deadline = min(visit.clock.deadline + time.monotonic() - began, last)
    return filled


def _search(visit: Visit, search: RowEnumeration, budget: float) -> None:
    """A node without free facilities cannot be split, and so is always finished."""
    for places in search.candidates():
        if places is not None:
            visit.offer(places)
            search.cutoff = visit.cutoff
        if visit.pairs.m and (search.work > budget or visit.clock.expired):
            break
