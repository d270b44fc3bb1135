"""A whole problem in one YAML or JSON file, whose keys are the keywords of `read`."""

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from qapbnb.errors import InputError
from qapbnb.formats.documents import MAX_NODES, compose, is_null
from qapbnb.formats.keyed import OF_FACILITIES, OF_LOCATIONS
from qapbnb.formats.numerals import is_numeral, parse_number, parse_numerals
from qapbnb.formats.qaplib import open_instance
from qapbnb.formats.sources.cells import MAX_CELLS, Sheet
from qapbnb.formats.spec import FLOW_LAYOUTS, KEYS, TableSpec, checked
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
from qapbnb.formats.text import split_part
from qapbnb.problem import Budget, Term
from qapbnb.problem.arrays import Number, as_matrix, as_whole, check_size
from qapbnb.problem.axis import Axis
from qapbnb.problem.floor.grid import FLOOR_KEYS, CellGrid
from qapbnb.problem.floor.shapes import as_shape, is_shape
from qapbnb.problem.loads import as_amounts
from qapbnb.problem.names import NamedMatrix, suggestion
from qapbnb.problem.premises import Shape

MAX_ENTRIES = MAX_CELLS  # of the whole file, with an alias counted each time that it is used
MAX_OTHER_TEXT = 2**21  # characters, but for lists of numbers

_TABLES = ("path", "flow", "distance", "linear", "coordinates", "facilities", "locations")
_KEYED = (*OF_LOCATIONS, *OF_FACILITIES)
_PLAIN = ("allow_empty", "max_moves", "floor", "max_aspect", "turn")
_OTHERS = ("flow_layout", "metric", "values", "terms", "maximize", "strict", "together", "budgets", "current")
_KEYS = (*_TABLES, *_KEYED, *_PLAIN, *_OTHERS)
_BUDGET_KEYS = ("amounts", "at_least", "at_most", "name")
_TERM_KEYS = ("flow", "distance", "metric", "weight", "name")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}

# The YAML parser would take minutes over a large matrix. So lists of numbers are lifted out of the text before it
# runs, and each leaves a token: its index between two marks that are no characters.
_NUMBER = r"\s*+[-+]?+[0-9.][-+0-9.eE]*+\s*+"
_NUMBERS = re.compile(rf"\[{_NUMBER}(?:,{_NUMBER})*+\]")
_MARK = "\ufdd0"
_TOKEN = re.compile(rf"{_MARK}([0-9]+){_MARK}")


def parse_table(text: str, name: str) -> Any:
    """One table's mapping, as a flag gives it."""
    document = _Document(text, name, "")
    return document.table(cast(Node, document.root), "table")


def parse_problem_file(text: str, name: str, folder: str) -> Statement:
    return _Document(text, name, folder).statement()


class _Document:
    """Each method reads one kind of value. `key` is what messages call it."""

    def __init__(self, text: str, name: str, folder: str) -> None:
        self.name, self.folder = name, folder
        self.lifted: list[str] = []
        self.entries = 0
        self.token_ends, self.lost_lines, self.lost_text = [0], [0], 0  # to tell the lines of the file as it was
        rest = _NUMBERS.sub(self._lift, text.replace(_MARK, ""), count=MAX_NODES)
        if len(rest) > MAX_OTHER_TEXT:
            raise InputError(f"{name}: the text is beyond the limit of a problem file; keep large tables in files")
        self.root = compose(rest, name, self._line_at)

    def statement(self) -> Statement:
        if self.root is None:
            raise InputError(f"{self.name} is empty")
        given = self._fields(self.root, "a problem file", (*_KEYS, *CONDITIONS))
        if ("path" in given) == ("flow" in given) or ("path" in given and "distance" in given):
            raise InputError(f"{self.name}: a problem file needs both flow and distance, or else a QAPLIB file as path")
        statement, layout = Statement(), None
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
                statement.keyed[key] = self._keyed(node, key)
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
            "name": self._text,
            "terms": self._terms,
            "linear": self._tables,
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

    def _letters(self, node: Node, key: str) -> dict[str, Number]:
        return {self._text(letter, key): self._number(value, key) for letter, value in self._pairs(node, key)}

    def _tables(self, node: Node, key: str) -> list[Any]:
        """One table, or a list of files."""
        if isinstance(node, SequenceNode) and not any(map(self._is_list, node.value)):
            return [self.table(item, key) for item in self._items(node, key)]
        return [self.table(node, key)]

    def _names(self, node: Node, key: str) -> Any:
        return self._texts(node, key) if self._is_list(node) else self.table(node, key)

    def _declared(self, node: Node, key: str) -> TableSpec:
        """In place of a file, it may have rows."""
        given = self._fields(node, "a table", (*KEYS, "rows"))
        if ("file" in given) == ("rows" in given):
            raise InputError(f"{self._place(node, key)}: a table that is given as a mapping needs the key file")
        spec = (
            TableSpec.of(self._path(given.pop("file"), key))
            if "file" in given
            else TableSpec(cells=self._sheet(given.pop("rows"), key))
        )
        for name, value in given.items():
            plain = self._plain(value, name)
            with at(self._place(value, key)):
                spec = replace(cast(TableSpec, spec), **{name: checked(name, plain)})
        return cast(TableSpec, spec)

    def _plain(self, node: Node, key: str, depth: int = 0) -> Any:
        """Unless it is quoted, a whole number is one, and so are true and false."""
        if isinstance(node, MappingNode) and not depth:
            return {self._text(name, key): self._plain(value, key, 1) for name, value in self._pairs(node, key)}
        if isinstance(node, SequenceNode) and depth < 2:
            return [self._plain(item, key, 2) for item in self._items(node, key)]
        if self._numbers_at(node) is not None:
            return list(map(_typed, self._texts(node, key)))
        return self._text(node, key) if getattr(node, "style", None) else _typed(self._text(node, key))

    def table(self, node: Node, key: str) -> str | NamedMatrix | TableSpec:
        if isinstance(node, MappingNode):
            return self._declared(node, key)
        if not self._is_list(node) and isinstance(node, ScalarNode):
            return self._path(node, key)
        sheet, place = self._sheet(node, key), self._place(node, key)
        rows, infinite = list(sheet.rows.values()), key == "linear"
        if not all(map(is_numeral, rows[0])):  # with names, it is read as a file with these cells would be
            return TableSpec(cells=sheet)
        check_size(len(rows), place)
        width = len(rows[0])
        numbers = parse_numerals(
            [cell for row in rows for cell in row], lambda k: sheet.place(1 + k // width), infinite=infinite
        )
        table = [numbers[start : start + width] for start in range(0, len(numbers), width)]
        return NamedMatrix(as_matrix(table, place, infinite=infinite), place)

    def _sheet(self, node: Node, key: str) -> Sheet:
        if (
            not isinstance(node, SequenceNode)
            or not (items := self._items(node, key))
            or not all(map(self._is_list, items))
        ):
            raise InputError(
                f"{self._place(node, key)}: expected the path of a file, or a list of rows such as [[0, 1], [1, 0]]"
            )
        rows = {k: tuple(self._texts(item, key)) for k, item in enumerate(items, 1)}
        sheet = Sheet(
            f"{self.name} ({key})", rows, ",", locate=lambda k: self._place(items[min(k, len(items)) - 1], key)
        )
        for k, row in rows.items():
            if len(row) != len(rows[1]) or not row:
                raise InputError(f"{sheet.place(k)}: the row has {len(row)} entries, and the first has {len(rows[1])}")
        check_size(len(rows[1]) - 1, self._place(node, key))
        return sheet

    def _is_table(self, node: Node, key: str) -> bool:
        """Whether it is a file or a declared table, in the place of values that are written out."""
        if isinstance(node, MappingNode):
            given = {self._text(name, key): value for name, value in self._pairs(node, key)}
            names_cells = self._is_table(given["file"], key) if "file" in given else "rows" in given
            return names_cells and not isinstance(given.get("rows"), ScalarNode) and set(given) <= {*KEYS, "rows"}
        return not self._is_list(node) and not is_numeral(word := self._text(node, key)) and not is_shape(word)

    def _spec(self, node: Node, key: str) -> TableSpec | None:
        return TableSpec.of(self.table(node, key)) if self._is_table(node, key) else None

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

    def _shapes(self, node: Node, key: str) -> tuple[Shape, ...]:
        words = self._words(node, key)
        with at(self._place(node, key)):
            return tuple(map(as_shape, words or [""]))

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

    def _fields(self, node: Node, what: str, known: Sequence[str]) -> dict[str, Node]:
        fields = {}
        for key_node, value in self._pairs(node, what):
            if (key := self._text(key_node, what)) not in known:
                hint = suggestion(key, known) or f"; it has {', '.join(known)}"
                raise InputError(f"{self._place(key_node, what)} has no key {key!r:.40}{hint}")
            if not is_null(value):
                fields[key] = value
        return fields

    def _pairs(self, node: Node, key: str) -> list[tuple[Node, Node]]:
        if not isinstance(node, MappingNode):
            raise InputError(f"{self._place(node, key)}: expected lines of `key: value`")
        self._count(len(node.value))
        seen: dict[str, Node] = {}
        for key_node, _ in node.value:
            if (word := self._text(key_node, key)) in seen:
                first = self._line_at(seen[word].start_mark)
                raise InputError(f"{self._place(key_node, word)} is given twice; the first is on line {first}")
            seen[word] = key_node
        return node.value

    def _is_list(self, node: Node) -> bool:
        return isinstance(node, SequenceNode) or self._numbers_at(node) is not None

    def _items(self, node: Node, key: str) -> list[Node]:
        if not isinstance(node, SequenceNode):
            entries = key if key in ("terms", "budgets", "shapes") else "rows"
            raise InputError(f"{self._place(node, key)}: expected a list of {entries}")
        self._count(len(node.value))
        return node.value

    def _texts(self, node: Node, key: str) -> list[str]:
        if (numbers := self._numbers_at(node)) is None:
            return ["" if is_null(item) else self._text(item, key) for item in self._items(node, key)]
        self._count(numbers.count(",") + 1)
        return numbers[1:-1].replace(",", " ").split()

    def _words(self, node: Node, key: str) -> list[str]:
        """Of a list, or of a single value."""
        return self._texts(node, key) if self._is_list(node) else [self._text(node, key)]

    def _text(self, node: Node, key: str) -> str:
        """As it is written, so that 007 and no stay names."""
        if not isinstance(node, ScalarNode) or self._is_list(node):
            raise InputError(f"{self._place(node, key)}: expected a single value, not a list or a mapping")
        text = _TOKEN.sub(lambda token: self._lifted(token) or "", node.value)
        self._count(len(text) // 16)
        # JSON writes a rare character as two surrogates.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return text.replace(".", "") if text.lower().lstrip("+-") == ".inf" else text

    def _number(self, node: Node, key: str) -> Number:
        return parse_number(self._text(node, key), self._place(node, key))

    def _choice(self, node: Node, key: str, choices: dict[str, Any]) -> Any:
        if (word := self._text(node, key).lower()) not in choices:
            hint = suggestion(word, choices) or f"; expected {', '.join(choices)}"
            raise InputError(f"{self._place(node, key)} cannot be {word!r:.40}{hint}")
        return choices[word]

    def _path(self, node: Node, key: str) -> str:
        written = self._text(node, key)
        path = os.path.join(self.folder, written)
        if not os.path.exists(split_part(path)[0]):
            folder = os.path.dirname(path) or "."
            near = suggestion(os.path.basename(path), os.listdir(folder)) if os.access(folder + "/", os.R_OK) else ""
            raise InputError(f"{self._place(node, key)}: there is no file {path:.200}{near}")
        return os.path.join(".", path) if path.startswith("-") else path  # never standard input

    def _place(self, node: Node, key: str) -> str:
        return f"{self.name}, line {self._line_at(node.start_mark)}: {key:.40}"

    def _count(self, entries: int) -> None:
        self.entries += entries
        if self.entries > MAX_ENTRIES:
            raise InputError(f"{self.name}: there are more than {MAX_ENTRIES:,} entries, which is the limit")

    def _lift(self, numbers: re.Match[str]) -> str:
        token = f"{_MARK}{len(self.lifted)}{_MARK}"
        self.lifted.append(numbers[0])
        self.lost_text += len(numbers[0]) - len(token)
        self.token_ends.append(numbers.end() - self.lost_text)
        self.lost_lines.append(self.lost_lines[-1] + numbers[0].count("\n"))
        return token

    def _line_at(self, mark: Any) -> int:
        return mark.line + 1 + self.lost_lines[bisect_right(self.token_ends, mark.index) - 1]

    def _lifted(self, token: re.Match[str]) -> str | None:
        return self.lifted[int(token[1])] if len(token[1]) < 9 and int(token[1]) < len(self.lifted) else None

    def _numbers_at(self, node: Node) -> str | None:
        token = isinstance(node, ScalarNode) and not node.style and _TOKEN.fullmatch(node.value)
        return self._lifted(token) if token else None


def _typed(text: str) -> Any:
    return (
        int(text)
        if re.fullmatch("0|[1-9][0-9]{0,17}", text)
        else {"true": True, "false": False}.get(text.lower(), text)
    )


def _pair(place: str, facility: str, location: str, facilities: Axis, locations: Axis) -> tuple[int, int | str]:
    with at(place):
        return position(facility, facilities), location_key(location, locations)


def _zone(place: str, facility: str, zone: list[str], facilities: Axis, locations: Axis) -> tuple[int, list[Any]]:
    with at(place):
        return position(facility, facilities), [location_key(location, locations) for location in dict.fromkeys(zone)]


def _group(place: str, members: list[str], facilities: Axis) -> list[list[int]]:
    with at(place):
        return [[position(member, facilities) for member in members]]


def _assignment(place: str, pairs: list[tuple[Any, str]], facilities: Axis, locations: Axis) -> dict[int, Any]:
    """In a list, the facilities are None. On a floor a lone cell stays text, which says that it is the whole range."""
    with at(place):
        return {
            i if who is None else position(who, facilities): where
            if locations.kind == "cell"
            else position(where, locations)
            for i, (who, where) in enumerate(pairs)
        }
