"""Numbers, times and names as people read them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

# A unit, its length in seconds, and the amount from which the next unit takes over.
_LONG_TIMES = [("min", 60, 120), ("h", 3600, 48), ("days", 86_400, 730), ("years", 31_557_600, math.inf)]
_LEFT_TO_RIGHT = "\u200e"  # it reorders nothing in a line that runs that way
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def number(value: int | float | None) -> str:
    """A cost or bound with all its digits, so that it can be copied."""
    return "none" if value is None else str(value).removesuffix(".0")


def rounded(value: int | float | None, digits: int = 6) -> str:
    """A cost to read: a float keeps so many digits, and at least its cents."""
    if not isinstance(value, float):
        return number(value)
    if not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 2)}f}".rstrip("0").removesuffix(".")


def short_number(value: int | float | None, width: int) -> str:
    """The same, rounded if it must be to fit a column."""
    text = number(value)
    for digits in range(width - 1, 0, -1):
        if value is None or len(text) <= width:
            break
        text = format(Decimal(value), f".{digits}g")  # an integer may be too large for a float
    return text


def column(values: Sequence[Any]) -> list[str]:
    """Texts as they are, and numbers with equally many decimals, so that they line up. None is left blank."""
    if any(isinstance(value, str) for value in values):
        return list(values)
    known = [value for value in values if value is not None]
    largest = max(map(abs, known), default=0)
    if not 0.01 <= largest < 1e10:
        return ["" if value is None else short_number(value, 10) for value in values]
    most = max(4 - math.floor(math.log10(largest)), 1)
    decimals = next((d for d in range(most) if all(math.isclose(round(v, d), v) for v in known)), most)
    return ["" if value is None else f"{value:.{decimals}f}" for value in values]


def count(value: int | float) -> str:
    return f"{value:,.0f}" if value < 1e12 else f"{value:.1e}"


def counted(value: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if value == 1 else f"{count(value)} {plural or noun + 's'}"


def percent(share: float | None) -> str:
    """Never 0.00% for a gap that is still open."""
    if share is None:
        return "none"
    return "<0.01%" if 0 < share < 0.0001 else f"{share:.2%}"


def duration(seconds: float) -> str:
    if seconds < 119.5:
        return f"{seconds:.1f} s" if seconds < 99.95 else f"{seconds:.0f} s"
    for unit, length, limit in _LONG_TIMES:
        if (amount := seconds / length) < limit:
            return f"{amount:.1f} {unit}" if amount < 100 else f"{count(amount)} {unit}"
    return "forever"


def size(byte_count: int | float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        byte_count /= 1000
        if byte_count < 1000:
            return f"{byte_count:.1f} {unit}"
    return f"{count(byte_count)} TB"


def sentence(clause: str) -> str:
    return f"{capital(clause)}."


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def alphabetical(name: str) -> list[str | tuple[int, str]]:
    """A key to sort by, blind to case and accents, that puts Desk 2 before Desk 10."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    parts = re.split(r"0*([0-9]+)", plain.casefold())
    return [(len(part), part) if k % 2 else part for k, part in enumerate(parts)]


def printable(text: str) -> str:
    """Text from a file, with the characters spelled out that would drive a terminal, reorder a line or break XML."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def isolated(text: str) -> str:
    """The same. After Hebrew or Arabic, a left-to-right mark keeps what follows from changing places with it.

    In a message, so does one after each name of a list.
    """
    turns = not text.isascii() and any(unicodedata.bidirectional(letter) in ("R", "AL", "AN") for letter in text)
    if not turns:
        return printable(text)
    return printable(text).replace("', '", f"'{_LEFT_TO_RIGHT}, '").removesuffix(_LEFT_TO_RIGHT) + _LEFT_TO_RIGHT


def padded(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def width(text: str) -> int:
    """Columns on a terminal."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.category(letter) in ("Mn", "Me", "Cf") for letter in text)
