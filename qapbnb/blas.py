"""How many threads the matrix products take. Most libraries have one setting, which all our callers' threads share."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

threads_allowed = ContextVar("threads_allowed", default=1)  # for our own loops, which follow the products

_lock = threading.Lock()
_blocks: list[object] = []  # those that are running, on any thread
_callers_counts: dict[str, int] = {}  # by library, from before the first of them


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The large products are SciPy's. NumPy's wheel has a BLAS of its own, whose idle threads would fight SciPy's."""
    # threadpoolctl reserves OpenBLAS for the thread that sets it, until a limiter ends. This one limits nothing.
    with _controller(len(sys.modules)).select(user_api=[]).limit(), _counts_set(count):
        yield


@contextmanager
def _counts_set(count: int) -> Iterator[None]:
    """Unlike nested limiters, this restores the caller's counts in whichever order blocks on several threads end."""
    libraries, block = _controller(len(sys.modules)).lib_controllers, object()
    with _lock:
        if not _blocks:
            _callers_counts.clear()
        _blocks.append(block)
        for library in libraries:
            _callers_counts.setdefault(library.filepath, library.num_threads)
            library.set_num_threads(1 if count == 1 or "numpy" in Path(library.filepath).parent.name else count)
    before = threads_allowed.set(count)
    try:
        yield
    finally:
        threads_allowed.reset(before)
        with _lock:
            _blocks.remove(block)
            for library in libraries:
                library.set_num_threads(_callers_counts[library.filepath])


@lru_cache(maxsize=1)
def _controller(modules: int) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController().select(user_api="blas")
