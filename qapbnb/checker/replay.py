"""Goes through a proof's records in order. The tree is checked here, and the bounds on other threads."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

from qapbnb.checker.instance import Instance
from qapbnb.checker.kernels import MISSING, least_assignment
from qapbnb.checker.reasons import check_reason
from qapbnb.checker.records import Fields, Records, Rejected, require
from qapbnb.checker.tree import MAX_ID, Obligation, Tree

_WAITING_PER_WORKER = 4
_WAITING_BYTES = 2**28
_SECONDS_BETWEEN_REPORTS = 0.1

Report = Callable[[int, float], None]


def replay(instance: Instance, records: Records, workers: int, report: Report) -> tuple[int, int] | tuple[None, None]:
    """The best assignment's cost and the bound that is proved; both None if the problem is proved infeasible."""
    tree, objective, claim = Tree(instance), None, None
    with _bound_checks(instance, workers) as checks:
        next_report = 0.0
        for fields in records:
            kind = fields.letter("record", "NSCI")
            if kind == "N":
                node_id = fields.within("a node's id", 0, MAX_ID)
                with _blaming(f"node {node_id}"):
                    obligation = tree.expand(node_id, fields)
                checks.add(node_id, obligation, fields)
            elif kind == "S":
                with _blaming("a solution"):
                    cost = _solution_cost(instance, fields)
                objective = cost if objective is None else min(objective, cost)
            else:
                claim = fields.number() if kind == "C" else None
                fields.finish()
                records.require_end()
                if kind == "I":
                    costs = np.where(instance.allowed, 0, MISSING)
                    require(least_assignment(costs)[0] == MISSING, "the problem is claimed infeasible, and it is not")
                    return None, None
            if time.monotonic() >= next_report:
                report(checks.done, records.share)
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
    report(checks.done, 1.0)

    if objective is None:
        raise Rejected("the proof holds no solution")
    bound, place = tree.weakest()
    if claim is not None:
        claimed = f"the proof claims bound {instance.show(claim)}"
        require(claim <= objective, f"{claimed}, but holds a solution of cost {instance.show(objective)}")
        require(claim <= bound, f"{place} {instance.show(bound)}, but {claimed}")
    # A proof may claim less than the root was born with, even too little for a float to hold.
    return objective, min(max(bound, instance.root_bound()), objective)


def _solution_cost(instance: Instance, fields: Fields) -> int:
    claimed, permutation = fields.number(), fields.indices("a location", instance.n, instance.n)
    fields.finish()
    require(len(set(permutation)) == instance.n, "two facilities share a location")
    require(instance.allowed[np.arange(instance.n), permutation].all(), "it uses a pair that the problem rules out")
    cost = instance.exact.of(permutation[None])[0]
    require(cost == claimed, f"it costs {instance.show(cost)}, not {instance.show(claimed)}")
    return cost


class _BoundChecks:
    """A queue of limited length and size, so that memory does not grow with the file."""

    def __init__(self, instance: Instance, pool: ThreadPoolExecutor, room: int) -> None:
        self._instance, self._pool, self._room = instance, pool, room
        self._waiting: deque[tuple[int, int, Future[None]]] = deque()
        self._bytes = self.done = 0

    def add(self, node_id: int, obligation: Obligation, fields: Fields) -> None:
        future = self._pool.submit(check_reason, self._instance, obligation, fields)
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
    with threadpool_limits(1, user_api="blas"):
        pool = ThreadPoolExecutor(workers)
        try:
            checks = _BoundChecks(instance, pool, _WAITING_PER_WORKER * workers)
            yield checks
            checks.finish()
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except Rejected as rejection:
        raise Rejected(f"{culprit}: {rejection}") from None
