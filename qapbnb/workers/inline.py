"""One worker, which is the driver itself. It starts soonest, but cannot be killed."""

import time
from dataclasses import replace

from qapbnb.workers.interface import Evaluate, Job, JobResult, Workers
from qapbnb.workers.runner import Runner

LONGEST_JOB_SECONDS = 1.0  # nobody watches limits or signals meanwhile
MOST_NODES = 12  # of a subtree: they take a small part of that time, so that no clock decides where it ends
LARGEST_TABLE = 2**28  # bytes of a row's table, which takes about as long to fill


class Inline(Workers):
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._job: Job | None = None

    @property
    def count(self) -> int:
        return 1

    @property
    def idle(self) -> int:
        return int(self._job is None)

    @property
    def cpu_seconds(self) -> float:
        return 0.0

    def submit(self, job: Job) -> None:
        if isinstance(job, Evaluate):
            seconds, memory = min(job.task.seconds, LONGEST_JOB_SECONDS), min(job.task.memory, LARGEST_TABLE)
            allowance = job.allowance._replace(nodes=min(job.allowance.nodes, MOST_NODES))
            job = replace(job, task=replace(job.task, seconds=seconds, memory=memory), allowance=allowance)
        self._job = job

    def finished(self, timeout: float) -> list[JobResult]:
        job, self._job = self._job, None
        if job is None:
            time.sleep(timeout)
            return []
        return [JobResult(job, 0, self._runner.run(job))]

    def close(self) -> None:
        self._job = None
