"""Forgeries that would pass if the checker overlooked pair costs, or the place of those who stay out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem, verify
from qapbnb.bounds.certificate import Certificate
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.exact import read
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.model import Model, Subproblem
from qapbnb.node.proof_fields import array
from qapbnb.node.step import Plain
from qapbnb.node.task import Solution
from qapbnb.problem import rebuilt
from tests.support.proofs import Entry, Script, best_solution, framed, payloads, plain_step, root_pairs

RING = np.array([[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]])
SAME = [0, 1, 2, 3]
PLAIN = Problem(np.ones((4, 4)), RING)
DENSE = rebuilt(PLAIN, pair_costs=np.random.default_rng(0).integers(-9, 9, (4,) * 4))
ONE_COST, ONE_CLASH = (rebuilt(PLAIN, pair_costs=[(0, 0, 1, 1, cost)]) for cost in (-3, np.inf))


@pytest.fixture
def judged(tmp_path):
    def verdict(problem, bound=-(10**6), reason=Plain.INHERITED, *, solution=None, twins=None, **changes):
        """Of a root that is a leaf."""
        step = replace(plain_step(4, bound, reason), **changes)
        script = Script(problem, solution, [Entry(0, [], step)], model=Model.of(problem).without_classes())
        header, *rest = payloads(script.write(tmp_path / "run").read_bytes())
        (tmp_path / "run").write_bytes(framed([header, *([b"T" + array(np.array(twins))] if twins else []), *rest]))
        return verify(problem, tmp_path / "run")

    return verdict


def root_of(problem):
    model = Model.of(problem).without_classes()
    return model, Subproblem.of(model, pairs := root_pairs(model)), pairs


def test_the_sample_verifies():
    samples = Path(__file__).parent / "samples"
    verdict = verify(qapbnb.read(samples / "keys.yaml"), samples / "keys-v3.proof")
    assert (verdict.optimal, verdict.objective) == (True, 11)


def test_each_reason_shows_what_the_solver_finds_and_no_more(judged):
    model, sub, pairs = root_of(DENSE)
    blank = Certificate(0, np.zeros((pairs.N, 0), np.int32), np.zeros(pairs.T.shape, np.int64), 0, None)
    shown = [
        (Plain.INHERITED, model.trivial_bound()),
        (Plain.SORTED_ROWS, sorted_rows(model, sub, pairs)[0]),
        (blank, read(blank, sub, pairs).bound),
        (Plain.ENUMERATION, best_solution(model).cost),
    ]
    assert [bound for _, bound in shown] == sorted({bound for _, bound in shown})
    for reason, bound in shown:
        assert judged(DENSE, bound, reason).bound == bound
        assert "it claims bound" in judged(DENSE, bound + 1, reason).reason


def test_eigenvalues_know_no_pair_costs(judged):
    bound, spectra = eigenvalue_bound(*root_of(PLAIN)[1:])
    assert judged(PLAIN, bound, spectra).bound == bound > best_solution(Model.of(ONE_COST)).cost
    assert "does not hold with pair costs" in judged(ONE_COST, bound, spectra).reason


@pytest.mark.parametrize("problem", [ONE_COST, ONE_CLASH], ids=["cost", "clash"])
def test_a_symmetry_must_keep_the_pair_costs(problem, judged):
    for both in [1, 0, 2, 3, *SAME], [*SAME, 1, 2, 3, 0]:
        assert judged(PLAIN, automorphisms=np.array([both])).valid
        assert "changes the pair costs" in judged(problem, automorphisms=np.array([both])).reason
    for twins in [0, 1, 0, 3, *SAME], [*SAME, 0, 1, 0, 3]:
        assert judged(PLAIN, twins=twins).valid
        assert "twins that differ" in judged(problem, twins=twins).reason
    assert judged(problem, twins=[0, 1, 2, 2, *SAME]).valid


def test_a_solution_pays_its_pair_costs_and_has_no_clash(judged):
    identity = Solution(Model.of(PLAIN).cost(np.arange(4)), np.arange(4))
    assert judged(ONE_COST, solution=identity).reason == "a solution: it costs 13, not 16"
    assert judged(ONE_CLASH, solution=identity).reason == "a solution: two of its pairs have an infinite pair cost"


def test_only_those_who_may_stay_out_do(judged):
    problem = rebuilt(PLAIN, unassigned={0: 1, 1: 1}, apart=[(0, 1, 2)])
    assert judged(problem, solution=Solution(4, np.array([4, 4, 0, 1]))).objective == 4
    assert "rules out" in judged(problem, solution=Solution(3, np.array([4, 0, 4, 1]))).reason
    assert "an assignment costs 4" in judged(problem, 5, Plain.ENUMERATION).reason


@pytest.mark.parametrize("other", [PLAIN, ONE_CLASH, rebuilt(PLAIN, pair_costs=[(0, 0, 1, 2, -3)])])
def test_a_proof_is_about_its_own_pair_costs(other, tmp_path):
    qapbnb.solve(ONE_COST, proof=tmp_path / "run")
    assert "about another problem" in verify(other, tmp_path / "run").reason
