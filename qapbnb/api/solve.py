"""`solve` and `resume`."""

import os
import threading
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from numbers import Integral
from typing import Any

from qapbnb.api.assignments import Assignment, as_assignment, best_start
from qapbnb.api.request import checked
from qapbnb.api.result import Result
from qapbnb.api.run import Request, Run
from qapbnb.config import Config
from qapbnb.config.run import RunSettings
from qapbnb.errors import InputError, RunError
from qapbnb.model import Model
from qapbnb.problem import Problem, conditions_of
from qapbnb.result import Progress, Status
from qapbnb.store.checkpoint import Checkpoint
from qapbnb.store.proof import ProofWriter

FilePath = str | os.PathLike[str]


def solve(
    problem: Problem,
    *,
    config: Config | None = None,
    workers: int | None = None,
    time_limit: float | str | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: int | str | None = None,
    seed: int | None = None,
    initial: Assignment | None = None,
    current: Assignment | None = None,
    solutions: int | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float | str | None = None,
    proof: FilePath | None = None,
    scheduler: str | None = None,
    client: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find the best assignment and prove it, or stop at a limit with the best so far and a valid bound.

    `workers`, the limits, `seed` and `checkpoint_every` take the place of those in `config.run`. Durations are
    seconds or text such as "10m", and sizes are bytes or text such as "4GB". `initial` is an assignment to beat.
    `current` is today's, which the result is compared with; it may break the rules. `solutions` asks for that many
    of the least distinct costs, with an assignment for each.
    `checkpoint` names a file to save the search in; one that holds this problem's search already is continued.
    `proof` names a file for `verify`. `scheduler` (an address) or `client` moves the work to a Dask cluster.
    `on_progress` is called a few times a second. Setting `stop` ends the run with the status `interrupted`;
    Ctrl-C saves the checkpoint, and then raises KeyboardInterrupt. A RunError carries the `result` so far.
    """
    keywords = _Keywords(locals())
    config = keywords.config(problem)
    today = as_assignment(problem, current, "current", overfull=True)
    if reason := conditions_of(problem).infeasibility():
        return replace(_infeasible(problem, reason, proof), problem=problem, current=today)
    request = keywords.request(problem, today)
    with nullcontext() if checkpoint is None else closing(Checkpoint(checkpoint, create=True)) as file:
        return _compared(Run(problem, config, request, file), today)


def resume(
    checkpoint: FilePath,
    *,
    config: Config | None = None,
    workers: int | None = None,
    time_limit: float | str | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: int | str | None = None,
    seed: int | None = None,
    initial: Assignment | None = None,
    current: Assignment | None = None,
    solutions: int | None = None,
    checkpoint_every: float | str | None = None,
    proof: FilePath | None = None,
    scheduler: str | None = None,
    client: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Continue the search in a checkpoint, and go on saving it there. The keywords are those of `solve`.

    The saved settings apply unless `config` is given. Workers and limits, the gap too, are never inherited.
    """
    keywords = _Keywords(locals())
    with closing(Checkpoint(checkpoint, create=False)) as file:
        problem = file.problem()
        config = keywords.config(problem, file.config)
        today = as_assignment(problem, current, "current", overfull=True)
        return _compared(Run(problem, config, keywords.request(problem, today), file), today)


class _Keywords:
    """Those that `solve` and `resume` share. Each function spells them out only for its readers."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._given = dict(given)
        _check_paths(given["checkpoint"], given["proof"])
        self._solutions = _count_of_solutions(given["solutions"])

    def config(self, problem: Problem, default: Callable[[], Config] = Config) -> Config:
        """A keyword with the name of a `run` setting takes its place."""
        config = self._given["config"]
        settings = {f"run.{name}": value for name, value in self._given.items() if name in RunSettings.model_fields}
        return checked(problem, default() if config is None else config, settings)

    def request(self, problem: Problem, current: list[int] | None) -> Request:
        given = self._given
        cluster = _cluster(given["scheduler"], given["client"])
        start = best_start(problem, as_assignment(problem, given["initial"], "initial"), current)
        return Request(start, given["proof"], cluster, given["on_progress"], given["stop"], self._solutions)


def _compared(run: Run, current: list[int] | None) -> Result:
    try:
        return replace(run.result(), current=current)
    except (RunError, KeyboardInterrupt) as error:
        if so_far := getattr(error, "result", None):
            vars(error)["result"] = replace(so_far, current=current)
        raise


def _count_of_solutions(given: Any) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Integral) or given < 1:
        raise InputError(f"solutions must be a whole number, at least 1, not {given!r:.40}")
    return int(given)


def _check_paths(checkpoint: FilePath | None, proof: FilePath | None) -> None:
    for name, path in ("checkpoint", checkpoint), ("proof", proof):
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"{name} must be the path of a file, not {type(path).__name__}")
    if checkpoint is not None and proof is not None and os.path.realpath(checkpoint) == os.path.realpath(proof):
        raise InputError(f"{proof}: the checkpoint and the proof need a file each")


def _cluster(scheduler: str | None, client: Any) -> Any:
    if scheduler is not None and client is not None:
        raise InputError("give a scheduler's address or a client, not both")
    return client if scheduler is None else scheduler


def _infeasible(problem: Problem, reason: str, proof: FilePath | None) -> Result:
    if proof is not None:
        with closing(ProofWriter.create(proof, Model.of(problem))) as writer:
            writer.infeasible()
    return Result(Status.INFEASIBLE, None, None, None, None, 0, 0, 0.0, 0.0, f"No assignment is allowed: {reason}.")
