"""Aiming low and splitting the flow: against brute force, and on problems whose optimum is planted."""

import itertools

import networkx as nx
import numpy as np
import pytest

import qapbnb
from qapbnb import Problem, Term
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.node.blocks import blocks, clusters
from tests.support.sparse import linked, sparse
from tests.test_brute_force import ENUMERATING, agrees, configured, finds_the_least_costs, steps  # noqa: F401

# ruff: noqa: F811 (`steps` is a fixture)

AS_IF_LARGE = {"search.largest_quick_root": 0}


def varied(settings, policies):
    return with_policies(configured(settings | {"search.enumeration": 1}), Policies().varied(policies))


AIMING = varied(ENUMERATING, {"aiming.share": 100})
# These give up half way, and pass on the bound that they have reached.
AIMING_BRIEFLY = varied(ENUMERATING, AS_IF_LARGE | {"aiming.most_work": 20_000, "aiming.halvings": 4})
SPLITS = {"aiming.most_bytes": 0, "parts.density": 1, "parts.largest_share": 1, "parts.gap_left": 1}
SPLITTING = varied({}, AS_IF_LARGE | SPLITS)
SPLITTING_BRIEFLY = varied({"admm.max_iterations": 5}, AS_IF_LARGE | SPLITS | {"parts.most_nodes": 2})
SPLITTING_BRIEFLY = SPLITTING_BRIEFLY.updated({"search.enumeration": 0})


@pytest.mark.parametrize("config", [AIMING, AIMING_BRIEFLY], ids=["in full", "briefly"])
def test_aiming_low_loses_nothing(config, steps, tmp_path):
    results = [agrees(sparse(seed), config, tmp_path) for seed in range(40)]
    assert steps["enumeration"] > 15 and 0 < sum(result.status == "infeasible" for result in results) < 25
    for seed in range(100, 110):
        finds_the_least_costs(sparse(seed), 3, config, tmp_path)


def test_splitting_the_flow_loses_nothing(steps, tmp_path):
    for seed in range(200, 260):
        agrees(sparse(seed), SPLITTING, tmp_path)
    for seed in range(300, 310):
        finds_the_least_costs(sparse(seed), 3, SPLITTING, tmp_path)
    assert steps["parts"] > 10


def test_parts_whose_relaxations_are_cut_short(steps, tmp_path):
    for seed in range(300, 390, 3):
        agrees(sparse(seed), SPLITTING_BRIEFLY, tmp_path)
    assert steps["parts"] > 3


def test_following_tight_rules_loses_nothing(steps, tmp_path):
    results = [agrees(linked(seed), AIMING, tmp_path) for seed in range(12)]
    assert steps["enumeration"] > 5 and sum(result.status == "optimal" for result in results) > 5


def distances(graph):
    return nx.floyd_warshall_numpy(graph).astype(int)


def shuffled(matrix, seed):
    order = np.random.default_rng(seed).permutation(len(matrix))
    return matrix[order][:, order]


def proved_at_the_root(problem, folder):
    result = qapbnb.solve(problem, workers=1, node_limit=1, proof=folder / "proof")
    assert result.status == "optimal" and qapbnb.verify(problem, folder / "proof", workers=1).optimal
    return result.objective


def test_a_planted_matching_ends_the_run(tmp_path):
    edges = nx.to_numpy_array(nx.random_regular_graph(3, 50, seed=0), dtype=int)
    assert proved_at_the_root(Problem(edges, shuffled(edges, 0), maximize=True), tmp_path) == 150


def test_a_map_is_laid_on_itself(tmp_path):
    chip = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(3, 5))
    chip.add_edge(0, len(chip))
    flow = shuffled(np.triu(nx.to_numpy_array(chip, dtype=int)), 0)
    assert proved_at_the_root(Problem(flow, distances(chip)), tmp_path) == len(chip.edges)


def test_a_chain_follows_its_rules_to_the_cheapest_path(tmp_path):
    chip, rng = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(4, 4)), np.random.default_rng(0)
    hops, chain = distances(chip), shuffled(np.eye(9, k=1, dtype=int), 0)
    errors = rng.integers(1, 1000, hops.shape) * (hops == 1)
    paths = [[qubit] for qubit in chip]
    for _ in range(8):
        paths = [[*path, qubit] for path in paths for qubit in chip[path[-1]] if qubit not in path]
    near = [(i, k, 1) for i, k in np.argwhere(chain).tolist()]
    problem = Problem(0 * chain, hops, terms=[Term(chain, errors)], near=near)
    assert proved_at_the_root(problem, tmp_path) == min(errors[path[:-1], path[1:]].sum() for path in paths)


def test_cliques_in_a_row_cost_what_each_does_alone(steps, tmp_path):
    # On a cube, a triangle is at best 1 + 1 + 2 long, and four corners of a square have 4 sides and 2 diagonals.
    cliques = [(0, 1, 2), (2, 3, 4, 5), (5, 6, 7), (8, 9, 10, 11), (11, 12, 13)]
    flow = np.zeros((14, 14), int)
    flow[*zip((7, 8), *(edge for members in cliques for edge in itertools.combinations(members, 2)), strict=True)] = 1
    problem = Problem(shuffled(flow, 0), distances(nx.hypercube_graph(5)))
    assert proved_at_the_root(problem, tmp_path) == 3 * 4 + 2 * 8 + 1 and steps["parts"] == 1


def as_sets(masks):
    return sorted(np.flatnonzero(mask).tolist() for mask in masks)


def test_blocks_are_those_of_networkx():
    for seed in range(50):
        graph = nx.gnm_random_graph(15, seed // 2, seed)
        assert as_sets(blocks(nx.to_numpy_array(graph) > 0)) == sorted(map(sorted, nx.biconnected_components(graph)))


def test_a_ring_of_cliques_falls_apart():
    linked = nx.to_numpy_array(nx.ring_of_cliques(3, 4)) > 0
    assert as_sets(clusters(linked, 8, 2)) == np.arange(12).reshape(3, 4).tolist()
    assert clusters(linked, 3, 2) == []
