"""For a Dask worker with several threads. SciPy's matrix products hold the GIL, so each thread hands on its jobs."""

import queue
import weakref

from qapbnb.config.tuning import Tuning
from qapbnb.model import Model
from qapbnb.workers.interface import Completed, Failed, Job
from qapbnb.workers.pool import Pool

_WAIT = 1.0  # seconds; any answer ends it


class Processes:
    """A pool of one process for each job that runs at the same time. They are let go with this object."""

    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self._free: queue.SimpleQueue[Pool] = queue.SimpleQueue()

    def run(self, job: Job) -> tuple[Completed | Failed, float]:
        """How it ended, and the CPU time that it took."""
        try:
            pool = self._free.get_nowait()
        except queue.Empty:
            pool = Pool(self._model, self._tuning, 1)
            weakref.finalize(self, pool.close).atexit = False  # workers end with their parent anyway
        before = pool.cpu_seconds
        while not pool.idle:
            pool.finished(_WAIT)
        pool.submit(job)
        while not (reports := pool.finished(_WAIT)):
            pass
        seconds = pool.cpu_seconds - before
        self._free.put(pool)
        return reports[0].outcome, seconds
