"""Numbers as people write them. One file keeps to one decimal mark."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.notices import doubt
from qapbnb.problem.arrays import Number, as_number

logger = logging.getLogger(__name__)

_LONGEST = 600  # characters; more than any number within the limits has
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": "'", "\u202f": "'", "\u2009": "'"})
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_ANY_DIGIT = str.maketrans("012345678", "9" * 9)
_MARK_NAMES = {".": "point", ",": "comma"}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(([{thousands}]\d{{3}})+|('\d{{3}})+))"
    return re.compile(rf"[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d{{1,9}})?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_numeral(text: str) -> bool:
    return _is_digits(text) or bool(_decimal_marks(_plain(text)))


def parse_numerals(
    texts: Sequence[str],
    place: Callable[[int], str],
    *,
    separator: str | None = None,
    mark: str | None = None,
    infinite: bool = False,
) -> list[Number]:
    """The exact values of all the numbers of one file. `place(k)` tells where `texts[k]` stands, for errors.

    1,234 can be read in two ways, and the declared `mark` or another number must settle it. Failing that, the
    `separator` of the cells hints at the country: with commas, 1,234 is whole, and with semicolons, 1.234 is in doubt.
    """
    values: dict[str, Any] = {text: int(text) if _is_digits(text) else None for text in dict.fromkeys(texts)}
    unusual = [text for text, value in values.items() if value is None]

    def place_of(text: str) -> str:
        return place(texts.index(text))

    # The grammar sees only the shape of a number, and a million numbers have few shapes.
    shapes: dict[str, str] = {}
    for text in unusual:
        shapes.setdefault(text[:2] + text[2:].translate(_ANY_DIGIT), text)
    mark = _decimal_mark(list(shapes.values()), place_of, separator, mark)
    thousands = "," if mark == "." else "."
    if grouped := next((text for text in shapes.values() if thousands in text), None):
        logger.info("%s: the %s in %s separates thousands.", place_of(grouped), _MARK_NAMES[thousands], grouped)
    for text in unusual:
        try:
            values[text] = _value(_plain(text), mark, thousands, infinite)
        except InputError as error:
            raise InputError(f"{place_of(text)}: {text:.40} {error}") from None
    return list(map(values.__getitem__, texts))


def parse_number(text: str, place: str) -> Number:
    return parse_numerals([text.strip()], lambda _: place)[0]


def _is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19


def _plain(text: str) -> str:
    if text.isascii():
        return text
    # Full-width forms only: a general normalisation would turn 10² into 102.
    narrow = (unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in text.translate(_SPELLINGS))
    return "".join(narrow)


def _decimal_marks(text: str) -> str:
    """The marks under which this is a number."""
    if len(text) > _LONGEST:
        return ""
    return "".join(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text) or _INFINITY.fullmatch(text))


def _decimal_mark(texts: list[str], place: Callable[[str], str], separator: str | None, declared: str | None) -> str:
    witness = {declared: "the declared decimal"} if declared else {}
    doubtful = None
    for text in texts:
        marks = _decimal_marks(plain := _plain(text))
        if not marks:
            raise InputError(f"{place(text)}: {text[:40]!r} is not a number")
        if len(marks) == 1:
            witness.setdefault(marks, text)
            if len(witness) == 2:
                raise InputError(f"{place(text)}: {witness['.']} and {witness[',']} disagree on the decimal mark")
        elif "," in plain or (separator == ";" and "." in plain):
            doubtful = doubtful or text
    if witness or not doubtful:
        return next(iter(witness), ".")
    if separator != "," or any("." in text for text in texts):
        raise InputError(
            f"{place(doubtful)}: {doubtful} is ambiguous, as its mark may separate thousands or decimals; "
            f'write it as {re.sub("[.,]", "", doubtful)}, or for a table declare decimal: "." or decimal: ","'
        )
    doubt(f"{place(doubtful)}: the comma in {doubtful} is taken to separate thousands", decimal=".")
    return "."


def _value(text: str, mark: str, thousands: str, infinite: bool) -> Number:
    text = text.replace(thousands, "").replace("'", "").replace(mark, ".")
    if not text[-1].isdigit() and _INFINITY.fullmatch(text):
        return as_number(-math.inf if text.startswith("-") else math.inf, infinite=infinite)
    # A float stands for the decimal that Python prints for it, and keeps any 15 digits.
    number = float(text)
    if "e" not in text and "E" not in text and (len(text) <= 15 or (repr(number) == text and number % 1)):
        return int(number) if number.is_integer() else number
    return as_number(Decimal(text))
