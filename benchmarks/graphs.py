"""Graph edit distance: qapbnb beside networkx, and beside an integer program on HiGHS."""

import math
import multiprocessing
import random
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import networkx as nx

import qapbnb
from benchmarks import harness

SIZES = 10, 12, 16, 20, 30
CAP = 20  # seconds, for qapbnb and HiGHS
CAP_FACTOR, LONGEST_CAP = 110, 300  # networkx gets this many times our time, so that a factor of 100 can be seen
ATOMS, BONDS = "CCCCCCCNOO", "1112"  # drawn with equal chances


class Costs(NamedTuple):
    """Whole numbers: to substitute two whose labels differ, and to insert or delete one."""

    node_substitution: int = 1
    node_indel: int = 1
    edge_substitution: int = 1
    edge_indel: int = 1


UNIT_COSTS = Costs()


@dataclass(frozen=True)
class Timed:
    seconds: float  # the cap after a time-out
    proved: bool
    distance: float | None
    bound: float | None = None

    def __str__(self) -> str:
        if self.proved:
            return f"{self.seconds:.2f} s"
        found = "none" if self.distance is None else f"{self.distance:g}"
        return f"> {self.seconds:.0f} s ({'found' if self.bound is None else f'{self.bound:g} to'} {found})"


def molecule(size: int, rng: random.Random) -> nx.Graph:
    """A tree of degree up to 4, with a ring of five or six closed for every eight atoms."""
    graph = nx.empty_graph(1)
    for atom in range(1, size):
        graph.add_edge(atom, rng.choice([other for other in graph if graph.degree[other] < 4][-3:]))
    for _ in range(size // 8):
        steps = dict(nx.all_pairs_shortest_path_length(graph))
        free = [atom for atom in graph if graph.degree[atom] < 3]
        if rings := [(a, b) for a, b in product(free, free) if steps[a][b] in (4, 5)]:
            graph.add_edge(*rng.choice(rings))
    return _labelled(graph, ATOMS, BONDS, rng)


def dense(size: int, rng: random.Random) -> nx.Graph:
    """Each edge is there with a chance of one half, and each node has one of four labels."""
    return _labelled(nx.gnp_random_graph(size, 0.5, rng), "abcd", "1", rng)


def _labelled(graph: nx.Graph, node_labels: str, edge_labels: str, rng: random.Random) -> nx.Graph:
    nx.set_node_attributes(graph, {node: rng.choice(node_labels) for node in graph}, "label")
    nx.set_edge_attributes(graph, {edge: rng.choice(edge_labels) for edge in graph.edges}, "label")
    return graph


def pair(kind: str, size: int, seed: int = 0) -> tuple[nx.Graph, nx.Graph]:
    """Two unrelated graphs, which are harder than a graph and a changed copy."""
    rng, make = random.Random(f"{kind} {size} {seed}"), {"molecule": molecule, "dense": dense}[kind]
    return make(size, rng), make(size, rng)


def same(first: dict[str, str], second: dict[str, str]) -> bool:
    return first["label"] == second["label"]


def with_qapbnb(G1: nx.Graph, G2: nx.Graph, cap: float) -> Timed:
    start = time.perf_counter()
    match = qapbnb.match_graphs(G1, G2, same, same, time_limit=cap, workers=harness.WORKERS)
    return Timed(time.perf_counter() - start, match.status == "optimal", match.distance, match.bound)


def with_networkx(G1: nx.Graph, G2: nx.Graph, cap: float) -> Timed:
    start = time.perf_counter()
    distance = nx.graph_edit_distance(G1, G2, same, same, timeout=cap)
    seconds = time.perf_counter() - start
    return Timed(min(seconds, cap), seconds < cap, distance)


def with_highs(G1: nx.Graph, G2: nx.Graph, cap: float, costs: Costs = UNIT_COSTS) -> Timed:
    """The model FORI of D'Ascenzo and others: a y for each way round that two edges can be matched."""
    import highspy  # only in a process of its own: OR-Tools, which other benchmarks load, clashes with it

    model = highspy.Highs()
    for option, value in ("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0), ("mip_abs_gap", 0.99):
        model.setOptionValue(option, value)

    def extra(first: dict[str, str], second: dict[str, str], substitution: int, indel: int) -> int:
        """A substitution saves a deletion and an insertion."""
        return substitution * (not same(first, second)) - 2 * indel

    x = {(i, j): model.addBinary(obj=extra(G1.nodes[i], G2.nodes[j], *costs[:2])) for i, j in product(G1, G2)}
    below = defaultdict(list)  # the y whose sum an x bounds, for each edge of either graph at that x
    for edge, (j, l) in product(G1.edges, G2.edges):
        for ends in (j, l), (l, j):
            y = model.addVariable(0, 1, obj=extra(G1.edges[edge], G2.edges[ends], *costs[2:]))
            for matched in zip(edge, ends, strict=True):
                below[matched, "first", edge].append(y)
                below[matched, "second", (j, l)].append(y)
    for (matched, *_), ys in below.items():
        model.addConstr(model.qsum(ys) <= x[matched])
    for line in [*([x[i, j] for j in G2] for i in G1), *([x[i, j] for i in G1] for j in G2)]:
        model.addConstr(model.qsum(line) <= 1)
    model.changeObjectiveOffset(costs.node_indel * (len(G1) + len(G2)) + costs.edge_indel * (G1.size() + G2.size()))
    start = time.perf_counter()  # without building the model, which could be done faster
    model.setOptionValue("time_limit", float(cap))
    model.run()
    seconds, info = time.perf_counter() - start, model.getInfo()
    distance = round(info.objective_function_value) if math.isfinite(info.objective_function_value) else None
    bound = math.ceil(max(info.mip_dual_bound, 0) - 1e-6)
    return Timed(min(seconds, cap), distance == bound, distance, bound)


def table() -> str:
    for size in 9, 17:  # loads the solver, here and in the workers, as the peers' times leave out imports too
        with_qapbnb(*pair("molecule", size), CAP)
    pairs = {(kind, size): pair(kind, size) for kind in ("molecule", "dense") for size in SIZES}
    ours = {case: with_qapbnb(*graphs, CAP) for case, graphs in pairs.items()}
    # The peers have one thread each, so two run at a time.
    with ProcessPoolExecutor(harness.WORKERS, multiprocessing.get_context("spawn")) as pool:
        peers = {
            case: (
                pool.submit(with_networkx, *graphs, _networkx_cap(ours[case])),
                pool.submit(with_highs, *graphs, CAP),
            )
            for case, graphs in pairs.items()
        }
        rows = [_row(*case, ours[case], *(run.result() for run in runs)) for case, runs in peers.items()]
    header = "Pair | Nodes | Distance | qapbnb | networkx | HiGHS | Times sooner than networkx | Than HiGHS"
    return harness.markdown(header, rows)


def _networkx_cap(ours: Timed) -> float:
    return min(max(math.ceil(CAP_FACTOR * ours.seconds), CAP), LONGEST_CAP) if ours.proved else CAP


def _row(kind: str, size: int, ours: Timed, *peers: Timed) -> list[object]:
    for run, other in product((ours, *peers), repeat=2):
        least = run.distance if run.proved else run.bound
        assert least is None or other.distance is None or least <= other.distance, (kind, size, run, other)
    row = [kind, size, f"{ours.distance:g}" if ours.proved else "open", ours, *peers]
    row += [_times_sooner(ours, peer) for peer in peers]
    harness.note(*row)
    return row


def _times_sooner(ours: Timed, peer: Timed) -> str:
    if not (ours.proved or peer.proved):
        return "neither ends"
    factor = peer.seconds / ours.seconds
    sign = "< " if not ours.proved else "" if peer.proved else "> "
    return f"{sign}{factor:.{0 if factor >= 10 else 2}f}"
