"""The levers of benchmarks/levers.py change the work, and never the answer."""

import pytest

import qapbnb
from benchmarks import levers
from tests.support.oracle import brute_force
from tests.support.relaxations import islands

PROBLEM = islands(8, 1000)
BY_THE_TREE = {"heuristics.tabu": False, "heuristics.rounding": False, "search.enumeration": 0, "cuts.start": 5}


@pytest.fixture(scope="module")
def optimum():
    return brute_force(PROBLEM)


@pytest.mark.parametrize("lever", [*levers.POLICIES, *levers.SETTINGS])
def test_the_optimum_is_found_without_it(lever, optimum):
    result = qapbnb.solve(PROBLEM, config=levers.without(lever).updated(BY_THE_TREE), workers=1)
    assert (result.status, result.objective) == ("optimal", optimum) and result.nodes > 1
    assert result.statistics.fallbacks == 0
