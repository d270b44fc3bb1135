"""A pool of worker processes, for one run."""

import contextlib
import logging
import queue
from typing import Any

from qapbnb.config.tuning import Tuning
from qapbnb.errors import RunError
from qapbnb.model import Model
from qapbnb.workers import reserve
from qapbnb.workers.child import Died, dismiss
from qapbnb.workers.interface import Evaluate, Job, JobResult, Workers
from qapbnb.workers.logs import WorkerLogs
from qapbnb.workers.process import READY, Setup

log = logging.getLogger(__name__)

MOST_FAILED_STARTS = 4  # of one worker, in a row
LARGEST_KEPT = 40  # locations; above it a worker holds much memory, and one iteration takes longer than a new start

Events = queue.SimpleQueue[tuple["_Worker", Any]]


class _Worker:
    """A process's part in this run."""

    def __init__(self, number: int, setup: Setup, events: Events, logs: WorkerLogs) -> None:
        self.number, self._events, self._logs = number, events, logs
        self.ready = False
        self.job: Job | None = None
        self.child = reserve.take()
        self._earlier_cpu_seconds = self.child.cpu_seconds
        self.ask(setup)

    @property
    def cpu_seconds(self) -> float:
        return self.child.cpu_seconds - self._earlier_cpu_seconds

    def ask(self, request: object) -> None:
        self.child.ask(request, self._hear)

    def _hear(self, message: object) -> None:
        if isinstance(message, logging.LogRecord):
            message.processName = f"worker-{self.number + 1}"
            self._logs.add(message)
        else:
            self._events.put((self, message))


class Pool(Workers):
    def __init__(self, model: Model, tuning: Tuning, count: int) -> None:
        # Warnings always come, as one of them tells us that a worker is compiling.
        self._setup = Setup(model, tuning, min(logging.getLogger("qapbnb").getEffectiveLevel(), logging.WARNING))
        self._events: Events = queue.SimpleQueue()
        self._logs = WorkerLogs()
        self._workers: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._failed_starts = [0] * count
        self._cpu_seconds_of_the_gone = 0.0
        try:
            for number in range(count):
                self._workers.append(_Worker(number, self._setup, self._events, self._logs))
        except BaseException:
            self.close()
            raise

    @property
    def count(self) -> int:
        return sum(worker.ready for worker in self._workers)

    @property
    def idle(self) -> int:
        return len(self._idle)

    @property
    def compiling(self) -> bool:
        return any(worker.child.compiling for worker in self._workers)

    @property
    def cpu_seconds(self) -> float:
        return self._cpu_seconds_of_the_gone + sum(worker.cpu_seconds for worker in self._workers)

    @property
    def process_ids(self) -> list[int]:
        return [worker.child.process_id for worker in self._workers]

    def submit(self, job: Job) -> None:
        worker = self._idle.pop()
        worker.job = job
        worker.ask(job.loaded() if isinstance(job, Evaluate) else job)

    def finished(self, timeout: float) -> list[JobResult]:
        reports = []
        with contextlib.suppress(queue.Empty):
            while True:
                worker, answer = self._events.get(timeout=timeout)
                timeout = 0
                if worker.job is not None:
                    reports.append(JobResult(worker.job, worker.number, answer))
                    worker.job = None
                if isinstance(answer, Died):
                    self._replace(worker, answer)
                    continue
                if answer == READY:
                    worker.ready, self._failed_starts[worker.number] = True, 0
                self._idle.append(worker)
        return reports

    def close(self) -> None:
        children = [worker.child for worker in self._workers]
        for child in children:
            child.measure()
        self._cpu_seconds_of_the_gone, self._workers, self._idle = self.cpu_seconds, [], []
        self._logs.close()
        kept = [child for child in children if self._setup.model.n <= LARGEST_KEPT and child.alive and child.abandon()]
        dismiss([child for child in children if child not in kept])
        for child in kept:
            reserve.keep(child)

    def _replace(self, worker: _Worker, death: Died) -> None:
        dismiss([worker.child])
        if not worker.ready:
            self._failed_starts[worker.number] += 1
            if self._failed_starts[worker.number] >= MOST_FAILED_STARTS:
                raise RunError(f"a worker failed to start {MOST_FAILED_STARTS} times in a row: {death.cause}")
        log.warning("Replacing worker %d: %s", worker.number + 1, death.cause)
        self._workers[worker.number] = _Worker(worker.number, self._setup, self._events, self._logs)
        self._cpu_seconds_of_the_gone += worker.cpu_seconds
