import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from qapbnb.errors import InputError
from qapbnb.problem import Problem, conditions_of, objective_of
from tests.support.inputs import allowed_assignments, matrices, plain_cost

A = [[0, 100, 3], [90, 1, 0], [7, 120, 0]]
B = [[2, 110, 5], [4, 0, 127], [100, 9, 0]]
ZERO = [[0] * 3] * 3
DTYPES = "int8 uint8 int16 int32 int64 uint64 float16 float32 float64 longdouble object >i4 >f8".split()  # noqa: SIM905


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda rows, dtype=dtype: np.array(rows, dtype) for dtype in DTYPES),
        sparse.csr_matrix,
        sparse.coo_array,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows, dtype="Int32"),
        lambda rows: tuple(np.array(row, np.int8) for row in rows),
        lambda rows: [[Decimal(value) for value in row] for row in rows],
        np.asfortranarray,
        np.ma.array,
    ],
)
def test_every_kind_of_array_gives_the_exact_integer_cost(convert):
    cost = Problem(convert(A), convert(B), convert(A)).cost([2, 0, 1])
    assert type(cost) is int
    assert cost == plain_cost(A, B, A, [2, 0, 1])


@pytest.mark.parametrize(
    ("flow", "value"),
    [
        (np.array([[True]]), 1),
        (np.array([[2**64 - 1]], np.uint64), 2**64 - 1),
        (np.array([[-(2**63)]]), -(2**63)),
        ([[10**40 + 1]], 10**40 + 1),
        ([[0.1]], Fraction(1, 10)),
        ([[2.0**70]], 2**70),
        (np.array([[0.1]], np.float32), Fraction(1, 10)),
        ([np.array([0.1], np.float32)], Fraction(1, 10)),
        (pd.DataFrame([[0.1]], dtype="float32"), Fraction(1, 10)),
        ([[1e-320]], Fraction(1, 10**320)),
        ([[Fraction(1, 3)]], Fraction(1, 3)),
        ([[Decimal("0.1000000000000000000001")]], Fraction(10**21 + 1, 10**22)),
    ],
)
def test_no_digit_is_lost(flow, value):
    assert objective_of(Problem(flow, [[3]])).exact_cost([0]) == 3 * value


@pytest.mark.parametrize("convert", [list, lambda rows: pd.DataFrame({0: [2**60 + 1, 0], 1: [0.5, 0]})])
def test_a_large_integer_beside_a_float_stays_exact(convert):
    problem = Problem(convert([[2**60 + 1, 0.5], [0, 0]]), [[1, 1], [1, 1]])
    assert objective_of(problem).exact_cost([0, 1]) == 2**60 + Fraction(3, 2)


def test_arrays_are_read_only_copies():
    flow, linear = np.array(A), np.array([[np.inf, 1, 2]] * 3)
    problem = Problem(flow, B, linear)
    flow[0, 1] = -1
    assert problem.flow.tolist() == A
    assert linear[0, 0] == np.inf and linear.flags.writeable
    assert not any(array.flags.writeable for array in (problem.flow, problem.distance, problem.linear, problem.allowed))


def test_infinite_costs_forbid_and_the_attributes_rebuild_the_problem():
    problem = Problem(A, B, [[np.inf, 10**30 + 1, 0], [0, -np.inf, 0], [0, 0, 0]], fixed={2: 2})
    assert problem.forbidden == ((0, 0), (1, 1))
    assert problem.linear[0].tolist() == [0, 10**30 + 1, 0]
    again = Problem(*matrices(problem), fixed=problem.fixed, forbidden=problem.forbidden)
    assert allowed_assignments(again) == allowed_assignments(problem) == [(1, 0, 2)]


def test_labels_are_names_and_align_the_tables():
    flow = pd.DataFrame(A, list("abc"), list("abc"))[list("cab")]
    distance = pd.DataFrame(B, [1, 2, 3], ["1", "2", "3"])
    linear = pd.DataFrame(A, list("abc"), [1, 2, 3]).loc[list("bca"), [3, 1, 2]]
    problem = Problem(flow, distance, linear, fixed=[("b", "1")], forbidden=[(0, "3")])
    assert matrices(problem) == [A, B, A]
    assert (problem.facility_names, problem.location_names) == (("a", "b", "c"), ("1", "2", "3"))
    assert (problem.fixed, problem.forbidden) == (((1, 0),), ((0, 2),))
    assert Problem(pd.DataFrame(A)[[2, 0, 1]], B).flow.tolist() == A


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow": [[1, 2], [3]]}, "ragged"),
        ({"flow": [[1, 2]]}, "must be square"),
        ({"flow": []}, "empty"),
        ({"flow": None}, "must be a matrix"),
        ({"flow": "nug12.dat"}, "must be a matrix"),
        ({"flow": np.zeros(3)}, "shape (3,)"),
        ({"flow": [[0, np.nan], [0, 0]]}, "flow[0, 1] is NaN"),
        ({"flow": np.array([[np.inf]])}, "infinite"),
        ({"flow": [["1"]]}, "not a real number"),
        ({"flow": np.array([[1j]])}, "not a real number"),
        ({"flow": np.array([[1]], "m8[s]")}, "not a real number"),
        ({"flow": pd.DataFrame([[None]], dtype="Int64")}, "flow[0, 0]"),
        ({"flow": np.ma.array([[1]], mask=True)}, "masked"),
        ({"flow": [[Decimal("1e999999999")]]}, "limit"),
        ({"flow": np.array([[1e200]])}, "limit"),
        ({"flow": sparse.coo_array((10**9, 10**9))}, "limit"),
        ({"flow": np.zeros((4, 4))}, "4 facilities do not fit on 3"),
        ({"flow": pd.DataFrame(A, list("abc"), list("abd"))}, "'d' matches no row"),
        ({"linear": [[1, 2, 3]]}, "must be 3×3"),
        ({"maximize": "no"}, "True or False"),
        ({"fixed": [(0, 3)]}, "no location 3"),
        ({"fixed": [(-1, 0)]}, "no facility -1"),
        ({"fixed": [(0.5, 0)]}, "no facility 0.5"),
        ({"fixed": (0, 1)}, "pairs"),
        ({"forbidden": [("a", 0)]}, "no facility names"),
        ({"forbidden": [("Pain", 0)], "facility_names": ["Paint", "b", "c"]}, "did you mean 'Paint'"),
        ({"facility_names": ["a", "a", "b"]}, "used 2 times"),
        ({"location_names": ["a"]}, "expected 3 names"),
        ({"coordinates": [[0, 0]]}, "x and y"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem(**{"flow": A, "distance": B} | arguments)


@pytest.mark.parametrize(
    "permutation", [[0, 1], [0, 1, 1], [1, 2, 3], [-1, 0, 1], [0.5, 1, 2], None, "012", [[0, 1, 2]]]
)
def test_cost_refuses_what_is_no_assignment(permutation):
    with pytest.raises(InputError):
        Problem(A, B).cost(permutation)


def test_feasibility_agrees_with_brute_force():
    rng, infeasible = np.random.default_rng(0), 0
    for _ in range(300):
        m, n = sorted(rng.integers(1, 6, 2))
        problem = Problem(
            np.zeros((m, m)),
            np.zeros((n, n)),
            fixed=rng.integers(0, (m, n), (rng.integers(3), 2)),
            forbidden=np.argwhere(rng.random((m, n)) < 0.35),
        )
        assignments = allowed_assignments(problem)
        assert (conditions_of(problem).infeasibility() is None) == bool(assignments)
        if assignments:
            assert tuple(conditions_of(problem).any_assignment()) in assignments
        infeasible += not assignments
    assert 50 < infeasible < 250


@pytest.mark.parametrize(
    ("n", "fixed", "forbidden", "reason"),
    [
        (3, [(0, 2), (1, 2)], [], "facilities 'a' and 'b' are both fixed at location 3"),
        (3, [(0, 0), (0, 2)], [], "facility 'a' is fixed at both locations 1 and 3"),
        (3, [(1, 0)], [(1, 0)], "facility 'b' is fixed at location 1, which is forbidden for it"),
        (3, [], [(2, 0), (2, 1), (2, 2)], "every location is forbidden for facility 'c'"),
        (3, [], [(0, 1), (1, 1), (2, 1)], "every location must be used, but no facility may stand at location 2"),
        (4, [(0, 3)], [(2, 0), (2, 1), (2, 2)], "facilities 'a' and 'c' have only location 4 between them"),
    ],
)
def test_infeasibility_names_the_clash(n, fixed, forbidden, reason):
    problem = Problem(ZERO, np.zeros((n, n)), fixed=fixed, forbidden=forbidden, facility_names=list("abc"))
    assert conditions_of(problem).infeasibility() == reason


def test_reading_imports_no_heavy_library():
    heavy = "{'scipy', 'pandas', 'openpyxl', 'numba', 'charset_normalizer'}"
    code = f"import sys, qapbnb.cli.problem_options, qapbnb.formats.solutions; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
