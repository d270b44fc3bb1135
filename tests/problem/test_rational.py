"""The quick exact arithmetic, beside Python's own. The checker reads floats through the same code."""

import math
from fractions import Fraction

import numpy as np
import pytest

from qapbnb.problem import integers
from qapbnb.problem.decimals import UNDECIDED, printed_decimals
from qapbnb.problem.rational import RationalMatrix

RNG, COUNT = np.random.default_rng(0), 4000
ROUND = np.concatenate([10.0 ** np.arange(-8, 18), 2.0 ** np.arange(-30, 60)])
FLOATS = {
    "all sizes": 10 ** RNG.uniform(-9, 19, COUNT) * RNG.choice([-1, 0, 1], COUNT),
    "roots": np.sqrt(np.arange(COUNT)),
    "beside powers of two and ten": (ROUND.view(np.int64)[:, None] + np.arange(-15, 15)).ravel().view(float),
    "ties": RNG.integers(1, 2 ** RNG.integers(1, 53, COUNT)) / 2.0 ** RNG.integers(0, 50, COUNT),
    "short decimals": RNG.integers(1, 10 ** RNG.integers(1, 18, COUNT)) / 10.0 ** RNG.integers(0, 20, COUNT),
    "seven places": RNG.integers(-(10**9), 10**9, COUNT) / 10**7,
    "extremes": np.array([5e-324, 1e-300, 0.0, -0.0, 1e100, 0.1]),
}


@pytest.mark.parametrize("kind", FLOATS)
def test_a_float_is_the_decimal_that_python_prints(kind):
    matrix = RationalMatrix.of(FLOATS[kind][None])
    printed = [Fraction(value if value.is_integer() else repr(value)) for value in FLOATS[kind].tolist()]
    assert (matrix.integers[0] * matrix.unit).tolist() == printed
    assert math.gcd(*matrix.integers[0]) == 1


def test_ordinary_floats_are_not_printed_one_by_one():
    assert (printed_decimals(FLOATS["roots"])[1] != UNDECIDED).all()


@pytest.mark.parametrize("bits", [0, 3, 30, 31, 60, 61, 62, 63, 64, 200])
def test_no_operation_overflows(bits):
    rng = np.random.default_rng(bits)
    exact = [6 * ((2**bits - 1) // 6) * rng.choice([1, 1, 1, 0, -1], (20, 20)).astype(object) for _ in range(2)]
    (a, b), (left, right) = exact, map(integers.narrowed, exact)
    assert (left.dtype == np.int64) == (bits <= 61)
    assert integers.total(left) == a.sum()
    assert integers.dot(left, right) == (a * b).sum()
    assert integers.common_factor(left) == math.gcd(*a.flat)
    assert (integers.integer_product(left, right) == a @ b).all()
    assert all((integers.times(left, factor) == a * factor).all() for factor in (0, 1, -5, 2**70))


def test_a_common_factor_holds_beyond_the_sample():
    assert integers.common_factor(np.array([0] * 1000 + [12] * 1000 + [-18])) == 6
