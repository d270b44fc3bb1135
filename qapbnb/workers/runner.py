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


def compiled_jobs(rare: bool = False, run: tuple[Model, Tuning] | None = None) -> ModuleType:
    """Compiles the kernels that the cache lacks: all of them, or those of a `run`."""
    from qapbnb.cache.kernels import prepare_together
    from qapbnb.node import jobs

    prepare_together(_kernels(run), rare)
    return jobs


def kernels_are_compiled(rare: bool = False, run: tuple[Model, Tuning] | None = None) -> bool:
    return all(kernel.is_compiled(rare) for kernel in _kernels(run))


def _kernels(run: tuple[Model, Tuning] | None) -> list[Any]:
    """This imports numba, which a pool's driver never needs. Each kernel is loaded only by its first call."""
    from qapbnb.compiled import KERNELS
    from qapbnb.node import jobs

    return KERNELS if run is None else jobs.kernels_for(*run)


class Runner:
    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self._jobs = compiled_jobs(tuning.admm.precision == "float64", (model, tuning))
        self._island = self._jobs.Island(model, tuning)
        self._root: Any = None

    def load_kernels(self) -> None:
        """Side by side with the other workers, and not at a first node that they would wait for."""
        for kernel in self._jobs.kernels_for(self._model, self._tuning):
            if not kernel.targetoptions.get("forceinline"):
                kernel.prepare()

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
            subtree, warm = SubtreeSearch(evaluate, replace(job.task, warm=load(job.warm)), job.allowance).run()
            return Completed(subtree, time.perf_counter() - start, warm)
        if isinstance(job, Improve):
            value = self._island.improve(job.incumbent, job.seed, job.seconds, job.horizon)
        else:
            if job.task is not None:
                self._root = self._jobs.RootRelaxation(self._model, self._tuning, job.task)
            value = self._root.advance(job.stopping)
        return Completed(value, time.perf_counter() - start)
