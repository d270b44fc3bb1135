"""One worker process, as its parent sees it.

It is a plain subprocess, since multiprocessing either forks, which is unsafe with threads, or imports the user's
script again. During a run one thread writes to it and one reads from it, so that no worker, alive or dead, can block
the driver. Between runs it has no threads here, so that the caller may fork.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from qapbnb.cache import folders
from qapbnb.errors import RunError
from qapbnb.workers.interface import Failed
from qapbnb.workers.process import GREETING, RESTING, Compile, Rest, send

MOST_COMPILERS = 7  # with more, the longest chain of kernels that call each other sets the time
_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; from qapbnb.workers.process import main; main()"
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PIPE_BYTES = 1 << 20
_CACHE_LOGGER = "qapbnb.cache."  # all its records mean that the worker is compiling


class Died(Failed):
    """A failure that took the process with it."""


def can_start_children() -> bool:
    """In a frozen or embedded Python, the executable is the program itself."""
    executable = Path(sys.executable or "")
    return not getattr(sys, "frozen", False) and "python" in executable.name.lower() and executable.is_file()


def origin() -> object:
    """All that a new process inherits from this one."""
    return sys.executable, list(sys.path), dict(os.environ)


class WorkerProcess:
    def __init__(self) -> None:
        self.origin = origin()
        self.compiling = False
        self.cpu_seconds = 0.0  # as last reported or measured
        self._process = _spawn()
        self._interpreter: psutil.Process | None = None  # in a Windows venv, `_process` is only its launcher
        self._run = 0  # counts the runs, as the worker does, to tell late answers from those of the present run
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    @property
    def process_id(self) -> int:
        return (self._interpreter or self._process).pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def begin_run(self, listener: Callable[[Any], object]) -> None:
        """Another thread gives the listener each log record and answer, and a `Died` if it comes to that."""
        self._threads = [_started(self._write), _started(self._read, self._run, listener)]

    def ask(self, request: object) -> None:
        self._outbox.put(request)

    def end_run(self, rest_seconds: float) -> None:
        """Abandon any job. The process exits if no run begins within so long."""
        self._run += 1
        self.ask(Rest(rest_seconds))
        if not self._threads:
            self._write()

    def comes_to_rest(self, deadline: float) -> bool:
        """After `end_run`, wait until the process has confirmed it, and so our threads have ended."""
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        return not self._threads and self.alive

    def measure(self) -> None:
        """Bring `cpu_seconds` up to date in the middle of a request."""
        with suppress(psutil.Error):
            self.cpu_seconds = max([self.cpu_seconds, *(sum(each.cpu_times()[:2]) for each in self._family())])

    def kill(self) -> None:
        with suppress(psutil.Error):
            for process in self._family():
                process.kill()
        self._process.kill()
        self.ask(None)

    def join(self) -> None:
        self._process.wait()
        for thread in self._threads:
            thread.join()
        for pipe in self._process.stdin, self._process.stdout:
            with suppress(OSError):
                assert pipe
                pipe.close()

    def _family(self) -> list[psutil.Process]:
        """The interpreter, or before its greeting every process that may be it."""
        if self._interpreter:
            return [self._interpreter]
        return [*(own := psutil.Process(self._process.pid)).children(recursive=True), own] if self.alive else []

    def _write(self) -> None:
        try:
            while (request := self._outbox.get()) is not None:
                send(self._process.stdin, request)
                if isinstance(request, Rest):
                    return
        except OSError:  # it has died, which the reading thread reports
            pass
        except Exception:  # half a request is in the pipe
            self.kill()
            raise

    def _read(self, run: int, listener: Callable[[Any], object]) -> None:
        stream: Any = self._process.stdout
        try:
            if self._interpreter is None:
                greeting = next(line for line in stream if line.startswith(GREETING))
                self._interpreter = psutil.Process(int(greeting.removeprefix(GREETING)))
            while True:
                of_run, message, self.cpu_seconds = pickle.load(stream)
                if (of_run, message) == (run, RESTING):
                    return
                is_record = isinstance(message, logging.LogRecord)
                self.compiling = is_record and message.name.startswith(_CACHE_LOGGER)
                if of_run == run or self.compiling:
                    listener(message)
        except Exception:  # a closed pipe, or half a pickle
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.kill()
            listener(Died(f"its process {_fate(self._process.wait())}"))


def start_compilers(count: int, rare: bool = False) -> list[WorkerProcess]:
    """Processes that only share in compiling. The caller dismisses them once it has the kernels."""
    useful = count > 0 and can_start_children() and folders.writable_folder()
    compilers = [WorkerProcess() for _ in range(min(count, MOST_COMPILERS) if useful else 0)]
    for compiler in compilers:
        compiler.begin_run(lambda message: None)
        compiler.ask(Compile(rare))
    return compilers


def dismiss(children: list[WorkerProcess]) -> None:
    for child in children:
        child.kill()
    for child in children:
        child.join()


def _started(function: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, name="qapbnb-worker", daemon=True)
    thread.start()
    return thread


def _spawn() -> subprocess.Popen[bytes]:
    """Linux kills a worker when the thread that owns it ends. A thread that ends at once leaves it to the main one."""
    outcome: list[Any] = []

    def attempt() -> None:
        try:
            outcome.append(_open_process())
        except OSError as error:
            outcome.append(error)

    _started(attempt).join()
    if isinstance(process := outcome[0], OSError):
        raise RunError(f"cannot start a worker process: {process.strerror}") from process
    return process


def _open_process() -> subprocess.Popen[bytes]:
    process = subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
        start_new_session=True,  # with the next line, for Windows: Ctrl-C is for the driver alone
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    if sys.platform == "linux":
        import fcntl

        for pipe in process.stdin, process.stdout:
            with suppress(OSError):  # a wide pipe only saves context switches
                assert pipe
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return process


def _fate(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
