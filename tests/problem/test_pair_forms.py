"""The forms of `pair_costs` and `unassigned`, and what they mean."""

import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from qapbnb import InputError, Problem, Term
from qapbnb.problem import conditions_of
from tests.support.oracle import assignments_of

FLOW, LINE = [[0, 2, 0], [0, 0, 1], [0, 0, 0]], abs(np.arange(4)[:, None] - np.arange(4))
NAMES = {"facility_names": [*"abc"], "location_names": [*"wxyz"]}
COSTS = np.random.default_rng(0).integers(-3, 4, (3, 4, 3, 4)) / 10
ROWS = [(*index, COSTS[index]) for index in np.ndindex(COSTS.shape)]
NAMED = [("abc"[i], "wxyz"[j], "abc"[k], l, cost) for i, j, k, l, cost in ROWS]
FORMS = {
    "array": COSTS,
    "float32": COSTS.astype(np.float32),
    "nested lists": COSTS.tolist(),
    "square": COSTS.reshape(12, 12),
    "sparse": scipy.sparse.csr_array(COSTS.reshape(12, 12)),
    "rows": ROWS,
    "rows in an array": np.array(ROWS),
    "named rows": NAMED,
    "halves": [(*row[:4], Fraction(str(row[4])) / 2) for row in ROWS * 2],
    "dict": {row[:4]: row[4] for row in NAMED},
    "frame": pd.DataFrame(NAMED),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_costs_its_sum_exactly(form):
    problem = Problem.from_pair_costs(np.ones((3, 4)), FORMS[form], capacity=2, **NAMES)
    for p in assignments_of(np.ones((3, 4), bool), 2):
        tenths = sum(round(10 * COSTS[i, p[i], k, p[k]]) for i in range(3) for k in range(3))
        assert problem.cost(p) == (30 + tenths) / 10


def test_an_infinite_cost_forbids_in_either_order_and_with_either_sign():
    problem = Problem(FLOW, LINE, pair_costs=[(1, 2, 0, 3, -np.inf), (0, 3, 1, 2, 5), (2, 0, 2, 0, np.inf)], **NAMES)
    assert list(conditions_of(problem).violations([3, 2, 0])) == [
        "facility 'c' may not stand at location 'w'",
        "facility 'a' at location 'z' and facility 'b' at location 'y' have an infinite pair cost",
    ]


def test_a_facility_that_stays_out_costs_only_that():
    conditions = {"near": [(0, 1, 1)], "apart": [(1, 2, 2)], "zones": {1: [0]}, "fixed": [(2, 3)]}
    problem = Problem(FLOW, LINE + 1, np.ones((3, 4)), unassigned={1: 2**70, 2: 0}, **conditions)
    assert problem.costs([0, None, 3]) == {"flow": 0, "linear": 2, "unassigned": 2**70}
    assert problem.allowed.shape == (3, 4)
    assert conditions_of(problem).violation([0, 4, 3]) is None
    assert list(conditions_of(problem).violations([4, 4, 4])) == [f"facility {i} may not stay out" for i in (1, 3)]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pair_costs": [(0, 0, 1, 1)]}, "must be rows of (facility, location, facility, location, cost), an array"),
        ({"pair_costs": [(0, 0, 1, 1, 1), (0, 0, 1)]}, "must hold rows of"),
        ({"pair_costs": "costs.csv"}, "not str"),
        ({"pair_costs": np.zeros((3, 3, 4, 4))}, "must be 3×4×3×4, but is 3×3×4×4"),
        ({"pair_costs": scipy.sparse.eye(9)}, "must be 12×12, but is 9×9"),
        ({"pair_costs": [(0, 4, 1, 1, 1)]}, "pair_costs: there is no location 4"),
        ({"pair_costs": [(0, -1, 1, 1, 1)], "unassigned": 0}, "pair_costs: there is no location -1"),
        ({"pair_costs": [(0.5, 0, 1, 1, 1)]}, "pair_costs: there is no facility 0.5"),
        ({"pair_costs": [(0, 0, 1, 1, np.nan)]}, "the cost of (0, 0, 1, 1) is NaN"),
        ({"pair_costs": [(0, 0, 1, 1, "3")]}, "the cost of (0, 0, 1, 1) is not a real number"),
        ({"pair_costs": [(0, 0, 1, 1, 1)], "terms": [Term(FLOW, name="pair costs")]}, "'pair costs' is used 2 times"),
        ({"pair_costs": COSTS, "distance": None, "lengths": [1, 2, 3]}, "pair_costs cannot be given in a row"),
        ({"unassigned": 0, "distance": None, "floor": {"columns": 2, "rows": 2}}, "cannot be given on a floor"),
        ({"unassigned": True}, "must be a number, not True"),
        ({"unassigned": np.nan}, "unassigned: the cost of facility 1 is NaN"),
        ({"unassigned": [1, 2]}, "unassigned has 2 entries for 3 facilities"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem(FLOW, **{"distance": LINE} | keywords)
