"""Rules on how far two facilities are apart, and where a facility may stand."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number
from qapbnb.problem.axis import Axis
from qapbnb.problem.premises import Premises
from qapbnb.problem.rational import exact

MAX_RULES = 5000  # of each kind


class Rule(NamedTuple):
    """Two facilities, and the most (near) or the least (apart) distance between them, in both directions."""

    first: int
    second: int
    distance: Number

    @property
    def limit(self) -> Fraction:
        return exact(self.distance)


def as_rules(given: Any, facilities: Axis, what: str) -> tuple[Rule, ...]:
    entries = [] if given is None else list(islice(given, MAX_RULES + 1)) if np.iterable(given) else [given]
    if len(entries) > MAX_RULES:
        raise InputError(f"{what}: there are more than {MAX_RULES:,} rules, which is the limit")
    rules = []
    for entry in entries:
        if isinstance(entry, str | set | Mapping) or not np.iterable(entry) or len(parts := tuple(entry)) != 3:
            raise InputError(f"{what} must hold (facility, facility, distance) triples, not {entry!r:.40}")
        try:
            rules.append(_rule(*parts, facilities=facilities))
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    return tuple(dict.fromkeys(rules))


def _rule(first: Any, second: Any, distance: Any, *, facilities: Axis) -> Rule:
    i, k = facilities.index(first), facilities.index(second)
    if i == k:
        raise InputError(f"a rule needs two facilities, but names {facilities.listed(i)} twice")
    try:
        return Rule(i, k, as_number(distance))
    except InputError as error:
        raise InputError(f"the distance between {facilities.listed(i, k)} {error}") from None


def as_zones(given: Any, premises: Premises) -> dict[int, tuple[int, ...]]:
    """The locations that each zoned facility may take. One that is named twice must keep to both zones."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"zones must be a dict from a facility to its locations, not {type(given).__name__}")
    zones: dict[int, tuple[int, ...]] = {}
    for facility, zone in (given or {}).items():
        try:
            i = premises.facilities.index(facility)
            keys = zone if np.iterable(zone) and not isinstance(zone, str) else [zone]
            members = {j for key in keys for j in premises.locations_in(key)}
        except InputError as error:
            raise InputError(f"zones: {error}") from None
        zones[i] = tuple(sorted(members & set(zones.get(i, members))))
    return zones


def as_pairs(pairs: Any, premises: Premises, what: str) -> tuple[tuple[int, int], ...]:
    if isinstance(pairs, Mapping):
        pairs = pairs.items()
    if pairs is None:
        return ()
    found: list[tuple[int, int]] = []
    for pair in pairs if np.iterable(pairs) else [pairs]:
        if isinstance(pair, str | set) or not np.iterable(pair) or len(keys := tuple(pair)) != 2:
            raise InputError(f"{what} must hold (facility, location) pairs, not {pair!r:.40}")
        try:
            found += product([premises.facilities.index(keys[0])], premises.locations_in(keys[1]))
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    return tuple(dict.fromkeys(found))
