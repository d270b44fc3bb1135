"""Of a list: which column holds the amounts, and which rows are no records."""

import math
from collections import defaultdict

from qapbnb.formats.detect import words
from qapbnb.formats.detect.draft import Draft, SheetRow
from qapbnb.formats.detect.pairs import ListProposal
from qapbnb.formats.detect.words import is_no_amount, is_text, is_total, roughly, suggests_a_margin, title_of
from qapbnb.formats.entries import EMPTY, is_word, keys_of
from qapbnb.formats.notices import doubt_direction
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import column_of
from qapbnb.formats.tables.table import find_column, listed

_TITLES = {"flow": words.FLOW, "distance": words.LENGTH, "linear": words.COST}
_ROUNDED = 0.02  # relative: the entries are shown with fewer digits than were added


def propose_list(draft: Draft, found: ListProposal) -> None:
    draft.propose(layout=draft.declared.layout or "list")
    if not draft.sheet.headings:
        draft.propose_header(found.has_header, found.doubt == "header")
    ends = dict(zip(("from", "to") if found.ends[1:] else ("bigram",), found.ends, strict=True))
    kinds = [
        k
        for k in words.titled(draft.header, {"type"})
        if draft.purpose.has_edges and {*map(str.lower, draft.cells(k))} <= {"directed", "undirected"}
    ]
    amount = choose_amounts(draft, [*found.ends, *kinds], _TITLES[draft.purpose.role])
    if not draft.sheet.headings:
        _skip_rows(draft, found.ends, amount)
    draft.propose_columns({**ends, "amount": amount, **({"direction": kinds[0]} if kinds else {})})
    if found.doubt not in ("", "header"):
        read = f"{' and '.join(map(draft.called, found.ends))} are read as from and to"
        other = {"layout": ", not as a matrix", "size_row": ", and the first line as their size"}.get(found.doubt, "")
        draft.doubt(read + other, found.doubt)
    if draft.header and found.ends[1:] and draft.purpose.role != "linear" and not draft.given("from"):
        _doubt_direction(draft, *found.ends)


def _doubt_direction(draft: Draft, source: int, target: int) -> None:
    """Headings that are not known may name the receiver first."""
    if (source, target) not in (words.from_and_to(draft.header), words.paired_columns(draft.header)):
        said = f"{draft.sheet.name}: {draft.called(source)} is read as from, and {draft.called(target)} as to"
        doubt_direction(said, columns={"from": draft.reference(source), "to": draft.reference(target)})


def choose_amounts(draft: Draft, taken: list[int], titles: frozenset[str]) -> int | None:
    """None if every pair counts 1."""
    if (given := draft.given("amount")) is not None:
        return given[0] if given else None
    if draft.sheet.column is not None:
        return find_column(draft.sheet.column, draft.header, draft.sheet.name)
    top = SheetRow(0, draft.header)
    if not (choices := _likeliest_amounts(draft, top, taken, titles)):
        return None
    title = top[column := choices[0]]
    if choices[1:]:
        cause = f"expected one column named amount, but it may be any of {listed(map(draft.called, choices), 5)}"
        as_a_part = f", or say which as in {draft.sheet.name}#{title or column + 1}" * bool(draft.header)
        raise draft.tie(cause, f"columns: {{amount: {title or column + 1}}}{as_a_part}")
    is_suspect = words.ascends(_entries(draft, column)) or (draft.header and not title)
    if is_suspect and title_of(title) not in titles | words.AMOUNT:
        draft.doubt(f"{draft.called(column)} is read as the amounts, though it may be something else", "columns")
    return column


def _likeliest_amounts(draft: Draft, top: SheetRow, taken: list[int], titles: frozenset[str]) -> list[int]:
    """Columns that are headed as amounts come before others, and those of numbers before those of text."""
    possible = [k for k in draft.used if k not in taken and not (draft.header and is_no_amount(top[k], draft.cells(k)))]
    numeric = [k for k in possible if _holds_numbers(draft, k)]
    headed = [k for k in possible if top[k] or not draft.header]
    for group in words.titled(top.cells, titles), words.titled(top.cells, words.AMOUNT), headed:
        if found := [k for k in headed if k in group]:
            return [k for k in found if k in numeric] or found
    # Below a header of two rows, the amounts may have no heading. In text, they still have a cell in it.
    return [k for k in numeric if k > max(taken) and (k < len(top.cells) or not draft.sheet.separator)]


def _entries(draft: Draft, column: int) -> list[str]:
    return [cell for cell in draft.cells(column) if cell not in EMPTY]


def _holds_numbers(draft: Draft, column: int) -> bool:
    cells = _entries(draft, column)
    return 2 * sum(not is_text(cell, draft.purpose.letters) for cell in cells) > len(cells)


def drop_comments(draft: Draft, column: int, names: set[str]) -> None:
    """Rows that start with a #, unless names do so, as "#3" may."""
    marked = {name for name in names if name.startswith("#") and len(name) > 1}
    comments = {name for name in marked if name[1:].strip() in names or (name[1] == " " and is_word(name[1:].strip()))}
    if comments and 2 * len(marked) <= len(names):
        draft.drop(row for row in _rows_with(draft, comments) if row[column] in comments)


def drop_notes(draft: Draft) -> None:
    """A lone name is a row that was cut short, so only a sentence passes for a note below the table."""
    while draft.body[1:] and len((last := draft.rows[-1]).filled) == 1 and len(last[last.filled[0]].split()) > 3:
        draft.drop([last])


def _rows_with(draft: Draft, cells: set[str]) -> list[SheetRow]:
    """Also of those that the draft does not hold."""
    first, skipped = draft.body[0].line, {*draft.skipped, *(draft.declared.skip_rows or ())}
    rows = ((line, row) for line, row in draft.sheet.rows.items() if line >= first and not cells.isdisjoint(row))
    return [SheetRow(line, row) for line, row in rows if line not in skipped and any(row)]


def _skip_rows(draft: Draft, ends: tuple[int, ...], amount: int | None) -> None:
    drop_notes(draft)
    if not draft.body:
        return
    rows = list(draft.sheet.rows.values())
    names = set().union(*(column_of(rows, end) for end in ends))
    if len(names) > 2 * draft.purpose.most_names:  # the reader refuses that
        return
    if ends[1:]:
        drop_comments(draft, draft.used[0], names)
    if draft.header and draft.body[1:] and _gives_units(draft.body[0], draft.body[1:], ends, amount):
        draft.drop(draft.body[:1])
    last = draft.rows[-1]
    labels = {last[end] for end in ends} - EMPTY
    is_no_pair = len(labels) < 2 if ends[1:] else len(keys_of(last[ends[0]])) != 2
    suspects = set(filter(words.mentions_a_margin, names)) - set(draft.header)
    if suspects or (is_no_pair and amount is not None):
        _skip_totals(draft, ends, amount, suspects, labels if is_no_pair else None)


def _gives_units(row: SheetRow, others: list[SheetRow], ends: tuple[int, ...], amount: int | None) -> bool:
    """Whether a row is the second of the header: it has no number, and no name that another row has."""
    labels, names = {row[end] for end in ends} - {""}, {other[end] for other in others for end in ends}
    if any(map(is_numeral, row.cells)) or labels & names:
        return False
    if all(label[0] + label[-1] in ("()", "[]") for label in labels):
        return not any(name.startswith(("(", "[")) for name in names)
    is_a_unit = amount is not None and (not row[amount] or is_text(row[amount]))
    return is_a_unit and all(is_numeral(other[amount or 0]) for other in others)


def _skip_totals(
    draft: Draft, ends: tuple[int, ...], amount: int | None, suspects: set[str], last: set[str] | None
) -> None:
    """Rows that hold sums, under any label. `last` has the labels of a last row that names no pair."""
    labels = suspects | (last or set())
    marked = [row for row in _rows_with(draft, labels) if any(row[end] in labels for end in ends)]
    marked += [draft.rows[-1]] * (last == set())
    sums = _sums(draft, ends, amount, {row.line for row in marked})

    def holds_a_sum(row: SheetRow) -> bool:
        key = tuple(None if row[end] in labels or row[end] in EMPTY else row[end] for end in ends)
        stated = 0 if amount is None else roughly(row[amount])
        return stated != 0 and math.isclose(stated, sums[key], rel_tol=_ROUNDED if suspects else 1e-9)

    for label in sorted(labels) + [""] * (last == set()):
        rows = [row for row in marked if label in (row[end] for end in ends)]
        are_sums = 2 * sum(map(holds_a_sum, rows)) > len(rows) and len(draft.body) > 2
        is_a_margin = suggests_a_margin(label) or (last is not None and holds_a_sum(draft.rows[-1]))
        if (are_sums and is_a_margin) or (label in suspects and _name_no_pair(rows, ends, label)):
            draft.drop(rows)
        elif is_total(label) and rows:
            draft.doubt(f"{label!r} holds no sums, so it is read as a name", "skip_rows")


def _name_no_pair(rows: list[SheetRow], ends: tuple[int, ...], label: str) -> bool:
    """As "Saw Total" does beside an empty cell, or "Total" beside "Total"."""
    pairs = [{row[end] for end in ends} for row in rows]
    return all(len(pair - EMPTY) < 2 and (pair & EMPTY or is_total(label)) for pair in pairs)


def _sums(
    draft: Draft, ends: tuple[int, ...], amount: int | None, others: set[int]
) -> dict[tuple[str | None, ...], float]:
    """What each name sends, what it gets, and the whole. None stands for all names."""
    sums: dict[tuple[str | None, ...], float] = defaultdict(float)
    width, values = max(*ends, amount or 0), dict[str, float]()
    first, others = draft.body[0].line, {*others, *draft.skipped, *(draft.declared.skip_rows or ())}
    for line, row in draft.sheet.rows.items() if amount is not None else ():
        if line >= first and len(row) > width and line not in others:
            value = values.get(cell := row[amount or 0]) or values.setdefault(cell, roughly(cell))
            for key in ((row[ends[0]], None), (None, row[ends[1]]), (None, None)) if ends[1:] else [(None,)]:
                sums[key] += value
    return sums
