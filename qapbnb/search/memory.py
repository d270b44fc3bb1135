"""Keeps a whole run within its memory limit."""

import logging
import os
import time
from dataclasses import dataclass

from qapbnb import machine
from qapbnb.config import Config
from qapbnb.model import Model
from qapbnb.problem.arrays import MAX_DENSE
from qapbnb.problem.sparse import entries
from qapbnb.relaxation.scale import evaluation_bytes
from qapbnb.result import Status
from qapbnb.search.limits import Stop
from qapbnb.search.tree import Observer, Tree
from qapbnb.workers.interface import Workers
from qapbnb.workers.shelf import Shelve

log = logging.getLogger(__name__)

DEFAULT_SHARE = 0.8
DEFAULT_CACHE = 10**9  # bytes of warm states, unless a limit is set: the rest spills, and costs little there
DRIVER_BYTES = 80 * 10**6  # Python and its libraries, before any work
WORKER_BYTES = 200 * 10**6  # likewise, with numba and the compiled kernels
COPIES_OF_A_TERM, OTHER_MATRICES = 13, 18  # of n×n numbers, in a process that runs the heuristic and the cheap bounds
COPIES_BY_PAIR = 8  # of m×n numbers, likewise, where the flows are sparse
NODE_BYTES = 450  # an open node's objects, and its row while a checkpoint is written
DIVE_BYTES = 10**6  # of DRIVER_BYTES, so that even a plan with no room to spare can dive
MEASURE_EVERY = 0.25  # seconds
USABLE_SHARE = 0.7  # of the room: the allocator wastes some, and states in transit are held twice
SURFACING_SHARE = 0.35  # of the room, under which a dive ends; a higher one would switch back and forth
TRIMMING_SHARE = 0.9  # of the limit, from which it is worth the time to hand freed memory back
TOO_MANY_FACILITIES = f"The relaxation takes at most {MAX_DENSE:,} facilities."


def size_text(size: float) -> str:
    for unit, name in (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"):
        if size >= unit:
            return f"{size / unit:,.1f} {name}".replace(".0 ", " ")
    return f"{size:.0f} bytes"


def memory_limit(config: Config) -> int:
    return config.run.memory_limit or int(DEFAULT_SHARE * machine.usable_memory())


def matrix_bytes(model: Model) -> int:
    """What each process holds of the problem. Beside a relaxation that is next to nothing."""
    if model.is_sparse:
        (m, n), flows = model.shape, len(entries(model.exact.A)[-1])
        return 8 * (COPIES_OF_A_TERM * (2 * flows + len(model.exact.A) * n * n) + COPIES_BY_PAIR * m * n)
    return 8 * max(model.shape) ** 2 * (COPIES_OF_A_TERM * len(model.exact.A) + OTHER_MATRICES)


@dataclass(frozen=True)
class MemoryPlan:
    """How a limit is shared out, decided before anything large is allocated."""

    limit: int
    workers: int
    room: int  # for open nodes and warm states
    shortfall: str | None  # why not even one worker can bound the largest node
    cache: int = 0  # of the room, what warm states may take
    inline: bool = False  # there is no memory for a second process
    attainable: bool = True  # whether the limit can be kept at all

    @classmethod
    def of(cls, config: Config, N: int, local: bool = True, matrices: int = 0) -> "MemoryPlan":
        """For relaxations of order N. If none fits, it is for processes that each hold `matrices` bytes."""
        run, limit = config.run, memory_limit(config)
        wanted = run.workers or machine.usable_cores()
        each = WORKER_BYTES + evaluation_bytes(N, config)
        fitting = (limit - DRIVER_BYTES) // each
        if fitting < 1:
            shortfall = (
                f"The relaxation would need about {size_text(DRIVER_BYTES + each)} of memory, "
                f"and the limit is {size_text(limit)}."
            )
            return cls._without_relaxation(limit, wanted, matrices, shortfall)
        workers = min(wanted, fitting) if local else 0
        if local and workers < wanted:
            log.info("Using %d of %d workers, to stay within %s of memory", workers, wanted, size_text(limit))
        room = limit - DRIVER_BYTES - workers * each
        return cls(limit, workers, room, None, room if run.memory_limit else min(room, max(DEFAULT_CACHE, each)))

    @classmethod
    def for_model(cls, config: Config, model: Model, N: int, local: bool = True) -> "MemoryPlan":
        if not model.is_sparse:
            return cls.of(config, N, local, matrix_bytes(model))
        wanted = config.run.workers or machine.usable_cores()
        return cls._without_relaxation(memory_limit(config), wanted, matrix_bytes(model), TOO_MANY_FACILITIES)

    @classmethod
    def _without_relaxation(cls, limit: int, wanted: int, matrices: int, shortfall: str) -> "MemoryPlan":
        for_workers, each = limit - DRIVER_BYTES - matrices, WORKER_BYTES + matrices
        if for_workers < each:
            return cls(limit, 1, max(limit - each, 0), shortfall, inline=True, attainable=limit >= each)
        workers = min(wanted, for_workers // each)
        return cls(limit, workers, for_workers - workers * each, shortfall)


class MemoryGuard(Observer):
    """Warm states go first, then the search dives, and only then does it stop.

    It counts bytes at every node, and corrects that count by the resident size of all our processes.
    """

    def __init__(self, plan: MemoryPlan, pairs: int, workers: Workers, shelve: Shelve, foreign_bytes: int) -> None:
        self._limit, self._planned_room, self._room = plan.limit, plan.room, plan.room
        self._node_bytes, self._cache = NODE_BYTES + pairs // 8, plan.cache
        self._workers, self._shelve, self._foreign_bytes = workers, shelve, foreign_bytes
        self._next_measurement = time.monotonic() + MEASURE_EVERY

    def tick(self, tree: Tree) -> Stop | None:
        node_bytes = len(tree.frontier) * self._node_bytes
        exceeded = False
        if time.monotonic() >= self._next_measurement:
            exceeded = self._measure(tree, node_bytes)
            self._next_measurement = time.monotonic() + MEASURE_EVERY
        tree.warm.shrink(min(int(USABLE_SHARE * self._room) - node_bytes, self._cache), self._shelve)
        if not tree.frontier.diving and node_bytes > USABLE_SHARE * self._room:
            log.info("Memory is short: searching depth first, so the bound will rise more slowly")
            tree.dive(True)
        elif tree.frontier.diving:
            if exceeded or node_bytes > self._planned_room + DIVE_BYTES:
                return Stop(Status.MEMORY_LIMIT, f"The memory limit of {size_text(self._limit)} was reached.")
            if node_bytes < SURFACING_SHARE * self._room:
                tree.dive(False)
        return None

    def _measure(self, tree: Tree, node_bytes: int) -> bool:
        """Whether the limit is exceeded with nothing left to shed."""
        used = self._used()
        if used > TRIMMING_SHARE * self._limit:
            machine.return_freed_memory()
            used = self._used()
        held = node_bytes + tree.warm.bytes_in_memory
        self._room = min(self._planned_room, self._limit - used + held)
        return used > self._limit and not tree.warm.bytes_in_memory

    def _used(self) -> int:
        return machine.resident_bytes([os.getpid(), *self._workers.process_ids]) - self._foreign_bytes


def callers_bytes() -> int:
    """What the program that calls us holds already, which is not this run's to count."""
    return max(machine.resident_bytes([os.getpid()]) - DRIVER_BYTES, 0)
