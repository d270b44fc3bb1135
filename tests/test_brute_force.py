"""The whole solver against brute force. Every run also leaves a proof, which the checker must accept."""

import itertools
from collections import Counter
from unittest import mock

import pytest

import qapbnb
from qapbnb.bounds.certificate import Certificate
from qapbnb.node.record import encoded
from qapbnb.node.step import Groups
from tests.support.oracle import (
    KINDS,
    as_reported,
    brute_force,
    exact_cost,
    general,
    is_allowed,
    least_costs,
    ruled_twins,
    seeded,
    with_options,
)
from tests.support.sized import TWIN_WAYS, sized, sized_twins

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
ENUMERATING = {"heuristics.tabu": False, "heuristics.rounding": False}


def configured(settings):
    return settings if isinstance(settings, qapbnb.Config) else qapbnb.Config().updated(settings)


def agrees(problem, settings, folder):
    """Returns the result. `settings` are changes to the defaults, or a whole `Config`."""
    config, proof = configured(settings), folder / "run.proof"
    proof.unlink(missing_ok=True)
    with mock.patch("qapbnb.explain.answer.conflict", return_value=([], False)):  # slow, and tested in tests/explain
        result = qapbnb.solve(problem, config=config, workers=1, proof=proof)
    verdict, optimum = qapbnb.verify(problem, proof, workers=1), brute_force(problem)
    assert verdict.valid, verdict.reason
    # A second attempt would hide a fault in the first. Only the tracker may fail, when it is forced on tiny matrices.
    assert result.statistics.fallbacks == 0 or config.tracking.mode == "on"
    if optimum is None:
        assert result.status == "infeasible"
        assert (result.bound, result.permutation, verdict.objective, verdict.bound) == (None,) * 4
    else:
        assert result.status == "optimal" and verdict.optimal
        assert exact_cost(problem, result.permutation, result.shapes) == optimum
        assert is_allowed(problem, result.permutation, result.shapes)
        assert repr(result.objective) == repr(result.bound) == repr(verdict.objective)
        if problem.floor or problem.lengths is not None:  # whether the distances are whole depends on the centres
            assert result.objective in (optimum, float(optimum))
        else:
            assert repr(result.objective) == repr(as_reported(problem, optimum))  # the type too
    return result


def finds_the_least_costs(problem, wanted, settings, folder):
    config, proof = configured(settings), folder / "run.proof"
    result = qapbnb.solve(problem, solutions=wanted, config=config, workers=1, proof=proof)
    expected, verdict = least_costs(problem, wanted), qapbnb.verify(problem, proof, workers=1)
    assert result.status == ("optimal" if expected else "infeasible") and result.statistics.fallbacks == 0
    assert [exact_cost(problem, each.permutation, each.shapes) for each in result.solutions] == expected
    assert all(is_allowed(problem, each.permutation, each.shapes) for each in result.solutions)
    assert verdict.valid, verdict.reason
    assert list(verdict.solutions[:wanted]) == [each.objective for each in result.solutions]


def is_bounded(problem, relaxation, reading, folder):
    """Returns whether the relaxation was iterated."""
    config = qapbnb.Config().updated({"bound.reading": reading, "bound.max_iterations": 30, "cuts.start": 0})
    result = qapbnb.bound(problem, relaxation, config=config, proof=folder / "run.proof")
    verdict, optimum = qapbnb.verify(problem, folder / "run.proof", workers=1), brute_force(problem)
    sign = -1 if problem.maximize else 1
    assert verdict.valid, verdict.reason
    if optimum is not None:
        assert sign * result.bound <= sign * verdict.bound <= max(sign * optimum, sign * float(optimum))
    if result.permutation is not None:
        assert is_allowed(problem, result.permutation, result.shapes)
    return result.iterations > 0


@pytest.fixture
def steps(monkeypatch):
    """Counts what the nodes' records hold."""
    counts = Counter()

    def counting(step):
        certified = isinstance(step.reason, Certificate)
        counts["certificates" if certified else getattr(step.reason, "value", type(step.reason).__name__.lower())] += 1
        counts["cuts"] += certified and step.reason.cuts is not None
        counts["removals"] += step.removed.any()
        counts["branchings"] += isinstance(step.split, Groups)
        counts["automorphisms"] += len(step.automorphisms) > 0
        return encoded(step)

    monkeypatch.setattr("qapbnb.node.subtree.encoded", counting)
    monkeypatch.setattr("qapbnb.workers.local.LARGEST_INLINE", 100)  # a pool's records are out of sight
    monkeypatch.setattr("qapbnb.workers.inline.LONGEST_JOB_SECONDS", 100)
    return counts


@pytest.mark.parametrize("kind", KINDS)
def test_starved_tree_finds_the_optimum(kind, tmp_path):
    sizes, settings = (1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 7, 8), STARVED | {"search.linear": "off"}
    results = [agrees(seeded(kind, n, seed), settings, tmp_path) for seed, n in enumerate(sizes)]
    if kind != "zeros":
        assert sum(result.iterations for result in results) > 100
        assert max(len(result.statistics.nodes_by_depth) for result in results) > 2


@pytest.mark.parametrize("kind", KINDS)
def test_every_lever_forced_on(kind, tmp_path):
    for seed, n in enumerate((4, 5, 6, 6), 100):
        agrees(seeded(kind, n, seed), EVERY_LEVER, tmp_path)
    agrees(seeded(kind, 9, 0), EVERY_LEVER | {"admm.max_iterations": 40, "search.read_every": 5}, tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_mixed_options(kind, tmp_path):
    for seed, n in enumerate((2, 3, 4, 5, 5, 6, 6, 7)):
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


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_terms_rules_capacities_and_twins(first, tmp_path):
    levers = STARVED, EVERY_LEVER, {"search.enumeration": 1, "heuristics.tabu": False}, STARVED, {}
    results = [agrees(general(seed), levers[seed % 5], tmp_path) for seed in range(first, first + 40)]
    assert 0 < sum(result.status == "infeasible" for result in results) < 20
    assert sum(result.iterations > 0 and len(result.statistics.nodes_by_depth) > 1 for result in results) >= 5


@pytest.mark.parametrize("way", range(7))
def test_twins_that_only_a_condition_tells_apart(way, tmp_path):
    levers = STARVED, ENUMERATING
    for seed, settings in itertools.product(range(way, 28, 7), levers):
        assert agrees(ruled_twins(seed), settings, tmp_path).status == "optimal"


@pytest.mark.parametrize("settings", [STARVED, {"search.enumeration": 3}, {}], ids=["starved", "mixed", "default"])
def test_the_least_costs_are_found_and_proved(settings, tmp_path):
    symmetric = [seeded(kind, 6, 0) for kind in ("grid", "two rings", "twins on a cube", "zeros", "wide")]
    for wanted, problem in zip(itertools.cycle([2, 4, 9]), [*symmetric, *map(general, range(500, 515))]):
        finds_the_least_costs(problem, wanted, settings, tmp_path)


@pytest.mark.parametrize("first", range(0, 120, 60))
def test_sizes_loads_budgets_and_floors_by_branching(first, steps, tmp_path):
    results = [agrees(sized(seed), (STARVED, EVERY_LEVER)[seed % 2], tmp_path) for seed in range(first, first + 60)]
    assert 5 < sum(result.status == "infeasible" for result in results) < 25
    assert sum(result.iterations > 0 and len(result.statistics.nodes_by_depth) > 1 for result in results) >= 15
    assert min(steps[kind] for kind in ("certificates", "cuts", "removals", "branchings", "automorphisms")) > 0, steps


def test_a_child_in_which_its_parent_had_no_mass_needs_no_fallback(tmp_path):
    agrees(sized(5151), {"search.enumeration": 0}, tmp_path)


def test_sizes_loads_budgets_and_floors_by_enumeration(steps, tmp_path):
    for seed in range(300, 400):
        agrees(sized(seed), ENUMERATING if seed % 4 else {}, tmp_path)
    assert steps["enumeration"] > 40


@pytest.mark.parametrize("way", range(TWIN_WAYS))
def test_twins_that_only_a_size_load_or_budget_tells_apart(way, tmp_path):
    for seed, settings in itertools.product([way, way + TWIN_WAYS], (STARVED, ENUMERATING)):
        agrees(sized_twins(seed), settings, tmp_path)


@pytest.mark.parametrize("settings", [STARVED, ENUMERATING], ids=["starved", "enumerating"])
def test_the_least_costs_with_sizes(settings, tmp_path):
    for seed in range(500, 515):
        finds_the_least_costs(sized(seed), 3, settings, tmp_path)


@pytest.mark.parametrize("reading", ["gilmore_lawler", "box"])
@pytest.mark.parametrize("relaxation", ["sdp", "dnn", "cuts"])
def test_bounds_with_sizes_hold_and_are_proved(relaxation, reading, tmp_path):
    assert sum(is_bounded(sized(seed), relaxation, reading, tmp_path) for seed in range(600, 612)) >= 5
