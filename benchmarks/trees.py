"""Recorded search trees.

`qapbnb solve INSTANCE -v --log FILE` records a tree: the logger `qapbnb.nodes` writes a line for each node.
"""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

ROOT = 0
_LINE = re.compile(r"node id=(\S+) parent=(\S+) depth=(\S+) seconds=(\S+) iterations=(\S+) \w+=(\S+) bound=(\S+)")


@dataclass(frozen=True)
class RecordedNode:
    id: int
    parent: int
    depth: int
    seconds: float
    iterations: int
    warm_bytes: int  # of the state that it left for its children
    bound: int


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
        node = RecordedNode(*(float(word) if "." in word else int(word) for word in match.groups()))
        if node.id == ROOT:
            nodes.clear()
        nodes[node.id] = node
    return list(nodes.values())
