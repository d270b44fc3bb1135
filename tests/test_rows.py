"""Rows of machines against brute force, through each way in which a node of theirs is searched."""

import itertools

import numpy as np
import pytest

import qapbnb
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.heuristics.insertion import Insertion
from qapbnb.model import Model
from tests.support.oracle import brute_force, exact_cost, least_costs
from tests.support.sized import in_a_row
from tests.test_brute_force import ENUMERATING, STARVED, agrees, configured, finds_the_least_costs, is_bounded


def enumerating(**policy):
    changes = {f"rows.{name}": value for name, value in policy.items()}
    return with_policies(configured(ENUMERATING), Policies().varied(changes))


SPLITTING = enumerating(at_once=0, largest_table=64, share_before_table=0)
WAYS = {
    "default": {},
    "with a table": enumerating(share_before_table=0),
    "without a table": enumerating(largest_table=0),
    "split": SPLITTING,
}


@pytest.mark.parametrize("way", WAYS)
def test_the_optimum_is_found_and_proved(way, tmp_path):
    results = [agrees(in_a_row(seed), WAYS[way], tmp_path) for seed in range(40)]
    assert 0 < sum(result.status == "infeasible" for result in results) < 15
    assert way != "split" or sum(result.nodes > 3 for result in results) > 10


def test_the_relaxation_of_the_underestimate_loses_nothing(tmp_path):
    small = (problem for problem in map(in_a_row, itertools.count(200)) if problem.n_facilities == 4)
    assert sum(agrees(problem, STARVED, tmp_path).iterations for problem in itertools.islice(small, 12)) > 100


@pytest.mark.parametrize("way", ["default", "split"])
def test_the_least_costs_are_found_and_proved(way, tmp_path):
    for seed in range(300, 308):
        finds_the_least_costs(in_a_row(seed), 3, WAYS[way], tmp_path)


def test_bounds_hold_and_are_proved(tmp_path):
    assert sum(is_bounded(in_a_row(seed), "cuts", "gilmore_lawler", tmp_path) for seed in range(400, 410)) >= 5


@pytest.mark.parametrize("seed", [500, 502, 503])
def test_a_stopped_search_goes_on(seed, tmp_path):
    problem, files = in_a_row(seed), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    stopped = qapbnb.solve(problem, config=SPLITTING, solutions=2, node_limit=1, **files)
    assert stopped.status == "node_limit" and qapbnb.verify(problem, files["proof"]).bound == stopped.bound
    result = qapbnb.resume(node_limit=None, **files)
    assert [exact_cost(problem, each.permutation) for each in result.solutions] == least_costs(problem, 2)
    assert qapbnb.verify(problem, files["proof"]).optimal


def test_an_estimate_counts_the_nodes_of_a_row():
    problem = in_a_row(6)
    assert qapbnb.estimate(problem, workers=1).nodes == qapbnb.solve(problem, workers=1).nodes == 1


@pytest.mark.parametrize("compiled", [True, False])
def test_insertion_finds_the_optimum_of_a_short_row(compiled):
    for problem in map(in_a_row, range(600, 620 if compiled else 604)):
        model, optimum = Model.of(problem), brute_force(problem)
        search = Insertion(
            model, np.arange(problem.n_facilities), np.random.default_rng(0), Policies().insertion, compiled
        )
        found = search.run(np.inf, 10_000)
        assert (found and exact_cost(problem, found.p)) == optimum
