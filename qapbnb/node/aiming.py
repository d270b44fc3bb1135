"""Aim low first: enumerate the root below a cutoff that starts just above its bound, and rises in steps.

Where the flows nearly embed in the distances, the classical bound is close to the optimum, and only the assignment is
missing. Elsewhere the tries end after a few facilities, and are soon given up.
"""

from qapbnb.bounds.enumeration import Enumeration
from qapbnb.node.classical import busy_facilities, is_tiny, node_work
from qapbnb.node.visit import Visit
from qapbnb.relaxation.sparsity import sparse_root_seconds

_WORK_A_SECOND = 1e9


def aim_low(visit: Visit, bound: int) -> int:
    """Raise the sorted rows' `bound` by enumeration. Any solutions go to the visit, and may close the node."""
    if not _applies(visit):
        return bound
    model, policy, tries = visit.model, visit.tuning.policies.aiming, _Tries(visit)
    aim, rise, earlier = bound + model.step, (visit.cutoff - bound) >> policy.halvings, 0
    while bound < visit.cutoff and (work := tries.exhaust(bound, aim)):
        # Each try should take a few times the work of the last, so that all before the final one cost little.
        slow, fast = (factor * earlier for factor in policy.growth)
        rise = max(2 * rise if work < slow else rise // 2 if work > fast > 0 else rise, model.step)
        bound, aim, earlier = min(aim, visit.cutoff), model.round_up(aim + rise), work
    visit.clock.charge("enumeration")
    return bound if bound >= visit.cutoff else min(bound, visit.least_cost)


def _applies(visit: Visit) -> bool:
    if visit.task.node.id or visit.model.row or not visit.tuning.search.enumeration or is_tiny(visit):
        return False
    busy, columns = busy_facilities(visit), int(visit.pairs.seats.sum())
    return 8 * (busy + 1) * busy * columns <= min(visit.task.memory, visit.tuning.policies.aiming.most_bytes)


class _Tries:
    """They share an allowance of work. Only a try that comes near to a whole assignment earns all of it."""

    def __init__(self, visit: Visit) -> None:
        self._visit, self._policy = visit, visit.tuning.policies.aiming
        self._search = Enumeration(visit.model, visit.sub, visit.pairs, visit.cutoff)
        rival = node_work(visit)
        if not (self._search.follows_rules or visit.sub.Q.exists):
            rival = min(rival, _WORK_A_SECOND * sparse_root_seconds(visit.model, visit.tuning))
        self._allowance = min(self._policy.share * rival, self._policy.most_work)
        self._spent = 0

    def exhaust(self, bound: int, aim: int) -> int | None:
        """Offer the visit all that costs less than the aim, and return the work. None if it stopped before that."""
        visit, search = self._visit, self._search
        if self._should_stop():  # since this try takes at least the work of the last
            return None
        search.cutoff = min(aim, visit.cutoff)
        for places in search.candidates(int(self._policy.least_earned * self._allowance)):
            if places is not None:
                visit.offer(places)
                search.cutoff = min(aim, visit.cutoff)
            if bound >= visit.cutoff or self._should_stop():
                return None
        self._spent += search.work
        return search.work

    def _should_stop(self) -> bool:
        policy, clock, search = self._policy, self._visit.clock, self._search
        power = policy.reach_powers[self._spent > 0 and not search.follows_rules]
        earned = max(search.reach**power, policy.least_earned)
        late = clock.expired or clock.seconds > policy.time_share * self._visit.task.horizon
        return late or self._spent + search.work > earned * self._allowance
