"""`bound`: the relaxation at the root, with no tree."""

import os
import threading
from collections.abc import Callable
from contextlib import closing, nullcontext

import numpy as np

from qapbnb.api.bound_result import BoundProgress, BoundResult, WarmStart
from qapbnb.api.request import checked
from qapbnb.api.root_run import BROKEN_RULES, RELAXATIONS, RootRun
from qapbnb.blas import blas_threads
from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.machine import usable_cores
from qapbnb.model import Model, propagate
from qapbnb.problem import Problem, conditions_of
from qapbnb.store.proof import ProofWriter

_THREADED_FROM = 600  # smaller matrices gain nothing from a second BLAS thread


def bound(
    problem: Problem,
    relaxation: str = "dnn",
    *,
    tolerance: float | None = None,
    time_limit: float | str | None = None,
    config: Config | None = None,
    warm_start: WarmStart | None = None,
    proof: str | os.PathLike[str] | None = None,
    on_progress: Callable[[BoundProgress], object] | None = None,
    stop: threading.Event | None = None,
) -> BoundResult:
    """A rigorous bound from the sdp, dnn or cuts relaxation, and the assignment that it rounds to.

    `warm_start` is an earlier result, or its `(R, Y, Z)`. Setting `stop` ends the run with the bound so far.
    `proof` names a file for `verify`.
    """
    config = checked(problem, config, {"bound.tolerance": tolerance, "run.time_limit": time_limit})
    if not isinstance(relaxation, str) or relaxation not in RELAXATIONS:
        raise InputError(f"relaxation must be sdp, dnn or cuts, not {relaxation!r}")
    if not isinstance(proof, str | os.PathLike | None):
        raise InputError(f"proof must be the path of a file, not {type(proof).__name__}")
    model = Model.of(problem)
    if relaxation == "sdp" or config.bound.reading == "box":  # without Y ≥ 0, classes would weaken the bound
        model = model.without_classes()
    with nullcontext() if proof is None else closing(ProofWriter.create(proof, model)) as writer:
        reason = conditions_of(problem).infeasibility()
        if reason or (live := propagate(model.allowed, model.rules)) is None:
            if writer:
                writer.infeasible()
            reason = f"No assignment is allowed: {reason}." if reason else BROKEN_RULES
            return BoundResult("infeasible", reason, None, None, None, None, 0, None, 0.0)
        root = RootRun(problem, model, live, relaxation, config, on_progress, stop or threading.Event())
        threads = (config.run.workers or usable_cores()) if root.pairs.N >= _THREADED_FROM else 1
        with blas_threads(threads), np.errstate(all="ignore"):
            result = root.result(warm_start)
        if writer:
            root.prove(writer)
        return result
