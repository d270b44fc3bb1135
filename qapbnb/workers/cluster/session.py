"""What a Dask worker holds for one run: the problem, and the warm states of the nodes that it handed back."""

import asyncio
import itertools
import logging
import pickle
import threading
import time
import uuid
import weakref
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from distributed import get_worker
from distributed.utils import sync

from qapbnb.config.tuning import Tuning
from qapbnb.machine import keep_freed_memory_for_now
from qapbnb.model import Model
from qapbnb.workers.child import can_start_children
from qapbnb.workers.cluster.messages import Place, RemoteJob, RemoteResult
from qapbnb.workers.cluster.processes import Processes
from qapbnb.workers.interface import Completed, Evaluate, Failed, Job
from qapbnb.workers.runner import Runner
from qapbnb.workers.shelf import load

log = logging.getLogger(__name__)

WARM_SHARE = 0.3  # of a worker's memory limit
WARM_BYTES_WITHOUT_LIMIT = 10**9
FETCH_SECONDS = 5.0

# Dask owns the sessions, as results of tasks, and frees them when their driver goes away, even by `kill -9`.
_sessions: "weakref.WeakSet[Session]" = weakref.WeakSet()


class _ThisThread:
    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._runner = Runner(model, tuning)

    def run(self, job: Job) -> tuple[Completed | Failed, float]:
        start = time.thread_time()
        return self._runner.run(job), time.thread_time() - start


class Session:
    def __init__(self, setup: bytes, threads: int) -> None:
        self._setup, self._threads = setup, threads
        kind = Processes if threads > 1 and can_start_children() else _ThisThread
        self._jobs = kind(*pickle.loads(setup))
        self._lock = threading.Lock()  # for the next three
        self._warm: OrderedDict[str, bytes] = OrderedDict()  # the least recently used comes first
        self._warm_bytes = 0
        self._keys = (f"{name}-{number}" for name in [uuid.uuid4().hex] for number in itertools.count())
        _sessions.add(self)
        weakref.finalize(self, _unless_in_use, keep_freed_memory_for_now())

    def __reduce__(self) -> tuple[Any, ...]:
        """If Dask spills or moves a session, its warm states stay behind."""
        return Session, (self._setup, self._threads)

    def __call__(self, message: bytes) -> bytes:
        request: RemoteJob = pickle.loads(message)
        worker, job = get_worker(), request.job
        with self._lock:
            self._warm_bytes -= sum(len(self._warm.pop(key, b"")) for key in request.discard)
        if isinstance(job, Evaluate) and request.warm_at:
            job = replace(job, warm=self._fetch(worker, request.warm_at))
        outcome, cpu_seconds = self._jobs.run(job)
        if isinstance(outcome, Failed):
            return pickle.dumps(RemoteResult(outcome, cpu_seconds, {}))
        kept = {parent: (self._keep(worker, load(state) or b""), len(state)) for parent, state in outcome.warm.items()}
        return pickle.dumps(RemoteResult(replace(outcome, warm={}), cpu_seconds, kept))

    def warm_state(self, key: str) -> bytes | None:
        with self._lock:
            if key in self._warm:
                self._warm.move_to_end(key)
            return self._warm.get(key)

    def _keep(self, worker: Any, state: bytes) -> str:
        limit = worker.memory_manager.memory_limit
        with self._lock:
            key = next(self._keys)
            self._warm[key] = state
            self._warm_bytes += len(state)
            while self._warm_bytes > (WARM_SHARE * limit if limit else WARM_BYTES_WITHOUT_LIMIT):
                self._warm_bytes -= len(self._warm.popitem(last=False)[1])
        return key

    def _fetch(self, worker: Any, place: Place) -> bytes | None:
        """Straight from its holder. As a dependency, Dask would recompute all its ancestors when it is lost."""
        if state := self.warm_state(place.key):
            return state

        async def ask_holder() -> bytes | None:
            return await asyncio.wait_for(worker.rpc(place.address).qapbnb_warm(key=place.key), FETCH_SECONDS)

        try:
            state = sync(worker.loop, ask_holder)
        except Exception as error:
            log.debug("No warm state from %s (%r): starting cold", place.address, error)
            return None
        return None if state is None else bytes(state)


def _unless_in_use(undo: Callable[[], None]) -> None:
    """The worker is the user's, so the last session to go leaves it as it was."""
    if not list(_sessions):
        undo()


def warm_state(key: str) -> bytes | None:
    return next(filter(None, (session.warm_state(key) for session in list(_sessions))), None)


def start(setup: bytes) -> Session:
    get_worker().handlers["qapbnb_warm"] = warm_state
    return Session(setup, get_worker().state.nthreads)
