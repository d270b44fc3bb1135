import itertools
import math

import numpy as np
import pytest

import qapbnb
from qapbnb.compiled import interpreted
from qapbnb.config.policies import Policies
from qapbnb.heuristics.fined_walk import FinedWalk, trials
from qapbnb.heuristics.polish import polished
from qapbnb.heuristics.reheating import Reheating
from qapbnb.heuristics.rounding import round_rank_one
from qapbnb.heuristics.terrain import Terrain
from qapbnb.model import Model, Pairs
from qapbnb.node import plain
from qapbnb.node.jobs import Island
from qapbnb.node.task import Solution
from tests.support.oracle import KINDS, brute_force, feasible_general, seeded
from tests.support.sized import sized

pytestmark = pytest.mark.filterwarnings("error")
POLICY = Policies().ejection


def searched(model, count):
    start = np.zeros(model.shape[0], np.int64)
    return Reheating(model, start, np.random.default_rng(0), POLICY).run(math.inf, count)


def is_rounded(model):
    """Whether loads or budgets exceed int64, so that the search misses what fits only just."""
    resources = model.exact_resources
    return max([sum(resources.sizes.tolist()), *resources.limits.tolist()]) > 2**55


def grid(rows, columns):
    points = np.array(list(itertools.product(range(rows), range(columns))))
    return abs(points[:, None] - points).sum(axis=2)


def planted_rules(count):
    """On 6×6, with rules that a hidden assignment keeps with 1 to spare."""
    rng, distance = np.random.default_rng(0), grid(6, 6)
    hidden, pairs = rng.permutation(36), rng.permutation(list(itertools.combinations(range(36), 2)))[:count].tolist()
    rules = [(i, k, int(distance[hidden[i], hidden[k]])) for i, k in pairs]
    near, apart = [(i, k, d + 1) for i, k, d in rules[::2]], [(i, k, d - 1) for i, k, d in rules[1::2]]
    return qapbnb.Problem(rng.integers(0, 9, (36, 36)), distance, near=near, apart=apart)


@pytest.mark.parametrize(("make", "seed"), [(sized, s) for s in range(90)] + [(feasible_general, s) for s in range(15)])
def test_finds_the_optimum_or_nothing_if_there_is_none(make, seed):
    problem = make(seed)
    model, optimum = Model.of(problem), brute_force(problem)
    found = searched(model, 100_000)
    assert found is None or model.cost(found.p) < model.ceiling
    if not is_rounded(model):
        assert (found and model.cost(found.p) * model.unit) == (optimum and pytest.approx(optimum, rel=1e-9))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"wide", "large", "irrational"}))
def test_its_running_cost_is_the_models_but_for_a_constant(kind):
    plain_problem = seeded(kind, 9, 0)
    data = plain_problem.flow, plain_problem.distance, plain_problem.linear
    model = Model.of(qapbnb.Problem(*data, sizes=[1, 2, 3] * 3, capacity=4))
    differences = set()
    for seed in range(5):
        walk = FinedWalk(Terrain.of(model), np.arange(9), np.random.default_rng(seed), POLICY)
        walk.run(300, 1.0, trials)
        differences.add(model.cost(walk.best.p) - walk.best.cost)
    assert len(differences) == 1


@pytest.mark.parametrize("seed", range(12))
def test_uncompiled_it_takes_the_same_steps(seed):
    land, walks = Terrain.of(model := Model.of(sized(seed))), []
    for loop in trials, interpreted(trials):
        walks.append(FinedWalk(land, model.allowed.argmax(axis=1), np.random.default_rng(0), POLICY))
        walks[-1].run(300, 0.5, loop)
    assert walks[0].now.tolist() == walks[1].now.tolist()


def test_it_packs_a_floor_that_is_exactly_full():
    shapes = dict(enumerate(["5x1", "3x2", "3x2", "3x1", "3x1", "2x2", "4x2", "4x1", "3x3", "7x1", "4x2", "1x1"]))
    flow = np.random.default_rng(0).integers(0, 9, (12, 12))
    model = Model.of(qapbnb.Problem(flow, floor={"columns": 8, "rows": 8}, shapes=shapes))
    assert model.resources.loads(np.arange(12), searched(model, 20_000).p).tolist() == [1] * 64


def test_polishing_mends_hundreds_of_rules():
    model = Model.of(planted_rules(300))
    assert model.cost(polished(model, np.arange(36), 20_000, 0, Policies())) < model.ceiling


@pytest.mark.parametrize("problem", [planted_rules(300), sized(1), sized(5)])
def test_an_island_finds_an_allowed_assignment_and_never_loses(problem):
    model = Model.of(problem)
    island, solutions = Island(model, qapbnb.Config()), [Solution(model.ceiling, np.zeros(model.shape[0], np.int64))]
    for seed in range(400):
        solutions.append(island.improve(solutions[-1], seed, 0))
    costs = [solution.cost for solution in solutions]
    assert costs == sorted(costs, reverse=True) and model.cost(solutions[-1].places) == costs[-1] < model.ceiling


def test_the_stand_in_mends_an_overfull_start():
    model = Model.of(qapbnb.Problem(np.ones((6, 6), int), grid(1, 3), sizes=[1, 2, 3, 1, 2, 3], capacity=4))
    found = plain.improve(model, qapbnb.Config(), Solution(model.ceiling, np.zeros(6, np.int64)), 0, 0.2)
    assert found.cost == model.cost(found.places) < model.ceiling


def test_rounding_keeps_the_sizes_where_the_likeliest_places_would_not():
    linear = np.arange(12).reshape(4, 3) ** 2
    model = Model.of(qapbnb.Problem(np.ones((4, 4), int), grid(1, 3), linear, sizes=[3, 2, 2, 1], capacity=4))
    pairs = Pairs.of(model.allowed, model)
    x = np.array([[0.9, 0.1, 0], [0.8, 0.2, 0], [0.6, 0.1, 0.3], [0.5, 0.4, 0.1]])
    y = np.concatenate([[1], x.ravel(), np.zeros(pairs.N - 13)])
    assert round_rank_one(np.outer(y, y), pairs).tolist() == [0, 1, 2, 0]
