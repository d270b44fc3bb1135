"""Runs a job in this process. Every kind of worker ends here."""

import logging
import time
import traceback
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from qapbnb.blas import blas_threads
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model
from qapbnb.node.subtree import SubtreeSearch
from qapbnb.workers.interface import Completed, Evaluate, Failed, Improve, Job
from qapbnb.workers.shelf import load

log = logging.getLogger(__name__)


def compiled_jobs(rare: bool = False) -> ModuleType:
    """Imports the kernels, which a pool's driver never needs, and compiles those that the cache lacks."""
    from qapbnb.cache.kernels import prepare_together
    from qapbnb.compiled import KERNELS
    from qapbnb.node import jobs

    prepare_together(KERNELS, rare)
    return jobs


def kernels_are_compiled(rare: bool = False) -> bool:
    """It imports them, but each is loaded only by its first call, since a run needs fewer than half."""
    from qapbnb.compiled import KERNELS
    from qapbnb.node import jobs  # noqa: F401  (it declares them)

    return all(kernel.is_compiled(rare) for kernel in KERNELS)


class Runner:
    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self._jobs = compiled_jobs(rare=tuning.admm.precision == "float64")
        self._island = self._jobs.Island(model, tuning)
        self._root: Any = None

    def run(self, job: Job) -> Completed | Failed:
        try:
            with blas_threads(1):
                return self._run(job)
        except Exception as error:
            log.debug("A job failed", exc_info=True)
            return Failed(traceback.format_exception_only(error)[-1].strip())

    def _run(self, job: Job) -> Completed:
        start = time.perf_counter()
        if isinstance(job, Evaluate):
            evaluate = partial(self._jobs.evaluate, self._model, self._tuning)
            subtree, warm = SubtreeSearch(evaluate, replace(job.task, warm=load(job.warm)), job.budget).run()
            return Completed(subtree, time.perf_counter() - start, warm)
        if isinstance(job, Improve):
            value = self._island.improve(job.incumbent, job.seed, job.seconds, job.horizon)
        else:
            if job.task is not None:
                self._root = self._jobs.RootRelaxation(self._model, self._tuning, job.task)
            value = self._root.advance(job.stopping)
        return Completed(value, time.perf_counter() - start)
