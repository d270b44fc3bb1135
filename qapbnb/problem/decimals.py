"""The decimals that Python prints for many floats at once, some twenty times faster than by `repr`."""

import numpy as np

MOST_PLACES = 22  # 10**22 is the last power of ten that a float holds exactly
UNDECIDED = -1

_POWERS = np.array([float(10**k) for k in range(MOST_PLACES + 1)])
_MARGIN = 1e-6  # in units of the 17th digit; far above the rounding errors of the comparisons below
_BLOCK = 2**14  # entries at a time, so that the temporary arrays stay in the cache


def printed_decimals(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a vector of finite floats, the integers `digits` and `places` such that each prints as digits / 10**places.

    `places` is UNDECIDED where a value is very small or large, or so close to a tie that `repr` must be asked.
    """
    digits, places = np.empty(len(values), np.int64), np.empty(len(values), np.int8)
    for start in range(0, len(values), _BLOCK):
        block = slice(start, start + _BLOCK)
        digits[block], places[block] = _shortest(np.abs(values[block]))
    return np.negative(digits, out=digits, where=values < 0), places


def _shortest(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Python prints the nearest decimal of 15, 16 or 17 digits: the first that lies within half a float's spacing."""
    in_range = (sizes >= 1e-5) & (sizes < 1e15)
    x = np.where(in_range, sizes, 1.0)
    places = 16 - np.floor(np.log10(x)).astype(np.int64)
    rounded, error = _exact_product(x, _POWERS[places])
    whole, reach = rounded.astype(np.int64), np.spacing(x) * _POWERS[places] / 2
    pending = in_range & (whole >= 10**16) & (whole < 10**17)  # the logarithm may be off next to a power of ten
    power_of_two = np.frexp(x)[0] == 0.5  # the spacing below it is only half as wide
    digits, found = np.zeros_like(whole), sizes == 0
    for step in 100, 10, 1:
        remainder = whole % step
        change = np.rint((remainder + error) / step).astype(np.int64) * step - remainder
        miss = np.abs(change - error)
        tie = (np.abs(miss - reach) < _MARGIN) | ((miss < reach) & (miss > step / 2 - _MARGIN))
        pending &= ~(tie | (power_of_two & (miss > 0)))
        chosen = pending & (miss < reach)
        digits, found, pending = np.where(chosen, whole + change, digits), found | chosen, pending & ~chosen
    for zeros in 16, 8, 4, 2, 1:
        shorter = digits // 10**zeros
        ends_in_zeros = (shorter * 10**zeros == digits) & (places >= zeros)
        digits, places = np.where(ends_in_zeros, shorter, digits), places - zeros * ends_in_zeros
    return digits, np.where(found, places, UNDECIDED)


def _exact_product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rounded product and its exact error, by Dekker's method."""
    (a_high, a_low), (b_high, b_low), product = _halves(a), _halves(b), a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _halves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two floats of 26 bits that add up to x, and whose products are therefore exact."""
    spread = x * (2**27 + 1)
    high = spread - (spread - x)
    return high, x - high
