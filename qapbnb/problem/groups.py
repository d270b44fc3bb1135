"""Facilities that must share a location."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import is_missing
from qapbnb.problem.names import tidy

Groups = tuple[tuple[int, ...], ...]


def as_groups(given: Any, facilities: Axis) -> Groups:
    """From lists of members, or from a dict with each facility's group. A group of one says nothing, and goes."""
    if isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1):
        given = _by_label(given.items())
    groups = []
    for group in () if given is None else given if np.iterable(given) else [given]:
        if isinstance(group, str | Mapping) or not np.iterable(group):
            raise InputError(f"together must hold lists of facilities, not {group!r:.40}")
        try:
            groups.append(tuple(dict.fromkeys(map(facilities.index, group))))
        except InputError as error:
            raise InputError(f"together: {error}") from None
    return tuple(dict.fromkeys(group for group in groups if len(group) > 1))


def _by_label(labels: Iterable[tuple[Any, Any]]) -> list[list[Any]]:
    members: dict[str, list[Any]] = {}
    alone = []
    for facility, label in labels:
        if np.iterable(label) and not isinstance(label, str):
            raise InputError(f"together: a dict must give each facility's group by a name, not {label!r:.40}")
        if is_missing(label):
            alone.append([facility])
        else:
            is_whole = isinstance(label, float | np.floating) and label % 1 == 0  # 1 and 1.0 are one group
            members.setdefault(tidy(str(int(label) if is_whole else label)), []).append(facility)
    return [*members.values(), *alone]


def joined(groups: Iterable[Sequence[int]], count: int) -> list[list[int]]:
    """All facilities in groups, where those with a common member have become one. In the order of first members."""
    first = np.arange(count)
    for group in groups:
        firsts = first[list(group)]
        first[np.isin(first, firsts)] = firsts.min()
    members: dict[int, list[int]] = {}
    for i, head in enumerate(first.tolist()):
        members.setdefault(head, []).append(i)
    return list(members.values())
