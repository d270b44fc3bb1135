"""The workers of a cluster, as the driver sees them. They may come and go, and warm states stay with them."""

import contextlib
import itertools
import logging
import operator
import pickle
import queue
import time
import uuid
from dataclasses import dataclass, field, replace

from distributed import Future

from qapbnb import __version__
from qapbnb.config.tuning import Tuning
from qapbnb.errors import RunError
from qapbnb.model import Model
from qapbnb.relaxation.scale import iteration_seconds
from qapbnb.workers.cluster.demand import Demand
from qapbnb.workers.cluster.link import Ended, Link, Members, Target
from qapbnb.workers.cluster.messages import Place, RemoteJob, RemoteResult
from qapbnb.workers.cluster.starter import session_starter
from qapbnb.workers.interface import Completed, Evaluate, Failed, Job, JobResult, Workers

log = logging.getLogger(__name__)

JOBS_EACH = 2  # for each thread; the second waits on the worker, and so hides the round trip through the scheduler
GROWTH = 2  # the most threads that an adaptive cluster is asked for, as a multiple of those that it has
PAUSE_SECONDS = 5.0  # that a worker may be paused for memory, before its nodes go elsewhere
SILENT_SECONDS = 30.0  # that it may send no heartbeat; Dask itself waits for five minutes
SILENT_ITERATIONS = 5  # and the time of so many more, as a large matrix product holds the GIL and so the heartbeat
STANDSTILL_SECONDS = 60.0  # that all of them may be paused or silent, before the run gives up
_PAUSED, _SILENT = "is paused for lack of memory", "has stopped answering"


@dataclass(eq=False)
class _Member:
    address: str
    number: int
    threads: int
    session: Future
    jobs: dict[str, tuple[Job, Future]] = field(default_factory=dict)  # by task key, the oldest first
    discard: list[str] = field(default_factory=list)
    present: bool = True
    counted: tuple[int, int] = 0, 0  # its part of the cluster's `count` and `idle`


@dataclass(frozen=True, slots=True)
class _Remote:
    """A warm state that a worker holds."""

    link: Link
    holder: _Member
    key: str
    size: int

    def __len__(self) -> int:
        return self.size

    def read(self) -> bytes | None:
        return self.link.read(Place(self.holder.address, self.key)) if self.holder.present else None

    def discard(self) -> None:
        self.holder.discard.append(self.key)


class Cluster(Workers):
    def __init__(self, model: Model, tuning: Tuning, target: Target) -> None:
        self._link = Link(target)
        self._setup = pickle.dumps((model, tuning))
        self._members: dict[str, _Member] = {}  # by address
        self._owners: dict[str, _Member] = {}  # by the key of each task that is out
        # The ready members, by how many jobs they have for each thread. Each dict is an ordered set.
        self._by_load: list[dict[_Member, None]] = [{} for _ in range(JOBS_EACH + 1)]
        self._name, self._task_numbers, self._member_numbers = uuid.uuid4().hex, itertools.count(), itertools.count()
        self._cpu_seconds = 0.0
        self._count = self._idle = 0
        self._longest_silence = SILENT_SECONDS + SILENT_ITERATIONS * iteration_seconds(int(model.allowed.sum()), tuning)
        self._stalled_since: dict[str, float] = {}  # by address, for those that are paused or silent
        self._overdue: set[str] = set()  # those stalled for too long
        self._demand, self._open_nodes = Demand(self._link, self._key), 1
        self._has_workers = True  # as far as the user was told

    @property
    def count(self) -> int:
        return self._count

    @property
    def idle(self) -> int:
        return self._idle

    @property
    def has_room(self) -> bool:
        return any(self._by_load[:JOBS_EACH])

    @property
    def cpu_seconds(self) -> float:
        return self._cpu_seconds

    def expect(self, nodes: int) -> None:
        self._open_nodes = max(nodes, 1)

    def submit(self, job: Job) -> None:
        least_loaded = next(filter(None, self._by_load))
        member, sent, place = next(iter(least_loaded)), job, None
        if isinstance(job, Evaluate) and isinstance(job.warm, _Remote):
            sent, holder = replace(job, warm=None), job.warm.holder
            place = Place(holder.address, job.warm.key) if holder.present else None
            member = holder if holder in least_loaded else member
        elif isinstance(job, Evaluate):
            sent = job.loaded()
        key, message = self._key("job"), pickle.dumps(RemoteJob(sent, place, member.discard))
        member.jobs[key] = job, self._link.run(key, member.address, operator.call, member.session, message, fetch=True)
        member.discard, self._owners[key] = [], member
        self._file(member)

    def finished(self, timeout: float) -> list[JobResult]:
        reports: list[JobResult] = []
        with contextlib.suppress(queue.Empty):
            while True:
                event, timeout = self._link.events.get(timeout=timeout), 0
                if isinstance(event, Members):
                    reports += self._roll_call(event)
                elif isinstance(event, Exception):
                    raise event
                elif member := self._owners.pop(event.key, None):
                    reports += self._job_ended(member, event) if member.jobs else self._session_started(member, event)
        return reports

    def close(self) -> None:
        for member in list(self._members.values()):
            self._drop(member, "the run is over")
        self._demand.ask_for(0)
        self._link.close()

    def _roll_call(self, roll: Members) -> list[JobResult]:
        reports = self._mind_the_stalled(roll)
        for member in list(self._members.values()):
            # A worker that restarts on a fixed port may be back before we look, but without its session.
            if member.address not in roll.threads or member.session.status == "lost":
                log.warning("The worker at %s has left", member.address)
                reports += self._drop(member, f"the worker at {member.address} left")
        for address in sorted(roll.threads.keys() - self._stalled_since.keys() - self._members.keys()):
            key = self._key("session")
            session = self._link.run(key, address, session_starter(), __version__, self._setup, fetch=False)
            member = _Member(address, next(self._member_numbers), roll.threads[address], session)
            self._owners[key] = self._members[address] = member
        if self._has_workers and not roll.threads:
            log.info("The scheduler at %s has no workers; waiting for some to join", self._link.address)
        self._has_workers, threads = bool(roll.threads), sum(roll.threads.values())
        self._demand.ask_for(min(self._open_nodes, GROWTH * threads + 1) if self._open_nodes > threads else 0)
        return reports

    def _mind_the_stalled(self, roll: Members) -> list[JobResult]:
        """A paused or frozen worker ends no task. To drop it frees our warm states there, and it may join again."""
        now, reports = time.monotonic(), []
        silent = {address for address in roll.threads if roll.silence.get(address, 0.0) >= self._longest_silence}
        self._stalled_since = {address: self._stalled_since.get(address, now) for address in roll.paused | silent}
        overdue = silent | {address for address, since in self._stalled_since.items() if now - since >= PAUSE_SECONDS}
        for address in sorted(overdue - self._overdue):
            cause = _SILENT if address in silent else _PAUSED
            log.warning("The worker at %s %s, and gets no nodes until it is back", address, cause)
            if member := self._members.get(address):
                reports += self._drop(member, f"the worker at {address} {cause}")
        self._overdue = overdue
        everyone = roll.threads and len(self._stalled_since) == len(roll.threads)
        if everyone and now - max(self._stalled_since.values()) >= STANDSTILL_SECONDS:
            causes = [_SILENT] * bool(silent) + [f"{_PAUSED}: raise their --memory-limit"] * bool(roll.paused - silent)
            raise RunError(f"every worker of the cluster {' or '.join(causes)}")
        return reports

    def _session_started(self, member: _Member, event: Ended) -> list[JobResult]:
        if event.value is None:
            log.debug("The worker at %s is ready", member.address)
            self._file(member)
            return []
        if member.session.status == "error":
            raise RunError(f"the worker at {member.address} cannot take part: {event.value}")
        log.warning("The worker at %s did not start (%r), and will be asked again", member.address, event.value)
        return self._drop(member, "it did not start")

    def _job_ended(self, member: _Member, event: Ended) -> list[JobResult]:
        if isinstance(event.value, BaseException):  # from Dask, as a job catches its own; the roll call will tell more
            return self._drop(member, f"Dask reported {event.value!r} for the worker at {member.address}")
        job, _ = member.jobs.pop(event.key)
        self._file(member)
        answer: RemoteResult = pickle.loads(event.value)
        self._cpu_seconds += answer.cpu_seconds
        outcome = answer.outcome
        if isinstance(outcome, Completed):
            warm = {parent: _Remote(self._link, member, *held) for parent, held in answer.warm.items()}
            outcome = replace(outcome, warm=warm)
        return [JobResult(job, member.number, outcome)]

    def _drop(self, member: _Member, cause: str) -> list[JobResult]:
        member.present = False
        del self._members[member.address]
        self._file(member)
        jobs, member.jobs = list(member.jobs.values()), {}
        futures = [member.session, *(future for _, future in jobs)]
        for future in futures:
            self._owners.pop(str(future.key), None)
        self._link.abandon(futures)
        return [
            JobResult(job, member.number, Failed(cause, suspect=place < member.threads))
            for place, (job, _) in enumerate(jobs)
        ]

    def _file(self, member: _Member) -> None:
        for members in self._by_load:
            members.pop(member, None)
        if member.present:
            self._by_load[len(member.jobs) // member.threads][member] = None
        count, idle = (member.threads, max(member.threads - len(member.jobs), 0)) if member.present else (0, 0)
        self._count += count - member.counted[0]
        self._idle += idle - member.counted[1]
        member.counted = count, idle

    def _key(self, kind: str) -> str:
        return f"qapbnb_{kind}-{self._name}-{next(self._task_numbers)}"
