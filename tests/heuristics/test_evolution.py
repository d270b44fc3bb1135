import numpy as np
import pytest

import qapbnb
from qapbnb.heuristics.evolution import Evolution
from qapbnb.heuristics.frank_wolfe import relaxed_start
from qapbnb.heuristics.landscape import Landscape
from qapbnb.model import Model
from qapbnb.node.jobs import Island
from qapbnb.node.task import Solution
from qapbnb.problem.generate import generate
from tests.support.oracle import KINDS, allowed_assignments, brute_force, feasible_general, seeded

pytestmark = pytest.mark.filterwarnings("error")


def met(model, steps):
    """What an evolution meets in so many steps. A deadline that has passed leaves it one at a time."""
    land = Landscape.of(model)
    evolution = Evolution(land, 10, np.random.default_rng(0))
    return [(found.cost, land.theirs(found.p)) for _ in range(steps) if (found := evolution.run(0))]


@pytest.mark.parametrize("seed", range(20))
def test_takes_terms_rules_and_capacities(seed):
    problem = feasible_general(seed)
    model, feasible = Model.of(problem), allowed_assignments(problem)
    points = met(model, 400)
    assert all(model.allowed[range(len(p)), p].all() and not model.resources.broken_by(p) for _, p in points)
    _, best = min(points, key=lambda point: point[0])
    assert model.assignment(best) in feasible.tolist()
    least = min(model.fixed_point.costs.of(model.placed(row)) for row in feasible)
    assert model.fixed_point.costs.of(best) == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"wide", "large", "irrational"}))
def test_its_own_costs_are_the_models_but_for_a_constant(kind):
    model = Model.of(seeded(kind, 11, 0))
    assert len({model.cost(p) - cost for cost, p in met(model, 400)}) == 1


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_smallest_problems(n):
    problem = seeded("linear", n, 0)
    model = Model.of(problem)
    assert min(model.cost(p) for _, p in met(model, 1000)) * model.unit == brute_force(problem)


def test_a_relaxed_start_recovers_a_relabelled_graph():
    flow, hidden = generate("uniform", 40).flow, np.random.default_rng(0).permutation(40)
    model = Model.of(qapbnb.Problem(flow[hidden][:, hidden], flow, maximize=True))
    steps = relaxed_start(land := Landscape.of(model), 30, np.random.default_rng(0))
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    assert land.theirs(end.value.value).tolist() == hidden.tolist()


def test_an_island_goes_on_from_slice_to_slice_and_never_loses():
    problem = seeded("asymmetric", 8, 0)
    model = Model.of(problem)
    island, solutions = Island(model, qapbnb.Config()), [Solution(model.cost(np.arange(8)), np.arange(8))]
    for seed in range(400):
        solutions.append(island.improve(solutions[-1], seed, 0))
    costs = [model.cost(solution.places) for solution in solutions]
    assert costs == [solution.cost for solution in solutions] == sorted(costs, reverse=True)
    assert costs[-1] * model.unit == brute_force(problem)
