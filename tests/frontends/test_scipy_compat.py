import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

from qapbnb.errors import InputError
from qapbnb.frontends import scipy_compat
from qapbnb.frontends.scipy_compat import quadratic_assignment
from qapbnb.problem import Problem
from qapbnb.search import progress
from tests.support.inputs import best_cost

A, B = np.random.default_rng(0).integers(-3, 20, (2, 6, 6))


def test_the_signature_is_scipys():
    def described(function):
        return [(name, each.kind, each.default) for name, each in inspect.signature(function).parameters.items()]

    assert described(quadratic_assignment) == described(optimize.quadratic_assignment)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("match", [None, [[4, 0], [1, 5]], [2, 3], [[i, 5 - i] for i in (3, 0, 1, 5, 4, 2)]])
def test_the_optimum_in_scipys_terms(maximize, match):
    ours = quadratic_assignment(A, B, options={"maximize": maximize, "partial_match": match})
    # SciPy misreads a complete match unless it is sorted.
    theirs = optimize.quadratic_assignment(
        A, B, options={"maximize": maximize, "partial_match": match and sorted(match)}
    )
    fixed = [] if match is None else np.atleast_2d(match)
    assert isinstance(ours, optimize.OptimizeResult) and set(theirs) <= set(ours)
    assert ours.fun == ours.bound == best_cost(Problem(A, B, maximize=maximize, fixed=fixed))
    assert ours.fun >= theirs.fun if maximize else ours.fun <= theirs.fun
    assert (ours.status, ours.success) == ("optimal", True)
    assert all(ours.col_ind[i] == j for i, j in fixed)
    P = np.eye(6, dtype=int)[ours.col_ind]
    assert ours.fun == np.trace(A.T @ P @ B @ P.T)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("FAQ", {"P0": "randomized", "shuffle_input": True, "maxiter": 1, "tol": 0.5, "rng": np.random.default_rng(1)}),
        ("2opt", {"partial_guess": [[0, 1], [2, 3]], "rng": 7}),
        ("faq", {"workers": 1, "time_limit": 600, "rng": np.random.RandomState(1)}),
    ],
)
def test_options_do_not_change_the_optimum(method, options):
    assert quadratic_assignment(A, B, method, options).fun == best_cost(Problem(A, B))


def test_a_limit_returns_at_least_the_guess():
    best = quadratic_assignment(A, B)
    result = quadratic_assignment(A, B, options={"partial_guess": list(enumerate(best.col_ind)), "node_limit": 0})
    assert (result.status, result.success, result.fun) == ("node_limit", False, best.fun)
    assert result.bound < best.fun


def test_kinds_of_arrays():
    best = best_cost(Problem(A, B))
    assert quadratic_assignment((A * 10**6).astype(np.int32), (B * 10**6).astype(np.int32)).fun == best * 10**12
    by_position = pd.DataFrame(B, list("abcdef"), list("fedcba"))
    assert quadratic_assignment(sparse.csr_array(A), by_position).fun == best


@pytest.mark.parametrize("matrix", [np.empty((0, 0)), [[3]], 3])
def test_trivial_sizes_match_scipy(matrix):
    ours, theirs = quadratic_assignment(matrix, matrix), optimize.quadratic_assignment(matrix, matrix)
    assert (ours.fun, ours.col_ind.tolist()) == (theirs.fun, theirs.col_ind.tolist())


def test_unknown_options_warn_as_in_scipy():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: maximise"):
        quadratic_assignment([[1]], [[1]], options={"maximise": True})


@pytest.mark.parametrize(
    "arguments",
    [
        (A[:5], B),
        (A[:5, :5], B),
        (A, B, "exact"),
        *(
            (A, B, "faq", {"partial_match": m})
            for m in ([[0, 6]], [[-1, 0]], [[0, 1], [2, 1]], [[0, 1, 2]], [[[0, 1]]])
        ),
    ],
)
def test_what_scipy_refuses_is_refused(arguments):
    with pytest.raises(ValueError):
        optimize.quadratic_assignment(*arguments)
    with pytest.raises(InputError):
        quadratic_assignment(*arguments)


def test_fun_is_a_numpy_scalar_unless_none_holds_it():
    swap = np.array([[0, 1], [1, 0]])
    assert quadratic_assignment(swap, 3 * swap).fun.item() == 6
    assert quadratic_assignment(swap, 0.25 * swap).fun.item() == 0.5
    assert quadratic_assignment(swap * (10**15 + 1), swap * 10**15).fun == 2 * (10**15 + 1) * 10**15


def test_unequal_sizes_are_pointed_to_problem():
    with pytest.raises(ValueError, match=r"must be of equal size.*qapbnb\.Problem"):
        quadratic_assignment(np.ones((2, 2)), np.ones((3, 3)))


@pytest.mark.parametrize(
    ("quiet_seconds", "options", "count"),
    [(0, {}, 1), (0, {"time_limit": 600}, 0), (0, {"node_limit": 99}, 0), (60, {}, 0)],
)
def test_a_long_call_without_a_limit_warns_once(quiet_seconds, options, count, monkeypatch):
    monkeypatch.setattr(scipy_compat, "QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(progress, "REPORT_EVERY", 0)
    monkeypatch.setattr(progress, "REPORT_SPACING", 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = quadratic_assignment(*np.random.default_rng(0).integers(99, size=(2, 13, 13)), options=options)
    assert result.success
    assert [warning.category for warning in caught] == [optimize.OptimizeWarning] * count
    assert all(re.search(r'a gap of [\d.]+%.*"time_limit"', str(warning.message)) for warning in caught)
