"""Flows that are held by their entries. Most tests lower the size from which they are, for brute force's sake."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, eye_array

import qapbnb
from qapbnb import InputError, Problem, Term
from qapbnb.bounds.certificate import LoadPrices
from qapbnb.bounds.priced_rows import priced_rows
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.model import Model
from qapbnb.node.step import Plain, Step
from qapbnb.node.task import Solution
from qapbnb.problem import conditions_of
from qapbnb.store.proof import ProofWriter
from tests.support.oracle import feasible_general, optimum
from tests.support.sized import with_loads

SEEDED = [(with_loads, seed) for seed in range(40)] + [(feasible_general, seed) for seed in range(12)]
_ALLOWANCES = "sharing.most_seconds", "sharing.most_first_seconds", "sharing.slice_seconds"
BRIEF = with_policies(
    qapbnb.Config(),
    Policies().varied(dict.fromkeys([*_ALLOWANCES, "explain.conflict_seconds", "explain.tie_seconds"], 0.01)),
)


@pytest.fixture
def make_sparse(monkeypatch):
    """Problems that are stated after a call are sparse, and are solved in this process."""
    return lambda: monkeypatch.setattr("qapbnb.problem.sparse.MOST_DENSE", 0)


@pytest.mark.parametrize(("make", "seed"), SEEDED)
def test_the_model_is_the_dense_one(make, seed, make_sparse):
    dense, rng = Model.of(make(seed)), np.random.default_rng(seed)
    make_sparse()
    sparse = Model.of(make(seed))
    assert sparse.is_sparse and not dense.is_sparse
    for part in "unit", "step", "ceiling", "allowed", "idle":
        assert np.array_equal(getattr(sparse, part), getattr(dense, part))
    assert np.array_equal(sparse.fixed_point.costs.A.toarray(), dense.fixed_point.costs.A)
    assert (sparse.fixed_point.slack, sparse.trivial_bound()) == (dense.fixed_point.slack, dense.trivial_bound())
    for p in rng.integers(dense.shape[1], size=(20, dense.shape[0])):
        assert (sparse.exact.of(p), sparse.rules.broken_by(p)) == (dense.exact.of(p), dense.rules.broken_by(p))


@pytest.mark.parametrize(("make", "seed"), SEEDED)
def test_the_optimum_lies_between_the_ends_and_the_proof_shows_them(make, seed, make_sparse, tmp_path):
    best = optimum(make(seed))
    make_sparse()
    problem, files = make(seed), {"checkpoint": tmp_path / "run.db", "proof": tmp_path / "run.proof"}
    result = qapbnb.solve(problem, workers=1, config=BRIEF, **files)
    if result.status != "infeasible":
        result = qapbnb.resume(**files, workers=1, config=BRIEF)
    verdict, sign = qapbnb.verify(problem, files["proof"], workers=1), -1 if problem.maximize else 1
    assert (verdict.valid, verdict.objective, verdict.bound) == (True, result.objective, result.bound)
    if best is None:
        assert result.objective is None
    else:
        ends = result.bound, best, sign * np.inf if result.objective is None else result.objective
        assert all(sign * a <= sign * b for a, b in itertools.pairwise(ends))


def warehouse(m, n, seed=0):
    """Sparse flows, and bays along an aisle that are just large enough."""
    rng = np.random.default_rng(seed)
    flow = coo_array((rng.integers(1, 9, 3 * m), rng.integers(m, size=(2, 3 * m))), shape=(m, m))
    return Problem(flow, abs(np.arange(n)[:, None] - np.arange(n)) + 1, capacity=m // n)


def priced(model):
    return priced_rows(model, model.allowed, Policies().pricing, np.inf)


def test_the_prices_come_near_the_best_assignment_of_the_sorted_rows():
    problem = warehouse(60, 12)
    seats, flow = np.repeat(np.arange(12), 5), problem.flow + problem.flow.T
    others = ~np.eye(60, dtype=bool)
    flows, distances = (np.sort(M[others].reshape(60, 59)) for M in (flow, problem.distance[seats][:, seats]))
    doubled = flows[:, ::-1] @ distances.T + flow.diagonal()[:, None]
    least = doubled[linear_sum_assignment(doubled)].sum() / 2
    assert 0.99 * least <= priced(Model.of(problem))[0] <= np.ceil(least)


@pytest.mark.parametrize(
    ("forge", "complaint"),
    [
        (lambda bound, prices: (bound, LoadPrices(prices)), None),
        (lambda bound, prices: (bound + 1, LoadPrices(prices)), "pricing the rows shows only"),
        (lambda bound, prices: (bound, LoadPrices(prices + 100 * np.arange(4))), "pricing the rows shows only"),
        (lambda bound, prices: (bound, LoadPrices(prices - prices.max() - 1)), "a price is out of range"),
        (lambda bound, prices: (bound, LoadPrices(prices + 2**43)), "a price is out of range"),
        (lambda bound, prices: (bound, Plain.ENUMERATION), "cannot have that reason"),
    ],
)
def test_forged_prices_are_rejected(forge, complaint, make_sparse, tmp_path):
    make_sparse()
    model = Model.of(problem := warehouse(12, 4))
    bound, prices = priced(model)
    bound, reason = forge(bound, prices.values)
    writer = ProofWriter.create(tmp_path / "forged", model)
    writer.solution(Solution(model.cost(np.arange(12) % 4), np.arange(12) % 4))
    writer.record(0, (), Step(bound, reason, bound, ~model.allowed, np.zeros((0, 0), np.int64), None))
    writer.close(bound)
    verdict = qapbnb.verify(problem, tmp_path / "forged")
    assert complaint in verdict.reason if complaint else verdict.bound == bound > model.trivial_bound()


def test_a_problem_beyond_a_thousand_facilities(tmp_path):
    problem, proof = warehouse(1200, 3), tmp_path / "run.proof"
    result = qapbnb.solve(problem, workers=1, config=BRIEF, proof=proof)
    p = np.array(result.permutation)
    assert result.objective == (problem.flow.toarray() * problem.distance[p][:, p]).sum() == problem.cost(p)
    assert result.objective < problem.cost(conditions_of(problem).any_assignment())
    assert "at most 1,000 facilities" in result.reason
    assert qapbnb.verify(problem, proof).bound == result.bound == qapbnb.bound(problem, proof=proof).bound
    assert qapbnb.verify(problem, proof).bound == result.bound
    assert "at most 1,000 facilities" in qapbnb.estimate(problem).reason
    assert "another problem" in qapbnb.verify(warehouse(1200, 3, seed=1), proof).reason


def test_every_kind_of_flow_gives_the_same_problem():
    graph = nx.path_graph(1001)
    small = nx.Graph([("1000", "0", {"weight": 0.1})])
    sparse, p = nx.to_scipy_sparse_array(graph), np.arange(1001) % 2
    for flow in graph, sparse, sparse.toarray():
        names = {"facility_names": [*map(str, range(1001))], "terms": [Term(small, [[1, 0], [0, 0]])]}
        problem = Problem(flow, [[0, 3], [4, 0]], capacity=600, **names)
        assert problem.costs(p) == {"flow": 7000, "term 2": 0.2, "linear": 0}


@pytest.mark.parametrize(
    ("flow", "keywords", "complaint"),
    [
        (eye_array(10_001), {"distance": [[0]]}, "flow: a size of 10,001 is beyond the limit of 10,000"),
        (eye_array(2), {"distance": eye_array(2001)}, "distance: a size of 2,001 is beyond the limit of 2,000"),
        (np.ones((2300, 2300), bool), {"distance": [[0]]}, "the pairs with flow are beyond the limit of 5,000,000"),
        (eye_array(1001, k=2) * np.nan, {"distance": [[0]]}, r"flow\[0, 2\] is NaN"),
        (eye_array(1001), {"lengths": 1}, "with lengths, 1,001 facilities are beyond the limit of 1,000"),
    ],
)
def test_more_is_refused(flow, keywords, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem(flow, **keywords)
