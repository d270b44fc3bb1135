"""A whole problem in one YAML or JSON file, whose keys are the keywords of `read`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from qapbnb.errors import InputError
from qapbnb.formats.documents import is_null
from qapbnb.formats.keyed import OF_FACILITIES, OF_LOCATIONS
from qapbnb.formats.numerals import parse_number, parse_numerals
from qapbnb.formats.problem_file.tables import TableKeys
from qapbnb.formats.qaplib import open_instance
from qapbnb.formats.spec import FLOW_LAYOUTS, TableSpec
from qapbnb.formats.statement import (
    CONDITIONS,
    Deferred,
    Statement,
    at,
    location_key,
    position,
    with_layout,
    written_rule,
)
from qapbnb.formats.tables import METRICS
from qapbnb.formats.tables.assignments import NO_LOCATION
from qapbnb.problem import Budget, Term
from qapbnb.problem.arrays import Number, as_whole
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor.grid import FLOOR_KEYS, CellGrid
from qapbnb.problem.floor.shapes import as_shapes
from qapbnb.problem.loads import as_amounts
from qapbnb.problem.premises import Shape
from qapbnb.problem.presentation import WORD_KEYS, as_group_names
from qapbnb.problem.unassigned import OUT_NAME

_TABLES = ("path", "flow", "distance", "linear", "coordinates", "facilities", "locations", "pair_costs")
_KEYED = (*OF_LOCATIONS, *OF_FACILITIES)
_PLAIN = ("allow_empty", "max_moves", "floor", "max_aspect", "turn", "title", "unit", "words")
_OTHERS = ("flow_layout", "metric", "values", "terms", "maximize", "strict", "together", "budgets", "current")
_KEYS = (*_TABLES, *_KEYED, *_PLAIN, *_OTHERS)
_BUDGET_KEYS = ("amounts", "at_least", "at_most", "name")
_TERM_KEYS = ("flow", "distance", "metric", "weight", "name")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def parse_problem_file(text: str, name: str, folder: str) -> Statement:
    return _ProblemKeys(text, name, folder).statement()


class _ProblemKeys(TableKeys):
    def statement(self) -> Statement:
        if self.root is None:
            raise InputError(f"{self.name} is empty")
        given = self._fields(self.root, "a problem file", (*_KEYS, *CONDITIONS))
        tables = {"path", "flow", "distance"} & set(given)
        if tables not in ({"path"}, {"flow"}, {"flow", "distance"}) and (tables or "pair_costs" not in given):
            raise InputError(f"{self.name}: a problem file needs both flow and distance, or else a QAPLIB file as path")
        statement, layout = Statement(problem_file=self.name), None
        for key, node in given.items():
            if key == "path":
                statement.instance = open_instance(
                    self._declared(node, key) if isinstance(node, MappingNode) else self._path(node, key)
                )
            elif key == "flow_layout":
                layout = self._choice(node, key, {layout: layout for layout in FLOW_LAYOUTS})
            elif key in CONDITIONS:
                statement.conditions += [(key, condition) for condition in self._conditions(node, key)]
            elif key in _KEYED:
                read = {"groups": self._group_names, "unassigned": self._unassigned}.get(key, self._keyed)
                statement.keyed[key] = read(node, key)
            elif key in _PLAIN:
                statement.plain[key] = self._value(node, key)
            else:
                setattr(statement, key, self._value(node, key))
        with at(self.name):
            return replace(statement, flow=with_layout(statement.flow, layout))

    def _value(self, node: Node, key: str) -> Any:
        readers: dict[str, Callable[[Node, str], Any]] = {
            "metric": partial(self._choice, choices={metric: metric for metric in METRICS}),
            **dict.fromkeys(("maximize", "strict", "allow_empty", "turn"), partial(self._choice, choices=_TRUTH)),
            **dict.fromkeys(("weight", "at_least", "at_most", "max_aspect"), self._number),
            "facilities": self._names,
            "locations": self._names,
            **dict.fromkeys(("name", "title", "unit"), self._text),
            "words": self._nouns,
            "terms": self._terms,
            "linear": self._tables,
            "pair_costs": self._pair_costs,
            "values": self._letters,
            "together": self._together,
            "budgets": self._budgets,
            "current": self._current,
            "max_moves": self._max_moves,
            "floor": self._floor,
        }
        return readers.get(key, self.table)(node, key)

    def _terms(self, node: Node, key: str) -> list[Term]:
        terms = []
        for item in self._items(node, key):
            given = self._fields(item, "a term", _TERM_KEYS)
            if "flow" not in given:
                raise InputError(f"{self._place(item, key)}: a term needs a flow")
            terms.append(Term(**{key: self._value(value, key) for key, value in given.items()}))
        return terms

    def _pair_costs(self, node: Node, key: str) -> TableSpec | None:
        return TableSpec(cells=self._sheet(node, key)) if self._is_list(node) else TableSpec.of(self.table(node, key))

    def _unassigned(self, node: Node, key: str) -> TableSpec | Callable[[Axis], Any]:
        """A cost for all, a list, a mapping by name, or a table. A facility without a finite one must be placed."""
        if spec := self._spec(node, key):
            return spec
        place = self._place(node, key)
        pairs = self._pairs(node, key) if isinstance(node, MappingNode) else None
        words = (
            self._words(node, key) if pairs is None else ["" if is_null(v) else self._text(v, key) for _, v in pairs]
        )
        costs = parse_numerals([word or "inf" for word in words], lambda _: place, infinite=True)

        def by_position(axis: Axis) -> Any:
            if pairs is None:
                return costs if self._is_list(node) else costs[0]
            with at(place):
                return {position(self._text(who, key), axis): cost for (who, _), cost in zip(pairs, costs, strict=True)}

        return by_position

    def _letters(self, node: Node, key: str) -> dict[str, Number]:
        return {self._text(letter, key): self._number(value, key) for letter, value in self._pairs(node, key)}

    def _keyed(self, node: Node, key: str) -> TableSpec | Callable[[Axis], Any]:
        """One value for all, a list, a mapping by name, or a table."""
        if spec := self._spec(node, key):
            return spec
        place, read = self._place(node, key), self._shapes if key == "shapes" else self._number
        values: Any
        if isinstance(node, MappingNode):
            values = {self._text(name, key): read(value, key) for name, value in self._pairs(node, key)}
        elif self._is_list(node) and key != "shapes":
            values = [parse_number(word, place) for word in self._texts(node, key)]
        else:
            values = [read(item, key) for item in self._items(node, key)] if self._is_list(node) else read(node, key)

        def by_position(axis: Axis) -> Any:
            with at(place):
                found = {position(word, axis): v for word, v in values.items()} if isinstance(values, dict) else values
                if key != "shapes":
                    as_amounts(found, axis, key)  # so that an error has its line
                return dict.fromkeys(range(axis.count), found) if isinstance(found, tuple) else found

        return by_position

    def _nouns(self, node: Node, key: str) -> dict[str, str]:
        return {kind: self._text(word, key) for kind, word in self._fields(node, key, WORD_KEYS).items()}

    def _group_names(self, node: Node, key: str) -> TableSpec | Callable[[Axis], Any]:
        """Each facility's: a list, a mapping by name, or a table."""
        if spec := self._spec(node, key):
            return spec
        place, names = self._place(node, key), None
        if isinstance(node, MappingNode):
            pairs = self._pairs(node, key)
            names = {self._text(who, key): self._text(name, key) for who, name in pairs if not is_null(name)}
        listed = self._words(node, key) if names is None else None

        def by_position(axis: Axis) -> Any:
            with at(place):
                return as_group_names(listed or {position(who, axis): v for who, v in (names or {}).items()}, axis)

        return by_position

    def _shapes(self, node: Node, key: str) -> tuple[Shape, ...]:
        words = self._words(node, key)
        with at(self._place(node, key)):
            return as_shapes(" or ".join(words))

    def _together(self, node: Node, key: str) -> list[Any]:
        """Lists of members, a mapping with each facility's group, or a table of that."""
        if spec := self._spec(node, key):
            return [spec]
        if isinstance(node, MappingNode):
            members: dict[str, list[str]] = {}
            for who, group in self._pairs(node, key):
                if not is_null(group):
                    members.setdefault(self._text(group, key), []).append(self._text(who, key))
            return [partial(_group, self._place(node, key), words) for words in members.values()]
        if not isinstance(node, SequenceNode) or not all(map(self._is_list, node.value)):
            raise InputError(f"{self._place(node, key)}: expected a list of groups, as in [[Ann, Bo], [Cy, Di]]")
        return [partial(_group, self._place(item, key), self._texts(item, key)) for item in self._items(node, key)]

    def _budgets(self, node: Node, key: str) -> list[Budget]:
        budgets = []
        for item in self._items(node, key):
            given = self._fields(item, "a budget", _BUDGET_KEYS)
            if "amounts" not in given or not {"at_least", "at_most"} & set(given):
                raise InputError(f"{self._place(item, key)}: a budget needs amounts, and at_least or at_most")
            budgets.append(Budget(**{key: self._value(value, key) for key, value in given.items()}))
        return budgets

    def _current(self, node: Node, key: str) -> TableSpec | Deferred:
        if spec := self._spec(node, key):
            return spec
        if isinstance(node, MappingNode):
            pairs = [(self._text(who, key), self._text(where, key)) for who, where in self._pairs(node, key)]
            return partial(_assignment, self._place(node, key), pairs)
        words = self._words(node, key)
        return partial(_assignment, self._place(node, key), [(None, word) for word in words])

    def _max_moves(self, node: Node, key: str) -> int:
        return as_whole(self._number(node, key), self._place(node, key), least=0)

    def _floor(self, node: Node, key: str) -> dict[str, Any]:
        given = self._fields(node, key, FLOOR_KEYS)
        floor: dict[str, Any] = {side: self._number(given[side], side) for side in ("columns", "rows") if side in given}
        if "cell" in given:
            sides = [parse_number(word, self._place(given["cell"], key)) for word in self._words(given["cell"], key)]
            floor["cell"] = sides if self._is_list(given["cell"]) else sides[0]
        floor["blocked"] = self._words(given["blocked"], key) if "blocked" in given else []
        with at(f"{self.name}, line {self._line_at(node.start_mark)}"):
            return CellGrid(floor, None).stated

    def _conditions(self, node: Node, key: str) -> list[Deferred]:
        if key in ("near", "apart"):
            rules = self._rows(node, key, "[facility, facility, distance]")
            return [partial(written_rule, place, words) for place, words in rules]
        if key != "zones" and not isinstance(node, MappingNode):
            return [partial(_pair, place, i, j) for place, (i, j) in self._rows(node, key, "[facility, location]")]
        conditions: list[Deferred] = []
        for who, where in self._pairs(node, key):
            place, facility = self._place(who, key), self._text(who, key)
            words = self._words(where, key)
            if key == "zones":
                conditions.append(partial(_zone, place, facility, words))
            elif key == "fixed" and len(words) != 1:
                raise InputError(f"{place}: a facility is fixed at one location; for a choice of several, use zones")
            else:
                conditions += [partial(_pair, place, facility, word) for word in words]
        return conditions

    def _rows(self, node: Node, key: str, form: str) -> list[tuple[str, list[str]]]:
        rows = []
        for item in self._items(node, key) if isinstance(node, SequenceNode) else [None]:
            if item is None or not self._is_list(item) or len(words := self._texts(item, key)) != len(form.split()):
                raise InputError(f"{self._place(item or node, key)}: expected a list of {form}, as in [{form}]")
            rows.append((self._place(item, key), words))
        return rows


def _pair(place: str, facility: str, location: str, facilities: Axis, locations: Axis) -> tuple[int, int | str]:
    with at(place):
        return position(facility, facilities), location_key(location, locations)


def _zone(place: str, facility: str, zone: list[str], facilities: Axis, locations: Axis) -> tuple[int, list[Any]]:
    with at(place):
        return position(facility, facilities), [location_key(location, locations) for location in dict.fromkeys(zone)]


def _group(place: str, members: list[str], facilities: Axis) -> list[list[int]]:
    with at(place):
        return [[position(member, facilities) for member in members]]


def _location(word: str, locations: Axis) -> int | None:
    stays_out = word in ("", "null", "~", NO_LOCATION, OUT_NAME) and word not in locations.labels
    return None if stays_out else position(word, locations)


def _assignment(place: str, pairs: list[tuple[Any, str]], facilities: Axis, locations: Axis) -> dict[int, Any]:
    """In a list, the facilities are None. On a floor a lone cell stays text, which says that it is the whole range."""
    with at(place):
        return {
            i if who is None else position(who, facilities): where
            if locations.kind == "cell"
            else _location(where, locations)
            for i, (who, where) in enumerate(pairs)
        }
