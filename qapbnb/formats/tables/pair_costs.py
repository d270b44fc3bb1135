"""A table of pair costs: rows of facility, location, facility, location and cost, perhaps under headings."""

from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.notices import declaring
from qapbnb.formats.numerals import is_numeral, parse_numerals
from qapbnb.formats.sources import load
from qapbnb.formats.sources.cells import Sheet, filled
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import at, position
from qapbnb.formats.tables.opening import TableRecord
from qapbnb.problem.arrays import pack, side_by_side
from qapbnb.problem.axis import Axis

_KEYS = {"file", "sheet", "encoding", "separator", "decimal", "skip_rows"}
_FORM = "facility, location, facility, location and cost"


def read_pair_costs(given: Any, facilities: Axis, locations: Axis, log: list[TableRecord]) -> Any:
    """As `Problem` takes them. What is no table is passed on."""
    if not isinstance(given, TableSpec):
        return given
    if others := set(given.declared()) - _KEYS:
        raise InputError(f"a table of pair costs has the columns {_FORM}, and cannot declare {min(others)}")
    with declaring(given.declared()):
        sheet = load(given, "pair_costs")
        if not isinstance(sheet, Sheet) or sheet.nodes or sheet.column:
            raise InputError(f"{given.file}: expected rows of {_FORM}")
        rows = _rows(sheet, given.skip_rows or ())
        lines, (*keys, texts) = list(rows), zip(*rows.values(), strict=True) if rows else [()] * 5
        marks = {"separator": sheet.separator, "mark": given.decimal}
        costs = parse_numerals(texts, lambda k: sheet.place(lines[k], 4), **marks, infinite=True)
    log.append(TableRecord("pair_costs", sheet.name, given, len(rows), []))
    index = np.empty((len(rows), 4), np.int64)
    for column, (words, axis) in enumerate(zip(keys, [facilities, locations] * 2, strict=True)):
        known = {}
        for word, line in dict(zip(words[::-1], lines[::-1], strict=True)).items():
            with at(sheet.place(line, column)):
                known[word] = position(word, axis)
        index[:, column] = list(map(known.__getitem__, words))
    return side_by_side(index, pack(costs)[:, None])


def _rows(sheet: Sheet, skipped: Any) -> dict[int, tuple[str, ...]]:
    """By line. A first row that has no digit in the place of its cost holds the headings."""
    rows = {line: cells for line, cells in sheet.rows.items() if any(cells) and line not in skipped}
    for line, cells in rows.items():
        if filled(cells) != [0, 1, 2, 3, 4]:
            raise InputError(f"{sheet.place(line)}: expected five cells, for {_FORM}")
    if rows and not (is_numeral(cost := rows[min(rows)][4]) or any(map(str.isdigit, cost))):
        del rows[min(rows)]
    return {line: cells[:5] for line, cells in rows.items()}
