"""Commands in real processes, without the second that imports take: each is forked from a server that has done them.

The child has its own arguments, folder, environment, standard streams and exit status, and runs `qapbnb/__main__.py`.
It cannot show what a command imports, or how the interpreter starts and ends. Tests of those need a fresh process.
"""

import atexit
import functools
import gc
import importlib
import os
import pkgutil
import runpy
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

_READ_AT_IMPORT = ("PYTHON", "NUMBA", "QAPBNB", "XDG", "HOME")
_ENVIRONMENT = dict(os.environ)


def can_fork():
    """Not where forking is unsafe, nor for a test that has changed what the server's imports would depend on."""
    changed = {name for name, _ in os.environ.items() ^ _ENVIRONMENT.items()}
    return sys.platform == "linux" and not any(name.startswith(_READ_AT_IMPORT) for name in changed)


class ForkedCommand:
    """One at a time. `streams` are the files for standard input, output and error. The block's end kills it."""

    def __init__(self, arguments, streams, cwd=None):
        self._channel, theirs = Pipe()
        with theirs:
            socket.send_fds(_server(), [b"."], [file.fileno() for file in (theirs, *streams)])
        self._channel.send(([*map(str, arguments)], os.path.abspath(cwd or "."), dict(os.environ)))
        self.pid, self.returncode = self._channel.recv(), None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.wait()
        self._channel.close()

    def kill(self):
        if self.returncode is None and not self._channel.poll():
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self, timeout=None):
        if self.returncode is None:
            if not self._channel.poll(timeout):
                raise subprocess.TimeoutExpired("qapbnb", timeout)
            self.returncode = self._channel.recv()
        return self.returncode


@functools.cache
def _server():
    ours, theirs = socket.socketpair()
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-m", __name__], stdin=theirs, cwd=Path(__file__).parents[2], env=_ENVIRONMENT
        )
    atexit.register(lambda: (ours.close(), server.wait()))
    return ours


def _import_everything():
    for module in pkgutil.walk_packages(importlib.import_module("qapbnb").__path__, "qapbnb."):
        if not module.name.startswith(("qapbnb.__main__", "qapbnb.workers.cluster.")):  # Dask changes the logging
            importlib.import_module(module.name)
    for kernel in importlib.import_module("qapbnb.compiled").KERNELS:
        if kernel.is_compiled():
            kernel.prepare()
    gc.freeze()


def _serve():
    """Returns only in a child, with the process set up for its command."""
    with socket.socket(fileno=os.dup(0)) as requests:
        while descriptors := socket.recv_fds(requests, 1, 4)[1]:
            with Connection(descriptors[0]) as channel:
                arguments, folder, environment = channel.recv()
                pid = os.fork()
                for number, descriptor in enumerate(descriptors[1:]):
                    if not pid:
                        os.dup2(descriptor, number)
                    os.close(descriptor)
                if not pid:
                    os.chdir(folder)
                    os.environ.clear()
                    os.environ.update(environment)
                    sys.argv[1:] = arguments
                    return
                channel.send(pid)
                channel.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    sys.exit()


def _main():
    status = 1

    @atexit.register  # first, so that it runs after all other handlers
    def leave():
        """Taking the modules apart would cost more than most commands do."""
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)

    _import_everything()
    _serve()
    try:
        runpy.run_module("qapbnb", run_name="__main__", alter_sys=True)
    except SystemExit as end:
        status = end.code or 0


if __name__ == "__main__":
    _main()
