"""`solve` and `resume`."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from qapbnb.api.assignments import Assignment, as_assignment, as_current, best_start
from qapbnb.api.request import FilePath, SearchRequest, checked, run_settings
from qapbnb.api.result import Result, result_of
from qapbnb.api.saved_search import SavedSearch
from qapbnb.config import Config
from qapbnb.explain.answer import Explainer
from qapbnb.problem import Problem
from qapbnb.result import Progress, SearchResult
from qapbnb.search.context import RunContext
from qapbnb.store.checkpoint import Checkpoint
from qapbnb.store.proof import ProofWriter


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
    explain: bool = False,
    checkpoint: FilePath | None = None,
    checkpoint_every: float | str | None = None,
    proof: FilePath | None = None,
    scheduler: str | None = None,
    client: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find the best assignment and prove it, or stop at a limit with the best so far and a valid bound.

    Parameters
    ----------
    problem : Problem
    config : Config, optional
        All settings. The keywords from `workers` to `seed`, and `checkpoint_every`, take the place of theirs.
    workers : int, optional
        Worker processes. By default, one for each core that may be used.
    time_limit : float or str, optional
        Seconds, or text such as "10m".
    node_limit : int, optional
        Stop after this many nodes.
    gap : float, optional
        Stop once the relative gap between objective and bound is at most this.
    memory_limit : int or str, optional
        Bytes for the whole run, or text such as "4GB". By default, 80% of the machine's.
    seed : int, optional
        Of the heuristics.
    initial : list or dict, optional
        An allowed assignment to beat: the location of each facility, by position or by name. On a floor, its range.
        A result, or one of its solutions, will do too.
    current : list or dict, optional
        Today's assignment, which the result is compared with. It may break the conditions. If the problem has
        one, this must be the same. Of equally good assignments, the result is then one with few moves.
    solutions : int, optional
        Find this many of the least distinct costs, with an assignment for each.
    explain : bool, optional
        Also find what each condition costs and, with `current`, the best cost for each number of moves. The search
        then has half of `time_limit`, and these runs share the rest.
    checkpoint : path, optional
        A file to save the search in. One that holds this problem's search already is continued.
    checkpoint_every : float or str, optional
        The time between saves: 30 seconds by default.
    proof : path, optional
        A file to write for `verify`.
    scheduler : str, optional
        The address or the file of a Dask scheduler, whose workers then do the work.
    client : distributed.Client, optional
        The same, through a client of your own.
    on_progress : callable, optional
        Is given a `Progress` a few times a second.
    stop : threading.Event, optional
        Setting it ends the run with the status "interrupted".

    Returns
    -------
    Result

    Raises
    ------
    InputError
        For bad arguments, or a checkpoint of another problem.
    RunError
        If the run cannot go on. Its `result` is the result so far, or None.
    KeyboardInterrupt
        On Ctrl-C, once the checkpoint is saved. It has a `result` too.

    Examples
    --------
    >>> problem = Problem([[0, 5, 2], [5, 0, 3], [2, 3, 0]], [[0, 8, 15], [8, 0, 13], [15, 13, 0]])
    >>> result = solve(problem, time_limit=60)
    >>> str(result.status), result.objective, result.permutation
    ('optimal', 218, [0, 1, 2])
    """
    settings = run_settings(workers=workers, time_limit=time_limit, node_limit=node_limit, gap=gap)
    settings |= run_settings(memory_limit=memory_limit, seed=seed, checkpoint_every=checkpoint_every)
    request = SearchRequest(initial, current, solutions, checkpoint, proof, scheduler, client, on_progress, explain)
    return solve_in(RunContext(problem, checked(problem, config, settings), stop), request)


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
    explain: bool = False,
    checkpoint_every: float | str | None = None,
    proof: FilePath | None = None,
    scheduler: str | None = None,
    client: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Continue the search in a checkpoint, and go on saving it there.

    Parameters
    ----------
    checkpoint : path
        A file that `solve` or `resume` wrote. It holds the problem too.
    config : Config, optional
        By default the saved settings apply, but for the workers and the limits, which are never inherited.
    solutions : int, optional
        By default as many as before. It may be fewer, but not more.
    proof : path, optional
        The proof that the earlier runs wrote, to be continued.
    workers, time_limit, node_limit, gap, memory_limit, seed, checkpoint_every : optional
        As for `solve`. The limits count from now.
    initial, current, explain, scheduler, client, on_progress, stop : optional
        As for `solve`.

    Returns
    -------
    Result
        Its nodes, iterations and times are totals over all the runs.
    """
    settings = run_settings(workers=workers, time_limit=time_limit, node_limit=node_limit, gap=gap)
    settings |= run_settings(memory_limit=memory_limit, seed=seed, checkpoint_every=checkpoint_every)
    request = SearchRequest(initial, current, solutions, checkpoint, proof, scheduler, client, on_progress, explain)
    with closing(Checkpoint(checkpoint, create=False)) as file:
        problem, config = file.problem(), file.config() if config is None else config
    return solve_in(RunContext(problem, checked(problem, config, settings), stop), request)


def solve_in(context: RunContext, request: SearchRequest) -> Result:
    def follow_up(other: RunContext, initial: list[int] | None, watch: Callable[[Progress], object] | None) -> Result:
        cluster = {"scheduler": request.scheduler, "client": request.client} if request.explain else {}
        return _search(other, SearchRequest(on_progress=watch, **cluster), initial, None)

    problem, result = context.problem, None
    current = as_current(problem, request.current)
    initial = None
    if not context.infeasibility:
        initial = best_start(problem, as_assignment(problem, request.initial, "initial"), current)
    explainer = Explainer(context, current, request.explain, follow_up)
    try:
        with _deferring_ctrl_c(context.limits.ctrl_c):
            result = _search(context, request, initial, current)
            result = explainer.explained(result)
    except KeyboardInterrupt as interrupt:
        if result is not None:
            vars(interrupt)["result"] = result
        raise
    return result


def _search(
    context: RunContext, request: SearchRequest, initial: list[int] | None, current: list[int] | None
) -> Result:
    if stop := context.infeasibility:
        if request.proof is not None:
            with closing(ProofWriter.create(request.proof, context.model)) as writer:
                writer.infeasible()
        search = SearchResult(stop.status, None, None, None, None, 0, 0, 0.0, 0.0, stop.reason)
        return result_of(search, context.problem, current)
    with nullcontext() if request.checkpoint is None else closing(Checkpoint(request.checkpoint, create=True)) as file:
        context.prefers_padding = file is not None and file.is_padded()
        return SavedSearch(context, request, file, initial, current).result()


@contextmanager
def _deferring_ctrl_c(pressed: threading.Event) -> Iterator[None]:
    """Hold back KeyboardInterrupt until the search is saved. A second Ctrl-C raises it at once."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def note(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt
