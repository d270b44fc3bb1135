"""Keeps the checkpoint and the proof of a run in step with its tree, and with each other."""

import logging
import os
import time
from collections.abc import Callable

from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.model import Model
from qapbnb.node.task import Solution
from qapbnb.search.limits import Stop
from qapbnb.search.tree import Evaluation, Observer, Tree
from qapbnb.store.checkpoint import Checkpoint
from qapbnb.store.proof import ProofWriter

log = logging.getLogger(__name__)

WARM_SHARE = 0.01  # of the time between checkpoints, for writing warm states
LAST_WARM_SECONDS = 0.5  # for them at a stop


class Keeper(Observer):
    def __init__(
        self, tree: Tree, config: Config, checkpoint: Checkpoint | None, update_clocks: Callable[[], None]
    ) -> None:
        self._tree, self._config, self._checkpoint, self._update_clocks = tree, config, checkpoint, update_clocks
        self._proof: ProofWriter | None = None
        self._position = checkpoint.proof_position() if checkpoint else None
        self._due = 0.0

    def open_proof(self, path: str | os.PathLike[str] | None, model: Model) -> None:
        if path is None:
            if self._position and len(self._tree.frontier):
                log.warning("This run has a proof, but none was named: after the next node it cannot be continued")
            return
        if self._tree.totals.nodes == 0:
            self._proof = ProofWriter.create(path, model)
        elif self._position is None:
            raise InputError(
                f"{path}: cannot continue the proof: its earlier part is missing, "
                "since some of the checkpoint's nodes were evaluated without one"
            )
        else:
            self._proof = ProofWriter.reopen(path, model, self._position)
        for solution in self._tree.found:
            self._proof.solution(solution)

    def improved(self, solution: Solution) -> None:
        if self._proof:
            self._proof.solution(solution)

    def evaluated(self, evaluation: Evaluation) -> None:
        if not self._proof:
            self._position = None
            return
        subtree, id_of = evaluation.subtree, evaluation.id_of
        for node in subtree.visited:
            child_ids = range(id_of(node.children.start), id_of(node.children.stop))
            self._proof.record(id_of(node.number), child_ids, subtree.records[node.number])

    def tick(self, tree: Tree) -> Stop | None:
        if time.monotonic() >= self._due:
            self.save(WARM_SHARE * self._config.run.checkpoint_every)
        return None

    def save(self, warm_seconds: float = LAST_WARM_SECONDS) -> None:
        if self._checkpoint and self._tree.whole:
            start = time.monotonic()
            if self._proof:  # first, so that a checkpoint never counts on more of the proof than is on the disk
                self._position = self._proof.sync()
            self._update_clocks()
            self._checkpoint.save(self._tree.state(), self._config, self._position, warm_seconds)
            log.debug("Saved the checkpoint in %.4f s", time.monotonic() - start)
        self._due = time.monotonic() + self._config.run.checkpoint_every

    def close_proof(self, *, with_claim: bool = False) -> None:
        if self._proof:
            infeasible = with_claim and not self._tree.found and self._tree.conclusion()
            if infeasible:
                self._proof.infeasible()
            self._proof.close(self._tree.bound if with_claim and not infeasible else None)
