"""What kind of thing a cell holds, and which two names are alike."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import Padded
from qapbnb.problem.arrays import Number
from qapbnb.problem.names import tidy

Letters = Mapping[str, Number]  # what the ratings of a closeness chart are worth

EMPTY = frozenset(["", "-", "--", "---", "–", "—"])
NO_VALUE = re.compile(r"NaN|nan|n/a|N/A|#N/A|#[A-Z/0]+[!?]")  # what programs write for a missing or failed value
RATING = re.compile(r"([AEIOUX]|XX)(?:[ /(]+[0-9][0-9,; ]*\)?)?", re.IGNORECASE)  # a code for the reason may follow

_MARKS = {*"x×*/\\·.∞", "xx", "xxx", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "inf", "infinity"}
_MINOR = re.compile(r"[\u0300-\u036f]|(?<=[^\W\d]{2})([-_](?=[^\W\d]{2})|[.,;:]$)")
_BLANK_KEYS = {"\t": "tab", "\n": "newline"}


@lru_cache(maxsize=2**12)
def is_word(cell: str) -> bool:
    return cell not in EMPTY and not is_numeral(cell)


def is_mark(cell: str) -> bool:
    """What people and programs put where a matrix has no value, as on its diagonal."""
    return cell.lower() in _MARKS


def is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,15}(\.0+)?|[0-9]\.[0-9]+e\+0[0-9]", cell)) and float(cell).is_integer()


def keys_of(cell: str) -> list[str]:
    """Each character as the name of a key."""
    text = unicodedata.normalize("NFC", cell.whole if isinstance(cell, Padded) else cell)
    return [_BLANK_KEYS.get(key, "space") if key.isspace() else key for key in text]


def name_in(cell: str) -> str:
    """A number that serves as a name is the same one when a program has saved it as a float."""
    name = tidy(cell)
    return str(int(float(name))) if "." in name and is_whole(name.lower()) else name


def without_case(name: str) -> str:
    """A name without case and spaces, or a number without its padding."""
    return (name.lstrip("0") or "0") if name.isascii() and name.isdigit() else name.replace(" ", "").casefold()


def loosely(name: str) -> str:
    """Without accents too, nor a hyphen between words or a stop after them."""
    return without_case(_MINOR.sub("", unicodedata.normalize("NFKD", name)))
