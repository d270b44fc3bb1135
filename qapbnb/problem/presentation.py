"""What a problem says only about how to show its results. None of it reaches the solver."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_matrix
from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import is_missing, keyed
from qapbnb.problem.names import suggestion, tidy

PLURALS = {"facility": "facilities", "location": "locations"}
WORD_KEYS = (*PLURALS, *PLURALS.values())


def as_text(given: Any, what: str) -> str | None:
    if not isinstance(given, str | None):
        raise InputError(f"{what} must be text, not {given!r:.40}")
    return tidy(given or "") or None


def as_words(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"words must be a dict, as in {{'facility': 'guest'}}, not {given!r:.40}")
    words = {}
    for key, word in (given or {}).items():
        if key not in WORD_KEYS:
            hint = suggestion(str(key), WORD_KEYS) or f"; it has {', '.join(WORD_KEYS)}"
            raise InputError(f"words has no key {key!r:.40}{hint}")
        if text := as_text(word, f"the word for {key}"):
            words[key] = text
    return words


def called(words: Mapping[str, str], kind: str) -> tuple[str, str]:
    """The word for a facility or a location, and its plural. Unless that is given, it follows the rules of English."""
    one = words.get(kind, kind)
    if re.search("[^aeiou]y$", one):
        return one, words.get(PLURALS[kind], one[:-1] + "ies")
    return one, words.get(PLURALS[kind], one + ("es" if one.endswith(("s", "x", "z", "ch", "sh")) else "s"))


def as_group_names(given: Any, facilities: Axis) -> tuple[str | None, ...] | None:
    """Each facility's, from a list or a dict. None if no facility has one."""
    if given is not None and (isinstance(given, str | set) or not np.iterable(given)):
        raise InputError(f"groups must be a list or a dict with the name of each facility's group, not {given!r:.40}")
    names: list[str | None] = [None] * facilities.count
    for i, name in keyed(given, facilities, "groups").items():
        if np.iterable(name) and not isinstance(name, str):
            raise InputError(f"groups: the group of {facilities.listed(i)} must be a name, not {name!r:.40}")
        names[i] = None if is_missing(name) else tidy(str(name))
    return tuple(names) if any(names) else None


def as_points(given: Any, count: int) -> np.ndarray:
    points = as_matrix(given, "coordinates").astype(float)
    if points.shape not in ((count, 2), (count, 3)):
        raise InputError(f"coordinates must hold x and y for each of {count} locations, but have shape {points.shape}")
    return points
