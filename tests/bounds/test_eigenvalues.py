"""The eigenvalue bound, against brute force, its plain formula, published values and the checker."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import linear_sum_assignment

import qapbnb
from qapbnb.bounds.certificate import Spectra
from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.problem.generate import generate
from qapbnb.search.state import solution_of
from tests.support.oracle import KINDS, brute_force, feasible_general, seeded, with_options
from tests.support.proofs import Entry, Script, plain_step


def at_root(problem):
    """The model, and the bound in its terms with its reason, if there is one."""
    model = Model.of(problem)
    if (live := propagate(model.allowed, model)) is None:
        return model, None, None
    pairs = Pairs.of(live, model)
    found = eigenvalue_bound(Subproblem.of(model, pairs), pairs)
    return (model, model.bound_from_fixed_point(found[0]), found[1]) if found else (model, None, None)


def verdict(problem, model, solution, bound, reason, folder):
    step = replace(plain_step(0, bound, reason), removed=np.zeros_like(model.allowed))
    script = Script(problem, solution, [Entry(0, [], step)], model=model)
    return qapbnb.verify(problem, script.write(folder / "proof"), workers=1)


@pytest.mark.parametrize("kind", KINDS)
def test_it_holds_on_every_kind_of_data_and_the_checker_agrees(kind, tmp_path):
    seed = 800 + 3 * list(KINDS).index(kind)
    plain = [seeded(kind, n, n) for n in (3, 4, 5, 6)]
    others = [with_options(kind, 6, 1), *map(feasible_general, range(seed, seed + 3))]
    # Conditions may leave no assignment, or fewer than three seats, for which there is no such bound.
    others = [problem for problem in others if at_root(problem)[1] is not None and brute_force(problem) is not None]
    assert others
    for problem in plain + others:
        model, bound, reason = at_root(problem)
        assert bound <= brute_force(problem) / model.unit
        assert verdict(problem, model, None, bound, reason, tmp_path).valid


@pytest.mark.parametrize(("kind", "n"), [("grid", 30), ("uniform", 40), ("clustered", 25), ("sparse", 90)])
def test_it_loses_next_to_nothing_by_being_exact(kind, n):
    problem, V = generate(kind, n, 0), null_space(np.ones((1, n)))
    A, B = problem.flow.astype(float), problem.distance.astype(float)
    linear = 2 / n * np.outer(A.sum(axis=1), B.sum(axis=1))
    quadratic = np.linalg.eigvalsh(V.T @ A @ V) @ np.linalg.eigvalsh(V.T @ B @ V)[::-1]
    plain = quadratic + linear[linear_sum_assignment(linear)].sum() - A.sum() * B.sum() / n**2
    model, bound, _ = at_root(problem)
    assert -1e-3 * abs(quadratic) <= bound * model.unit - plain <= model.step * model.unit


def test_published_values(qaplib):
    # Hadley, Rendl and Wolkowicz give 472, 2196 and 5266. Costs are even here.
    assert [at_root(qapbnb.read(qaplib / f"nug{n}.dat"))[1] for n in (12, 20, 30)] == [472, 2196, 5266]


@pytest.mark.parametrize(
    ("forge", "complaint"),
    [
        (lambda each: each, "the eigenvalue bound shows only"),
        (lambda each: replace(each, values=each.values // 2), "the eigenvalue bound shows only"),
        (lambda each: replace(each, values=0 * each.values), "the eigenvalue bound shows only"),
        (lambda each: replace(each, values=each.values[[5] * 11], vectors=each.vectors[[5] * 11]), "orthonormal"),
        (lambda each: replace(each, vectors=0 * each.vectors), "orthonormal"),
        (lambda each: replace(each, vectors=each.vectors << 30), "could overflow"),
        (lambda each: replace(each, values=each.values << 30), "could overflow"),
    ],
)
def test_no_forged_spectrum_shows_more(forge, complaint, tmp_path):
    problem = generate("grid", 12, 0)
    model, bound, reason = at_root(problem)
    assert bound > model.trivial_bound()
    forged, solution = Spectra([*map(forge, reason.spectra)]), solution_of(model, range(12))
    assert complaint in verdict(problem, model, solution, bound + model.step, forged, tmp_path).reason
