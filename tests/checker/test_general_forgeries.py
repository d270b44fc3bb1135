"""Forgeries of what version 2 adds: twins, rules, terms, exempt costs, and infeasibility by search."""

import re
from dataclasses import replace

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem, Term, verify
from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.checker import replay
from qapbnb.model import Model
from qapbnb.node.proof_fields import array, numbers
from qapbnb.node.step import Keep, Plain
from qapbnb.node.task import Solution
from qapbnb.problem import rebuilt
from qapbnb.store.proof import ProofWriter
from tests.support.oracle import assignments_of, least_costs
from tests.support.proofs import Entry, Script, best_solution, framed, payloads, plain_step

FLOW = np.array([[0, 3, 0, 2, 1], [3, 0, 4, 0, 7], [0, 4, 0, 5, 0], [2, 0, 5, 0, 6], [1, 7, 0, 6, 0]])
LINE = abs(np.arange(5)[:, None] - np.arange(5))
TABLES = Problem(FLOW, [[1, 2, 5], [2, 1, 3], [5, 3, 1]], capacity=[2, 2, 1])
RULED = Problem(FLOW, LINE, apart=[(1, 4, 3)])
TRIANGLE = Problem(FLOW, LINE, near=[(0, 1, 1), (1, 2, 1), (2, 0, 1)])
SAME = [0, 1, 2, 3, 4]


@pytest.fixture
def reason(tmp_path):
    def rejected(problem, records):
        (tmp_path / "forged").write_bytes(framed(records))
        verdict = verify(problem, tmp_path / "forged")
        assert not verdict.valid
        return verdict.reason

    return rejected


@pytest.fixture
def records(tmp_path):
    def of(problem, *steps, solution=None):
        """The header, a solution, twins if there are any, and one step for the root, or else an enumeration."""
        model = Model.of(problem, padded=True)
        best = solution or best_solution(model)
        entries = [Entry(0, [1] * (step.split is not None), step) for step in steps or [leaf(best.cost)]]
        return payloads(Script(problem, best, entries, model=model).write(tmp_path / "honest").read_bytes())

    return of


def leaf(bound, reason=Plain.ENUMERATION, **changes):
    return replace(plain_step(5, bound, reason), **changes)


@pytest.mark.parametrize("problem", [TABLES, RULED])
def test_the_proofs_that_these_start_from_are_valid_and_tight(problem, records, reason, tmp_path):
    records(problem)
    assert verify(problem, tmp_path / "honest").objective == verify(problem, tmp_path / "honest").bound
    best = best_solution(Model.of(problem, padded=True)).cost
    assert "but an assignment costs" in reason(problem, records(problem, leaf(best + 1)))


@pytest.mark.parametrize(
    ("problem", "twins"),
    [
        (TABLES, [[0, 0, 2, 3, 4], SAME]),
        (TABLES, [SAME, [0, 0, 0, 0, 4]]),
        (rebuilt(TABLES, flow=np.ones((5, 5)), linear=np.eye(5, 3)), [[0, 0, 2, 3, 4], SAME]),
        (rebuilt(TABLES, flow=np.ones((5, 5)), zones={0: [0, 1]}), [[0, 0, 2, 3, 4], SAME]),
        (rebuilt(RULED, flow=np.ones((5, 5))), [[0, 0, 2, 3, 4], SAME]),
        (Problem(np.ones((5, 5)), LINE, terms=[Term(FLOW, LINE**2)]), [[0, 0, 2, 3, 4], SAME]),
        (Problem(np.ones((5, 5)) + np.diag(SAME), LINE), [[0, 0, 2, 3, 4], SAME]),
    ],
    ids=["flows", "distances", "linear", "zones", "rules", "second term", "diagonal"],
)
def test_false_twins(problem, twins, records, reason):
    header, solution, *_, root = records(problem)
    assert "twins that differ" in reason(problem, [header, solution, b"T" + array(np.array(twins)), root])


def test_twin_out_of_range(records, reason):
    assert "out of range" in reason(TABLES, [records(TABLES)[0], b"T" + array(np.full((2, 5), -1))])


@pytest.mark.parametrize(
    ("problem", "automorphism", "complaint"),
    [
        (rebuilt(TABLES, distance=np.ones((3, 3)) + np.diag([1, 1, 0])), [*SAME, 2, 1, 0], "the size of a class"),
        (Problem(LINE, LINE, near=[(0, 1, 2)]), [*SAME[::-1], *SAME], "the rules"),
        (Problem(FLOW, LINE, terms=[Term(FLOW, FLOW)]), [*SAME, *SAME[::-1]], "the distances"),
    ],
)
def test_false_automorphism(problem, automorphism, complaint, records, reason):
    step = leaf(-(10**6), Plain.INHERITED, automorphisms=np.array([automorphism]))
    assert reason(problem, records(problem, step)) == f"node 0: an automorphism changes {complaint}"


def test_cut_on_a_class_of_several(records, reason):
    cuts = Cuts(1, np.array([[True, True, False, False, False]]), np.array([[0, 0, 2, 4, 1, 1]]), np.array([1]))
    certificate = Certificate(0, np.zeros((16, 0), np.int32), np.zeros((16, 8), np.int64), 0, cuts)
    assert "a line with twins" in reason(TABLES, records(TABLES, leaf(0, certificate)))


def test_solution_that_breaks_a_rule(records, reason):
    free = best_solution(Model.of(Problem(FLOW, LINE)))
    assert reason(RULED, records(RULED, solution=free)) == "a solution: it breaks a rule"


@pytest.mark.parametrize(
    "other",
    [Problem(FLOW, LINE), rebuilt(RULED, apart=[(1, 4, 2)]), rebuilt(RULED, terms=[Term(FLOW, LINE**2)])],
    ids=["no rule", "a looser rule", "another term"],
)
def test_proof_of_another_problem_under_either_header(other, records, reason):
    ours, theirs = records(RULED), records(other)
    assert "about another problem" in reason(other, ours)
    assert re.search("it costs|an assignment costs", reason(other, theirs[:1] + ours[1:]))


def test_terms_with_different_shifts(records, reason):
    problem = Problem(FLOW, LINE, terms=[Term(FLOW, LINE**2)])
    header, *rest = records(problem)
    assert "shifts differ" in reason(problem, [header[:39] + numbers(0, 0, 1, 0), *rest])


def test_infeasibility_needs_the_whole_search(records, reason, tmp_path):
    result = qapbnb.solve(TRIANGLE, proof=tmp_path / "run")
    assert (result.status, verify(TRIANGLE, tmp_path / "run")) == ("infeasible", qapbnb.Verdict(True, None, None))
    header, *_, claim = payloads((tmp_path / "run").read_bytes())
    assert "not shown to be" in reason(TRIANGLE, [header, claim])
    header, solution, root = records(RULED, leaf(Model.of(RULED).ceiling))
    assert "but an assignment costs" in reason(RULED, [header, root, claim])
    assert "not shown to be" in reason(RULED, [header, solution, claim])


def test_a_run_without_an_assignment_proves_its_bound(tmp_path):
    model = Model.of(TRIANGLE)
    ProofWriter.create(tmp_path / "run", model).close(model.trivial_bound())
    assert verify(TRIANGLE, tmp_path / "run") == qapbnb.Verdict(True, None, model.trivial_bound())


def test_exempt_costs(records, reason, tmp_path):
    model, (first, second, third) = Model.of(RULED), map(int, least_costs(RULED, 3))
    header, best, root = records(RULED, leaf(third, exempt=(first, second)))
    runner_up = next(p for p in assignments_of(model.allowed) if model.cost(p) == second)
    _, other, _ = records(RULED, solution=Solution(second, runner_up))

    def verdict(*parts):
        (tmp_path / "run").write_bytes(framed([header, *parts]))
        return verify(RULED, tmp_path / "run")

    assert verdict(best, other, root).solutions == (first, second)
    assert verdict(best, root).solutions == (first,)
    assert (verdict(other, root).optimal, verdict(other, root).bound) == (False, first)
    assert "exempts the cost" in reason(RULED, [header, other, root, b"C" + numbers(second)])
    assert "but an assignment costs" in reason(RULED, records(RULED, leaf(third, exempt=(first,))))
    assert "only a leaf" in reason(RULED, records(RULED, leaf(third, exempt=(first, second), split=Keep())))


def test_a_bound_above_a_solution_is_a_fault(records, reason, monkeypatch):
    monkeypatch.setattr(replay, "check_reason", lambda *_: None)
    assert "above a solution" in reason(RULED, records(RULED, leaf(10**6)))
