"""What `solve`, `bound` and `estimate` share: the model, the clock and limits, the workers, and the loop of jobs."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import Any, Protocol

from qapbnb.config import Config
from qapbnb.errors import InputError, RunError
from qapbnb.machine import usable_cores
from qapbnb.model import Model
from qapbnb.problem import Problem, conditions_of
from qapbnb.search.limits import Limits, Stop, infeasible
from qapbnb.search.memory import callers_bytes
from qapbnb.search.state import State, solution_of
from qapbnb.workers.interface import Completed, Failed, Improve, Job, Workers
from qapbnb.workers.local import local_workers

log = logging.getLogger(__name__)

MOST_FAILURES = 5  # of one job, in a row
_WAIT_RANGE = 0.005, 0.1  # seconds; nothing else wakes the loop for a signal or an observer


class Driver(Protocol):
    """Gives the workers their jobs, and takes the results. The tree's search, the dives and the root bound are one."""

    def stop(self) -> Stop | None:
        """Why the run should end now, if it should."""

    def next_job(self, workers: Workers) -> Job | None:
        """What a worker with room should do, if anything."""

    def take(self, job: Any, result: Completed, worker: int) -> None: ...

    def put_back(self, job: Any) -> None:
        """The job failed, and has to be handed out again."""


class RunContext:
    def __init__(
        self, problem: Problem, config: Config, stop: threading.Event | None = None, seconds_spent: float = 0.0
    ) -> None:
        """The clock starts here, less the `seconds_spent` before."""
        self.problem, self.config = problem, config
        self.limits = Limits(config.run, stop, seconds_spent)
        self.cores = config.run.workers or usable_cores()
        self.callers_bytes = callers_bytes()
        self.workers: Workers | None = None
        self.spare_bytes = 0  # of the memory limit, for the tables of a row's tasks together
        self.prefers_padding = False  # to be set before the model is made
        self._failures: defaultdict[str, list[str]] = defaultdict(list)  # their causes, by the job's name

    @cached_property
    def model(self) -> Model:
        return Model.of(self.problem, padded=self.prefers_padding and conditions_of(self.problem).is_classical)

    @cached_property
    def infeasibility(self) -> Stop | None:
        """A clash that the conditions show with no search."""
        cause = conditions_of(self.problem).infeasibility()
        return infeasible(cause) if cause else None

    def root_state(self, initial: list[int] | None = None, solutions: int = 1) -> State:
        """It has no node if the rules leave no assignment."""
        start = conditions_of(self.problem).any_assignment() if initial is None else initial
        return State.at_root(self.model, solution_of(self.model, start), solutions)

    @contextmanager
    def started_workers(self, count: int, cluster: Any = None, *, inline: bool = False) -> Iterator[Workers]:
        """`cluster` is a scheduler's address or a Dask client. `inline` asks for this process, if that is ready."""
        if cluster is None:
            self.workers = local_workers(self.model, self.config, count, inline, self.cores - count)
        else:
            try:
                from qapbnb.workers.cluster.members import Cluster
            except ImportError as error:
                raise InputError(f"a cluster needs Dask ({error}): pip install 'qapbnb[cluster]'") from None
            self.workers = Cluster(self.model, self.config, cluster)
        with closing(self.workers) as workers:
            yield workers

    def run(self, driver: Driver, workers: Workers) -> Stop:
        shortest, longest = _WAIT_RANGE
        while not (stop := driver.stop()):
            while workers.has_room and (job := driver.next_job(workers)):
                workers.submit(job)
            for result in workers.finished(max(min(self.limits.seconds_left, longest), shortest)):
                if isinstance(result.outcome, Failed):
                    driver.put_back(result.job)
                    self._count_failure(result.job, result.outcome)
                else:
                    driver.take(result.job, result.outcome, result.worker)
            self._give_up_on_failing_jobs()
        return stop

    def failures(self, name: str) -> int:
        return len(self._failures.get(name, ()))

    @property
    def heuristic_works(self) -> bool:
        """A run can do without it, so it is dropped when it keeps failing."""
        return self.config.heuristics.tabu and self.failures(Improve.name) < MOST_FAILURES

    def _count_failure(self, job: Job, failure: Failed) -> None:
        if failure.suspect:
            self._failures[job.name].append(failure.cause)
            log.warning("%s failed on a worker and will be run again: %s", job.name.capitalize(), failure.cause)

    def _give_up_on_failing_jobs(self) -> None:
        for name, causes in self._failures.items():
            if name != Improve.name and len(causes) >= MOST_FAILURES:
                raise RunError(f"{name} failed {len(causes)} times in a row, and is still open: {causes[-1]}")
