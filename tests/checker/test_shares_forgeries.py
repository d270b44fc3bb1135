"""The reason of the linear bound: what it certifies, to the unit, and what is refused."""

from dataclasses import replace

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem
from qapbnb.bounds.certificate import Shares
from qapbnb.bounds.savings import NO_LEVEL, Savings
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.node.step import Keep, Step
from tests.support.paired import paired
from tests.support.proofs import Entry, Script
from tests.support.sized import sized
from tests.support.sparse import sparse

# The example of docs/proofs.md. The savings are 3 for the pairs (0,0) and (1,1), and 1 for (0,1) and (1,0).
TWO = Problem([[0, -1], [0, 0]], [[0, 3], [1, 0]], [[4, 0], [0, 0]])
HALVES = Shares(0, np.zeros((2, 2), np.int64), np.array([3, 1]))


@pytest.fixture
def check(tmp_path):
    def verdict(problem, shares, bound, cutoff=0, removed=None):
        model = Model.of(problem)
        live = propagate(model.allowed, model)
        removed = np.zeros_like(live) if removed is None else removed
        children = [1] * (propagate(live & ~removed, model) is not None)
        step = Step(bound, shares, cutoff, removed, np.zeros(0, np.int64), Keep())
        path = Script(problem, None, [Entry(0, children, step)], model=model).write(tmp_path / "proof")
        return qapbnb.verify(problem, path, workers=1)

    return verdict


def test_the_example_certifies_its_bound_and_each_pairs(check):
    assert check(TWO, HALVES, -1).bound == -1 and "shows only -1" in check(TWO, HALVES, 0).reason
    corner = np.array([[True, False], [False, False]])
    assert check(TWO, HALVES, -1, 1, corner).valid
    assert "removes facility 1 at location 1" in check(TWO, HALVES, -1, 2, corner).reason


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"firsts": [7, 1]}, "not a part of its saving"),
        ({"firsts": [3, -1]}, "not a part of its saving"),
        ({"firsts": [3, -(2**63)]}, "not a part of its saving"),
        ({"firsts": [3]}, "fewer shares"),
        ({"firsts": [3, 1, 0]}, "more shares"),
        ({"levels": [[0, -1], [0, 0]]}, "more shares"),
        ({"levels": [[0, 2**61], [0, 0]]}, "level is so large"),
        ({"levels": [[0, -(2**63)], [0, 0]]}, "level is so large"),
        ({"levels": [[0, 2**59], [0, 0]]}, "could overflow"),
        ({"scale": 60}, "could overflow"),
        ({"scale": 5000}, "scale must be"),
    ],
)
def test_malformed_shares_are_rejected_even_where_they_are_needless(changes, complaint, check):
    forged = replace(HALVES, **{key: value if key == "scale" else np.array(value) for key, value in changes.items()})
    assert complaint in check(TWO, forged, -100).reason


@pytest.mark.parametrize(
    "forged",
    [
        replace(HALVES, levels=np.array([[50, 0], [50, 50]])),  # only i < k counts, for classes of one
        replace(HALVES, levels=np.array([[0, 50], [0, 0]])),  # the savings rise with it
        replace(HALVES, scale=-4096, firsts=np.array([0, 1])),  # they are rounded up
    ],
)
def test_no_level_or_scale_lifts_the_bound_above_the_optimum(forged, check):
    assert check(TWO, forged, -100).valid and "shows only" in check(TWO, forged, 0).reason


def test_a_level_between_facilities_without_costs_has_its_savings(check):
    problem = Problem(np.zeros((2, 2), int), [[0, 1], [2, 0]], [[1, 0], [0, 0]])
    assert "fewer shares" in check(problem, Shares(0, np.array([[0, 9], [0, 0]]), np.zeros(0, np.int64)), 9).reason


@pytest.mark.parametrize("family", [sparse, paired, sized])
def test_the_checker_certifies_what_the_solver_reads_and_no_more(family, check):
    tight = removals = 0
    for seed in range(30):
        rng, model = np.random.default_rng(seed), Model.of(problem := family(seed))
        if (live := propagate(model.allowed, model)) is None or not (pairs := Pairs.of(live, model)).m:
            continue
        levels = np.full((len(pairs.facilities),) * 2, rng.choice([NO_LEVEL, 3]))
        savings = Savings.of(model, Subproblem.of(model, pairs), pairs, rng.choice([40, 10**6]), levels)
        certified = savings.read(rng.uniform(0.4, 0.6, len(savings.amounts)))
        shares, bound = certified.certificate, model.bound_from_fixed_point(certified.bound)
        assert check(problem, shares, bound).valid
        if certified.empty or bound < model.trivial_bound():
            continue
        assert "shows only" in check(problem, shares, bound + 1).reason
        cutoff, tight = bound + model.step, tight + 1
        reaching = certified.reaching(model.fixed_point_cutoff(cutoff))
        assert check(problem, shares, bound, cutoff, pairs.table(reaching)).valid
        one_more = pairs.table(np.arange(pairs.count) == reaching.argmin())
        assert "it removes" in check(problem, shares, bound, cutoff, one_more).reason
        removals += reaching.any()
    assert tight >= 10 and removals >= 10
