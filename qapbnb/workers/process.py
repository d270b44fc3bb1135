"""The life of one process of the pool. It reads pickled requests from its parent and writes pickled answers back."""

import _thread
import gc
import logging
import logging.handlers
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

GREETING = b"qapbnb worker "  # followed by its process id; a sitecustomize may have printed something before
READY = "ready"  # the answer to a RunSetup
RESTING = "resting"  # the answer to a Rest
_PR_SET_PDEATHSIG = 1
_RETRY_SECONDS = 0.02  # to abandon a job that could not be at once

log = logging.getLogger(__name__)


class RunSetup(NamedTuple):
    """The first request of each run."""

    model_and_tuning: bytes  # pickled apart, so that the thread which reads requests is not held up by imports
    log_level: int


class Compile(NamedTuple):
    """Asks for help with the kernels that the cache lacks. It has no answer."""

    rare: bool


class Rest(NamedTuple):
    """The last request of each run. It abandons the job at hand, and is answered without waiting for that."""

    seconds: float  # after which the process ends, unless another run has begun


def send(stream: Any, message: object) -> None:
    # Large bytes go straight to the stream, and `pickle.load` reads them in place: a warm state is not copied.
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _take_pipe(descriptor: int, mode: str) -> BinaryIO:
    """Move a pipe off a standard descriptor, and leave the null device there.

    A stray print would corrupt the answers. And on Windows, loading SciPy's BLAS blocks for as long as a thread waits
    on standard input.
    """
    pipe: Any = os.fdopen(os.dup(descriptor), mode)
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return pipe


class _Parent:
    """The pipe for answers and log records. No other worker shares it, so our death blocks none of them."""

    def __init__(self) -> None:
        self.run = 0  # the number of the run that the main thread works for
        self._stream = _take_pipe(1, "wb")
        self._lock = threading.Lock()
        os.write(self._stream.fileno(), b"\n%s%d\n" % (GREETING, os.getpid()))

    def put_nowait(self, message: object) -> None:
        self.tell(self.run, message)

    def tell(self, run: int, message: object) -> None:
        with self._lock:
            try:
                send(self._stream, (run, message, time.process_time()))
            except OSError:
                os._exit(0)


class _Abandoned(BaseException):
    pass


class _Inbox:
    """A thread reads on while a job runs, and so learns that the run is over or that the parent is gone."""

    def __init__(self, parent: _Parent) -> None:
        self.requests: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()  # each with the number of its run
        self._parent = parent
        self._run = 0  # the number of the parent's present run
        self._in_job = False
        signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._read, args=[_take_pipe(0, "rb")], daemon=True).start()

    @property
    def abandoned(self) -> bool:
        return self._parent.run != self._run

    def unless_abandoned(self, run: Callable[[Any], object], job: object) -> object:
        try:
            self._in_job = True
            answer = None if self.abandoned else run(job)
            self._in_job = False
        except _Abandoned:
            return None
        return answer

    def _interrupt(self, *_: object) -> None:
        if not (self.abandoned and self._in_job):
            return
        from numba.core.compiler_lock import global_compiler_lock

        if global_compiler_lock.is_locked():  # LLVM calls back into Python as it loads a kernel, and cannot unwind
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        else:
            self._in_job = False
            raise _Abandoned

    def _read(self, stream: BinaryIO) -> None:
        retirement = None
        try:
            while True:
                request = pickle.load(stream)
                if retirement:
                    retirement.cancel()
                if isinstance(request, Rest):
                    retirement = threading.Timer(request.seconds, os._exit, [0])
                    retirement.start()
                    self._run += 1
                    _thread.interrupt_main()
                    self._parent.tell(self._run - 1, RESTING)
                else:
                    self.requests.put((self._run, request))
        except (EOFError, pickle.UnpicklingError):  # the pipe closes when the parent ends, however it ends
            os._exit(0)
        finally:
            sys.excepthook(*sys.exc_info())
            os._exit(1)


def main() -> None:
    gc.disable()  # collecting among the libraries' objects would take a third of the start-up
    _leave_stopping_to_the_parent()
    inbox = _Inbox(parent := _Parent())
    package_log = logging.getLogger("qapbnb")
    package_log.addHandler(logging.handlers.QueueHandler(parent))  # type: ignore[arg-type]
    # Each record carries our CPU time. That shows progress to a parent which cannot measure it, as under Wine.
    logging.getLogger("qapbnb.cache").setLevel(logging.DEBUG)

    import qapbnb.node.jobs  # noqa: F401  (the parent may still be reading its problem)
    from qapbnb.workers.runner import compiled_jobs

    while True:
        parent.run, request = inbox.requests.get()
        if isinstance(request, RunSetup):
            package_log.setLevel(request.log_level)
            run = _set_up(request)
            parent.put_nowait(READY)
        elif isinstance(request, Compile):
            compiled_jobs(request.rare)
        else:
            parent.put_nowait(inbox.unless_abandoned(run, request))


def _set_up(setup: RunSetup) -> Callable[[Any], object]:
    from qapbnb.machine import keep_freed_memory
    from qapbnb.workers.runner import Runner

    runner = Runner(*pickle.loads(setup.model_and_tuning))
    runner.load_kernels()
    if not gc.isenabled():
        keep_freed_memory()
        gc.freeze()
        gc.enable()
    log.debug("Worker process %d is ready", os.getpid())
    return runner.run


def _leave_stopping_to_the_parent() -> None:
    # Batch systems signal every process of a job, as a Windows console does. The parent then saves, and kills us.
    for name in "SIGINT", "SIGTERM", "SIGBREAK":
        if number := getattr(signal, name, None):
            signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":  # elsewhere the inbox notices that the parent is gone, once it gets the GIL
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
