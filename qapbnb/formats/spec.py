"""How a table is laid out, as plain data. Rows and columns count from 1, as on the screen."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Integral
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.numerals import parse_numerals
from qapbnb.formats.text import is_path, split_part
from qapbnb.problem.arrays import Number, as_number
from qapbnb.problem.names import suggestion, tidy

# A heading, a number, several of them, or False for none.
Column = str | int | tuple[str | int, ...]

# For each layout, the columns that complete its spec, and those that it may have besides.
LAYOUTS = {
    "matrix": (("names",), ()),
    "triangle": ((), ()),
    "list": (("from", "to"), ("amount", "bigram", "direction")),
    "points": (("x", "y"), ("name", "z", "capacity")),
    "routings": (("steps",), ("product", "order", "amount")),
    "baskets": (("order", "item"), ()),
    "wishes": (("name", "wishes"), ()),
    "names": (("name",), ("value",)),
    "assignment": (("facility", "location"), ()),
    "metis": ((), ("from", "to", "amount")),
}
FLOW_LAYOUTS = ("matrix", "list", "routings", "baskets", "wishes")


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or value == "":
        raise InputError("must be text")
    return str(value)


def _truth(value: Any) -> bool:
    if str(value).lower() not in ("true", "yes", "false", "no"):
        raise InputError("must be true or false")
    return str(value).lower() in ("true", "yes")


def _count(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError("must be a number, counted from 1")
    return int(value)


def _several(read: Callable[[Any], Any], value: Any) -> tuple[Any, ...]:
    return tuple(map(read, value if isinstance(value, list | tuple | range) else [value]))


def _one_of(choices: Sequence[str], value: Any) -> str:
    if value not in choices:
        raise InputError(f"must be one of {', '.join(map(repr, choices))}")
    return value


def _column(value: Any) -> str | int:
    return value if isinstance(value, str) or value is False else _count(value)


def _mapping(read: Callable[[Any], Any], value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("must be a mapping, as in {a: b}")
    return {tidy(_text(key)): read(entry) for key, entry in value.items()}


def _columns(value: Any) -> Column:
    return _several(_column, value) if isinstance(value, list | tuple) else _column(value)


def _separator(value: Any) -> str:
    if len(mark := {"tab": "\t", "\\t": "\t", "space": " "}.get(_text(value), str(value))) != 1 or mark in '"\r\n':
        raise InputError("must be one character, or tab or space")
    return mark


def _number(value: Any) -> Number:
    is_text = isinstance(value, str)
    return (
        parse_numerals([value], lambda _: "is wrong", infinite=True)[0] if is_text else as_number(value, infinite=True)
    )


def _key(read: Callable[[Any], Any]) -> Any:
    return field(default=None, metadata={"read": read})


@dataclass(frozen=True)
class TableSpec:
    """None stands for what is not declared. docs/inputs.md describes each key."""

    # From bytes to cells
    file: str | None = _key(lambda path: os.fspath(path) if is_path(path) else _text(path))
    sheet: str | None = _key(_text)
    variable: str | None = _key(_text)
    encoding: str | None = _key(_text)
    separator: str | None = _key(_separator)
    decimal: str | None = _key(partial(_one_of, (".", ",")))
    # Which cells hold what
    layout: str | None = _key(partial(_one_of, tuple(LAYOUTS)))
    size_row: int | None = _key(_count)
    header: int | None = _key(lambda row: False if row in (False, "no") else _count(row))
    corner: bool | None = _key(_truth)
    columns: Mapping[str, Column] | None = _key(partial(_mapping, _columns))
    skip_rows: tuple[int, ...] | None = _key(partial(_several, _count))
    skip_columns: tuple[str | int, ...] | None = _key(partial(_several, _column))
    transposed: bool | None = _key(_truth)
    keep_empty: bool | None = _key(_truth)
    fill_down: bool | None = _key(_truth)
    between: tuple[str, ...] | None = _key(partial(_several, _text))
    # What they mean
    aliases: Mapping[str, str] | None = _key(partial(_mapping, lambda name: tidy(_text(name))))
    exact_names: bool | None = _key(_truth)
    blank: tuple[str, ...] | None = _key(partial(_several, _text))
    missing: Number | None = field(default=None, metadata={"read": _number})
    add_repeats: bool | None = _key(_truth)
    directed: bool | None = _key(_truth)
    parts: int | None = _key(_count)

    part: str | None = None  # of FILE#Part, which only the file can tell from a sheet, a variable or a column
    cells: Any = None  # in place of a file: the Sheet of a table that a problem file writes out

    @classmethod
    def of(cls, table: Any) -> "TableSpec | None":
        """From a path or a mapping. An array has no spec."""
        if isinstance(table, TableSpec):
            return table
        if not is_path(table) and not isinstance(table, Mapping):
            return None
        given = {"file": table} if is_path(table) else {key: value for key, value in table.items() if value is not None}
        keys = {key: checked(key, value) for key, value in given.items()}
        if "file" not in keys:
            raise InputError("a table that is given as a mapping needs the key file")
        keys["file"], keys["part"] = split_part(keys["file"])
        return cls(**keys)

    def declared(self) -> dict[str, Any]:
        return {key: value for key in KEYS if (value := getattr(self, key)) is not None}

    @property
    def has_its_columns(self) -> bool:
        columns = self.columns or {}
        needed = LAYOUTS["list" if self.layout == "metis" else self.layout][0] if self.layout else ("a layout",)
        return ("bigram" in columns and self.layout == "list") or all(key in columns for key in needed)

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left for the detector."""
        return self.has_its_columns and (self.header is not None or self.layout == "triangle")


KEYS = {key.name: key.metadata["read"] for key in fields(TableSpec) if key.metadata}


def checked(key: Any, value: Any) -> Any:
    if key not in KEYS:
        raise InputError(f"a table has no key {key!r:.40}{suggestion(str(key), KEYS) or '; it has ' + ', '.join(KEYS)}")
    try:
        return KEYS[key](value)
    except InputError as error:
        raise InputError(f"the table's {key}, {value!r:.40}, {error}") from None
