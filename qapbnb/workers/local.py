"""The workers of one machine: inline while a run may prove too short for a pool, and a pool otherwise."""

import time

from qapbnb.cache import folders
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model
from qapbnb.workers.child import can_start_children
from qapbnb.workers.inline import Inline
from qapbnb.workers.interface import Job, JobResult, Workers
from qapbnb.workers.pool import Pool
from qapbnb.workers.runner import Runner, kernels_are_compiled

LARGEST_INLINE = 15  # locations; an iteration is then so short that nothing needs killing
INLINE_SECONDS = 1.5  # about what it costs to start a pool


def local_workers(model: Model, tuning: Tuning, count: int, inline: bool = False, spare_cores: int = 0) -> Workers:
    """`inline` asks for this process, whatever the size. `spare_cores` may help if there is anything to compile."""
    if not can_start_children():
        return Inline(Runner(model, tuning))
    if max(model.shape) > LARGEST_INLINE and not inline:
        return Pool(model, tuning, count)
    if folders.are_empty() or not kernels_are_compiled(tuning.admm.precision == "float64", (model, tuning)):
        return Pool(model, tuning, count, spare_cores)  # while it compiles, limits and signals still work
    return Inline(Runner(model, tuning)) if count == 1 else InlineThenPool(model, tuning, count)


class InlineThenPool(Workers):
    def __init__(self, model: Model, tuning: Tuning, count: int) -> None:
        self._current: Workers = Inline(Runner(model, tuning))
        self._pool: Pool | None = None
        self._start_pool = lambda: Pool(model, tuning, count)
        self._pool_due = time.monotonic() + INLINE_SECONDS

    @property
    def count(self) -> int:
        return self._current.count

    @property
    def idle(self) -> int:
        return self._current.idle

    @property
    def cpu_seconds(self) -> float:
        return self._pool.cpu_seconds if self._pool else 0.0

    @property
    def process_ids(self) -> list[int]:
        return self._pool.process_ids if self._pool else []

    def submit(self, job: Job) -> None:
        self._current.submit(job)

    def finished(self, timeout: float) -> list[JobResult]:
        reports = self._current.finished(timeout)
        if self._pool is None:
            if time.monotonic() >= self._pool_due:
                self._pool = self._start_pool()
        elif self._current is not self._pool:
            self._pool.finished(0)
            if self._pool.count:
                self._current = self._pool
        return reports

    def close(self) -> None:
        if self._pool:
            self._pool.close()
