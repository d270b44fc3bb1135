"""Graph files: GraphML, GXL, GEXF, GML, DIMACS and METIS."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.notices import doubt
from qapbnb.formats.sources.cells import MAX_ROWS, Sheet, edge_sheet, parsing
from qapbnb.formats.text import count_words
from qapbnb.problem.arrays import MAX_FACILITIES, MAX_SIZE, check_size
from qapbnb.problem.graphs import node_names
from qapbnb.problem.names import Names, as_names

MAX_ELEMENTS = 1_000_000  # tags of XML, or words of GML: the parsers hold them all at once

Attributes = dict[str, str]

_OPENINGS = {
    **{kind: rf"\s*<(?s:.{{0,4000}}?)(?<=<){kind.lower()}\b" for kind in ("GraphML", "GEXF", "GXL")},
    "GML": r"(?:.{0,200}\n){0,20}?[ \t]*graph\s*\[",
    "DIMACS": r"(?:[ \t]*+(?:c(?:[ \t].*+)?)?\n)*+p[ \t]+(?:edges?|col|sp)[ \t]+\d+[ \t]+\d+",
}
_METIS = re.compile(
    r"(?:[ \t]*+(?:%.*+)?\n)*+[ \t]*(\d{1,9})[ \t]+(\d{1,9})(?:[ \t]+([01]{1,3}))?(?:[ \t]+(\d))?[ \t]*\n"
)


@dataclass
class GraphFile:
    nodes: dict[str, Attributes]
    edges: list[tuple[str, str, Attributes, bool]] = field(default_factory=list)  # each with whether it is directed
    layout: str = "list"

    def sheet(self, name: str) -> Sheet:
        """An undirected edge runs both ways, as networkx has it."""
        check_size(len(self.nodes), name, MAX_FACILITIES)
        if not self.nodes:
            raise InputError(f"{name}: the graph has no nodes")
        names = dict(zip(self.nodes, self._names(name), strict=True))
        for end in (end for edge in self.edges for end in edge[:2] if end not in names):
            raise InputError(f"{name}: an edge ends at {end!r:.40}, which is no node")
        edges = [(names[tail], names[head], data) for tail, head, data, _ in self.edges]
        edges += [(names[k], names[i], data) for i, k, data, is_directed in self.edges if not is_directed and i != k]
        sheet = edge_sheet(name, dict(enumerate(edges, 1)))
        return replace(
            sheet,
            locate=lambda k: f"{name}, the edge from {edges[k - 1][0]!r:.40} to {edges[k - 1][1]!r:.40}",
            implied={**sheet.implied, "layout": self.layout, "directed": True},
            nodes=tuple(names.values()),
        )

    def _names(self, name: str) -> Names:
        """The nodes' labels where their ids are only serial numbers, and the ids otherwise."""
        for key in ("label", "name") if all(re.fullmatch(r"(n?[0-9]+(::)?)+", node) for node in self.nodes) else ():
            labels = [data.get(key, "").strip() for data in self.nodes.values()]
            if all(labels) and len(set(labels)) == len(labels):
                return as_names(labels, len(labels), name)
        return as_names(self.nodes, len(self.nodes), name)


def read_graph(text: str, name: str, layout: str | None = None) -> GraphFile | None:
    """None if the text is no graph file."""
    kind = next((kind for kind, opening in _OPENINGS.items() if re.match(opening, text)), None)
    if kind is None:
        return _metis_if_it_is(text, name, layout)
    if kind == "DIMACS":
        return _dimacs(text, name)
    if kind != "GML" and "<!ENTITY" in text:
        raise InputError(f"{name}: the XML declares entities, which could expand beyond any limit")
    if (count_words(text) if kind == "GML" else text.count("<")) > MAX_ELEMENTS:
        raise InputError(f"{name}: the graph is beyond the limit of {MAX_ELEMENTS:,} elements; list its edges as CSV")
    check_size(len(re.findall(r"<node\s|\bnode\s*\[", text)), name, MAX_FACILITIES)
    with parsing(name, kind):
        return _through_networkx(text, name, kind) if kind in ("GML", "GEXF") else _from_xml(text, kind)


def _through_networkx(text: str, name: str, kind: str) -> GraphFile:
    try:
        import networkx
    except ImportError:
        raise InputError(f"{name}: reading {kind} needs networkx: pip install 'qapbnb[graphs]'") from None
    if kind == "GEXF":
        graph = networkx.read_gexf(io.StringIO(text))
    else:  # networkx would read 2e-05 as 2 and a key e
        text = re.sub(r'"[^"]*"|(?<![\w.])(\d++)(?=[eE][-+]?\d)', lambda found: found[0] + "." * bool(found[1]), text)
        graph = networkx.parse_gml(text, label=None)
    names, defaults = dict(zip(graph, node_names(graph), strict=True)), graph.graph.get("edge_default", {})

    def texts(data: dict[str, Any]) -> Attributes:
        return {key: str(value) for key, value in data.items() if key != "id"}

    return GraphFile(
        {names[node]: texts(data) for node, data in graph.nodes(data=True)},
        [(names[i], names[k], texts(defaults | data), graph.is_directed()) for i, k, data in graph.edges(data=True)],
    )


def _from_xml(text: str, kind: str) -> GraphFile:
    """GraphML or GXL. networkx would lose nested graphs, and the defaults of keys."""
    from xml.etree.ElementTree import fromstring

    root = fromstring(text.lstrip())
    if len(graphs := root.findall("{*}graph")) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, and one is expected")
    if root.find(".//{*}hyperedge") is not None or root.find(".//{*}rel") is not None:
        raise ValueError("it has hyperedges")
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    found = GraphFile({})
    for graph in root.iterfind(".//{*}graph"):
        mode = graph.get("edgedefault") or graph.get("edgemode") or ("directed" if kind == "GXL" else "undirected")
        # A node that holds a graph only groups others. It counts if it has edges of its own.
        nodes = (node for node in graph.iterfind("{*}node") if node.find("{*}graph") is None)
        found.nodes |= {node.attrib["id"]: dict(_attributes(node, "node", keys)) for node in nodes}
        for edge in graph.iterfind("{*}edge"):
            tail, head = (edge.attrib[end] for end in (("from", "to") if kind == "GXL" else ("source", "target")))
            is_directed = edge.get("directed", edge.get("isdirected", str("undirected" not in mode))).lower()
            found.edges.append((tail, head, dict(_attributes(edge, "edge", keys)), is_directed in ("true", "1")))
    found.nodes |= {end: {} for edge in found.edges for end in edge[:2] if end not in found.nodes}
    return found


def _attributes(element: Any, kind: str, keys: dict[str | None, Any]) -> Iterator[tuple[str, str]]:
    values = {key: key.findtext("{*}default") for key in keys.values() if key.get("for", "all") in (kind, "all")}
    values |= {keys[data.get("key")]: data.text for data in element.iterfind("{*}data")}
    for key, value in values.items():
        if value and value.strip() and key.get("attr.type") != "boolean":
            is_float = key.get("attr.type") in ("float", "double")
            yield key.get("attr.name", key.get("id")), repr(float(value)) if is_float else value.strip()
    if label := element.findtext("{*}data//{*}NodeLabel"):  # as yEd writes it
        yield "label", label
    for attribute in element.iterfind("{*}attr"):
        yield attribute.attrib["name"], "".join(attribute.itertext()).strip()


def _numbered(count: int, name: str) -> GraphFile:
    check_size(count, name, MAX_FACILITIES)
    return GraphFile({str(k + 1): {} for k in range(count)})


def _dimacs(text: str, name: str) -> GraphFile:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name}: the graph is beyond the limit of {MAX_ROWS:,} lines")
    lines = [(k, words) for k, words in enumerate(map(str.split, text.split("\n")), 1) if words and words[0] != "c"]
    _, _, n, m, *_ = lines[0][1]
    with parsing(name, "DIMACS"):
        graph, stated = _numbered(int(n), name), int(m)
    edges = [(k, words) for k, words in lines[1:] if words[0] not in ("n", "v")]
    seen = set()
    for k, (kind, *words) in edges:
        if kind not in ("e", "a") or len(words) not in (2, 3) or not {*words[:2]} <= graph.nodes.keys():
            raise InputError(f"{name}, line {k}: expected e or a, two of the nodes 1 to {n}, and perhaps a weight")
        tail, head, *weight = words
        if kind == "a" or (head, tail, *weight) not in seen:  # many files list each edge from both its ends
            graph.edges.append((tail, head, {"weight": weight[0]} if weight else {}, kind == "a"))
            seen.add(tuple(words))
    if stated == 2 * len(graph.edges) != len(edges):  # as in some of the colouring benchmarks
        said = f"{m} edges are announced, but {len(edges)} follow, so each is taken to be counted from both its ends"
        doubt(f"{name}, line {lines[0][0]}: {said}", layout="list")
    elif stated not in (len(edges), len(graph.edges)):
        raise InputError(f"{name}, line {lines[0][0]}: {m} edges are announced, but {len(edges)} follow")
    if len(edges) < len(lines) - 1:
        doubt(f"{name}: the lines on nodes are skipped", layout="list")
    return graph


def _metis_if_it_is(text: str, name: str, layout: str | None) -> GraphFile | None:
    """The format has no mark. A file is one if its name says so, or if every edge stands at both its ends."""
    head, is_named = _METIS.match(text), bool(re.search(r"\.(graph|metis|chaco)(\.gz)?$", name))
    if layout == "metis" and not head:
        raise InputError(f"{name}: a METIS graph starts with the numbers of its nodes and of its edges")
    if not head or layout not in (None, "metis") or not (layout or is_named or text.count("\n") < 2 * MAX_SIZE):
        return None
    lines = enumerate(text[head.end() :].split("\n", 2 * MAX_FACILITIES), text.count("\n", 0, head.end()) + 1)
    rows = [(k, line.split()) for k, line in lines if not line.startswith("%")]
    widths = [len(words) for _, words in rows if words]
    may_be_a_list = not head[3] and len(widths) == int(head[2]) and set(widths) in ({2}, {3})
    try:
        graph = _metis(head, rows, name)
    except InputError:
        if layout or (is_named and not may_be_a_list):
            raise
        return None
    if may_be_a_list and not layout and not is_named:
        raise InputError(f"{name}: this may be a METIS graph or a list of edges; declare layout: metis or layout: list")
    graph.layout = "metis"
    if (head[3] or "").zfill(3)[:2] != "00":
        doubt(f"{name}: the sizes and weights of the nodes are skipped", layout="metis")
    return graph


def _metis(head: re.Match[str], rows: list[tuple[int, list[str]]], name: str) -> GraphFile:
    """Row i lists the neighbours of node i."""
    n, (has_sizes, has_node_weights, has_weights) = int(head[1]), map(int, (head[3] or "").zfill(3))
    graph, start = _numbered(n, name), has_sizes + has_node_weights * int(head[4] or 1)
    arcs: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for i, (k, words) in enumerate(rows, 1):
        for at in range(start, len(words), 1 + has_weights):
            if i > n or words[at] not in graph.nodes or words[at] == str(i) or (str(i), words[at]) in arcs:
                raise InputError(f"{name}, line {k}: {words[at]!r:.40} is no neighbour in a METIS graph of {n} nodes")
            arcs[str(i), words[at]] = k, words[at + 1 : at + 1 + has_weights]
    for (a, b), (k, weight) in arcs.items():
        if (b, a) not in arcs or arcs[b, a][1] != weight or len(weight) != has_weights:
            raise InputError(f"{name}, line {k}: in a METIS graph, node {b} must list its edge to node {a} alike")
        graph.edges.append((a, b, {"weight": weight[0]} if weight else {}, True))
    if len(arcs) != 2 * int(head[2]) or not arcs:
        raise InputError(f"{name}: the METIS graph announces {head[2]} edges, but has {len(arcs) // 2}")
    return graph
