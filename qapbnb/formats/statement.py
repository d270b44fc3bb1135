"""A problem as flags, a problem file or the keywords of `read` state it, before its tables are read."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.numerals import parse_number
from qapbnb.formats.spec import FLOW_LAYOUTS, TableSpec
from qapbnb.problem import Budget, Term
from qapbnb.problem.arrays import Number
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor import CellFloor
from qapbnb.problem.names import index_of, tidy
from qapbnb.problem.row import SingleRow
from qapbnb.problem.rules import Rule

logger = logging.getLogger(__name__)

# What users write by name, or counted from 1, has a value only once the facilities and the locations are known.
Deferred = Callable[[Axis, Axis], Any]

CONDITIONS = ("fixed", "forbidden", "zones", "near", "apart")


@dataclass
class Statement:
    """A table is a path, a mapping, a TableSpec or an array."""

    instance: TableSpec | None = None  # a QAPLIB or .dd file, with its text as the cells
    flow: Any = None
    distance: Any = None
    metric: str | None = None
    coordinates: Any = None
    facilities: Any = None  # a table of names, or a list
    locations: Any = None
    terms: list[Term] = field(default_factory=list)
    linear: list[Any] = field(default_factory=list)
    pair_costs: Any = None  # a TableSpec, or what Problem takes
    values: dict[str, Number] = field(default_factory=dict)
    maximize: Any = False
    strict: bool = False
    keyed: dict[str, Any] = field(default_factory=dict)  # by keyword of Problem, in the forms of keyed.py
    together: list[Any] = field(default_factory=list)  # each in those forms too
    budgets: list[Budget] = field(default_factory=list)
    current: Any = None  # a file, a Deferred, or what Problem takes
    plain: dict[str, Any] = field(default_factory=dict)  # the keywords of Problem that name nothing
    conditions: list[tuple[str, Deferred]] = field(default_factory=list)  # each with its keyword of Problem
    notices: list[str] = field(default_factory=list)
    opened: list[Any] = field(default_factory=list)  # the files that were read to get this far
    problem_file: str | None = None  # what messages call it

    @property
    def setting(self) -> str | None:
        """On a floor or in a row, which need no table of distances."""
        return CellFloor.setting if "floor" in self.plain else SingleRow.setting if "lengths" in self.keyed else None

    @property
    def has_only_pair_costs(self) -> bool:
        """Whether it does without a flow and a distance."""
        return self.pair_costs is not None and all(part is None for part in (self.instance, self.flow, self.distance))

    @property
    def files(self) -> list[str]:
        others = [table for term in self.terms for table in (term.flow, term.distance)]
        tables = [*self.opened, self.instance, self.flow, self.distance, self.coordinates, *self.linear, *others]
        tables += [self.facilities, self.locations, *(budget.amounts for budget in self.budgets)]
        data = *self.keyed.values(), *self.together, self.current, self.pair_costs
        tables += [one for one in data if isinstance(one, TableSpec)]
        specs = map(TableSpec.of, tables)
        return [spec.file for spec in specs if spec and spec.file]


def with_layout(flow: Any, layout: str | None) -> Any:
    """The table of flows, under a layout that is given beside it."""
    if layout is None:
        return flow
    if layout not in FLOW_LAYOUTS:
        raise InputError(f"the flow's layout must be one of {', '.join(FLOW_LAYOUTS)}, not {layout!r:.40}")
    if (spec := TableSpec.of(flow)) is None or spec.layout not in (None, layout):
        raise InputError(f"the layout {layout} applies only to a file of flows that declares no other")
    return replace(spec, layout=layout)


@contextmanager
def at(place: str | None) -> Iterator[None]:
    """Errors within this block say where they arose, if that is known."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def position(word: str, axis: Axis, first: int = 1) -> int:
    """The index of a name, or of a number counted from `first`."""
    count, names, kind = axis.count, axis.names, axis.kind
    word = tidy(word)
    if not re.fullmatch(r"-?[0-9]{1,18}", word):
        return index_of(word, names, kind)
    if names and word in names:
        index = names.index(word)
        if 0 <= int(word) - first < count and int(word) - first != index:
            logger.info("%s is taken as the name of a %s, not as its position.", word, kind)
        return index
    for index, name in enumerate(names or ()):
        if name.isascii() and name.isdigit() and name.lstrip("0") == word.lstrip("0") and index != int(word) - first:
            raise InputError(f"{word} may be the {kind} named {name!r}, or count the {kind}; give its name in full")
    # Where the names are numbers, one that is not among them is a slip and no position.
    if names and all(name.isdigit() for name in names):
        return index_of(word, names, kind)
    if not 0 <= int(word) - first < count:
        raise InputError(f"there is no {kind} {word}; they count from {first} to {count - 1 + first}")
    return int(word) - first


def location_key(word: str, locations: Axis) -> int | str:
    """The index of a location; or, on a floor, a range of cells as it is written."""
    if locations.kind != "cell":
        return position(word, locations)
    corners = [position(corner.upper(), locations) for corner in word.split(":", 1)]
    return ":".join(locations.labels[corner] for corner in corners) if corners[1:] else corners[0]


def written_rule(place: str, words: list[str], facilities: Axis, locations: Axis) -> Rule:
    first, second, distance = words
    with at(place):
        i, k = position(first, facilities), position(second, facilities)
        if i == k:
            raise InputError(f"a rule needs two facilities, but names {facilities.listed(i)} twice")
    return Rule(i, k, parse_number(distance, place))
