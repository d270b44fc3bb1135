"""The checker accepts exactly as much as a slow reference shows, and no more."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from qapbnb.bounds.certificate import Certificate
from qapbnb.checker import Verdict, certificate, verify
from qapbnb.node.step import Groups, Keep, Plain
from qapbnb.problem import Problem
from qapbnb.store.proof import ProofWriter
from tests.support.oracle import optimum
from tests.support.proofs import (
    KINDS,
    Entry,
    Script,
    best_solution,
    pair_bounds,
    plain_step,
    random_certificate,
    random_problem,
    random_proof,
    root_pairs,
    single,
)


@pytest.fixture
def check(tmp_path):
    return lambda script: verify(script.problem, script.write(tmp_path / "run.proof"), workers=2)


@functools.cache
def solved(problem):
    return Script(problem, best_solution(single(problem)))


def root_only(problem, step, children=()):
    return replace(solved(problem), entries=[Entry(0, list(children), step)])


@pytest.mark.parametrize("kind", KINDS)
def test_random_trees_prove_the_brute_force_optimum(kind, check):
    for seed in range(12):
        problem = random_problem(kind, seed)
        best = optimum(problem)
        assert check(random_proof(problem, seed)) == Verdict(True, best, best, optimal=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_bound_is_rejected_once_raised_by_one(kind, check):
    tried = set()
    for seed in range(5):
        script = random_proof(random_problem(kind, seed), seed)
        for position, entry in enumerate(script.entries):
            # Later records are left out, since they would inherit the forged bound.
            shortened = replace(script, entries=script.entries[: position + 1], claim=None)
            verdict = check(shortened.with_step(entry, bound=entry.step.bound + 1))
            assert not verdict.valid and verdict.reason.startswith(f"node {entry.id}: it claims bound")
            tried.add(entry.step.reason if isinstance(entry.step.reason, Plain) else Certificate)
    assert {Certificate, Plain.ENUMERATION} <= tried


@pytest.mark.parametrize("kind", ["plain", "forbidden", "huge"])
@pytest.mark.parametrize("block_entries", [2**21, 100])
def test_a_pair_may_be_removed_at_its_forced_bound_and_no_higher(kind, block_entries, check, monkeypatch):
    monkeypatch.setattr(certificate, "_BLOCK_ENTRIES", block_entries)
    for seed in range(3):
        problem = random_problem(kind, seed)
        model = single(problem)
        pairs = root_pairs(model)
        reason = random_certificate(model, pairs, np.random.default_rng(seed))
        for pair, bound in pair_bounds(model, pairs, reason).items():
            removed = np.zeros((5, 5), bool)
            removed[pair] = True
            step = replace(plain_step(5, model.trivial_bound(), reason), removed=removed)
            cutoff = 10**100 if bound == math.inf else max(bound, model.trivial_bound())
            assert check(root_only(problem, replace(step, cutoff=cutoff))).valid
            assert check(root_only(problem, replace(step, cutoff=cutoff + 1))).valid == (bound == math.inf)


@pytest.mark.parametrize("scale", [-4096, -70, -3, 0, 44, 47, 70, 4096])
def test_costs_are_floored_and_capped_at_any_scale(scale, check):
    A, B, C = np.random.default_rng(1).integers(1, 9, (3, 4, 4))
    problem = Problem(A, B, C)
    model = single(problem)
    pairs = root_pairs(model)
    reason = Certificate(scale, np.zeros((17, 0), np.int32), np.zeros((17, 8), np.int64), 0, None)
    shown = min(pair_bounds(model, pairs, reason).values())
    # A child that inherits a weak bound shows what the certificate alone is worth.
    script = root_only(problem, plain_step(4, -(10**9), split=Keep()), [1])
    script.entries.append(Entry(1, [], plain_step(4, shown, reason)))
    assert check(script).valid
    assert not check(script.with_step(script.entries[1], bound=shown + 1)).valid


@pytest.mark.parametrize("reason", [Plain.ENUMERATION, Plain.SORTED_ROWS, Certificate])
def test_a_node_without_assignments_has_any_bound(reason, check):
    # In the first child, three facilities share two locations, which propagation does not notice.
    A, B = np.random.default_rng(0).integers(0, 9, (2, 5, 5))
    crowded = [(0, 3), (0, 4), (1, 3), (1, 4), (1, 2), (2, 3), (2, 4), (2, 2)]
    problem = Problem(A, B, forbidden=crowded)
    model = single(problem)
    if reason is Certificate:
        reason = Certificate(0, np.zeros((17, 0), np.int32), np.zeros((17, 10), np.int64), 0, None)
    script = root_only(
        problem, plain_step(5, model.trivial_bound(), split=Groups(0, 0, np.arange(5)[None] < 2)), [1, 2]
    )
    script.entries.append(Entry(1, [], plain_step(5, 10**100, reason)))
    script.entries.append(Entry(2, [], plain_step(5, script.solution.cost, Plain.ENUMERATION)))
    assert check(script).optimal


@pytest.mark.parametrize("kind", KINDS)
def test_a_stopped_run_proves_the_least_bound_of_its_frontier(kind, check):
    problem = random_problem(kind, 3)
    model, script = single(problem), random_proof(problem, 3)
    frontier, closed = {0: model.trivial_bound()}, [script.solution.cost]
    for done, entry in enumerate(script.entries):
        reached = min(*frontier.values(), *closed)
        verdict = check(replace(script, entries=script.entries[:done], claim=reached))
        assert (verdict.valid, verdict.objective) == (True, optimum(problem))
        assert verdict.bound == pytest.approx(float(reached * model.unit), rel=1e-15)
        assert verdict.optimal == (reached == script.solution.cost)
        assert verdict.optimal or Fraction(verdict.bound) / model.unit <= reached
        del frontier[entry.id]
        frontier |= dict.fromkeys(entry.children, entry.step.bound)
        closed += [entry.step.bound] * (entry.step.split is None)


def test_removed_pairs_count_with_their_cutoff(check):
    problem = random_problem("plain", 0)
    model = single(problem)
    low, reason = model.trivial_bound(), random_certificate(model, root_pairs(model), np.random.default_rng(0))
    best = best_solution(model)
    removed = np.zeros((5, 5), bool)
    removed[0, best.places[0]] = True
    script = root_only(problem, replace(plain_step(5, low, reason, Keep()), removed=removed), [1])
    script.entries.append(Entry(1, [], plain_step(5, best.cost, Plain.ENUMERATION)))
    assert check(script) == Verdict(True, optimum(problem), low * model.unit)


@pytest.mark.parametrize(
    "problem",
    [Problem([[2]], [[3]]), Problem([[0]], np.zeros((3, 3))), Problem(np.eye(2), [[1, 2], [3, 4]], fixed=[(0, 1)])],
    ids=["one facility", "all zeros", "all fixed"],
)
def test_degenerate_problems(problem, check):
    model = single(problem)
    pairs, best = root_pairs(model), optimum(problem)
    empty = Certificate(0, np.zeros((pairs.N, 0), np.int32), np.zeros((pairs.N, 2 * pairs.m), np.int64), 0, None)
    for reason in (Plain.ENUMERATION, Plain.SORTED_ROWS, empty):
        step = plain_step(len(model.allowed), best_solution(model).cost, reason)
        assert check(root_only(problem, step)) == Verdict(True, best, best, optimal=True)
        assert not check(root_only(problem, replace(step, bound=step.bound + 1))).valid


@pytest.mark.parametrize("crowded", [2, 3])
def test_infeasibility_is_checked_by_matching(crowded, tmp_path):
    forbidden = [(i, j) for i in range(crowded) for j in (2, 3, 4)]
    problem = Problem(np.ones((4, 4)), np.ones((5, 5)), forbidden=forbidden)
    writer = ProofWriter.create(tmp_path / "run.proof", single(problem))
    writer.infeasible()
    writer.close()
    verdict = verify(problem, tmp_path / "run.proof")
    if crowded == 3:
        assert verdict == Verdict(True, None, None)
    else:
        assert verdict == Verdict(False, None, None, "the problem is claimed infeasible, and it is not shown to be")
