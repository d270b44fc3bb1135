"""Conflicts, prices, savings and moves, on seeded problems with every kind of condition."""

import itertools

import numpy as np
import pytest

import qapbnb
from qapbnb.explain.clauses import Clauses
from qapbnb.problem import premises_of, rebuilt
from tests.support import oracle
from tests.support.sized import in_a_row, on_a_floor, with_loads

FAMILIES = oracle.general, with_loads, on_a_floor, in_a_row


def seeded(count, wanted, families=FAMILIES):
    """The first so many problems of each family that are wanted, as the family and the seed."""
    seeds = {family: (seed for seed in itertools.count() if wanted(family(seed))) for family in families}
    return [family(seed) for family in families for seed in itertools.islice(seeds[family], count)]


def is_feasible(problem):
    return len(oracle.allowed_assignments(problem)) > 0


def only(problem, sentences):
    clauses = Clauses(problem)
    return clauses.without(k for k, clause in enumerate(clauses.all) if clause.sentence not in sentences)


def without(problem, sentence):
    return only(problem, {clause.sentence for clause in Clauses(problem).all} - {sentence})


def check_entry(entry, problem):
    optimum = oracle.optimum(problem)
    assert entry.status == ("infeasible" if optimum is None else "optimal")
    assert entry.objective == entry.bound == optimum
    if optimum is not None:
        assert oracle.is_allowed(problem, entry.permutation, entry.shapes)
        assert oracle.exact_cost(problem, entry.permutation, entry.shapes) == oracle.brute_force(problem)


def check_gain(gain, problem, before, after):
    sign = -1 if problem.maximize else 1
    assert gain == (None if None in (before, after) else oracle.as_reported(problem, sign * (before - after)))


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
    if not problem.floor:
        return sites
    names = premises_of(problem).places.names
    return [next(name for name in names if site_of(problem, name) == site) for site in sites]


def site_of(problem, name):
    return oracle.sites_of(problem, [name])[0]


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
        assert oracle.brute_force(rebuilt(problem, current=current, max_moves=moves.sum() - 1)) != oracle.brute_force(problem)
