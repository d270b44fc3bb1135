"""Pair costs and facilities that may stay out, against brute force. Every run leaves a proof that must verify."""

import itertools
from collections import Counter

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem
from qapbnb.heuristics.polish import polished
from qapbnb.model import Model
from qapbnb.store.checkpoint import stored
from qapbnb.store.checkpoint_documents import as_json, problem_document
from tests.support.oracle import brute_force, exact_cost, optimum
from tests.support.paired import paired
from tests.test_brute_force import (
    ENUMERATING,
    EVERY_LEVER,
    STARVED,
    agrees,
    finds_the_least_costs,
    is_bounded,
    steps,  # noqa: F401
)


def test_the_relaxation_finds_the_optimum(steps, tmp_path):  # noqa: F811
    for seed in range(60):
        agrees(paired(seed), EVERY_LEVER if seed % 4 == 3 else STARVED, tmp_path)
    assert min(steps[kind] for kind in ("certificates", "removals", "branchings", "automorphisms")) > 0


def test_the_enumeration_finds_the_optimum(tmp_path):
    problems = [paired(seed) for seed in range(60, 210)]
    statuses = Counter(agrees(problem, ENUMERATING, tmp_path).status for problem in problems)
    assert statuses["optimal"] > 100 and statuses["infeasible"] > 10
    models = [model for model in map(Model.of, problems) if model.exact.Q.exists]
    assert min(sum((model.classes[axis] != range(model.shape[axis])).any() for model in models) for axis in (0, 1)) > 2


def test_the_least_costs_and_the_root_bound_hold(tmp_path):
    for seed in range(210, 218):
        finds_the_least_costs(paired(seed), 3, {}, tmp_path)
    assert sum(is_bounded(paired(seed), "dnn", "gilmore_lawler", tmp_path) for seed in range(318, 326)) > 3


def test_the_heuristic_alone_finds_the_optimum():
    problems = [problem for problem in map(paired, range(0, 60, 3)) if brute_force(problem) is not None]
    found = 0
    for problem in problems:
        model = Model.of(problem)
        best = polished(model, model.allowed.argmax(axis=1), 200, 0, qapbnb.Config().policies)
        found += model.cost(best) * model.unit == pytest.approx(brute_force(problem), rel=1e-9)
    assert found >= len(problems) - 2 > 10


def test_a_rule_that_only_pair_costs_can_state():
    """Each key stands to the right of the one before it."""
    rng, keys, slots = np.random.default_rng(0), range(4), range(7)
    flow, distance = rng.integers(0, 9, (4, 4)), rng.integers(1, 9, (7, 7))
    order = [(i, j, i + 1, l, np.inf) for i in keys[:-1] for j in slots for l in slots[:j]]
    problem = Problem(flow, distance, pair_costs=order)
    best = min(itertools.combinations(slots, 4), key=Problem(flow, distance).cost)
    assert qapbnb.solve(problem).objective == problem.cost(best) > optimum(Problem(flow, distance))


def test_a_run_in_pieces_ends_with_a_proof(tmp_path):
    rng = np.random.default_rng(1)
    costs = np.where(rng.random((5,) * 4) < 0.02, np.inf, rng.integers(-30, 30, (5,) * 4) / 7)
    problem = Problem.from_pair_costs(np.zeros((5, 5)), costs, unassigned=[None, -1, 0.5, 0, 2])
    files = {"checkpoint": tmp_path / "run.qapbnb", "proof": tmp_path / "run.proof"}
    first = qapbnb.solve(problem, config=qapbnb.Config().updated(STARVED), node_limit=2, workers=1, **files)
    assert first.status == "node_limit"
    assert as_json(problem_document(stored(files["checkpoint"])[0])) == as_json(problem_document(problem))
    last = qapbnb.resume(workers=1, **files)
    assert exact_cost(problem, last.permutation) == brute_force(problem)
    assert qapbnb.verify(problem, files["proof"]).optimal
