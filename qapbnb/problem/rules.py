"""Rules on how far two facilities are apart, and how many facilities a location holds."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import Number, as_number
from qapbnb.problem.axis import Axis
from qapbnb.problem.rational import exact

MAX_RULES = 5000  # of each kind
MAX_PLACES = 2000  # all capacities together, each counted up to the number of facilities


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


def as_zones(given: Any, facilities: Axis, locations: Axis) -> dict[int, tuple[int, ...]]:
    """The locations that each zoned facility may take. One that is named twice must keep to both zones."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"zones must be a dict from a facility to its locations, not {type(given).__name__}")
    zones: dict[int, tuple[int, ...]] = {}
    for facility, zone in (given or {}).items():
        try:
            i = facilities.index(facility)
            members = set(map(locations.index, zone if np.iterable(zone) and not isinstance(zone, str) else [zone]))
        except InputError as error:
            raise InputError(f"zones: {error}") from None
        zones[i] = tuple(sorted(members & set(zones.get(i, members))))
    return zones


def as_capacity(given: Any, facilities: Axis, locations: Axis) -> np.ndarray:
    """From one number, a list, or a dict in which a location that is left out holds one."""
    sizes: list[Any] = [1] * locations.count
    if isinstance(given, Mapping) or hasattr(given, "iloc"):  # a pandas Series goes by its labels
        for location, size in given.items():
            try:
                sizes[locations.index(location)] = size
            except InputError as error:
                raise InputError(f"capacity: {error}") from None
    elif np.iterable(given) and not isinstance(given, str | set):
        sizes = list(given)
        if len(sizes) != locations.count:
            raise InputError(f"capacity has {len(sizes)} entries for {locations.count} locations")
    elif given is not None:
        sizes = [given] * locations.count
    for j, size in enumerate(sizes):
        is_number = isinstance(size, int | float | np.integer | np.floating) and not isinstance(size, bool)
        if not (is_number and 0 <= size < 2**63 and size % 1 == 0):
            raise InputError(f"the capacity of {locations.listed(j)} must be a whole number, not {size!r:.40}")
    capacity = np.array(sizes, np.int64)
    places = int(np.minimum(capacity, facilities.count).sum())
    if places < facilities.count:
        room = "" if given is None else f" with {places} places"
        raise InputError(f"{facilities.count} facilities do not fit on {locations.count} locations{room}")
    if places > MAX_PLACES:
        raise InputError(f"capacity: {places:,} places in all are beyond the limit of {MAX_PLACES:,}")
    return capacity
