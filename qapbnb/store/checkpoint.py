"""Saves a search in one SQLite file, and loads it again. docs/checkpoints.md specifies the format."""

import hashlib
import json
import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.model import Model
from qapbnb.node.task import Solution
from qapbnb.problem import Problem
from qapbnb.search.frontier import OpenNode
from qapbnb.search.state import State
from qapbnb.store import checkpoint_documents as documents
from qapbnb.store.checkpoint_documents import Document
from qapbnb.store.checkpoint_file import VERSION, CheckpointFile, Damaged
from qapbnb.workers.shelf import Warm, load

log = logging.getLogger(__name__)

WARM_BATCH_BYTES = 8 * 10**6  # in one transaction, so that the clock is read after each sync


def stored(path: str | os.PathLike[str]) -> tuple[Problem, Config]:
    """A checkpoint's problem, and its settings without limits or workers."""
    with closing(Checkpoint(path, create=False)) as checkpoint:
        return checkpoint.problem(), checkpoint.config()


class Checkpoint:
    """Holds the file's lock until it is closed. Each save writes only what has changed."""

    def __init__(self, path: str | os.PathLike[str], create: bool) -> None:
        self._file = CheckpointFile(path, create)
        self.path = self._file.path
        self._nodes: dict[int, OpenNode] = {}  # these three mirror the file
        self._nodes_sum = 0
        self._warm_sizes: dict[int, int] = {}
        try:
            with self._file.reading():
                any_row = "SELECT 1 FROM documents UNION ALL SELECT 1 FROM nodes LIMIT 1"
                self.is_new = not self._file.database.execute(any_row).fetchall()
            if self.is_new and not create:
                raise InputError(f"{self.path}: the checkpoint is empty: its run stopped before the first save")
        except BaseException:
            self._file.close()
            raise

    def close(self) -> None:
        self._file.close()

    def problem(self) -> Problem:
        with self._decoding():
            return documents.problem_of(self._document("problem"))

    def config(self) -> Config:
        with self._decoding():
            settings = self._document("search")["settings"]
        try:
            return Config().updated(settings)
        except InputError as error:
            raise InputError(f"{self.path}: the checkpoint's settings do not suit this version: {error}") from None

    def is_padded(self) -> bool:
        """Whether its nodes are those of the padded model, as in every search that began in version 1 or 2."""
        with self._decoding():
            return not self.is_new and bool(self._document("search").get("padded", True))

    def proof_position(self) -> dict[str, int] | None:
        with self._decoding():
            return None if self.is_new else self._document("search")["proof"]

    def load(self, problem: Problem, model: Model, wanted: int | None = None) -> State | None:
        """The saved search of this problem; None if the file is new. It comes before any save.

        It looks for as many solutions as it did, unless fewer are `wanted`.
        """
        self._problem, self._fingerprint, self._ceiling = problem, documents.fingerprint(model), model.ceiling
        self._padded = model.seats is not None
        if self.is_new:
            return None
        database = self._file.database
        with self._decoding():
            search = self._document("search")
            if search["fingerprint"] != self._fingerprint:
                raise InputError(f"{self.path}: the checkpoint is of another problem; the file is left as it is")
            self._document("problem")
            if (finding := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise Damaged(finding.splitlines()[-1])
            rows = database.execute("SELECT id, parent, depth, bound, share, live FROM nodes")
            nodes = [OpenNode(id_, parent, depth, int(bound), *rest) for id_, parent, depth, bound, *rest in rows]
            self._nodes, self._nodes_sum = {node.id: node for node in nodes}, _sum_of_hashes(nodes)
            if _hex(self._nodes_sum) != search["nodes_checksum"]:
                raise Damaged("its open nodes do not match their checksum")
            solutions = [_solution(model, each) for each in (search["incumbent"], *search.get("alternatives", ()))]
            solutions += [Solution(model.ceiling, solutions[0].places)] * search.get("vacancies", 0)
            if (wanted or 0) > len(solutions):
                raise InputError(
                    f"{self.path}: the checkpoint has set aside all but the best {len(solutions)}, "
                    f"so it cannot give {wanted} solutions; start a new one"
                )
            self._warm_sizes = dict(database.execute("SELECT parent, coalesce(length(state), 0) FROM warm"))
            return State(
                solutions[:wanted],
                nodes,
                search["next_id"],
                documents.totals_of(search["totals"]),
                [(parent, _SavedWarm(database, parent, size)) for parent, size in self._warm_sizes.items()],
            )

    def save(self, state: State, config: Config, proof: dict[str, int] | None, warm_seconds: float) -> None:
        """The search, in one transaction; then as many warm states as `warm_seconds` and the size budget allow."""
        wanted = _within_budget(state.warm, config.run.checkpoint_warm_limit)
        try:
            self._forget_warm(self._warm_sizes.keys() - wanted.keys())
            try:
                self._save_search(state, config, proof)
            except sqlite3.Error:
                if not self._warm_sizes:
                    raise
                self._forget_warm(set(self._warm_sizes))  # the search may fit in the room that they leave
                self._save_search(state, config, proof)
                return
        except sqlite3.Error as error:
            raise self._file.write_error(error) from None
        try:
            self._save_warm(wanted, time.monotonic() + warm_seconds)
            if not state.nodes:
                self._file.database.execute("VACUUM")
        except sqlite3.Error as error:
            log.debug("Not all warm states were saved: %s", error)

    def _save_search(self, state: State, config: Config, proof: dict[str, int] | None) -> None:
        nodes = {node.id: node for node in state.nodes}
        closed = [node for node in self._nodes.values() if node.id not in nodes]
        opened = [node for node in state.nodes if node.id not in self._nodes]
        nodes_sum = self._nodes_sum - _sum_of_hashes(closed) + _sum_of_hashes(opened)
        best, *others = state.solutions
        alternatives = [solution.places.tolist() for solution in others if solution.cost < self._ceiling]
        search = {
            "fingerprint": self._fingerprint,
            "padded": self._padded,
            "settings": documents.settings_document(config),
            "incumbent": best.places.tolist(),
            "alternatives": alternatives,
            "vacancies": len(others) - len(alternatives),
            "next_id": state.next_id,
            "nodes_checksum": _hex(nodes_sum),
            "proof": proof,
            "totals": documents.totals_document(state.totals),
        }
        with self._file.transaction() as database:
            database.execute(f"PRAGMA user_version = {VERSION}")  # an older file is now of this version too
            if self.is_new:
                self._write_document("problem", documents.problem_document(self._problem))
            self._write_document("search", search)
            database.executemany("DELETE FROM nodes WHERE id = ?", ((node.id,) for node in closed))
            rows = ((node.id, node.parent, node.depth, str(node.bound), node.share, node.live) for node in opened)
            database.executemany("INSERT INTO nodes VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._nodes, self._nodes_sum, self.is_new = nodes, nodes_sum, False

    def _forget_warm(self, parents: set[int]) -> None:
        if parents:
            with self._file.transaction() as database:
                database.executemany("DELETE FROM warm WHERE parent = ?", ((parent,) for parent in parents))
            for parent in parents:
                del self._warm_sizes[parent]

    def _save_warm(self, wanted: dict[int, Warm], deadline: float) -> None:
        missing = [parent for parent in reversed(wanted) if parent not in self._warm_sizes]
        while missing and time.monotonic() < deadline:
            sizes: dict[int, int] = {}
            room = WARM_BATCH_BYTES
            with self._file.transaction() as database:
                while missing and room > 0 and time.monotonic() < deadline:
                    parent = missing.pop()
                    if state := load(wanted[parent]):
                        database.execute("INSERT INTO warm VALUES (?, ?, ?)", (parent, zlib.crc32(state), state))
                        sizes[parent], room = len(state), room - len(state)
            self._warm_sizes |= sizes

    def _document(self, name: str) -> Document:
        row = self._file.database.execute("SELECT body, checksum FROM documents WHERE name = ?", (name,)).fetchone()
        if row is None or documents.checksum(row[0]) != row[1]:
            raise Damaged(f"its {name} does not match its checksum")
        return json.loads(row[0])

    def _write_document(self, name: str, document: Document) -> None:
        body = documents.as_json(document)
        self._file.database.execute("REPLACE INTO documents VALUES (?, ?, ?)", (name, body, documents.checksum(body)))

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        with self._file.reading():
            try:
                yield
            except InputError:
                raise
            except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
                raise Damaged("it holds a value of the wrong kind") from error


@dataclass(frozen=True, slots=True)
class _SavedWarm:
    """Stays in the file until it is needed, so that resuming is quick and takes little memory."""

    database: sqlite3.Connection
    parent: int
    size: int

    def __len__(self) -> int:
        return self.size

    def read(self) -> bytes | None:
        with suppress(sqlite3.Error):
            for checksum, state in self.database.execute(
                "SELECT checksum, state FROM warm WHERE parent = ?", (self.parent,)
            ).fetchall():
                if isinstance(state, bytes) and zlib.crc32(state) == checksum:
                    return state
                log.warning("A warm state in the checkpoint is damaged; its nodes start cold, and lose only time")
        return None

    def discard(self) -> None:
        """The next save deletes it."""


def _solution(model: Model, given: list[int]) -> Solution:
    places, (m, n) = np.array(given, np.int64), model.shape
    is_allowed = places.shape == (m,) and ((places >= 0) & (places < n)).all() and model.allowed[range(m), places].all()
    if not is_allowed or (model.seats is not None and len(set(given)) < m):
        raise Damaged("its best assignment is not an allowed one")
    return Solution(model.cost(places), places)


def _within_budget(states: list[tuple[int, Warm]], budget: int) -> dict[int, Warm]:
    chosen = {}
    for parent, state in states:
        if len(state) <= budget:
            chosen[parent], budget = state, budget - len(state)
    return chosen


def _sum_of_hashes(nodes: Iterable[OpenNode]) -> int:
    """A sum, so that a save need hash only the nodes that came or went. A lost row changes it too."""
    total = 0
    for node in nodes:
        row = b"%d %d %d %d %s %s" % (
            node.id,
            node.parent,
            node.depth,
            node.bound,
            node.share.hex().encode(),
            node.live,
        )
        total += int.from_bytes(hashlib.sha256(row).digest())
    return total


def _hex(nodes_sum: int) -> str:
    return f"{nodes_sum % 2**256:064x}"
