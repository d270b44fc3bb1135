"""Completes the spec of a table, and gives its evidence. Nothing else guesses at a layout."""

from qapbnb.errors import InputError
from qapbnb.formats.detect import columns, matrices, pairs, raw, records
from qapbnb.formats.detect.draft import Draft
from qapbnb.formats.sources.cells import Sheet
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.tables.table import Purpose

_BY_LAYOUT = {
    "points": columns.propose_points,
    "names": columns.propose_names,
    "assignment": columns.propose_assignment,
    "routings": raw.propose_routings,
    "baskets": raw.propose_baskets,
    "wishes": raw.propose_wishes,
}


def completed(sheet: Sheet, declared: TableSpec, purpose: Purpose) -> TableSpec:
    """What is declared stays. A doubt about the rest is a notice, and a tie is refused."""
    draft = Draft.of(sheet, declared, purpose)
    layout = declared.layout or purpose.layouts[0]
    if layout in _BY_LAYOUT:
        draft.propose(layout=layout)
        _BY_LAYOUT[layout](draft)
    elif pair := pairs.find_list(draft):
        records.propose_list(draft, pair)
    else:
        matrices.propose_matrix(draft)
    if sheet.column is not None and (found := draft.keys["layout"]) not in ("list", "routings", "names"):
        kind = "a matrix" if found in ("matrix", "triangle") else f"a table of {found}"
        raise InputError(f"{sheet.name}: #{sheet.column} names a column of a list, but this is {kind}")
    return draft.finished()
