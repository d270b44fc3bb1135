"""The corners of docs/proofs.md, where another checker could decide otherwise than ours."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem, Verdict
from qapbnb.bounds.certificate import Certificate, Spectra
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.model import Model, Subproblem
from qapbnb.node.proof_fields import array, mask, numbers
from qapbnb.node.step import Groups, Keep, Plain
from tests.support.oracle import optimum, seeded
from tests.support.proofs import Entry, Script, best_solution, framed, payloads, plain_step, root_pairs, single

TESTS = Path(__file__).parents[1]
PAGE = (TESTS.parent / "docs" / "proofs.md").read_text("utf-8")
PROBLEM = seeded("symmetric", 5, 0)
LOW = Model.of(PROBLEM).trivial_bound()
NO_AUTOMORPHISMS = numbers(0, 0)
ZERO_CERTIFICATE = b"C" + numbers(0, 0, 0, 0, 0, 0)


@pytest.fixture
def check(tmp_path):
    def verdict(*records, problem=PROBLEM, solved=True):
        """On a header, an optimal solution, and these records, which are bytes or entries."""
        model, path = single(problem), tmp_path / "proof"
        entries = [record for record in records if isinstance(record, Entry)]
        start = Script(problem, best_solution(model) if solved else None, entries).write(path).read_bytes()
        path.write_bytes(framed([*payloads(start), *(record for record in records if isinstance(record, bytes))]))
        return qapbnb.verify(problem, path, workers=1)

    return verdict


def root(reason, bound=LOW, removal=b"-", split=b"L"):
    return b"N" + numbers(0, 1, split == b"K", bound) + removal + NO_AUTOMORPHISMS + split + reason


def listing(language):
    return re.sub("#.*", "", PAGE.split(f"```{language}\n")[-1].split("```")[0])


def test_the_example_is_a_proof(tmp_path):
    (tmp_path / "proof").write_bytes(framed(map(bytes.fromhex, re.split(r"\n(?=\S)", listing("hex")))))
    problem = Problem([[0, 1], [2, 0]], [[0, 3], [5, 0]])
    assert qapbnb.verify(problem, tmp_path / "proof") == Verdict(True, 11, 11, optimal=True)


def test_the_example_of_a_fingerprint_is_the_solvers_and_the_checkers(tmp_path):
    exec(listing("python"), names := {"qapbnb": qapbnb})
    qapbnb.solve(names["problem"], proof=tmp_path / "proof")
    digest = hashlib.sha256(" ".join(listing("fingerprint").split()).encode()).digest()
    assert payloads((tmp_path / "proof").read_bytes())[0] == b"H" + numbers(3, 0) + digest + numbers(0, 0, 0, 0)
    assert qapbnb.verify(names["problem"], tmp_path / "proof").valid


def test_the_sample_of_version_2_verifies_against_its_problem_file():
    problem = qapbnb.read(TESTS / "data" / "version-2.yaml")
    assert qapbnb.verify(problem, TESTS / "data" / "version-2.proof") == Verdict(True, 48042, 35295.5)


@pytest.mark.parametrize("pairs", [0, 1])
@pytest.mark.parametrize("reason", [b"I", b"E", b"R", b"D" + numbers(0)])
def test_a_removal_needs_a_certificate_even_if_it_is_empty(reason, pairs, check):
    removal = b"X" + numbers(LOW) + mask(np.arange(25) < pairs)
    assert check(root(reason)).valid and check(root(ZERO_CERTIFICATE, removal=removal)).valid
    assert check(root(reason, removal=removal)).reason == "node 0: it removes pairs without a certificate"


@pytest.mark.parametrize("exempt", [(), (LOW,)])
def test_only_a_leaf_has_exempt_costs_even_if_it_lists_none(exempt, check):
    reason = b"D" + numbers(len(exempt), *exempt)
    assert check(root(reason)).valid and check(root(b"E", split=b"K")).valid
    assert check(root(reason, split=b"K")).reason == "node 0: only a leaf may exempt costs"


def test_a_needless_reason_may_be_weak_but_not_malformed(check):
    def with_certificate(entry, bound=LOW):
        weak = Certificate(0, np.full((26, 1), entry), np.zeros((26, 10), np.int64), 0, None)
        return Entry(0, [], plain_step(5, bound, weak))

    assert check(with_certificate(1000)) == Verdict(True, optimum(PROBLEM), LOW)
    assert "shows only -" in check(with_certificate(1000, LOW + 1)).reason
    assert "could overflow" in check(with_certificate(2**30)).reason
    assert "far from orthonormal" in check(root(b"V" + numbers(0, 0, 0, 0))).reason
    assert "too short" in check(root(b"C")).reason


@pytest.mark.parametrize("factor", [1, 10**7], ids=["negative e", "positive e"])
def test_eigenpairs_come_in_any_order_but_a_row_stays_with_its_value(factor, check):
    grid = seeded("grid", 6, 0)
    problem = Problem(factor * grid.flow + grid.distance, grid.distance)
    model = single(problem)
    bound, reason = eigenvalue_bound(Subproblem.of(model, root_pairs(model)), root_pairs(model))
    bound, same, other = model.bound_from_fixed_point(bound), np.arange(5), np.array([3, 0, 4, 2, 1])

    def verdict(values, rows):
        spectra = [replace(each, values=each.values[values], vectors=each.vectors[rows]) for each in reason.spectra]
        parent = Entry(0, [1], plain_step(6, 0, split=Keep()))  # so that the leaf needs its reason
        return check(parent, Entry(1, [], plain_step(6, bound, Spectra(spectra))), problem=problem)

    assert verdict(same, same).valid and verdict(other, other).valid
    assert "the eigenvalue bound shows only" in verdict(same, other).reason


@pytest.mark.parametrize(
    ("representatives", "classes"),
    [([0, 0, 0, 3, 4], 3), ([2, 2, 2, 3, 4], 3), ([1, 1, 0, 3, 4], 4), ([1, 2, 0, 3, 4], 5)],
    ids=["the first", "a later one", "a chain", "a cycle"],
)
def test_lines_are_twins_if_they_name_the_same_representative(representatives, classes, check):
    problem = Problem(PROBLEM.flow[np.ix_([0, 0, 0, 1, 2], [0, 0, 0, 1, 2])], PROBLEM.distance)
    twins = b"T" + array(np.array([representatives, range(5)]))
    # An automorphism has an entry for each class, so only the right count of classes makes the record whole.
    identity = numbers(1) + array(np.array([*range(classes), *range(5)]))
    leaf = b"N" + numbers(0, 0, 0, best_solution(single(problem)).cost) + b"-" + identity + b"LE"
    assert check(twins, leaf, problem=problem).optimal


def test_a_pair_that_is_not_live_has_no_effect(check):
    problem = Problem(PROBLEM.flow, abs(np.arange(5)[:, None] - np.arange(5)), forbidden=[(0, 0), (0, 4)])
    model, mirror = single(problem), np.array([[0, 1, 2, 3, 4, 4, 3, 2, 1, 0]])
    best, zero = best_solution(model).cost, Certificate(0, np.zeros((24, 0), int), np.zeros((24, 10), int), 0, None)
    # The first group is the forbidden pair, so its part is empty, and the last part is the whole node.
    step = plain_step(5, model.trivial_bound(), zero, Groups(0, 0, np.eye(1, 5, dtype=bool)))
    step = replace(step, automorphisms=mirror, removed=~model.allowed, cutoff=10**9)

    def verdict(bound):
        return check(Entry(0, [1], step), Entry(1, [], plain_step(5, bound, Plain.ENUMERATION)), problem=problem)

    assert verdict(best).optimal
    assert "but an assignment costs" in verdict(best + 1).reason


@pytest.mark.parametrize("rules", [{}, {"near": [(2, 3, 99)]}], ids=["no rules", "rules"])
def test_an_empty_root_takes_no_record(rules, check):
    options = {"problem": Problem(PROBLEM.flow, PROBLEM.distance, fixed=[(0, 0), (1, 0)], **rules), "solved": False}
    infeasible = Verdict(True, None, None)
    assert check(b"I", **options) == infeasible
    assert check(**options) == infeasible
    assert check(Entry(0, [1], plain_step(5, LOW, split=Keep())), **options).reason.startswith("node 0: it is no child")
