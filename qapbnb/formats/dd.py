"""The .dd format of the graph matching benchmarks: the matches that are allowed, and what two cost together."""

import re
from typing import NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.numerals import parse_numerals
from qapbnb.problem.arrays import MAX_DENSE, Number, check_size, pack, side_by_side
from qapbnb.problem.pair_costs import check_pair_costs

_OPENING = re.compile(r"(?:[ \t]*+(?:[c#].*+)?\n)*+[ \t]*+(?:gm(?: \d+){2}|p(?:[ \t]+\d+){4})[ \t]*$", re.MULTILINE)
_FORMS = {"p": "p POINTS POINTS MATCHES PAIRS", "a": "a ID POINT POINT COST", "e": "e ID ID COST"}
_UNUSED = re.compile(r"[c#].*|[in][01]")  # comments, and the points' coordinates and neighbours

_Lines = list[tuple[int, list[str]]]


class Matching(NamedTuple):
    linear: np.ndarray  # infinite where no match is listed
    pair_costs: np.ndarray


def is_dd(text: str) -> bool:
    return bool(_OPENING.match(text))


def parse_dd(text: str, name: str) -> Matching:
    lines = _by_kind(text, name)
    (line, words), *others = lines["p"]
    if others:
        raise InputError(f"{name}, line {others[0][0]}: a second problem starts here; keep each in a file of its own")
    m, n, *counts = (int(word[:18]) for word in words)
    check_size(max(m, n), f"{name}, line {line}", MAX_DENSE)
    if not (m and n):
        raise InputError(f"{name}, line {line}: each side needs a point")
    for kind, count, what in zip("ae", counts, ("matches", "pair costs"), strict=True):
        if count != len(lines[kind]):
            raise InputError(f"{name}, line {line}: {count} {what} are announced, but {len(lines[kind])} follow")

    limits = {"match": counts[0], "point on the left": m, "point on the right": n}
    ids, left, right = (_column(lines["a"], k, *limit, name) for k, limit in enumerate(limits.items()))
    for what, keys in ("id", ids), ("match", left * n + right):
        if len(repeated := np.setdiff1d(np.arange(len(keys)), np.unique(keys, return_index=True)[1])):
            raise InputError(f"{name}, line {lines['a'][repeated[0]][0]}: this {what} is listed twice")
    linear = np.full((m, n), np.inf, object)
    linear[left, right] = _costs(lines["a"], name)
    pairs = np.column_stack([left, right])[np.argsort(ids)]
    index = np.hstack([pairs[_column(lines["e"], k, "match", counts[0], name)] for k in (0, 1)])
    return Matching(linear, side_by_side(index, pack(_costs(lines["e"], name))[:, None]))


def _by_kind(text: str, name: str) -> dict[str, _Lines]:
    """Each line's number, and its words after the first."""
    check_pair_costs(text.count("\ne"), name)
    lines: dict[str, _Lines] = {kind: [] for kind in _FORMS}
    for number, (kind, *words) in ((k, words) for k, words in enumerate(map(str.split, text.split("\n")), 1) if words):
        if kind in _FORMS and len(words) == _FORMS[kind].count(" ") and (kind != "p" or "".join(words).isdecimal()):
            lines[kind].append((number, words))
        elif kind == "gm":
            raise InputError(f"{name}, line {number}: this matches more than two graphs, which is not supported")
        elif not _UNUSED.fullmatch(kind):
            raise InputError(f"{name}, line {number}: expected {_FORMS.get(kind, 'a line that starts with a, e or c')}")
    return lines


def _column(lines: _Lines, column: int, what: str, count: int, name: str) -> np.ndarray:
    numbers = {str(number): number for number in range(count)}
    found = np.array([numbers.get(words[column], -1) for _, words in lines], np.int64)
    for line, words in (lines[k] for k in np.flatnonzero(found < 0)):
        raise InputError(
            f"{name}, line {line}: there is no {what} {words[column]:.40}; they count from 0 to {count - 1}"
        )
    return found


def _costs(lines: _Lines, name: str) -> list[Number]:
    texts = [words[-1] for _, words in lines]
    return parse_numerals(texts, lambda k: f"{name}, line {lines[k][0]}", mark=".", infinite=True)
