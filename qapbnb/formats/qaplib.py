"""QAPLIB's format: n, the flow matrix, the distance matrix and perhaps linear costs, as it circulates."""

import logging
import re
from dataclasses import dataclass, replace
from decimal import Context, Decimal, Inexact
from itertools import accumulate
from sys import intern
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.foreign import refuse_table, refuse_text
from qapbnb.formats.notices import declaring, doubt
from qapbnb.formats.numerals import is_numeral, parse_numerals
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.text import count_words, decode, name_of, read_bytes
from qapbnb.problem import Problem
from qapbnb.problem.arrays import MAX_DECIMALS, MAX_DENSE, MAX_EXPONENT, Number, pack
from qapbnb.problem.rational import exact

logger = logging.getLogger(__name__)

_COMMENT = re.compile(r"(#|//|^\s*[%!]).*")
_MOST_BESIDE_A_SOLUTION = 20  # words
_MAX_WORDS = 3 * MAX_DENSE**2 + 10_000  # with room for comments


@dataclass(frozen=True)
class Line:
    number: int
    words: list[str]


def open_instance(source: Any) -> TableSpec:
    """The spec of a whole instance, with its text as the cells."""
    if (spec := TableSpec.of(source)) is None:
        raise InputError(f"expected the path of a file, not {type(source).__name__}; Problem takes arrays")
    if spec.part is not None or set(spec.declared()) - {"file", "encoding", "skip_rows"}:
        raise InputError(f"{spec.file}: a whole instance has no parts, and declares only encoding and skip_rows")
    with declaring(spec.declared()) as pins:
        text = decode(read_bytes(str(spec.file)), name_of(str(spec.file)), spec.encoding)
    return replace(spec, **pins, cells=text)


def read_instance(spec: TableSpec) -> tuple[list[np.ndarray], TableSpec]:
    """The matrices, and the spec that declares what was skipped."""
    text, skipped = spec.cells, set(spec.skip_rows or ())
    if skipped:
        text = "\n".join(line * (k not in skipped) for k, line in enumerate(text.split("\n"), 1))
    with declaring(spec.declared()) as pins:
        return parse_instance(text, name_of(str(spec.file))), replace(spec, **pins | spec.declared(), cells=None)


def parse_instance(text: str, name: str) -> list[np.ndarray]:
    """The two or three matrices. A stated optimum is skipped, and that is said."""
    refuse_text(text, name)
    refuse_table(text, name)
    # An impossible size is refused before the rest is looked at.
    if claim := re.match(r"\s*([0-9]+)\s", text):
        _size(Line(text.count("\n", 0, claim.start(1)) + 1, [claim[1]]), name)
    lines = split_lines(text, name)
    n = _size(lines[0], name)
    rows = _matrix_lines(_without_solution(lines, n, name), n, name)
    words = [word for row in rows for word in row.words]

    def place(k: int) -> str:
        return f"{name}, line {[row.number for row in rows for _ in row.words][k]}"

    numbers = parse_numerals(words, place, infinite=True)
    matrices = [pack(numbers[start : start + n * n]).reshape(n, n) for start in range(0, len(numbers), n * n)]
    for k in np.flatnonzero([abs(matrix) == np.inf for matrix in matrices[:2]]).tolist():
        raise InputError(f"{place(k)}: {words[k]} is infinite, which only a linear cost may be")
    if len(matrices) == 3:
        logger.info("%s: the third matrix is read as linear costs.", name)
    return matrices


def format_instance(problem: Problem) -> str:
    """The matrices in QAPLIB's format. A third one holds linear costs, with `inf` for pairs that are not allowed."""
    if problem.n_facilities != problem.n_locations or problem.maximize:
        raise InputError("QAPLIB's format holds only a minimum with as many locations as facilities")
    blocks = [_format_matrix(problem.flow), _format_matrix(problem.distance)]
    if problem.linear.any() or not problem.allowed.all():
        blocks.append(_format_matrix(np.where(problem.allowed, problem.linear.astype(object), np.inf)))
    return "\n\n".join([str(problem.n_locations), *blocks]) + "\n"


def split_lines(text: str, name: str) -> list[Line]:
    """The lines that hold numbers, without comments or a title. There is at least one."""
    if max(map(text.count, "\n,;")) > _MAX_WORDS or count_words(text) > _MAX_WORDS:
        raise InputError(f"{name}: there is more in it than the limit of n = {MAX_DENSE:,} allows")
    commas_separate = "," in text and _commas_separate(text)
    lines: list[Line] = []
    skipped = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line:
            continue
        content = _COMMENT.sub("", line) if any(sign in line for sign in "#/%!") else line
        is_title = not lines and content.lstrip()[:1].isalpha()
        if is_title or content != line:
            skipped.append(number)
        content = (content.replace(",", " ") if commas_separate else content).replace(";", " ")
        if not is_title and (words := list(map(intern, content.split()))):
            lines.append(Line(number, words))
    if not lines:
        raise InputError(f"{name}: there are no numbers in it" if text.strip() else f"{name} is empty")
    if skipped:
        more = f" and {len(skipped) - 1} more" if skipped[1:] else ""
        logger.info("%s: skipped the comment on line %d%s.", name, skipped[0], more)
    return lines


def _commas_separate(text: str) -> bool:
    """Commas in numbers that spaces already separate are decimal marks."""
    bare = re.sub(r"(?m)(#|//).*|^[^\d\n]*[^\W\d].*", "", text)  # without comments and titles
    return bool(re.search(r"\d,\s|\d,[^,\s]+,", bare)) and not re.search(r"\d[ \t;]+-?\d+,\d", bare)


def _size(line: Line, name: str) -> int:
    word, place = line.words[0], f"{name}, line {line.number}"
    if not (digits := re.fullmatch(r"\+?0*([1-9][0-9]*)(\.0*)?", word)):
        raise InputError(
            f"{place}: expected the size n, found {word[:40]!r}; give tables with --flow and --distance instead"
        )
    if len(digits[1]) > 9 or int(digits[1]) > MAX_DENSE:
        raise InputError(f"{place}: n = {word:.40} is beyond the limit of {MAX_DENSE:,}")
    return int(digits[1])


def _without_solution(lines: list[Line], n: int, name: str) -> list[Line]:
    """A permutation may follow the matrices on lines of its own, with its cost, n, and a few words."""
    ends = list(accumulate(len(line.words) for line in lines[1:]))
    for size in () if n < 3 or _fits(lines[1:], n) else (2 * n * n, 3 * n * n):
        if size not in ends or ends[-1] - size > n + _MOST_BESIDE_A_SOLUTION:
            continue
        stop = ends.index(size) + 2
        tail = re.findall(r"-?[0-9][0-9.]*", " ".join(word for line in lines[stop:] for word in line.words))
        orders = [{str(first + k) for k in range(n)} for first in (0, 1)]
        if n <= len(tail) <= n + 2 and any(set(part) in orders for part in (tail[:n], tail[-n:])):
            said = f"{name}, line {lines[stop].number}: skipped what follows the matrices, which looks like a solution"
            doubt(said, skip_rows=tuple(line.number for line in lines[stop:]))
            return lines[:stop]
    return lines


def _matrix_lines(lines: list[Line], n: int, name: str) -> list[Line]:
    """The lines without n and any stated optimum, which only the layout can tell from data."""
    _refuse_words(lines, name)
    first, rows = lines[0], lines[1:]
    if _starts_with_data(lines, n):
        rows = [Line(first.number, first.words[1:]), *rows]
        if not _fits(rows, n):
            raise _wrong_count(rows, n, name, first.number)
        logger.info("%s, line %d: the numbers after n are read as the first flows.", name, first.number)
        return rows

    stated = [Line(first.number, first.words[1:])] if first.words[1:] else []
    if n == 1 and _count(rows) == 3 and len(rows[-1].words) == 1 and not stated:
        raise InputError(f"{name}, line {rows[-1].number}: this may be a linear cost or an optimum; use --linear")
    if not _fits(rows, n):
        alone = [k for k in (0, len(rows) - 1) if rows and len(rows[k].words) == 1]
        if not alone or not _fits(rest := rows[: alone[0]] + rows[alone[0] + 1 :], n):
            raise _wrong_count(rows, n, name, lines[-1].number)
        if len(alone) == 2:
            raise InputError(
                f"{name}: there is one number too many, and an optimum may stand on line {rows[0].number} "
                f"or on line {rows[-1].number}; remove it"
            )
        stated.append(rows[alone[0]])
        rows = rest
    if ragged := _ragged_line(rows, n):
        raise InputError(f"{name}, line {ragged.number}: the row has {len(ragged.words)} numbers, but n is {n}")
    for line in stated:
        logger.info("%s, line %d: skipped %s; a stated optimum is never used.", name, line.number, " ".join(line.words))
    return rows


def _refuse_words(lines: list[Line], name: str) -> None:
    for line in lines:
        for word in () if "".join(line.words).isdigit() else dict.fromkeys(line.words):  # the usual line, quickly
            if not is_numeral(word):
                raise InputError(f"{name}, line {line.number}: {word[:40]!r} is not a number")


def _starts_with_data(lines: list[Line], n: int) -> bool:
    """Whether the first line runs on into the matrices, and is no `n optimum` or `n optimum best`."""
    width = len(lines[0].words)
    if width > 3 or (len(lines) == 1 and width > 1):
        return True
    evenly_wrapped = width not in (1, n) and all(len(line.words) == width for line in lines[:-1])
    return evenly_wrapped and len(lines) > 2 and _count(lines) - 1 in (2 * n * n, 3 * n * n) and n > 1


def _count(lines: list[Line]) -> int:
    return sum(len(line.words) for line in lines)


def _fits(rows: list[Line], n: int) -> bool:
    return _count(rows) in (2 * n * n, 3 * n * n)


def _ragged_line(rows: list[Line], n: int) -> Line | None:
    """In a file that is written a row a line, the first line that is not. A right total can hide two mistakes."""
    odd = [row for row in rows if len(row.words) % n]
    regular = sum(len(row.words) == n for row in rows)
    return odd[0] if odd and regular >= 2 * len(odd) else None


def _wrong_count(rows: list[Line], n: int, name: str, last_line: int) -> InputError:
    counts = f"n = {n} needs {2 * n * n} numbers ({3 * n * n} with linear costs), but {_count(rows)} were found"
    if ragged := _ragged_line(rows, n):
        return InputError(f"{name}, line {ragged.number}: the row has {len(ragged.words)} numbers; {counts}")
    return InputError(f"{name}, line {rows[-1].number if rows else last_line}: {counts}")


def _format_matrix(matrix: np.ndarray) -> str:
    rows = [[format_number(value) for value in row] for row in matrix.tolist()]
    width = max(len(word) for row in rows for word in row)
    return "\n".join(" ".join(word.rjust(width) for word in row) for row in rows)


def format_number(value: Number) -> str:
    if isinstance(value, int) or value == np.inf:
        return str(value)
    fraction = exact(value)
    try:
        context = Context(prec=MAX_EXPONENT + MAX_DECIMALS + 1, traps=[Inexact])
        return f"{context.divide(Decimal(fraction.numerator), fraction.denominator):f}"
    except Inexact:
        raise InputError(f"QAPLIB's format holds only decimals, and {value} is not one") from None
