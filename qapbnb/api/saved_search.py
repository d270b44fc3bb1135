"""Joins a search to its checkpoint, proof and observers, and brings them down in order however it ends."""

import logging
from contextlib import ExitStack, closing, suppress

from qapbnb.api.request import SearchRequest
from qapbnb.api.result import Result, result_of
from qapbnb.errors import RunError
from qapbnb.result import Status
from qapbnb.search.context import RunContext
from qapbnb.search.limits import INTERRUPTED, Stop
from qapbnb.search.memory import USABLE_SHARE, MemoryGuard, MemoryPlan, size_text
from qapbnb.search.planner import Planner
from qapbnb.search.progress import NodeLog, Reporter
from qapbnb.search.stand_in import StandIn
from qapbnb.search.state import solution_of
from qapbnb.search.tree import Tree
from qapbnb.store.checkpoint import Checkpoint
from qapbnb.store.keeper import Keeper
from qapbnb.store.spill import Spill

log = logging.getLogger(__name__)


class SavedSearch:
    def __init__(
        self,
        context: RunContext,
        request: SearchRequest,
        checkpoint: Checkpoint | None,
        initial: list[int] | None,
        current: list[int] | None,
    ) -> None:
        self._context, self._request, self._checkpoint, self._current = context, request, checkpoint, current
        self._tree = self._first_tree(initial)
        self._reporter = Reporter(context, self._tree, request.on_progress)
        self._keeper = Keeper(self._tree, context.config, checkpoint, self._reporter.update_clocks)

    def result(self) -> Result:
        try:
            result = self._result(self._search_and_save())
            self._reporter.announce(result.statistics.history[-1])
        except KeyboardInterrupt as interrupt:
            # A second Ctrl-C may strike while a node is in none of the tree's lists, and then its bound is not valid.
            so_far = self._result(self._tree.conclusion() or INTERRUPTED) if self._tree.whole else None
            vars(interrupt)["result"] = so_far
            raise
        return result

    def _first_tree(self, initial: list[int] | None) -> Tree:
        context, wanted = self._context, self._request.solutions
        if self._checkpoint and (state := self._checkpoint.load(context.problem, context.model, wanted)):
            where = self._checkpoint.path, state.totals.nodes, len(state.nodes)
            log.info("Continuing from the checkpoint %s: %d nodes done, %d open", *where)
        else:
            state = context.root_state(initial, wanted or 1)
        tree = Tree(state, context.config.run.gap, context.model.ceiling, maximize=context.problem.maximize)
        if initial is not None:
            tree.offer(solution_of(context.model, initial))
        return tree

    def _search_and_save(self) -> Stop:
        with ExitStack() as parts:
            parts.callback(self._close_proof_quietly)
            self._keeper.open_proof(self._request.proof, self._context.model)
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

    def _search(self, parts: ExitStack) -> Stop:
        context, tree, cluster = self._context, self._tree, self._request.cluster
        prove = self._request.proof is not None
        tree.observers = [self._keeper, self._reporter, NodeLog()]
        if stop := tree.conclusion() or context.limits.reached(0):
            if stop.out_of_time and context.config.run.time_limit and not tree.totals.nodes:  # spent on the set-up
                StandIn(context).answer_root(tree, prove)
            return tree.conclusion() or stop
        N = max(tree.frontier, key=lambda node: node.live_pairs).order(context.model)
        plan = MemoryPlan.for_model(context.config, context.model, N, local=cluster is None)
        context.spare_bytes = int(USABLE_SHARE * plan.room)
        workers = parts.enter_context(context.started_workers(plan.workers, cluster, inline=plan.inline))
        if plan.attainable:
            spill = parts.enter_context(closing(Spill(context.config.run.spill_limit)))
            tree.observers.append(
                MemoryGuard(plan, context.model.allowed.size, workers, spill.shelve, context.callers_bytes)
            )
        else:
            log.warning("The memory limit of %s is too low for this problem, and may be passed.", size_text(plan.limit))
        cores = context.cores if cluster is None else 1
        return Planner(context, tree, N, cores, plan.shortfall, prove).search(workers)

    def _save_after_failure(self) -> str:
        """What to add to the error's message."""
        if self._checkpoint is None:
            return ""
        with suppress(RunError):
            self._keeper.save()
            if self._tree.whole:
                return f". The search so far is saved in {self._checkpoint.path}"
        return f". The last good checkpoint is still in {self._checkpoint.path}"

    def _result(self, stop: Stop) -> Result:
        return result_of(self._reporter.result(stop), self._context.problem, self._current)

    def _with_result(self, message: str, stop: Stop) -> RunError:
        error = RunError(message)
        error.result = self._result(stop)
        return error

    def _close_proof_quietly(self) -> None:
        with suppress(RunError):  # only after another error, which says more
            self._keeper.close_proof()
