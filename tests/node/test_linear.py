"""The linear bound: against brute force and HiGHS, its warm start, and when it serves in the place of ADMM."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import qapbnb
from qapbnb import Config, Problem
from qapbnb.bounds.certificate import Certificate, Shares
from qapbnb.bounds.savings import NO_LEVEL, Savings
from qapbnb.config.tuning import with_policies
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.node.evaluate import evaluate
from qapbnb.node.task import Node, Task
from qapbnb.problem.generate import generate
from qapbnb.relaxation.linear import LinearRelaxation, LinearState
from qapbnb.relaxation.sparsity import suits_linear_bound
from tests.support.nodes import assert_varied, nodes
from tests.support.oracle import general
from tests.support.paired import paired
from tests.support.sized import sized
from tests.support.sparse import sparse
from tests.test_brute_force import STARVED, agrees

POLICY = Config().policies.linear


def varied(settings, **policy):
    config = Config().updated(settings)
    changes = {f"linear.{name}": value for name, value in policy.items()}
    return with_policies(config, config.policies.varied(changes))


BRIEF = {"check_every": 5, "read_every": 5, "least_iterations": (5, 5), "most_iterations": (10, 10)}
ROUGH = varied(STARVED | {"search.linear": "on"}, **BRIEF)
CAPPED = varied(STARVED | {"search.linear": "on"}, savings_range=(20, 20))
RACING = varied(STARVED, most_nonzeros=10**6, admm_from=0, growth=1e9, **BRIEF)


def common_edges(size, seed=0):
    """Two random cubic graphs, whose common edges are sought. Their labels save a little where they agree."""
    first, second = (nx.to_numpy_array(nx.random_regular_graph(3, size, seed + k), dtype=int) for k in (0, 100))
    labels = np.random.default_rng(seed).integers(3, size=(2, size))
    return Problem(-first, second, -4 * (labels[0][:, None] == labels[1]))


def root_of(problem):
    model = Model.of(problem)
    return model, Node(0, 0, model.trivial_bound(), propagate(model.allowed, model))


def relaxed(model, live, iterations, start=None):
    pairs = Pairs.of(live, model)
    relaxation = LinearRelaxation(model, Subproblem.of(model, pairs), pairs, start, POLICY)
    relaxation.solver.advance(iterations, math.inf)
    return relaxation, float(relaxation.savings.read(relaxation.fractions()).fraction)


@pytest.mark.parametrize(
    ("config", "families"),
    [(ROUGH, [sparse, paired, sized]), (CAPPED, [general, paired]), (RACING, [general, paired])],
    ids=["rough", "capped", "racing"],
)
def test_the_tree_agrees_with_brute_force(config, families, tmp_path):
    results = [agrees(family(seed), config, tmp_path) for family in families for seed in range(9)]
    assert sum("linear iterations" in result.statistics.phase_seconds for result in results) >= 6
    assert any(result.iterations for result in results) == (config is RACING)


@pytest.mark.parametrize("most", [10, 10**6])
def test_any_shares_bound_every_assignment_and_every_pair(most):
    rng, tested = np.random.default_rng(most), [node for node in nodes() if len(node.every)]
    assert_varied(tested)
    for node in tested:
        p = len(node.pairs.facilities)
        savings = Savings.of(node.model, node.sub, node.pairs, most, np.full((p, p), NO_LEVEL))
        certified = savings.read(rng.choice([0, 0.3, 1, 7, np.nan], len(savings.amounts)))
        assert not certified.empty and node.model.bound_from_fixed_point(certified.bound) <= node.costs.min()
        uses = node.blocks()[:, 1:] > 0
        for cost in np.unique(node.costs)[:3]:
            removed = certified.reaching(node.model.fixed_point_cutoff(cost + 1))
            assert not uses[node.costs == cost][:, removed].any()


@pytest.mark.parametrize("seed", range(3))
def test_it_converges_to_the_linear_program_as_highs_solves_it(seed):
    n, (model, root) = 10, root_of(common_edges(10, seed))
    (A,), (B,), C = model.exact[:3]
    savings = [(i, j, k, l) for (i, k), (j, l) in itertools.product(np.argwhere(np.triu(A)), np.argwhere(B))]
    stars = {}
    for column, (i, j, k, l) in enumerate(savings, n * n):
        for key in (i, j, "facility", k), (i, j, "place", l), (k, l, "facility", i), (k, l, "place", j):
            stars.setdefault(key, -np.eye(1, n * n + len(savings), key[0] * n + key[1])[0])[column] = 1
    lines = np.pad(np.vstack([np.eye(n).repeat(n, axis=1), np.tile(np.eye(n), n)]), ((0, 0), (0, len(savings))))
    costs = [*C.ravel(), *(2 * A[i, k] * B[j, l] for i, j, k, l in savings)]
    optimum = linprog(costs, list(stars.values()), np.zeros(len(stars)), lines, np.ones(2 * n)).fun
    assert optimum - 0.02 < relaxed(model, root.live, 3000)[1] <= optimum + 1e-9


def test_a_child_starts_where_its_parent_ended():
    model, root = root_of(common_edges(20))
    parent, bound = relaxed(model, root.live, 1500)
    live = root.live.copy()
    live[0, parent.masses[:20].argmax()] = False
    start = LinearState.unpacked(parent.state(False).packed())
    assert relaxed(model, root.live, 0, start)[1] == pytest.approx(bound, abs=0.01)
    assert relaxed(model, live, 25, start)[1] > relaxed(model, live, 25)[1] + 1


def test_a_damaged_warm_state_costs_only_time():
    model, root = root_of(common_edges(12))
    config = varied(STARVED)
    parent = evaluate(model, config, Task(root, model.ceiling))
    child = Node(1, 1, parent.bound, parent.children[0].live)
    damaged = [parent.warm[:-40], parent.warm[:3000] + b"x" + parent.warm[3001:]]
    cold, *others = (evaluate(model, config, Task(child, model.ceiling, warm)) for warm in (None, *damaged))
    assert [(result.bound, result.fallbacks) for result in others] == [(cold.bound, 1)] * 2


def test_only_sparse_costs_try_it():
    dense = [generate(kind, size, 0) for kind in ("grid", "uniform") for size in (20, 50)]
    suits = [suits_linear_bound(Model.of(problem), Config()) for problem in (*dense, common_edges(20))]
    assert suits == [False] * 4 + [True]


@pytest.mark.parametrize(("admm_iterations", "winner"), [(300, Certificate), (1, Shares)])
def test_the_higher_bound_splits_the_node_and_serves_its_children(admm_iterations, winner):
    model, root = root_of(common_edges(12))
    settings = STARVED | {"admm.max_iterations": admm_iterations, "search.elimination": False}
    config = varied(settings, admm_from=0, growth=1e9)
    parent = evaluate(model, config, Task(root, model.ceiling, prove=True))
    child = Node(1, 1, parent.bound, parent.children[0].live)
    result = evaluate(model, config, Task(child, model.ceiling, parent.warm, prove=True))
    assert parent.iterations and isinstance(parent.step.reason, winner) and isinstance(result.step.reason, winner)
    assert bool(result.iterations) == (winner is Certificate)


def planted_tree():
    """A tree and a shuffled copy with two edges moved: too large for ADMM in 1.5 GB."""
    n, rng = 80, np.random.default_rng(1)
    first, order, labels = np.zeros((n, n), int), rng.permutation(n), rng.integers(4, size=n)
    first[np.arange(1, n), np.maximum(np.arange(1, n) - rng.integers(1, 4, n - 1), 0)] = 1
    second = first.copy()
    second[[30, 60]] = np.eye(n, dtype=int)[[5, 20]]
    second = (second + second.T)[order][:, order]
    return Problem(-first - first.T, second, -2 * (labels[:, None] == labels[order])), -2 * n - 2 * (n - 3)


def test_it_serves_where_admm_does_not_fit(tmp_path):
    (problem, optimum), config = (
        planted_tree(),
        Config().updated({"run.memory_limit": "1.5GB", "search.enumeration": 0}),
    )
    assert "1.5 GB" in qapbnb.estimate(problem, config=config.updated({"search.linear": "off"})).reason
    assert "finished the search" in qapbnb.estimate(problem, config=config, workers=1).reason
    result = qapbnb.solve(problem, config=config, workers=1, proof=tmp_path / "proof")
    assert (result.status, result.objective, result.iterations) == ("optimal", optimum, 0)
    assert qapbnb.verify(problem, tmp_path / "proof").optimal
    root = qapbnb.bound(problem, config=config, proof=tmp_path / "root")
    assert (root.status, root.bound) == ("memory_limit", optimum) and "linear" in root.reason
    assert qapbnb.verify(problem, tmp_path / "root").bound == optimum


def test_a_pool_stops_and_resumes_with_its_warm_states(tmp_path):
    problem, files = common_edges(14), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    config = Config().updated(STARVED | {"search.linear": "on"})
    assert qapbnb.solve(problem, config=config, workers=2, node_limit=5, **files).status == "node_limit"
    result = qapbnb.resume(workers=2, **files)
    by_admm = qapbnb.solve(problem, config=Config().updated({"search.linear": "off"}))
    assert (result.status, result.objective, result.statistics.fallbacks) == ("optimal", by_admm.objective, 0)
    assert qapbnb.verify(problem, files["proof"]).optimal
