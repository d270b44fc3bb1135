"""Tables with a row for each location or facility: points, names and assignments."""

import math
import re
from itertools import permutations
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.detect import words
from qapbnb.formats.detect.draft import WIDEST_LIST, Draft
from qapbnb.formats.detect.records import drop_comments, drop_notes
from qapbnb.formats.detect.words import is_heading, mostly_words, roughly, titled
from qapbnb.formats.entries import is_word, name_in
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.tables.assignments import spelling, spellings_of
from qapbnb.formats.tables.table import find_column, listed
from qapbnb.problem.arrays import check_size
from qapbnb.problem.axis import Axis

_MOST_COLUMNS = 30  # that are searched for an assignment's two


def propose_points(draft: Draft) -> None:
    check_size(draft.unseen and len(draft.rows) + draft.unseen, draft.sheet.name)
    if titled(draft.top.cells, words.DEGREES) and not draft.given("x"):
        cause = "degrees of latitude and longitude are not lengths; project them to x, y"
        raise InputError(f"{draft.sheet.place(draft.top.line)}: {cause}")
    axes, named = _axes_and_names(draft)
    drop_notes(draft)
    for column in named:
        drop_comments(draft, column, set(draft.cells(column)))
        draft.respell([row[column] for row in draft.body], draft.purpose.rows)
    _drop_total(draft, axes, named)
    if draft.purpose.role == "distance" and draft.given("z") is None:
        _refuse_floors(draft, axes)
    elif len(axes) == 2 and draft.given("z") is None:  # only to draw, so a floor needs no height
        axes += [k for k in titled(draft.header, words.FLOOR) if all(map(is_numeral, draft.cells(k)))][:1]
    columns: dict[str, Any] = {"name": named, "x": None, "y": None, **dict(zip("xyz", axes, strict=False))}
    # The column may as well count pallets, so it is used only where the facilities need it.
    for column in titled(draft.header, words.CAPACITY)[:1] if draft.purpose.demand > len(draft.body) else ():
        columns["capacity"] = column
        draft.doubt(f"{draft.called(column)} is read as how many facilities each location holds", "columns")
    draft.propose_columns(columns)


def _refuse_floors(draft: Draft, axes: list[int]) -> None:
    for floor in titled(draft.header, words.FLOOR):
        flat, stacked = ({tuple(row[k] for k in columns) for row in draft.body} for columns in (axes, [*axes, floor]))
        if len(flat) < len(stacked):
            ways = f"columns: {{z: {draft.top[floor]}}} if it is a height, or skip_columns: [{draft.top[floor]}]"
            raise draft.tie(f"without {draft.called(floor)}, places above each other would be 0 apart", ways)


def _axes_and_names(draft: Draft) -> tuple[list[int], list[int]]:
    top, used = draft.top, draft.used
    x, y, z = (draft.given(axis) or _headed(draft, axis) for axis in "xyz")
    if (
        len(x) == 1
        and len(z) <= 1
        and (len(y) == 1 or draft.given("x") or (len(used) == 2 and is_heading(top[used[0]])))
    ):
        draft.propose_header(all(is_word(top[column]) for column in x + y))
        axes = x + y + z
        others = [k for k in used if k not in axes + titled(draft.header, words.CAPACITY | words.FLOOR)]
        named = [k for k in titled(draft.header, words.NAME) if k in others] or others
        return axes, named[:1] if draft.given("name") is None else draft.given("name") or []
    if len(used) != 2 and not (len(used) == 3 and (is_word(top[used[2]]) or is_word(draft.rows[-1][used[0]]))):
        raise draft.tie(
            "with a metric, expected the columns name, x, y", "their columns, as in columns: {x: 1, y: 2, z: 3}", top
        )
    axes = used[-2:]
    if [top[column] for column in axes] == draft.below(used[0]) and is_word(top[axes[0]]):
        raise draft.tie("with a metric, expected the columns name, x, y, but this is a matrix", "no metric", top)
    draft.propose_header(all(is_word(top[column]) for column in axes))
    if draft.header:
        draft.doubt(f"{' and '.join(map(draft.called, axes))} are read as x and y", "columns")
    return axes, used[:-2]


def _headed(draft: Draft, axis: str) -> list[int]:
    pattern = rf"(pos|position|coord|coordinate|center|centre) ?{axis}\b.*|{axis} ?(pos|coord|koord).*"
    spelled = [k for k in draft.top.filled if re.fullmatch(pattern, " ".join(words.words_of(draft.top[k])))]
    return titled(draft.top.cells, {axis}) or spelled


def _drop_total(draft: Draft, axes: list[int], named: list[int]) -> None:
    """A last row that is labelled as a margin, and holds sums, means or nothing."""
    if not draft.body[1:]:
        return
    *others, last = draft.body
    label = last[named[0]] if named else ""
    stated, sums = [roughly(last[k]) for k in axes], [sum(roughly(row[k]) for row in others) for k in axes]
    is_sum, is_mean = (
        all(math.isclose(a, b / n, rel_tol=0.02) for a, b in zip(stated, sums, strict=True)) for n in (1, len(others))
    )
    if words.suggests_a_margin(label) and (is_sum or is_mean or not all(last[column] for column in axes)):
        draft.drop([last])
    elif words.is_total(label) or (
        is_sum
        and all(stated)
        and min(sum(roughly(row[k]) != 0 for row in others) for k in axes) > 2
        and all(map(math.isclose, stated, sums))
    ):
        draft.doubt(f"line {last.line} is read as a location, though it looks like a total", "skip_rows")


def propose_names(draft: Draft) -> None:
    """The column with the most of the names that other tables mention, and perhaps the one of their values."""
    purpose, top, used, part = draft.purpose, draft.top, draft.used[:WIDEST_LIST], draft.sheet.column
    known, chosen = set(purpose.rows), None if part is None else find_column(part, top.cells, draft.sheet.name)
    hinted = titled(top.cells, words.NAME | (words.LOCATION if purpose.role == "locations" else words.FACILITY))
    fits = {
        k: (len(known & {name_in(row[k]) for row in draft.rows}), k in hinted, mostly_words(draft.below(k)))
        for k in used
    }
    column = (
        draft.given("name")
        or [chosen if chosen is not None and not purpose.has_values else max(fits, key=fits.__getitem__)]
    )[0]
    is_a_name = (
        name_in(top[column]) in known
        or not is_word(top[column])
        or (words.stem_of(top[column]) in map(words.stem_of, draft.below(column)) and not top[column].isalpha())
    )
    is_headed = words.is_only_a_heading(top[column]) or any(
        is_word(top[k]) and all(map(is_numeral, draft.below(k) or [""])) for k in used
    )
    if not known and purpose.shape and len(draft.rows) - purpose.shape[0] in (0, 1) and not is_headed:
        is_a_name = len(draft.rows) == purpose.shape[0]
    draft.propose_header(part is not None or not is_a_name, not (part or is_a_name or is_headed))
    drop_comments(draft, column, set(draft.cells(column)))
    draft.drop(row for row in draft.body[1:][-1:] if words.is_total(row[column]) and row[column] not in known)
    values = [chosen] if chosen is not None else draft.given("value") or [k for k in used if k != column]
    if purpose.has_values and len(values) != 1:
        cause = (
            f"the values may be in any of {listed(map(draft.called, values))}"
            if values
            else "there is no column of values"
        )
        raise draft.tie(cause, f"columns: {{value: ...}}, or write {draft.sheet.name}#Column")
    draft.propose_columns({"name": column, **({"value": values} if purpose.has_values else {})})


def propose_assignment(draft: Draft) -> None:
    """The two columns that hold the most facilities and locations. One slip must not make it another."""
    purpose, (n, m) = draft.purpose, draft.purpose.shape or (0, 0)
    rows = [row for row in draft.rows if len(row.filled) > 1][: 3 * (n + m) + 20]
    for row in (row for row in rows if {"facility", "location"} <= set(map(str.lower, row.cells))):
        titles = list(map(str.lower, row.cells))
        draft.drop([other for other in draft.rows if other.line < row.line])
        draft.propose_header(True)
        return draft.propose_columns({key: titles.index(key) for key in ("facility", "location")})
    known, places = (
        spellings_of(Axis("facility", n, purpose.rows or None)),
        spellings_of(Axis("location", m, purpose.columns or None)),
    )
    columns = sorted({column for row in rows for column in row.filled})[:_MOST_COLUMNS]
    who = {k: min(len({spelling(row[k], known) for row in rows} & known.keys()), n) for k in columns}
    where = {k: min(sum(spelling(row[k], places) in places for row in rows), n) for k in columns}
    fits = {(i, j): who[i] + where[j] for i, j in permutations(columns, 2) if who[i]}
    if not fits:
        raise InputError(f"{draft.sheet.name}: expected a column of facilities and a column of their locations")
    best = max(fits, key=fits.__getitem__)
    start = next(k for k, row in enumerate(rows) if spelling(row[best[0]], known) in known)
    draft.drop(
        [
            row
            for row in draft.rows
            if row.line < rows[max(start - 1, 0)].line
            or (len(row.filled) == 1 and spelling(row[best[0]], known) not in known)
        ]
    )
    draft.propose_header(start > 0)
    close = [pair for pair in fits if fits[pair] >= fits[best] - max(1, n // 4)]
    hints = {
        (i, j): (i in titled(draft.header, words.FACILITY)) + (j in titled(draft.header, words.LOCATION))
        for i, j in close
    }
    (i, j), *others = sorted(
        (pair for pair in close if hints[pair] == max(hints.values())), key=lambda pair: -fits[pair]
    )
    if others:
        draft.doubt(f"column {i + 1} is read as the facilities and column {j + 1} as their locations", "columns")
    return draft.propose_columns({"facility": i, "location": j})
