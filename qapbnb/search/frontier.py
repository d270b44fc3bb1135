"""The open nodes: together they hold every assignment that may be cheaper than the incumbent."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qapbnb.model import Model, Pairs
from qapbnb.node.task import Node

NO_PARENT = -1


def relative_gap(bound: int, cost: int) -> float:
    return 0.0 if bound == cost else abs(cost - bound) / max(abs(cost), abs(bound))


def pack(live: np.ndarray) -> bytes:
    return np.packbits(live).tobytes()


@dataclass(frozen=True, slots=True)
class OpenNode:
    """A node in as few bytes as will do, since there may be millions."""

    id: int
    parent: int
    depth: int
    bound: int
    share: float  # of the whole tree's work, as a guess
    live: bytes  # a bit for each pair

    def unpacked(self, shape: tuple[int, int]) -> Node:
        live = np.unpackbits(np.frombuffer(self.live, np.uint8), count=math.prod(shape)).view(bool).reshape(shape)
        return Node(self.id, self.depth, self.bound, live)

    def order(self, model: Model) -> int:
        """N, the order of its relaxation."""
        return 1 + self.live_pairs if model.is_sparse else Pairs.of(self.unpacked(model.shape).live, model).N

    @property
    def live_pairs(self) -> int:
        return int.from_bytes(self.live).bit_count()


class Frontier:
    """A node stays here, waiting, running or set aside, until its result is in or the incumbent rules it out."""

    def __init__(self, nodes: Iterable[OpenNode], cutoff: int, gap: float = 0.0, ceiling: float = math.inf) -> None:
        self.running: dict[int, OpenNode] = {}
        self.diving = False
        self._cutoff, self._gap, self._ceiling = cutoff, gap, ceiling
        self._waiting: list[tuple[int, int, OpenNode]] = []  # a heap
        self._aside: list[OpenNode] = []  # within the gap, and kept for a run that wants a smaller one
        for node in nodes:
            self.add(node)

    def __len__(self) -> int:
        return len(self._waiting) + len(self._aside) + len(self.running)

    def __iter__(self) -> Iterator[OpenNode]:
        yield from (node for _, _, node in self._waiting)
        yield from self._aside
        yield from self.running.values()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def bound(self) -> int:
        """No assignment costs less. Linear in the number of nodes."""
        return min(self._cutoff, min((node.bound for node in self), default=self._cutoff))

    @property
    def enough(self) -> int:
        """About the least bound that is within the gap."""
        kept = 1 - Fraction(self._gap if self._gap < 1 and self._cutoff < self._ceiling else 0)
        return math.ceil(self._cutoff * kept if self._cutoff > 0 else self._cutoff / kept)

    @property
    def within_gap(self) -> bool:
        """No node is left that could take the bound outside the gap."""
        return not self._waiting and all(self._within_gap(node) for node in self.running.values())

    def add(self, node: OpenNode) -> None:
        if self._within_gap(node):
            self._aside.append(node)
        else:
            # Among equal bounds, as among siblings, the earlier node goes first.
            # Without a cutoff, bounds prune nothing, and assignments are found at the bottom.
            rank = -node.depth if self.diving or self._cutoff >= self._ceiling else node.bound
            heapq.heappush(self._waiting, (rank, node.id, node))

    def start_next(self) -> OpenNode:
        _, _, node = heapq.heappop(self._waiting)
        self.running[node.id] = node
        return node

    def put_back(self, node_id: int) -> None:
        self.add(self.running.pop(node_id))

    def lower_cutoff(self, cutoff: int) -> list[OpenNode]:
        """Returns the nodes that this rules out. Running ones stay until they come back."""
        self._cutoff = cutoff
        nodes = self._take_all_but_running()
        for node in nodes:
            if node.bound < cutoff:
                self.add(node)
        return [node for node in nodes if node.bound >= cutoff]

    def dive(self, diving: bool) -> None:
        """Take the deepest nodes first, which keeps the frontier from growing but leaves the bound where it is."""
        self.diving = diving
        for node in self._take_all_but_running():
            self.add(node)

    def _take_all_but_running(self) -> list[OpenNode]:
        nodes = [node for _, _, node in self._waiting] + self._aside
        self._waiting, self._aside = [], []
        return nodes

    def _within_gap(self, node: OpenNode) -> bool:
        has_gap = self._gap > 0 and self._cutoff < self._ceiling
        return node.bound >= self._cutoff or (has_gap and relative_gap(node.bound, self._cutoff) <= self._gap)
