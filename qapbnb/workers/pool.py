"""A pool of worker processes, for one run."""

import contextlib
import logging
import pickle
import queue
from typing import Any

from qapbnb.config.tuning import Tuning
from qapbnb.errors import RunError
from qapbnb.model import Model
from qapbnb.workers import reserve
from qapbnb.workers.child import Died, WorkerProcess, dismiss, start_compilers
from qapbnb.workers.interface import Evaluate, Job, JobResult, Workers
from qapbnb.workers.logs import WorkerLogs
from qapbnb.workers.process import READY, RunSetup
from qapbnb.workers.watchdog import StartWatchdog

log = logging.getLogger(__name__)

MOST_FAILED_STARTS = 4  # of one worker, in a row
LARGEST_KEPT = 40  # locations; above it a worker holds much memory, and one iteration takes longer than a new start

Events = queue.SimpleQueue[tuple["_Worker", Any]]


class _Worker:
    """A process's part in this run."""

    def __init__(self, number: int, setup: RunSetup, events: Events, logs: WorkerLogs) -> None:
        self.number, self._events, self._logs = number, events, logs
        self.ready = False
        self.job: Job | None = None
        self.child = reserve.take()
        self._earlier_cpu_seconds = self.child.cpu_seconds
        self.watchdog = StartWatchdog(self.child)
        self.child.begin_run(self._hear)
        self.child.ask(setup)

    @property
    def cpu_seconds(self) -> float:
        return self.child.cpu_seconds - self._earlier_cpu_seconds

    def _hear(self, message: object) -> None:
        if isinstance(message, logging.LogRecord):
            message.processName = f"worker-{self.number + 1}"
            self._logs.add(message)
        elif isinstance(message, Died):  # a job that is submitted from now on is not to blame
            self._events.put((self, Died(message.cause, suspect=self.job is not None)))
        else:
            self._events.put((self, message))


class Pool(Workers):
    def __init__(self, model: Model, tuning: Tuning, count: int, compilers: int = 0) -> None:
        """`compilers` are further processes, which help to compile until a worker is ready."""
        log_level = logging.getLogger("qapbnb").getEffectiveLevel()
        self._setup = RunSetup(pickle.dumps((model, tuning), pickle.HIGHEST_PROTOCOL), log_level)
        self._keeps_workers = max(model.shape) <= LARGEST_KEPT
        self._events: Events = queue.SimpleQueue()
        self._logs = WorkerLogs()
        self._workers: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._compilers: list[WorkerProcess] = []
        self._failed_starts = [0] * count
        self._cpu_seconds_of_the_gone = 0.0
        try:
            for number in range(count):
                self._workers.append(_Worker(number, self._setup, self._events, self._logs))
            self._compilers = start_compilers(compilers)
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
        worker.child.ask(job.loaded() if isinstance(job, Evaluate) else job)

    def finished(self, timeout: float) -> list[JobResult]:
        reports = []
        with contextlib.suppress(queue.Empty):
            while True:
                worker, answer = self._events.get(timeout=timeout)
                timeout = 0
                if worker not in self._workers:  # the watchdog has had it replaced
                    continue
                if worker.job is not None:
                    reports.append(JobResult(worker.job, worker.number, answer))
                    worker.job = None
                if isinstance(answer, Died):
                    self._replace(worker, answer.cause)
                    continue
                if answer == READY:
                    worker.ready, self._failed_starts[worker.number] = True, 0
                    self._dismiss_compilers()
                self._idle.append(worker)
        self._watch_starts()
        return reports

    def close(self) -> None:
        self._dismiss_compilers()
        children = [worker.child for worker in self._workers]
        for child in children:
            child.measure()
        self._cpu_seconds_of_the_gone, self._workers, self._idle = self.cpu_seconds, [], []
        if self._keeps_workers:
            reserve.keep(children)
        else:
            dismiss(children)
        self._logs.close()

    def _dismiss_compilers(self) -> None:
        dismiss(self._compilers)
        self._compilers = []

    def _watch_starts(self) -> None:
        for worker in self._workers:
            if not worker.ready and (complaint := worker.watchdog.complaint()):
                if not self.count:
                    dismiss([worker.child])
                    raise RunError(f"no worker became ready: {complaint}")
                self._replace(worker, complaint)

    def _replace(self, worker: _Worker, cause: str) -> None:
        dismiss([worker.child])
        if worker in self._idle:
            self._idle.remove(worker)
        if not worker.ready:
            self._failed_starts[worker.number] += 1
            if self._failed_starts[worker.number] >= MOST_FAILED_STARTS:
                raise RunError(f"a worker failed to start {MOST_FAILED_STARTS} times in a row: {cause}")
        log.warning("Replacing worker %d: %s", worker.number + 1, cause)
        self._workers[worker.number] = _Worker(worker.number, self._setup, self._events, self._logs)
        self._cpu_seconds_of_the_gone += worker.cpu_seconds
