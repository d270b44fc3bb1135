"""The one rule for guesses: each is a notice unless its table declares it, and is refused when reading is strict."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from qapbnb.errors import InputError

logger = logging.getLogger(__name__)

_LONGEST_ADVICE = 200  # characters

_gathered: ContextVar[tuple[list[str], bool]] = ContextVar("notices")
_directions: ContextVar[list[tuple[str, dict[str, Any]]]] = ContextVar("directions")
_table: ContextVar[tuple[Mapping[str, Any], dict[str, Any]]] = ContextVar("table")


@contextmanager
def gathering(notices: list[str], *, strict: bool = False) -> Iterator[None]:
    """Within this block, every warning is appended to the list too."""
    token = _gathered.set((notices, strict))
    try:
        yield
    finally:
        _gathered.reset(token)


@contextmanager
def declaring(declared: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Within this block one table is read, which declares these keys. It yields those that pin what else is found."""
    pins: dict[str, Any] = {}
    token = _table.set((declared, pins))
    try:
        yield pins
    finally:
        _table.reset(token)


def warn(message: str) -> None:
    """Something that users should know, and that is no guess."""
    notices, _ = _gathered.get(([], False))
    if message not in notices:  # one file may serve several terms
        logger.warning("%s", message)
        notices.append(message)


def pin(**keys: Any) -> None:
    """What the file shows beyond doubt, and `inspect` writes down."""
    _table.get(({}, {}))[1].update(keys)


def doubt(message: str, **keys: Any) -> None:
    """Something was skipped, or read in one of several ways. With these keys, a spec says that it is meant."""
    pin(**keys)
    declared = _table.get(({}, {}))[0]
    for key in keys.keys() & declared.keys() & {"add_repeats", "exact_names", "parts"}:
        if keys[key] != declared[key]:
            raise InputError(f"{message}, but the table declares {key}: {as_yaml(declared[key])}")
    if keys and keys.keys() <= declared.keys() and {*keys.get("columns", ())} <= {*declared.get("columns", ())}:
        return
    advice = f" To confirm that, declare {as_yaml(keys)[1:-1]}." if keys else ""
    if len(advice) > _LONGEST_ADVICE:
        advice = f" To confirm that, declare {' and '.join(keys)} as `qapbnb inspect` shows."
    if _gathered.get(([], False))[1]:
        raise InputError(f"{message}.{advice} Strict reading takes no guesses.")
    warn(f"{message}.{advice}")


@contextmanager
def postponing_directions() -> Iterator[list[tuple[str, dict[str, Any]]]]:
    """Which way a table runs matters only if flows and distances are both one-way, which is known once all is read."""
    token = _directions.set(postponed := [])  # type: ignore[var-annotated]
    try:
        yield postponed
    finally:
        _directions.reset(token)


def doubt_direction(message: str, **keys: Any) -> None:
    """A doubt whether a table is read backwards. Its caller knows that the keys are not declared."""
    _directions.get([]).append((message, keys))


def as_yaml(value: Any) -> str:
    """On one line. Text is quoted wherever it could be taken for anything else."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if not isinstance(value, str):
        return str(value).lower()
    is_plain = value[:1].isalpha() and value[-1] != " " and all(c.isalnum() or c in " _./-" for c in value)
    if is_plain and value.lower() not in ("true", "false", "null", "yes", "no", "on", "off"):
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
