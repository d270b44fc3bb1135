"""The tables of a problem file: named by a path, declared by a spec, or written out."""

import os
import re
from dataclasses import replace
from typing import Any, cast

from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from qapbnb.errors import InputError
from qapbnb.formats.numerals import is_numeral, parse_numerals
from qapbnb.formats.problem_file.values import ValueReader
from qapbnb.formats.sources.cells import Sheet
from qapbnb.formats.spec import KEYS, TableSpec, checked
from qapbnb.formats.statement import (
    at,
)
from qapbnb.formats.text import split_part
from qapbnb.problem.arrays import as_matrix, check_size
from qapbnb.problem.floor.shapes import is_shape
from qapbnb.problem.names import NamedMatrix, suggestion


def parse_table(text: str, name: str) -> Any:
    """One table's mapping, as a flag gives it."""
    document = TableKeys(text, name, "")
    return document.table(cast(Node, document.root), "table")


class TableKeys(ValueReader):
    def __init__(self, text: str, name: str, folder: str) -> None:
        super().__init__(text, name)
        self.folder = folder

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

    def _tables(self, node: Node, key: str) -> list[Any]:
        """One table, or a list of files."""
        if isinstance(node, SequenceNode) and not any(map(self._is_list, node.value)):
            return [self.table(item, key) for item in self._items(node, key)]
        return [self.table(node, key)]

    def _names(self, node: Node, key: str) -> Any:
        return self._texts(node, key) if self._is_list(node) else self.table(node, key)

    def _spec(self, node: Node, key: str) -> TableSpec | None:
        return TableSpec.of(self.table(node, key)) if self._is_table(node, key) else None

    def _is_table(self, node: Node, key: str) -> bool:
        """Whether it is a file or a declared table, in the place of values that are written out."""
        if isinstance(node, MappingNode):
            given = {self._text(name, key): value for name, value in self._pairs(node, key)}
            names_cells = self._is_table(given["file"], key) if "file" in given else "rows" in given
            return names_cells and not isinstance(given.get("rows"), ScalarNode) and set(given) <= {*KEYS, "rows"}
        return not self._is_list(node) and not is_numeral(word := self._text(node, key)) and not is_shape(word)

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

    def _path(self, node: Node, key: str) -> str:
        written = self._text(node, key)
        path = os.path.join(self.folder, written)
        if not os.path.exists(split_part(path)[0]):
            folder = os.path.dirname(path) or "."
            near = suggestion(os.path.basename(path), os.listdir(folder)) if os.access(folder + "/", os.R_OK) else ""
            raise InputError(f"{self._place(node, key)}: there is no file {path:.200}{near}")
        return os.path.join(".", path) if path.startswith("-") else path  # never standard input


def _typed(text: str) -> Any:
    return (
        int(text)
        if re.fullmatch("0|[1-9][0-9]{0,17}", text)
        else {"true": True, "false": False}.get(text.lower(), text)
    )
