"""The one way in which any table is opened: its spec is completed, and its cells are accounted for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.notices import declaring
from qapbnb.formats.sources import load
from qapbnb.formats.spec import LAYOUTS, TableSpec
from qapbnb.formats.tables.table import Purpose, Table
from qapbnb.problem.names import NamedMatrix


@dataclass
class TableRecord:
    """How a table was read, as `qapbnb inspect` shows it."""

    role: str
    name: str
    spec: TableSpec | None  # which declares all that was found; an array has none
    rows: int
    unused: list[str]
    content: Any = None  # a matrix, or names
    array: Any = None  # as it was given, if it was


@contextmanager
def opened(given: Any, purpose: Purpose, log: list[TableRecord]) -> Iterator[Table | NamedMatrix]:
    """From a path, a mapping or an array. The guesses that are made within the block go into its record."""
    if (declared := TableSpec.of(given)) is None:
        matrix = NamedMatrix.of(given, purpose.role, infinite=purpose.role == "linear", is_flow=purpose.role == "flow")
        log.append(TableRecord(purpose.role, matrix.source, None, len(matrix.values), [], array=matrix.values))
        yield matrix
        return
    with declaring(declared.declared()) as pins:
        content, spec = load(declared, purpose.role), declared
        if isinstance(content, NamedMatrix):
            content = replace(content, values=content.values.T) if spec.transposed else content
            log.append(record := TableRecord(purpose.role, content.source, None, len(content.values), []))
            yield content
        else:
            spec = replace(declared, **{**content.implied, **declared.declared()})
            _check(spec, purpose, content.name)
            if not spec.is_complete or content.column is not None:
                from qapbnb.formats.detect import completed  # a declared table needs no detector

                spec = completed(content, spec, purpose)
            if spec.transposed and spec.layout not in ("matrix", "triangle"):
                raise InputError(f"{content.name}: only a matrix can be transposed; declare the columns from and to")
            table = Table(content, spec, purpose)
            log.append(
                record := TableRecord(purpose.role, content.name, None, len(table.rows), table.account(declared))
            )
            yield table
    record.spec = replace(spec, **pins | spec.declared(), part=None)


def _check(spec: TableSpec, purpose: Purpose, name: str) -> None:
    if spec.layout not in (None, *purpose.layouts):
        hint = "; for a graph, use --metric path" * (purpose.layouts == ("points",))
        raise InputError(
            f"{name}: the {purpose.role} table can be {' or '.join(purpose.layouts)}, not {spec.layout}{hint}"
        )
    known = [
        key
        for layout in ([spec.layout] if spec.layout else purpose.layouts)
        for keys in LAYOUTS[layout]
        for key in keys
    ]
    for key in (key for key in spec.columns or () if key not in known):
        raise InputError(
            f"{name}: the table has no column {key!r:.40}; it has {', '.join(dict.fromkeys(known)) or 'none'}"
        )
