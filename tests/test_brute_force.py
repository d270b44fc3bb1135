"""The whole solver against brute force. Every run also leaves a proof, which the checker must accept."""

import itertools

import pytest

import qapbnb
from tests.support.oracle import (
    KINDS,
    allowed_assignments,
    as_reported,
    brute_force,
    exact_cost,
    general,
    least_costs,
    ruled_twins,
    seeded,
    with_options,
)

# With no heuristics, no enumeration and few iterations, the tree has to find the optimum itself.
STARVED = {
    "heuristics.tabu": False,
    "heuristics.rounding": False,
    "search.enumeration": 0,
    "search.read_every": 2,
    "admm.max_iterations": 6,
}
# Small nodes would otherwise do without these.
EVERY_LEVER = STARVED | {"tracking.mode": "on", "tracking.cold_steps": 1, "cuts.mode": "on", "cuts.start": 0}
NO_LEVER = STARVED | {
    "warm_start": False,
    "admm.weights": False,
    "cuts.mode": "off",
    "search.halves": False,
    "search.symmetry": False,
    "search.elimination": False,
}


def agrees(problem, settings, folder):
    """Returns the result."""
    proof = folder / "run.proof"
    proof.unlink(missing_ok=True)
    result = qapbnb.solve(problem, config=qapbnb.Config().updated(settings), workers=1, proof=proof)
    verdict, optimum = qapbnb.verify(problem, proof, workers=1), brute_force(problem)
    assert verdict.valid, verdict.reason
    # A second attempt would hide a fault in the first. Only the tracker may fail, when it is forced on tiny matrices.
    assert result.statistics.fallbacks == 0 or settings.get("tracking.mode") == "on"
    if optimum is None:
        assert result.status == "infeasible"
        assert (result.bound, result.permutation, verdict.objective, verdict.bound) == (None,) * 4
    else:
        assert result.status == "optimal" and verdict.optimal
        assert exact_cost(problem, result.permutation) == optimum
        assert (allowed_assignments(problem) == result.permutation).all(axis=1).any()
        assert repr(result.objective) == repr(result.bound) == repr(as_reported(problem, optimum))  # the type too
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_starved_tree_finds_the_optimum(kind, tmp_path):
    sizes = 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 7, 8
    results = [agrees(seeded(kind, n, seed), STARVED, tmp_path) for seed, n in enumerate(sizes)]
    if kind != "zeros":
        assert sum(result.iterations for result in results) > 100
        assert max(len(result.statistics.nodes_by_depth) for result in results) > 2


@pytest.mark.parametrize("kind", KINDS)
def test_every_lever_forced_on(kind, tmp_path):
    for seed, n in enumerate((4, 5, 6, 6, 7, 7), 100):
        agrees(seeded(kind, n, seed), EVERY_LEVER, tmp_path)
    agrees(seeded(kind, 9, 0), EVERY_LEVER | {"admm.max_iterations": 40, "search.read_every": 5}, tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_mixed_options(kind, tmp_path):
    for seed, n in enumerate((2, 3, 4, 5, 5, 6, 6, 7, 7, 7)):
        agrees(with_options(kind, n, seed), (STARVED, EVERY_LEVER, {})[seed % 3], tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_other_settings(kind, tmp_path):
    agrees(seeded(kind, 5, 200), NO_LEVER, tmp_path)
    agrees(seeded(kind, 6, 201), STARVED | {"admm.precision": "float64", "admm.penalty": "paper"}, tmp_path)
    agrees(seeded(kind, 6, 202), STARVED | {"admm.certificate_bits": 4}, tmp_path)
    agrees(seeded(kind, 8, 203), {"heuristics.rank_one": 10, "heuristics.tabu": False}, tmp_path)
    agrees(seeded(kind, 8, 204), {}, tmp_path)


def test_spare_locations_do_not_multiply_the_tree(tmp_path):
    whole = seeded("asymmetric", 12, 0)
    result = agrees(qapbnb.Problem(whole.flow[:3, :3], whole.distance), STARVED, tmp_path)
    assert result.nodes < 12 * 11 * 10  # the assignments of the real facilities; with padding there are 9! times more


@pytest.mark.parametrize("first", range(0, 400, 40))
def test_terms_rules_capacities_and_twins(first, tmp_path):
    levers = STARVED, EVERY_LEVER, {"search.enumeration": 1, "heuristics.tabu": False}, STARVED, {}
    results = [agrees(general(seed), levers[seed % 5], tmp_path) for seed in range(first, first + 40)]
    assert 0 < sum(result.status == "infeasible" for result in results) < 20
    assert sum(result.iterations > 0 and len(result.statistics.nodes_by_depth) > 1 for result in results) >= 5


@pytest.mark.parametrize("way", range(7))
def test_twins_that_only_a_condition_tells_apart(way, tmp_path):
    levers = STARVED, {"heuristics.tabu": False, "heuristics.rounding": False}  # a tree, and one enumeration
    for seed, settings in itertools.product(range(way, 28, 7), levers):
        assert agrees(ruled_twins(seed), settings, tmp_path).status == "optimal"


@pytest.mark.parametrize("settings", [STARVED, {"search.enumeration": 3}, {}], ids=["starved", "mixed", "default"])
def test_the_least_costs_are_found_and_proved(settings, tmp_path):
    symmetric = [seeded(kind, 6, 0) for kind in ("grid", "two rings", "twins on a cube", "zeros", "wide")]
    for wanted, problem in zip(itertools.cycle([2, 4, 9]), [*symmetric, *map(general, range(500, 525))]):
        config, proof = qapbnb.Config().updated(settings), tmp_path / "run.proof"
        result = qapbnb.solve(problem, solutions=wanted, config=config, workers=1, proof=proof)
        expected, verdict = least_costs(problem, wanted), qapbnb.verify(problem, proof, workers=1)
        assert result.status == ("optimal" if expected else "infeasible") and result.statistics.fallbacks == 0
        assert [exact_cost(problem, solution.permutation) for solution in result.solutions] == expected
        assert verdict.valid and list(verdict.solutions[:wanted]) == [each.objective for each in result.solutions]
