"""Goes through a proof's records in order. The tree is checked here, and the bounds on other threads."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from qapbnb.blas import blas_threads
from qapbnb.checker.infeasibility import is_plainly_infeasible
from qapbnb.checker.instance import Instance
from qapbnb.checker.reasons import check_reason
from qapbnb.checker.records import ProofReader, RecordFields, Rejected, require
from qapbnb.checker.tree import MAX_ID, NodeClaim, ProofTree

_WAITING_PER_WORKER = 4
_WAITING_BYTES = 2**28
_SECONDS_BETWEEN_REPORTS = 0.1

ProgressCallback = Callable[[int, float], None]


class ProvedCosts(NamedTuple):
    objective: int | None  # None without a solution
    bound: int | None  # None if no assignment is allowed
    least_costs: list[int]  # the solutions' costs, as far as no other cost lies below them


def replay(instance: Instance, records: ProofReader, workers: int, report: ProgressCallback) -> ProvedCosts:
    tree, costs, claim, kind = ProofTree(instance), set(), None, ""
    with _bound_checks(instance, workers) as checks:
        next_report = 0.0
        for fields in records:
            kind = fields.letter("record", "NSTCI")
            if kind == "N":
                node_id = fields.within("a node's id", 0, MAX_ID)
                with _blaming(f"node {node_id}"):
                    node_claim = tree.expand(node_id, fields)
                checks.add(node_id, node_claim, fields)
            elif kind == "S":
                with _blaming("a solution"):
                    costs.add(_solution_cost(instance, fields))
            elif kind == "T":
                with _blaming("the record of twins"):
                    named = fields.indices("a twin", max(instance.shape), sum(instance.shape))
                    tree.representatives = instance.checked_twins(named)
                    fields.finish()
            else:
                claim = fields.number() if kind == "C" else None
                fields.finish()
                records.require_end()
            if time.monotonic() >= next_report:
                report(checks.done, records.share)
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
    report(checks.done, 1.0)
    return _conclusion(instance, tree, sorted(costs), claim, infeasible=kind == "I")


def _conclusion(
    instance: Instance, tree: ProofTree, costs: list[int], claim: int | None, infeasible: bool
) -> ProvedCosts:
    beyond = instance.highest() + 1
    weakest, place = tree.weakest() or (beyond, "")
    # A record may claim less than the root inherits, even so little that no float holds it.
    bound = max(min([weakest, *tree.exempt]), instance.root_bound())
    if infeasible:
        shown = not costs and (bound >= beyond or is_plainly_infeasible(instance))
        require(shown, "the problem is claimed infeasible, and it is not shown to be")
        return ProvedCosts(None, None, [])
    objective = costs[0] if costs else None
    if claim is not None:
        claimed = f"the proof claims bound {instance.show(claim)}"
        if objective is not None:
            require(claim <= objective, f"{claimed}, but holds a solution of cost {instance.show(objective)}")
        place = place if weakest <= bound else "a leaf exempts the cost"
        require(claim <= bound, f"{place} {instance.show(bound)}, but {claimed}")
    if objective is None:
        return ProvedCosts(None, bound if bound < beyond else None, [])
    require(bound <= objective, f"the tree shows bound {instance.show(bound)}, above a solution: please report this")
    known = max(min([weakest, *tree.exempt.difference(costs)]), bound)
    return ProvedCosts(objective, bound, [cost for cost in costs if cost <= known])


def _solution_cost(instance: Instance, fields: RecordFields) -> int:
    claimed, places = fields.number(), fields.indices("a location", instance.n, instance.m)
    fields.finish()
    if complaint := instance.violation(places):
        raise Rejected(complaint)
    cost = instance.cost(places)
    require(cost == claimed, f"it costs {instance.show(cost)}, not {instance.show(claimed)}")
    return cost


class _BoundChecks:
    """A queue of limited length and size, so that memory does not grow with the file."""

    def __init__(self, instance: Instance, pool: ThreadPoolExecutor, room: int) -> None:
        self._instance, self._pool, self._room = instance, pool, room
        self._waiting: deque[tuple[int, int, Future[None]]] = deque()
        self._bytes = self.done = 0
        self.cancelled = threading.Event()  # stops a long enumeration after a signal or a rejection

    def add(self, node_id: int, claim: NodeClaim, fields: RecordFields) -> None:
        future = self._pool.submit(check_reason, self._instance, claim, fields, self.cancelled)
        self._waiting.append((node_id, fields.size, future))
        self._bytes += fields.size
        while len(self._waiting) > self._room or self._bytes > _WAITING_BYTES:
            self._finish_oldest()

    def finish(self) -> None:
        while self._waiting:
            self._finish_oldest()

    def _finish_oldest(self) -> None:
        node_id, size, future = self._waiting.popleft()
        with _blaming(f"node {node_id}"):
            future.result()
        self._bytes, self.done = self._bytes - size, self.done + 1


@contextmanager
def _bound_checks(instance: Instance, workers: int) -> Iterator[_BoundChecks]:
    """The block cannot end normally before every check that it added has passed."""
    with blas_threads(1):
        pool = ThreadPoolExecutor(workers)
        checks = _BoundChecks(instance, pool, _WAITING_PER_WORKER * workers)
        try:
            yield checks
            checks.finish()
        finally:
            checks.cancelled.set()
            pool.shutdown(cancel_futures=True)


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except Rejected as rejection:
        raise Rejected(f"{culprit}: {rejection}") from None
