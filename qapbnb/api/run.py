"""One run of a search: starts its parts, joins them, and brings them down in order however it ends."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from qapbnb.api.progress import NodeLog, Reporter
from qapbnb.api.result import Result
from qapbnb.api.stand_in import StandIn
from qapbnb.config import Config
from qapbnb.errors import InputError, RunError
from qapbnb.machine import usable_cores
from qapbnb.model import Model
from qapbnb.problem import Problem, conditions_of
from qapbnb.result import Progress, Status
from qapbnb.search.limits import INTERRUPTED, Limits, Stop
from qapbnb.search.memory import MemoryGuard, MemoryPlan, callers_bytes
from qapbnb.search.planner import Planner
from qapbnb.search.state import State, padded_solution
from qapbnb.search.tree import Tree
from qapbnb.store.checkpoint import Checkpoint
from qapbnb.store.keeper import Keeper
from qapbnb.store.spill import Spill
from qapbnb.workers.interface import Workers
from qapbnb.workers.local import local_workers

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """What a caller asks of a run, besides its settings."""

    initial: list[int] | None
    proof: str | os.PathLike[str] | None
    cluster: Any  # a scheduler's address or file, a Dask client, or None for this machine
    on_progress: Callable[[Progress], object] | None
    stop: threading.Event | None
    solutions: int | None  # how many of the least costs to find


class Run:
    def __init__(self, problem: Problem, config: Config, request: Request, checkpoint: Checkpoint | None) -> None:
        self._config, self._request, self._checkpoint = config, request, checkpoint
        self._ctrl_c = threading.Event()
        self._limits = Limits(config.run, [self._ctrl_c, *filter(None, [request.stop])])
        self._callers_bytes = callers_bytes()
        self._model = Model.of(problem)
        self._tree = self._first_tree(problem)
        self._reporter = Reporter(problem, self._model, self._tree, self._limits, request.on_progress)
        self._keeper = Keeper(self._tree, config, checkpoint, self._reporter.update_clocks)

    def result(self) -> Result:
        try:
            with _deferring_ctrl_c(self._ctrl_c):
                stop = self._saved_search()
        except KeyboardInterrupt as interrupt:
            # A second Ctrl-C may strike while a node is in none of the tree's lists, and then its bound is not valid.
            so_far = self._reporter.result(self._tree.conclusion() or INTERRUPTED) if self._tree.whole else None
            vars(interrupt)["result"] = so_far
            raise
        result = self._reporter.result(stop)
        self._reporter.announce(result.statistics.history[-1])
        return result

    def _saved_search(self) -> Stop:
        with ExitStack() as parts:
            parts.callback(self._close_proof_quietly)
            self._keeper.open_proof(self._request.proof, self._model)
            self._keeper.save(warm_seconds=0)  # a path that cannot take it is known before the work starts
            try:
                stop = self._search(parts)
            except RunError as error:
                saved = self._save_after_failure()
                raise self._with_result(f"{error}{saved}", Stop(Status.INTERRUPTED, "The run failed.")) from error
            except BaseException:
                self._save_after_failure()
                raise
            try:
                self._keeper.save()
                self._keeper.close_proof(with_claim=True)
            except RunError as error:
                raise self._with_result(str(error), stop) from error
        return stop

    def _first_tree(self, problem: Problem) -> Tree:
        model, initial, wanted = self._model, self._request.initial, self._request.solutions
        start = padded_solution(model, conditions_of(problem).any_assignment() if initial is None else initial)
        if self._checkpoint and (state := self._checkpoint.load(problem, model, wanted)):
            where = self._checkpoint.path, state.totals.nodes, len(state.nodes)
            log.info("Continuing from the checkpoint %s: %d nodes done, %d open", *where)
        else:
            state = State.at_root(model, start, wanted or 1)
        tree = Tree(state, self._config.run.gap, model.ceiling)
        if initial is not None:
            tree.offer(start)
        return tree

    def _search(self, parts: ExitStack) -> Stop:
        tree, n, run, prove = self._tree, self._model.n, self._config.run, self._request.proof is not None
        if stop := tree.conclusion() or self._limits.reached(0):
            return stop
        N = max(tree.frontier, key=lambda node: node.live_pairs).order(self._model)
        plan = MemoryPlan.of(self._config, N, self._request.cluster is None)
        self._reporter.workers = workers = parts.enter_context(closing(self._workers(plan)))
        cores = 1 if self._request.cluster else run.workers or usable_cores()
        planner = Planner(n, N, self._config, self._limits, prove, cores, plan.shortfall)
        stand_in = StandIn(self._model, self._config, workers, self._limits)
        tree.observers = [self._keeper, self._reporter, planner, NodeLog(), stand_in]
        if not plan.shortfall:
            spill = parts.enter_context(closing(Spill(run.spill_limit)))
            tree.observers.append(MemoryGuard(plan, n, workers, spill.shelve, self._callers_bytes))
        return planner.reworded(stand_in.complete(tree, planner, tree.search(workers, planner, self._limits)), tree)

    def _workers(self, plan: MemoryPlan) -> Workers:
        if self._request.cluster is None:
            return local_workers(self._model, self._config, plan.workers)
        try:
            from qapbnb.workers.cluster.members import Cluster
        except ImportError as error:
            raise InputError(f"a cluster needs Dask ({error}): pip install 'qapbnb[cluster]'") from None
        return Cluster(self._model, self._config, self._request.cluster)

    def _save_after_failure(self) -> str:
        """What to add to the error's message."""
        if self._checkpoint is None:
            return ""
        with suppress(RunError):
            self._keeper.save()
            if self._tree.whole:
                return f". The search so far is saved in {self._checkpoint.path}"
        return f". The last good checkpoint is still in {self._checkpoint.path}"

    def _with_result(self, message: str, stop: Stop) -> RunError:
        error = RunError(message)
        error.result = self._reporter.result(stop)
        return error

    def _close_proof_quietly(self) -> None:
        with suppress(RunError):  # only after another error, which says more
            self._keeper.close_proof()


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
