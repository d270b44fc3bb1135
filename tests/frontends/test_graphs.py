"""Graph edit distance, beside networkx and beside its definition."""

import inspect
import itertools
import math
import random
import sys
from collections import Counter
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from qapbnb import Config, InputError, graph_edit_distance, match_graphs
from qapbnb.frontends import edit_problem
from qapbnb.frontends import graphs as frontend
from tests.support.work import calls_made

FUNCTIONS = {
    "match": [None, lambda a, b: a["kind"] == b["kind"], lambda a, b: np.bool_(a["size"] <= b["size"])],
    "subst_cost": [
        None,
        None,
        lambda a, b: abs(a["size"] - b["size"]),
        lambda a, b: 3 * a["kind"] + b["kind"] ** 2,  # often dearer than deleting and inserting
        lambda a, b: math.sqrt(a["size"] * b["kind"]),
    ],
    "del_cost": [None, lambda a: a["size"], lambda a: a["kind"], lambda a: np.float64(0.25)],
    "ins_cost": [None, lambda b: 2 * b["size"], lambda b: 0, lambda b: 1 / 3],
}
EXTREMES = {
    "match": [None],
    "subst_cost": [None, lambda a, b: 0 if a["kind"] == b["kind"] else math.inf, lambda a, b: a["kind"] - b["size"]],
    "del_cost": [None, lambda a: math.inf if a["kind"] == 0 else 1, lambda a: Fraction(a["kind"] - 1, 3)],
    "ins_cost": [None, None, lambda b: math.inf if b["kind"] == 1 else 10**30],
}


def random_graph(rng, kind, size, loops=False):
    def attributes():
        return dict(kind=rng.randrange(3), size=rng.choice([0.1, 0.7, 1, 2.5]))

    graph, density = kind(), rng.uniform(0.1, 0.6)
    graph.add_nodes_from((node, attributes()) for node in rng.sample([0, 1, "a", "b", (0, 1), 2.5, 7], size))
    for u, v in itertools.product(graph, graph):
        if (loops or u != v) and rng.random() < density:
            graph.add_edges_from((u, v, attributes()) for _ in range(rng.choice([1, 1, 2])))
    return graph


def random_case(seed, functions, loops=False):
    rng = random.Random(seed)
    kind = rng.choice([nx.Graph, nx.Graph, nx.DiGraph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
    sizes = [0, 1, 2, 3, 3, 4, 4] + [5, 5] * (not loops and not kind().is_multigraph())
    G1, G2 = (random_graph(rng, kind, rng.choice(sizes), loops) for _ in range(2))
    costs = {f"{part}_{name}": rng.choice(functions[name]) for part in ("node", "edge") for name in functions}
    if G1 and G2 and rng.random() < 0.25:
        costs["roots"] = rng.choice(list(G1)), rng.choice(list(G2))
    return G1, G2, costs


def partial_maps(first, second):
    for count in range(min(len(first), len(second)) + 1):
        for kept, taken in itertools.product(
            itertools.combinations(first, count), itertools.permutations(second, count)
        ):
            yield dict.fromkeys(first) | dict(zip(kept, taken, strict=True))


def edit_cost(costs, part, first, second, pairs):
    """By the definition. Each cost is taken as the decimal that it prints as."""
    substitute, match = costs.get(f"{part}_subst_cost"), costs.get(f"{part}_match") or (lambda a, b: True)
    substitute = substitute or (lambda a, b: 1 - int(match(a, b)))
    delete, insert = (costs.get(f"{part}_{name}_cost") or (lambda _: 1) for name in ("del", "ins"))
    steps = [delete(first[a]) if b is None else substitute(first[a], second[b]) for a, b in pairs.items()]
    steps += [insert(second[b]) for b in second if b not in pairs.values()]
    return math.inf if math.inf in steps else sum(Fraction(str(step)) for step in steps)


def cost_of(G1, G2, mapping, costs):
    edit = partial(edit_cost, costs)

    def links(graph, name):
        found = {}
        for number, (u, v, data) in enumerate(graph.edges(data=True)):
            found.setdefault((tuple if graph.is_directed() else frozenset)((name(u), name(v))), {})[number] = data
        return found

    old, new = links(G1, lambda u: ("gone", u) if mapping[u] is None else mapping[u]), links(G2, lambda v: v)
    bundles = [(old.get(ends, {}), new.get(ends, {})) for ends in old | new]
    edges = sum(min(edit("edge", *bundle, pairs) for pairs in partial_maps(*bundle)) for bundle in bundles)
    return edit("node", G1.nodes, G2.nodes, mapping) + edges


def least_cost(G1, G2, costs):
    roots = costs.get("roots")
    maps = [mapping for mapping in partial_maps(G1, G2) if roots is None or mapping[roots[0]] == roots[1]]
    return min(cost_of(G1, G2, mapping, costs) for mapping in maps)


@pytest.mark.parametrize("batch", range(3))
def test_networkx_agrees(batch):
    missed = 0
    for seed in range(100 * batch, 100 * batch + 100):
        G1, G2, costs = random_case(seed, FUNCTIONS)
        distance = graph_edit_distance(G1, G2, **costs)
        assert type(distance) is float
        theirs = nx.graph_edit_distance(G1, G2, **costs)
        if distance != pytest.approx(theirs, abs=1e-9):
            # networkx can miss the optimum where a node is cheaper to delete and insert than to substitute.
            assert costs["node_subst_cost"] or costs["node_del_cost"] or costs["node_ins_cost"], seed
            assert distance == float(least_cost(G1, G2, costs)) < (math.inf if theirs is None else theirs), seed
            missed += 1
    assert missed <= 10


def edited(G1, G2, edits, costs):
    """What the edits make of G1, in the names of G2, and what they cost by the definition."""
    graph, total, names = G1.copy(), 0, {edit.first: edit.second for edit in edits if edit.kind == "node"}
    made = {"node": [], "edge": []}
    for operation, kind, first, second, cost in sorted(edits, key=lambda edit: edit.kind):  # the edges first
        old, new = ({0: getattr(G, f"{kind}s")[x]} if x is not None else {} for G, x in ((G1, first), (G2, second)))
        assert (bool(old), bool(new)) == (operation != "insert", operation != "delete")
        total += (due := edit_cost(costs, kind, old, new, {0: 0 if new else None} if old else {}))
        assert cost == float(due)
        if old:
            graph.remove_edge(*first) if kind == "edge" else graph.remove_node(first)
        if old and new and kind == "edge":
            assert second[:2] in [(names[first[0]], names[first[1]])[::way] for way in (1, -1)[: 2 - G1.is_directed()]]
        made[kind] += [second] * bool(new)
    assert not graph
    return Counter(made["node"]), Counter(made["edge"]), total


@pytest.mark.parametrize("functions", [FUNCTIONS, EXTREMES], ids=["usual costs", "infinite and negative costs"])
def test_the_definition_agrees_with_loops_too(functions, monkeypatch):
    for seed in range(60):
        monkeypatch.setattr(edit_problem, "FEW_KINDS", seed % 2 * 99)  # as pair costs, and as terms
        G1, G2, costs = random_case(seed, functions, loops=True)
        least, match = least_cost(G1, G2, costs), match_graphs(G1, G2, **costs)
        if least == math.inf:
            assert (match.status, match.distance, match.bound, match.mapping) == ("infeasible", None, None, None), seed
        else:
            assert (match.status, match.distance, match.bound) == ("optimal", float(least), float(least)), seed
            assert match.mapping in partial_maps(G1, G2)
            assert cost_of(G1, G2, match.mapping, costs) == least, seed
            assert edited(G1, G2, match.edits, costs) == (Counter(list(G2)), Counter(list(G2.edges)), least), seed


def test_a_loop_never_becomes_an_edge():
    assert graph_edit_distance(nx.Graph({0: [0], 1: []}), nx.path_graph(2)) == 2


def test_the_arguments_are_those_of_networkx():
    theirs = [name for name in inspect.signature(nx.graph_edit_distance).parameters if "backend" not in name]
    assert list(inspect.signature(graph_edit_distance).parameters) == theirs


@pytest.mark.parametrize("upper_bound", [0, 6.5, 7, math.inf])
def test_upper_bound(upper_bound):
    graphs = nx.cycle_graph(6), nx.wheel_graph(7)
    assert graph_edit_distance(*graphs, upper_bound=upper_bound) == (7 if upper_bound >= 7 else None)
    assert graph_edit_distance(nx.Graph(), nx.empty_graph(7), upper_bound=upper_bound) == (
        7 if upper_bound >= 7 else None
    )


@pytest.mark.parametrize(("cost", "count"), [(0.1, 8), (0.7, 3), (1 / 3, 15), (0.1, 3)])
def test_the_result_of_networkx_serves_as_an_upper_bound(cost, count):
    arguments = dict(G1=nx.empty_graph(count + 1), G2=nx.empty_graph(1), node_del_cost=lambda _: cost)
    exact, summed = float(count * Fraction(str(cost))), list(itertools.accumulate([cost] * count))[-1]
    for bound in nx.graph_edit_distance(**arguments), summed, math.nextafter(exact, 0):
        assert graph_edit_distance(**arguments, upper_bound=bound) == exact
    assert graph_edit_distance(**arguments, upper_bound=exact - 1e-12) is None


def test_whole_costs_meet_their_upper_bound_exactly():
    assert graph_edit_distance(nx.cycle_graph(6), nx.wheel_graph(7), upper_bound=math.nextafter(7, 0)) is None


@pytest.mark.parametrize("keyword", ["node_match", "edge_match"])
@pytest.mark.parametrize("result", [0.5, 1.9, np.float32(0.99), "1", np.True_])
def test_a_match_counts_as_its_integer_part(keyword, result):
    arguments = dict(G1=nx.path_graph(3), G2=nx.cycle_graph(3), **{keyword: lambda a, b: result})
    assert graph_edit_distance(**arguments) == nx.graph_edit_distance(**arguments)


@pytest.mark.parametrize("huge", [sys.float_info.max, np.float64(1e300), 10**400])
def test_the_largest_float_forbids_an_edit(huge):
    graphs = nx.path_graph(3), nx.path_graph(2)
    assert graph_edit_distance(*graphs, edge_subst_cost=lambda a, b: huge, upper_bound=huge) == 4
    assert graph_edit_distance(*graphs, node_del_cost=lambda _: huge) is None


def test_costs_too_far_apart_for_one_denominator_stay_exact():
    costs = dict(node_del_cost=lambda _: 1e-150, edge_del_cost=lambda _: 3e-150, edge_ins_cost=lambda _: 1e90)
    assert graph_edit_distance(nx.cycle_graph(4), nx.path_graph(3), **costs) == 7e-150


def test_many_weights_take_few_calls_for_each_pair_of_edges():
    graph = nx.gnm_random_graph(60, 200, 0)
    nx.set_edge_attributes(graph, {edge: k % 20 / 10 for k, edge in enumerate(graph.edges)}, "weight")
    cost = dict(edge_subst_cost=lambda a, b: abs(a["weight"] - b["weight"]), node_limit=0)
    match_graphs(graph, graph, **cost)  # for the imports
    assert calls_made(lambda: match_graphs(graph, graph, **cost)) < 15 * 200**2


def test_the_time_of_the_cost_functions_counts_against_the_limit(monkeypatch):
    now = [0.0]

    def slow(node):
        now[0] += 100
        return 1

    monkeypatch.setattr(frontend, "time", SimpleNamespace(monotonic=lambda: now[0]))
    assert match_graphs(*PAIR, node_del_cost=slow, time_limit=600).status == "time_limit"


PAIR = nx.gnp_random_graph(13, 0.5, 1), nx.gnp_random_graph(12, 0.5, 2)


def test_a_limit_gives_a_mapping_and_a_bound():
    best, stopped = match_graphs(*PAIR, workers=1), match_graphs(*PAIR, node_limit=0)
    assert (best.status, stopped.status) == ("optimal", "node_limit")
    assert 0 <= stopped.bound < best.distance < stopped.distance == cost_of(*PAIR, stopped.mapping, {})
    assert best.distance <= graph_edit_distance(*PAIR, timeout=1e-6)


def test_the_gap_is_that_of_the_distance():
    match = match_graphs(*PAIR, config=Config().updated({"run.gap": "30%"}), workers=1)
    assert match.status in ("gap_reached", "optimal")
    assert match.bound >= 0.7 * match.distance


def test_the_errors_of_networkx():
    with pytest.raises(nx.NodeNotFound, match="99 is not in G2"):
        graph_edit_distance(*PAIR, roots=(0, 99))
    with pytest.raises(nx.NetworkXError, match="greater than 0"):
        graph_edit_distance(*PAIR, timeout=0)


def test_every_edge_may_be_of_its_own_kind():
    first, order = (
        nx.from_numpy_array(np.triu(np.arange(1, 577).reshape(24, 24), 1)),
        random.Random(0).sample(range(24), 24),
    )
    second = nx.Graph((order[u], order[v], data) for u, v, data in sorted(first.edges(data=True), key=lambda e: -e[1]))
    second.remove_edge(order[0], order[1])
    match = match_graphs(first, second, edge_match=lambda a, b: a == b, workers=1)
    assert (match.status, match.distance, match.mapping) == ("optimal", 1, dict(enumerate(order)))
    assert [edit for edit in match.edits if edit.cost] == [("delete", "edge", (0, 1), None, 1)]


def test_a_bound_prints_as_the_decimal_that_it_is():
    for tenths in range(1, 10):
        costs = {
            f"{kind}_{edit}_cost": lambda _, cost=tenths / 10: cost
            for kind in ("node", "edge")
            for edit in ("del", "ins")
        }
        assert match_graphs(*PAIR, node_limit=0, **costs).bound == match_graphs(*PAIR, node_limit=0).bound * tenths / 10


THICK = nx.MultiGraph([(0, 1)] * 9)


@pytest.mark.parametrize(
    ("graphs", "keywords", "message"),
    [
        ((PAIR[0], [[0]]), {}, "G2 must be a networkx graph"),
        ((PAIR[0], nx.DiGraph()), {}, "one graph is directed"),
        (PAIR, dict(roots=5), "roots must be"),
        (PAIR, dict(node_del_cost=2), "node_del_cost must be a function"),
        (PAIR, dict(edge_ins_cost=lambda edge: math.nan), "edge_ins_cost is NaN"),
        (PAIR, dict(edge_ins_cost=lambda edge: -math.inf), "edge_ins_cost is minus infinity"),
        (PAIR, dict(node_subst_cost=lambda a, b: None), "a result of node_subst_cost"),
        (PAIR, dict(node_match=lambda a, b: None), "a result of node_match is neither true nor false"),
        (PAIR, dict(node_del_cost=lambda node: 1e150), "beyond the limit of 1e100"),
        (PAIR, dict(time_limit="soon"), "time_limit"),
        ((THICK, THICK), {}, "multigraphs have over 8 parallel edges"),
    ],
)
def test_bad_input_is_named(graphs, keywords, message):
    with pytest.raises(InputError, match=message):
        match_graphs(*graphs, **keywords)
