"""networkx's graphs as matrices, without importing networkx."""

import sys
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_FACILITIES, Number, as_number, check_size, pack, plus
from qapbnb.problem.sparse import from_entries


def is_graph(values: Any) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(values, networkx.Graph)


def node_names(graph: Any) -> list[str]:
    """As the nodes print. Where that leaves one blank or two alike, as 1 and "1", as Python writes them."""
    names = [str(node) for node in graph]
    visible = {" ".join(name.split()) for name in names} - {""}
    return names if len(visible) == len(names) else [repr(node) for node in graph]


def adjacency(graph: Any, what: str) -> np.ndarray:
    """As networkx has it, but exact: an edge without a weight counts 1, and parallel edges are added up."""
    check_size(len(graph), what, MAX_FACILITIES)
    if not len(graph):
        raise InputError(f"{what} is empty")
    index = {node: k for k, node in enumerate(graph)}
    weights: dict[tuple[int, int], Number] = {}
    for tail, head, weight in graph.edges(data="weight", default=1):
        try:
            number = as_number(weight)
        except InputError as error:
            raise InputError(f"{what}: the weight of the edge from {tail!r:.40} to {head!r:.40} {error}") from None
        i, k = index[tail], index[head]
        weights[i, k] = plus(weights.get((i, k), 0), number)
        if not graph.is_directed():
            weights[k, i] = weights[i, k]
    weights = weights or {(0, 0): 0}
    return from_entries((len(index),) * 2, np.transpose(list(weights)), pack(list(weights.values())))
