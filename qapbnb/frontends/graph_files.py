"""Edit distance between two graph files, whose nodes and edges agree if some of their attributes do."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from qapbnb.errors import InputError
from qapbnb.formats.sources.graphs import Attributes, GraphFile, read_graph
from qapbnb.formats.text import decode, name_of, read_bytes
from qapbnb.frontends.edit_costs import EditFunctions
from qapbnb.frontends.edit_path import Side
from qapbnb.frontends.edit_problem import EditProblem
from qapbnb.problem.arrays import Number
from qapbnb.problem.names import suggestion


class Comparison(NamedTuple):
    """Of nodes, or of edges."""

    labels: Sequence[str]  # the attributes that must agree
    substitution: Number  # if they do not
    indel: Number  # for a deletion or an insertion

    def functions(self) -> EditFunctions:
        """They are given what `label` makes of the attributes."""
        indel = partial(_constant, self.indel)
        return EditFunctions(None, lambda first, second: 0 if first == second else self.substitution, indel, indel)

    def label(self, attributes: Attributes) -> tuple[str | None, ...]:
        """One format writes 2 where another writes 2.0."""
        values = map(attributes.get, self.labels)
        return tuple(value and re.sub(r"^(-?[0-9]+)\.0*$", r"\1", value) for value in values)


def edit_problem_of(paths: Sequence[str], nodes: Comparison, edges: Comparison) -> EditProblem:
    names = list(map(name_of, paths))
    graphs = [_read(path, name) for path, name in zip(paths, names, strict=True)]
    directions = [_directions(graph, name) for graph, name in zip(graphs, names, strict=True)]
    if len(set().union(*directions)) > 1:
        raise InputError(f"{names[True in directions[1]]} is directed, and {names[True in directions[0]]} is not")
    _check_labels("node", nodes.labels, [list(graph.nodes.values()) for graph in graphs], names)
    _check_labels("edge", edges.labels, [[edge[2] for edge in graph.edges] for graph in graphs], names)
    first, second = (
        Side.of(
            {node: nodes.label(data) for node, data in graph.nodes.items()},
            [(tail, head, edges.label(data)) for tail, head, data, _ in graph.edges],
            {True} in directions,
        )
        for graph in graphs
    )
    return EditProblem(first, second, nodes.functions(), edges.functions())


def _constant(cost: Number, label: object) -> Number:
    return cost


def _read(path: str, name: str) -> GraphFile:
    if (graph := read_graph(decode(read_bytes(path), name), name)) is None:
        raise InputError(f"{name}: expected a graph in GXL, GraphML, GEXF, GML, DIMACS or METIS format")
    if graph.layout == "metis":  # it lists each edge from both its ends
        graph.edges = [(tail, head, data, False) for tail, head, data, _ in graph.edges if tail < head]
    return graph


def _directions(graph: GraphFile, name: str) -> set[bool]:
    if len(directions := {is_directed for *_, is_directed in graph.edges}) > 1:
        raise InputError(f"{name}: some edges are directed, and others are not")
    return directions


def _check_labels(kind: str, labels: Sequence[str], sides: list[list[Attributes]], names: list[str]) -> None:
    """A misspelt attribute would make all agree, unseen."""
    for attributes, name in zip(sides, names, strict=True):
        known = list(dict.fromkeys(key for data in attributes for key in data))
        for label in (label for label in labels if attributes and label not in known):
            hint = suggestion(label, known) or f"; they have {', '.join(map(repr, known)) or 'none':.200}"
            raise InputError(f"{name}: no {kind} has the attribute {label!r:.40}{hint}")
