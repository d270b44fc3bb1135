"""Instances with a real tree and a known optimum, and runs in processes of their own."""

import functools
import json
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import psutil

from qapbnb import Config, Problem
from qapbnb.formats.qaplib import format_instance
from qapbnb.model import Model
from qapbnb.problem.generate import generate
from qapbnb.store.checkpoint import Checkpoint
from tests.support import oracle
from tests.support.forks import ForkedCommand, can_fork

# With no heuristics the tree has to find the optimum itself, so a lost node would show.
STARVED_SETTINGS = {
    "heuristics.tabu": False,
    "heuristics.rounding": False,
    "search.enumeration": 0,
    "search.symmetry": False,
    "admm.max_iterations": 1,
}
STARVED = Config().updated(STARVED_SETTINGS)
STARVED_FLAGS = [f"--set={key}={json.dumps(value)}" for key, value in STARVED_SETTINGS.items()]


@functools.cache
def small(n=6, seed=1):
    """Solved in the driver's own process."""
    return generate("uniform", n, seed)


@functools.cache
def pooled(free=6):
    """Large enough for a pool, with so much of it fixed that it can be enumerated."""
    whole = generate("uniform", 16, 1)
    return Problem(whole.flow, whole.distance, fixed=[(i, i) for i in range(free, 16)])


optimum = functools.cache(oracle.optimum)  # of these instances, which many tests share


def saved_state(path):
    with closing(Checkpoint(path, create=False)) as checkpoint:
        problem = checkpoint.problem()
        return checkpoint.load(problem, Model.of(problem, padded=checkpoint.is_padded()))


def problem_flags(folder, problem):
    path = folder / "instance.dat"
    path.write_text(format_instance(Problem(problem.flow, problem.distance)))
    return [path, *(f"--fix={i + 1}={j + 1}" for i, j in problem.fixed)]


def wait_until(condition, seconds=180, pause=0.005):
    """The long wait is for a busy machine, or a first run that compiles."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(*arguments, module="qapbnb", **options):
    """A command that is killed, if it still runs, when the block ends."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def started_quietly(*arguments):
    """As `started`, but sooner, and without its output. It has only `pid`, `kill`, `wait` and `returncode`."""
    with (
        open(os.devnull, "r+") as nothing,
        ForkedCommand(arguments, [nothing] * 3)
        if can_fork()
        else started(*arguments, stdout=nothing, stderr=nothing) as process,
    ):
        yield process


def text_of(path):
    with suppress(FileNotFoundError):
        return path.read_text()
    return ""
