"""The graphs by position, and the edits that a matching of their nodes implies."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qapbnb.frontends.edit_costs import Cost, EditCosts
from qapbnb.problem.arrays import MAX_DENSE, check_size

Ends = tuple[int, int]


class Edit(NamedTuple):
    """One step of an edit path. A node is given as in its graph, and an edge as (u, v), or (u, v, key) if need be."""

    operation: str  # "substitute", "delete" or "insert"
    kind: str  # "node" or "edge"
    first: Any  # of the first graph; None in an insertion
    second: Any  # of the second graph; None in a deletion
    cost: float


@dataclass(frozen=True)
class Side:
    """A graph, by position."""

    nodes: list[Hashable]
    node_data: list[Any]
    edges: list[tuple]
    edge_data: list[Any]
    links: dict[Ends, list[int]]  # the edges between two nodes: one, but in a multigraph
    is_directed: bool

    @classmethod
    def of(cls, nodes: Mapping[Any, Any], edges: Sequence[tuple], is_directed: bool) -> "Side":
        """Each node with its attributes. An edge starts with its two nodes, and ends with its attributes."""
        check_size(len(nodes), "the graph", MAX_DENSE)
        position, links = {node: k for k, node in enumerate(nodes)}, dict[Ends, list[int]]()
        for number, (tail, head, *_) in enumerate(edges):
            links.setdefault(_ends(position[tail], position[head], is_directed), []).append(number)
        names, data = [edge[:-1] for edge in edges], [edge[-1] for edge in edges]
        return cls(list(nodes), list(nodes.values()), names, data, links, is_directed)

    @classmethod
    def of_networkx(cls, graph: Any) -> "Side":
        edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        return cls.of(graph.nodes, list(edges), graph.is_directed())


def edit_path(
    sides: tuple[Side, Side], nodes: EditCosts, edges: EditCosts, scale: int, matched: dict[int, int]
) -> list[Edit]:
    """The cheapest with these nodes matched: first the nodes' edits, then the edges'. Costs are divided by `scale`."""
    first, second = sides
    matched_edges: dict[int, int] = {}
    for (i, k), ours in first.links.items():
        if i in matched and k in matched:
            theirs = second.links.get(_ends(matched[i], matched[k], first.is_directed), [])
            _, pairs = least_matching(edges.extra[np.ix_(ours, theirs)])
            matched_edges |= {ours[row]: theirs[column] for row, column in pairs}
    parts = (
        ("node", first.nodes, second.nodes, nodes, matched),
        ("edge", first.edges, second.edges, edges, matched_edges),
    )
    return [edit._replace(cost=float(Fraction(edit.cost) / scale)) for part in parts for edit in _edits(*part)]


def least_matching(extra: np.ndarray) -> tuple[Cost, tuple[Ends, ...]]:
    """Among parallel edges, any of which may stay unmatched: the cost, and the rows and columns that are matched."""
    if len(extra) < extra.shape[1]:
        cost, pairs = least_matching(extra.T)
        return cost, tuple((row, column) for column, row in pairs)
    least: dict[int, tuple[Cost, tuple[Ends, ...]]] = {0: (0, ())}  # by the set of columns taken, as bits
    for row, values in enumerate(extra.tolist()):
        for taken, (cost, pairs) in list(least.items()):
            for column, value in enumerate(values):
                if (more := taken | 1 << column) != taken and (more not in least or cost + value < least[more][0]):
                    least[more] = cost + value, (*pairs, (row, column))
    return min(least.values(), key=lambda found: (found[0], -len(found[1])))


def _ends(tail: int, head: int, is_directed: bool) -> Ends:
    return (tail, head) if is_directed or tail < head else (head, tail)


def _edits(kind: str, first: Sequence[Any], second: Sequence[Any], costs: EditCosts, matched: dict) -> Iterator[Edit]:
    for i, name in enumerate(first):
        if i in matched:
            yield Edit("substitute", kind, name, second[matched[i]], costs.substitution[i, matched[i]])
        else:
            yield Edit("delete", kind, name, None, costs.deletion[i])
    for j in sorted(set(range(len(second))) - set(matched.values())):
        yield Edit("insert", kind, None, second[j], costs.insertion[j])
