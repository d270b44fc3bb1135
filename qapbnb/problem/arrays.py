"""Any kind of array in, one of three plain kinds out, with no digit lost."""

import math
from collections.abc import Callable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from numbers import Integral, Rational
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.integers import magnitude
from qapbnb.problem.rational import exact
from qapbnb.problem.sparse import MOST_DENSE, entries, from_entries, is_sparse, is_too_large_for_dense

MAX_SIZE = 2000  # locations, or the columns of any matrix in a file
MAX_FACILITIES = 10_000
MAX_DENSE = MOST_DENSE  # facilities, for all that needs dense flows
MAX_FLOWS = 5_000_000  # that are not 0, in all terms together, where there are too many facilities for dense arrays
MAX_EXPONENT = 100  # so that every cost is a finite float
MAX_DECIMALS = 400  # more than any float has

_LARGEST = 10**MAX_EXPONENT
_INFINITIES = (math.inf, -math.inf)

Number = int | float | Fraction


def as_matrix(values: Any, what: str, *, infinite: bool = False, widest: int = MAX_SIZE) -> np.ndarray:
    """A copy in int64 or float64, or else of Python integers and fractions. `what` names it in errors."""
    if hasattr(values, "toarray"):
        _check_shape(values.shape, what, widest)
        values = values.toarray()
    if is_frame(values):
        _check_shape(values.shape, what, widest)
        if len(kinds := set(values.dtypes)) > 1 or not isinstance(kinds.pop(), np.dtype):
            # Column by column, because one common dtype would round large integers that stand beside floats.
            values = list(zip(*(_entries(values.iloc[:, k].to_numpy()) for k in range(values.shape[1])), strict=True))
    if hasattr(values, "__array__"):
        if hasattr(values, "mask") and np.ma.is_masked(values):
            raise InputError(f"{what} has masked entries; fill them first")
        values = np.asarray(values)
        _check_shape(values.shape, what, widest)
        if (plain := _at_once(values, infinite)) is not None:
            return plain
    return _from_rows(values, what, infinite, widest)


def as_flow(values: Any, what: str) -> np.ndarray:
    """As `as_matrix`, but a large sparse matrix stays sparse."""
    shape = tuple(getattr(values, "shape", ()))
    is_listed = is_sparse(values) or hasattr(values, "tocoo")
    if not (is_listed and len(shape) == 2 and shape[0] == shape[1] and is_too_large_for_dense(shape[0])):
        return as_matrix(values, what, widest=MAX_FACILITIES)
    check_size(shape[0], what, MAX_FACILITIES)
    if is_sparse(values):
        i, k, amounts = entries(values)
    else:
        (listed := values.tocoo(copy=True)).sum_duplicates()
        i, k, amounts = listed.row, listed.col, listed.data
    check_flows(len(amounts), what)
    try:
        [amounts] = as_matrix(amounts[None], what, widest=MAX_FLOWS) if len(amounts) else [np.zeros(0, np.int64)]
    except InputError:
        for row, column, amount in zip(i, k, amounts, strict=True):
            _as_entry(amount, what, row, column, infinite=False)
        raise
    return from_entries(shape, (i, k), amounts)


def as_numbers(values: np.ndarray, name: Callable[[int], str]) -> np.ndarray:
    """As `as_matrix`, for a list of any length that may hold infinities. `name` gives an entry's name for errors."""
    if (plain := _at_once(values, True)) is not None:
        return plain
    numbers = list(_entries(values))
    for z, value in () if _needs_no_check(numbers) else enumerate(numbers):
        try:
            numbers[z] = as_number(value, infinite=True)
        except InputError as error:
            raise InputError(f"{name(z)} {error}") from None
    return pack(numbers)


def side_by_side(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Two plain matrices as one, in a kind that rounds nothing."""
    integers = [part for part in (left, right) if part.dtype == np.int64]
    if left.dtype == right.dtype or (integers and magnitude(integers[0]) <= 2**53):
        return np.hstack([left, right])
    return np.hstack([left.astype(object), right.astype(object)])


def _at_once(values: np.ndarray, infinite: bool) -> np.ndarray | None:
    """A plain copy, unless the entries must be looked at one by one."""
    if values.dtype.kind in "biu" and int(values.max(initial=0)) < 2**63:
        return values.astype(np.int64, order="C")
    if values.dtype.kind == "f" and values.dtype.itemsize <= 8 and _within_limit(values, infinite):
        return _as_float64(values)
    return values.copy() if values.dtype == object and _are_packed_fractions(values.ravel().tolist()) else None


def as_number(value: Any, *, infinite: bool = False) -> Number:
    """One entry, as the simplest type that stands for the same number. The error says only what is wrong with it."""
    if type(value) is not int and type(value) is not float:
        value = _simplest(value)
    if value != value:
        raise InputError("is NaN")
    if value in _INFINITIES:
        if not infinite:
            raise InputError("is infinite, which only a linear cost may be")
    elif abs(value) > _LARGEST and abs(value) > float(_LARGEST):
        raise InputError(f"is beyond the limit of 1e{MAX_EXPONENT}")
    return value


def as_switch(value: Any, what: str) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise InputError(f"{what} must be True or False, not {value!r:.40}")
    return bool(value)


def as_whole(value: Any, what: str, *, least: int) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (is_number and least <= value < 2**63 and value % 1 == 0):
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r:.40}")
    return int(value)


def plus(a: Number, b: Number) -> Number:
    """The exact sum, which floats would round. With an infinite part it is infinite: the pair stays forbidden."""
    if type(a) is int and type(b) is int:
        return a + b
    if not a or not b:
        return a or b
    return math.inf if a in _INFINITIES or b in _INFINITIES else exact(a) + exact(b)


def exact_sum(first: np.ndarray, second: np.ndarray, what: str) -> np.ndarray:
    rows = zip(first.tolist(), second.tolist(), strict=True)
    return as_matrix([list(map(plus, *pair)) for pair in rows], what, infinite=True)


def is_frame(values: Any) -> bool:
    """Whether this is a pandas DataFrame, without importing pandas."""
    return hasattr(values, "iloc") and hasattr(values, "columns")


def check_size(size: int, what: str, most: int = MAX_SIZE) -> None:
    if size > most:
        raise InputError(f"{what}: a size of {size:,} is beyond the limit of {most:,}")


def check_flows(count: int, what: str) -> None:
    if count > MAX_FLOWS:
        raise InputError(f"{what}: the pairs with flow are beyond the limit of {MAX_FLOWS:,}")


def _check_shape(shape: tuple[int, ...], what: str, widest: int) -> None:
    if len(shape) != 2:
        raise InputError(f"{what} must be a matrix, but has shape {tuple(shape)}")
    if 0 in shape:
        raise InputError(f"{what} is empty")
    check_size(shape[1], what, widest)
    check_size(shape[0], what, MAX_FACILITIES)


def _within_limit(floats: np.ndarray, infinite: bool) -> bool:
    """NaN is not."""
    return bool(((np.abs(floats) <= np.float64(_LARGEST)) | (infinite & np.isinf(floats))).all())


def _are_packed_fractions(numbers: list[Any]) -> bool:
    """Whether `as_number` and `pack` would give these back as they are, which takes them long to find out."""
    if set(map(type, numbers)) != {int, Fraction} or max(abs(number.numerator) for number in numbers) > _LARGEST:
        return False
    fractions = [number for number in numbers if type(number) is Fraction]
    return all(one.denominator > 1 for one in fractions) and any(type(_simplest(one)) is Fraction for one in fractions)


def _as_float64(floats: np.ndarray) -> np.ndarray:
    wide = floats.astype(np.float64, order="C")
    if floats.dtype.itemsize < 8:  # float32(0.1) prints as 0.1, but widens to 0.10000000149
        fractional = floats != np.rint(floats)
        distinct, position = np.unique(floats[fractional], return_inverse=True)
        wide[fractional] = np.array([float(str(value)) for value in distinct])[position]
    return wide


def _entries(row: Any) -> Any:
    """Python's own numbers are the quickest to check, so NumPy's become those where that changes nothing."""
    is_plain = type(row) is np.ndarray and (row.dtype.kind in "biuO" or row.dtype == np.float64)
    return row.tolist() if is_plain else row


def _from_rows(values: Any, what: str, infinite: bool, widest: int) -> np.ndarray:
    if not _is_sequence(values) or not all(map(_is_sequence, islice(values, MAX_FACILITIES))):
        raise InputError(f"{what} must be a matrix: an array, or a list of rows")
    width = len(values[0]) if len(values) else 0
    _check_shape((len(values), width), what, widest)
    numbers: list[Number] = []
    for i, row in enumerate(map(_entries, values)):
        if len(row) != width:
            raise InputError(f"{what} is ragged: {what}[{i}] has {len(row)} entries and {what}[0] has {width}")
        if _needs_no_check(row):
            numbers.extend(row)
        else:
            numbers.extend(_as_entry(value, what, i, j, infinite) for j, value in enumerate(row))
    return pack(numbers).reshape(-1, width)


def _as_entry(value: Any, what: str, i: int, j: int, infinite: bool) -> Number:
    try:
        return as_number(value, infinite=infinite)
    except InputError as error:
        raise InputError(f"{what}[{i}, {j}] {error}") from None


def _needs_no_check(row: Any) -> bool:
    """Whether all entries are Python's integers or floats, and within the limit."""
    try:
        return set(map(type, row)) <= {int, float} and sum(map(abs, row)) < _LARGEST
    except OverflowError:  # a float beside an integer of over 308 digits
        return False


def _is_sequence(values: Any) -> bool:
    if isinstance(values, str | bytes | Mapping | Set) or getattr(values, "ndim", 1) == 0:
        return False
    return hasattr(values, "__len__") and hasattr(values, "__getitem__")


def pack(numbers: list[Number]) -> np.ndarray:
    """Numbers that `as_number` gave, in the plainest kind of array that holds them all."""
    kinds = set(map(type, numbers))
    whole = numbers if kinds == {int} else [number for number in numbers if type(number) is int]
    largest = max(max(whole, default=0), -min(whole, default=0))
    if kinds == {int}:
        return np.array(numbers, np.int64 if largest < 2**63 else object)
    if Fraction not in kinds and largest <= 2**53:
        return np.array(numbers, np.float64)
    return np.array(list(map(_whole_or_fraction, numbers)), object)


def _whole_or_fraction(number: Number) -> Number:
    if isinstance(number, float) and math.isinf(number):
        return number
    fraction = number if type(number) is Fraction else exact(number)
    return fraction.numerator if fraction.denominator == 1 else fraction


def _simplest(value: Any) -> Number:
    if isinstance(value, Integral | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.floating):
        # float32(0.1) prints as 0.1, but widens to 0.10000000149.
        return int(value) if value.is_integer() else _simplest(Decimal(str(value)))
    if isinstance(value, Decimal):
        if not value.is_finite():
            return math.nan if value.is_nan() else float(value)
        # Checked before the digits are written out: 1e999999999 has too many.
        if value and value.adjusted() > MAX_EXPONENT:
            raise InputError(f"is beyond the limit of 1e{MAX_EXPONENT}")
        if value and -int(value.as_tuple().exponent) > MAX_DECIMALS:
            raise InputError(f"has more than {MAX_DECIMALS} decimal places")
        value = Fraction(value) if value else Fraction(0)
    if not isinstance(value, Rational) or isinstance(value, np.timedelta64):
        raise InputError(f"is not a real number: {value!r:.40}")
    fraction = Fraction(int(value.numerator), int(value.denominator))
    if fraction.denominator == 1:
        return fraction.numerator
    return float(fraction) if abs(fraction) < 2**53 and exact(float(fraction)) == fraction else fraction
