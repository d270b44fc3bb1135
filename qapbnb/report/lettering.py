"""Names set in lines, and never cut. SVG cannot wrap text, so widths are estimated, from above."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from qapbnb.report.words import printable

NAME_SIZE, CAPTION_SIZE, LINE_HEIGHT = 13.5, 12, 16  # as in picture.css
ROOMS = 16, 11, 8, 5.5, 3.5  # lengths of a line to try, in ems, best liked first
LONGEST_WORD = 24  # in ems
MOST_LINES = 60  # in one column
PADDING = 8

# A line may end after a space, a slash, an underscore, a hyphen, or a letter of Chinese or Japanese.
_WORD = re.compile(r"[^\s/_\u3000-\u9fff-]*(?:[/_-]+|[\u3000-\u9fff])\s*|\S+\s*")


class TextLine(NamedTuple):
    text: str
    facility: int | None  # None in a caption
    x: float  # of its middle, from that of the label
    y: float


@dataclass(frozen=True)
class Label:
    lines: list[TextLine]
    size: tuple[float, float]  # with its padding
    column: float  # the width of one


def label(names: dict[int, str], captions: Sequence[str], room: float, *, headed: bool = False) -> Label:
    """The names of some facilities, with the captions below them, or above them if `headed`.

    In a headed list, a name in two lines would look like two names. So there it keeps to one, unless absurdly long.
    """
    listed = [(line, i) for i, name in names.items() for line in wrapped(name, LONGEST_WORD if headed else room)]
    small = [line for caption in captions for line in wrapped(caption, room * NAME_SIZE / CAPTION_SIZE)]
    columns = math.ceil(len(listed) / MOST_LINES) or 1
    rows = math.ceil(len(listed) / columns)
    column = PADDING + NAME_SIZE * max((length(line) for line, _ in listed), default=0)
    width = max(columns * column, PADDING + CAPTION_SIZE * max(map(length, small), default=0))
    middle = (rows + len(small) - 1) / 2
    first_name, first_caption = (len(small), 0) if headed else (0, rows)
    lines = [
        TextLine(text, i, column * (k // rows - (columns - 1) / 2), LINE_HEIGHT * (first_name + k % rows - middle))
        for k, (text, i) in enumerate(listed)
    ]
    lines += [TextLine(text, None, 0, LINE_HEIGHT * (first_caption + k - middle)) for k, text in enumerate(small)]
    lines.sort(key=lambda line: (line.facility is None) != headed)  # as they are read
    return Label(lines, (width, LINE_HEIGHT * (rows + len(small)) + PADDING / 2), column)


@lru_cache(20_000)
def length(text: str) -> float:
    """In ems of bold Arial."""
    return sum(map(_letter_length, text))


@lru_cache(20_000)
def wrapped(name: str, room: float) -> list[str]:
    """Lines of `room` ems. A longer word has a line to itself, and is split only if it is absurdly long."""
    lines = [""]
    for word in _WORD.findall(printable(name)):
        is_whole = length(word) <= LONGEST_WORD
        for piece in [word] if is_whole else word:
            if lines[-1] and length((lines[-1] + piece).rstrip()) > (room if is_whole else LONGEST_WORD):
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _letter_length(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.25
    plain = unicodedata.normalize("NFD", letter)[0]
    if plain in "mwMW@%" or not plain.isascii():
        return 0.8 if plain.islower() and plain != "m" else 1
    return 0.36 if plain in " fijlrtI.,:;'!|()/-" else 0.78 if plain.isupper() or plain == "&" else 0.62
