"""Conflicts, prices, savings and moves, on seeded problems with every kind of condition."""

import itertools
import math

import numpy as np

import qapbnb
from qapbnb import Problem
from qapbnb.explain.clauses import Clauses
from qapbnb.problem import premises_of, rebuilt
from tests.support import oracle
from tests.support.paired import paired
from tests.support.sized import in_a_row, on_a_floor, with_loads

FAMILIES = oracle.general, with_loads, on_a_floor, in_a_row, paired


def seeded(count, wanted, families=FAMILIES):
    """The first so many problems of each family that are wanted."""
    for family in families:
        yield from itertools.islice(filter(wanted, map(family, itertools.count())), count)


def is_feasible(problem):
    return len(oracle.allowed_assignments(problem)) > 0


def only(problem, sentences):
    clauses = Clauses(problem)
    return clauses.without(k for k, clause in enumerate(clauses.all) if clause.sentence not in sentences)


def without(problem, sentence):
    return only(problem, {clause.sentence for clause in Clauses(problem).all} - {sentence})


def reported(exact):
    return [None] if exact is None else [exact, float(exact)]


def check_entry(entry, problem):
    optimum = oracle.brute_force(problem)
    assert entry.status == ("infeasible" if optimum is None else "optimal")
    assert entry.objective == entry.bound in reported(optimum)
    if optimum is not None:
        assert oracle.is_allowed(problem, entry.permutation, entry.shapes)
        assert oracle.exact_cost(problem, entry.permutation, entry.shapes) == optimum


def check_gain(gain, problem, before, after):
    sign = -1 if problem.maximize else 1
    assert gain in reported(None if None in (before, after) else sign * (before - after))


def check_conflict(problem):
    result = qapbnb.solve(problem, workers=1)
    assert result.status == "infeasible" and result.conflict and result.conflict_is_minimal
    assert not is_feasible(only(problem, result.conflict))
    if is_feasible(only(problem, ())):
        assert all(is_feasible(only(problem, set(result.conflict) - {each})) for each in result.conflict)
    else:
        assert [sentence[:29] for sentence in result.conflict] == ["All facilities must have room"]


def check_prices(problem):
    result = qapbnb.solve(problem, workers=1, explain=True)
    check_entry(result, problem)
    assert sorted(price.condition for price in result.prices) == sorted(c.sentence for c in Clauses(problem).all)
    for price in result.prices:
        check_entry(price, freer := without(problem, price.condition))
        check_gain(price.gain, problem, oracle.brute_force(problem), oracle.brute_force(freer))


def todays(problem, seed):
    """The problem's own, or any assignment that has room, whatever else it breaks."""
    if problem.current:
        return problem.current
    roomy = rebuilt(problem, fixed=(), forbidden=(), zones=None, near=(), apart=(), budgets=())
    choices = oracle.allowed_assignments(roomy)
    sites = choices[np.random.default_rng(seed).integers(len(choices))].tolist()
    return premises_of(problem).stated(places_of(problem, sites))


def places_of(problem, sites):
    """From the oracle's numbers to the solver's, which differ on a floor."""
    if not problem.floor:
        return sites
    premises = premises_of(problem)
    by_site = oracle.sites_of(problem, premises.places.names)
    return [by_site.index(site) for site in sites]


def check_savings(problem, seed):
    current = todays(problem, seed)
    result = qapbnb.solve(problem, workers=1, explain=True, current=current)
    check_entry(result, problem)
    moves = np.not_equal(oracle.sites_of(problem, result.permutation, result.shapes), oracle.sites_of(problem, current))
    assert [entry.moves for entry in result.savings] == list(range(moves.sum() + 1))
    for entry in result.savings:
        check_entry(entry, limited := rebuilt(problem, current=current, max_moves=entry.moves))
        check_gain(entry.saving, problem, oracle.exact_cost(problem, current), oracle.brute_force(limited))
    if moves.any():
        fewer = rebuilt(problem, current=current, max_moves=moves.sum() - 1)
        assert oracle.brute_force(fewer) != oracle.brute_force(problem)


def has_conditions(problem):
    return len(Clauses(problem).all) > 1


def test_a_conflict_cannot_hold_and_has_no_spare_member():
    for problem in seeded(3, lambda problem: not is_feasible(problem)):
        check_conflict(problem)


def test_a_price_is_the_optimum_without_its_condition():
    for problem in seeded(3, has_conditions):
        check_prices(problem)


def test_savings_are_the_optima_for_each_number_of_moves_up_to_the_fewest_that_will_do():
    for seed, problem in enumerate(seeded(3, is_feasible)):
        check_savings(problem, seed)


def check_lifting(problem):
    """The other checks state their variants through `without`, so this one holds that to the problem itself."""
    clauses = Clauses(problem)
    assert np.array_equal(oracle.allowed_assignments(clauses.without(())), oracle.allowed_assignments(problem))
    everything = oracle.allowed_assignments(clauses.without(clauses.numbers))
    sample = [*oracle.allowed_assignments(problem)[:5].tolist(), *everything[:: len(everything) // 40 + 1].tolist()]
    broken = [clauses.broken_by(places_of(problem, sites)) for sites in sample]
    for lifted, freer in [(set(), problem), *(({k}, clauses.without([k], costs=False)) for k in clauses.numbers)]:
        allowed = oracle.allowed_assignments(freer)
        assert [each <= lifted for each in broken] == [(allowed == sites).all(axis=1).any() for sites in sample]


def test_lifting_a_condition_allows_just_the_assignments_that_break_no_other():
    for problem in seeded(5, has_conditions):
        check_lifting(problem)


def test_a_fraction_of_a_seat_holds_nobody():
    check_lifting(Problem(np.ones((4, 4)), np.ones((3, 3)), capacity=[2.9, 0.6, 2], apart=[(0, 1, 1)]))


def test_a_clash_that_is_lifted_costs_nothing_whatever_was_added_to_it():
    rows = [(0, 0, 1, 1, math.inf), (1, 1, 0, 0, -7), (0, 1, 1, 0, 5)]
    (price,) = qapbnb.solve(Problem.from_pair_costs(np.zeros((2, 2)), rows), workers=1, explain=True).prices
    assert (price.objective, price.gain, price.permutation) == (0, 5, [0, 1])
