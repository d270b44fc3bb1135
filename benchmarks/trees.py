"""Recorded search trees, and how long one would take on many workers.

`qapbnb solve INSTANCE -v --log FILE` records a tree: the logger `qapbnb.nodes` writes a line for each node.
"""

import heapq
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

ROOT = 0
_LINE = re.compile(r"node id=(\d+) parent=(-?\d+) depth=(\d+) seconds=([\d.]+) iterations=(\d+) warm_bytes=(\d+)")


@dataclass(frozen=True)
class RecordedNode:
    id: int
    parent: int
    depth: int
    seconds: float
    iterations: int
    warm_bytes: int  # of the state that it left for its children


@contextmanager
def listening(on_line: Callable[[str], object]) -> Iterator[None]:
    """Hear each node's line, for a search in this process."""
    logger, handler = logging.getLogger("qapbnb.nodes"), logging.Handler()
    handler.emit = lambda record: on_line(record.getMessage())
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def read_tree(lines: Iterable[str]) -> list[RecordedNode]:
    """The last search in a log, in the order of evaluation. A node that a resumed run did again counts once."""
    nodes: dict[int, RecordedNode] = {}
    for match in filter(None, map(_LINE.search, lines)):
        number, parent, depth, seconds, iterations, warm_bytes = match.groups()
        node = RecordedNode(int(number), int(parent), int(depth), float(seconds), int(iterations), int(warm_bytes))
        if node.id == ROOT:
            nodes.clear()
        nodes[node.id] = node
    return list(nodes.values())


def simulated_seconds(
    tree: list[RecordedNode], workers: int, driver_seconds: float, latency: float, bytes_per_second: float
) -> float:
    """Replay a tree, its nodes in their recorded order as far as their parents allow.

    Each node takes `driver_seconds` of the one driver. It then holds a worker for the latency, the fetching of its
    parent's warm state, and its recorded time.
    """
    children = defaultdict(list)
    for place, node in enumerate(tree):
        children[node.parent].append(place)
    warm_bytes = {node.id: node.warm_bytes for node in tree}
    waiting, running, now = [0], [], 0.0
    while waiting or running:
        while waiting and len(running) < workers:
            node = tree[heapq.heappop(waiting)]
            fetching = warm_bytes.get(node.parent, 0) / bytes_per_second
            heapq.heappush(running, (now + latency + fetching + node.seconds, node.id))
        end, number = heapq.heappop(running)
        now = max(now, end) + driver_seconds
        for place in children[number]:
            heapq.heappush(waiting, place)
    return now
