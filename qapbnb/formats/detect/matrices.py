"""Where the names and the entries of a matrix stand, and which column is which row's."""

import re
from itertools import chain

import numpy as np

from qapbnb.formats.detect import words
from qapbnb.formats.detect.draft import Draft, SheetRow
from qapbnb.formats.detect.margins import Frame, drop_margins
from qapbnb.formats.detect.words import counts, is_nothing, is_rating, is_text, mostly_words, roughly
from qapbnb.formats.entries import EMPTY, NO_VALUE, is_mark, is_whole, is_word, loosely, name_in
from qapbnb.formats.notices import doubt_direction
from qapbnb.formats.numerals import is_numeral
from qapbnb.problem.arrays import MAX_SIZE, check_size

_SPARE_LINES = 50  # beside the entries: names, notes and margins
_LABEL_COLUMNS = 3  # such as a number, a code and a name


def propose_matrix(draft: Draft) -> None:
    is_square, used, is_sized = draft.purpose.shape is None, draft.used, "size_row" in draft.keys
    for length, most in (len(draft.rows) + draft.unseen, draft.purpose.most_rows), (used[-1] - used[0], MAX_SIZE):
        if length > most + _SPARE_LINES and not is_sized:
            check_size(length, draft.sheet.name, most)
    if draft.declared.layout == "triangle" or (is_square and not draft.declared.layout and _is_an_atlas(draft)):
        draft.propose(layout="triangle")
        return
    draft.propose(layout="matrix", columns={"names": False})
    if is_sized and not any(map(is_word, [*draft.top.cells, draft.rows[-1][0]])):
        return  # only numbers, whose rows may be wrapped
    if not draft.rows[-1][0].startswith("#"):
        draft.drop([row for row in draft.rows[1:] if row[0].startswith("# ") and row[0] not in draft.top.cells])
    frame = Frame(draft, list(range(used[0], used[-1] + 1)))
    if not (is_square and _is_bare(frame)) or draft.declared.header or draft.given("names"):
        _find_names(frame)
        _drop_notes(frame)
    if is_square and not draft.header and frame.side is None and not frame.skipped and _has_empty_edges(frame):
        draft.propose(keep_empty=True)
    elif frame.rows and frame.columns:
        drop_margins(frame)
        _match_names(frame)
        _doubt_direction(frame)
        draft.propose(columns={"names": frame.side is not None and frame.side + 1})
        draft.skip_columns(frame.skipped)
        if draft.purpose.role == "distance" and not draft.purpose.has_edges and not draft.declared.layout:
            _without_its_diagonal(frame)


def _doubt_direction(frame: Frame) -> None:
    """The corner may say that the rows are those who receive."""
    draft = frame.draft
    corner = draft.top[frame.side] if draft.header and frame.side is not None else ""
    if words.title_of(corner) in words.TO and draft.declared.transposed is None and draft.purpose.shape is None:
        draft.propose(transposed=False)
        said = f"the table is read from row to column, though its corner says {corner!r:.40}"
        doubt_direction(f"{draft.sheet.name}: {said} (transposed: true turns it)", transposed=False)


def _is_an_atlas(draft: Draft) -> bool:
    """A road atlas has its names down the diagonal, or has a first row that is only a name."""
    if draft.purpose.role != "distance" and "size_row" not in draft.keys:
        return False
    titles = [SheetRow(line, draft.sheet.rows[line]) for line in sorted(draft.skipped)]
    for stairs in draft.rows, titles[-1:] + draft.rows:
        lengths, steps = [len(row.filled) for row in stairs], list(range(1, len(stairs) + 1))
        is_upper = lengths == steps[::-1] and len({row.filled[0] for row in stairs}) == len(stairs)
        for end in () if len(stairs) < 3 else (0,) if is_upper else (0, -1) if lengths == steps else ():
            entries = [[row[column] for column in row.filled if column != row.filled[end]] for row in stairs]
            # Under a title, a triangle that has its diagonal looks much the same.
            has_diagonal = all(is_nothing(cells[-1]) for cells in entries if cells)
            has_names = all(is_word(row[row.filled[end]]) for row in stairs)
            if has_names and not has_diagonal and not any(map(is_word, chain(*entries))):
                draft.skipped.discard(stairs[0].line)
                if end == 0 and not is_upper and "size_row" not in draft.keys:
                    draft.doubt(
                        f"{stairs[0][stairs[0].filled[0]]!r:.40} is read as a location, not as a title", "layout"
                    )
                return True
    return False


def _without_its_diagonal(frame: Frame) -> None:
    """A triangle without names may leave its diagonal out, and is then a row and a column short."""
    draft, n, is_named = frame.draft, len(frame.rows), bool(frame.draft.header or frame.row_names)
    if n < 2 or n != len(frame.columns) or (draft.header and frame.row_names):
        return
    cells = np.array([[row[column] for column in frame.columns] for row in frame.rows], object)
    cells = cells.T if cells[-1, 0] in EMPTY else cells
    diagonal, beside = (list(map(roughly, cells.diagonal(-k))) for k in (0, 1))
    if not all(diagonal) or (np.vectorize(is_numeral)(cells) != np.tri(n, dtype=bool)).any():
        return
    # One value all along may be the cost of staying, unless the sites are evenly spaced on a line.
    if is_named or (len(set(diagonal)) == 1 and max(beside) > 2 * diagonal[0]):
        draft.doubt("the triangle is read with a diagonal that is not 0", "layout")
    else:
        draft.propose(layout="triangle", columns={})
        draft.doubt(f"the triangle is read as one of {n + 1} locations, without their diagonal", "layout")


def _is_bare(frame: Frame) -> bool:
    """Whether the words of a square without names are all entries: marks down its diagonal, or ratings."""
    rows, columns, letters = frame.rows, frame.columns, frame.draft.purpose.letters
    if len(rows) != len(columns) or len(rows) < 2:
        return False
    diagonal = [row[column] for row, column in zip(rows, columns, strict=True)]
    edges = [*rows[0].cells[columns[1] :], *frame.down(columns[0])[1:]]
    found = set(filter(is_word, edges))
    if is_mark(diagonal[0]) and len(set(diagonal)) == 1 and all(map(is_mark, found)):
        return True
    is_repeated = len(found) == len(rows) - 1 and edges[: len(found)] == edges[-len(found) :]
    if (
        not found
        or not all(is_rating(cell, letters) for cell in found)
        or (is_repeated and (len(found) > 3 or len(set(diagonal)) > 1))
    ):
        return False
    inner = {cell for row in rows[1:] for cell in row.cells[columns[1] :]}
    has_ratings = any(is_rating(cell, letters) and not is_mark(cell) for cell in inner | found)
    return has_ratings and any(map(is_word, inner)) and not any(map(is_numeral, inner - {"0"}))


def _find_names(frame: Frame) -> None:
    draft, given = frame.draft, frame.draft.given("names")
    left = given[0] if given else _column_of_names(frame)
    if left in frame.columns:
        frame.skip(frame.columns[: frame.columns.index(left)])
    has_header, has_side = (
        _named_sides(frame) if draft.declared.header is not False else (False, mostly_words(frame.down(left)))
    )
    draft.propose_header(has_header)
    if draft.header and not has_header:
        has_side = _has_side_below_header(frame)
    if has_side if given is None else given:
        frame.side = left
        frame.columns = [column for column in frame.columns if column != left]
    if draft.header and frame.side is not None:
        _drop_headings(frame)


def _column_of_names(frame: Frame) -> int:
    """Columns at its left may hold numbers, codes or a "From" down the side."""
    (top, *body), first, letters = frame.rows, frame.columns[0], frame.draft.purpose.letters
    across = {loosely(top[column]) for column in frame.columns[1:] if is_word(top[column])}
    labels = {column: [row[column] for row in body] for column in frame.columns[:_LABEL_COLUMNS]}
    texts = {column: len({cell for cell in cells if is_text(cell, letters)}) for column, cells in labels.items()}
    shared = {column: len(across & set(map(loosely, cells))) for column, cells in labels.items()}
    best = max((k for k in labels if k == first or 2 * texts[k] > len(body)), key=lambda k: (shared[k], texts[k]))
    is_data = any(map(is_numeral, labels[first])) and not counts(labels[first][:-1])
    return first if len(body) < 2 or (not shared[best] and (mostly_words(labels[first]) or is_data)) else best


def _named_sides(frame: Frame) -> tuple[bool, bool]:
    """Whether the first row holds names, and whether the first column does."""
    (top, *body), left, is_square = frame.rows, frame.columns[0], frame.draft.purpose.shape is None
    corner, across, down = top[left], [top[column] for column in frame.columns[1:]], [row[left] for row in body]
    if not across:
        return (True, _has_side_below_header(frame)) if is_word(corner) else (False, False)
    has_row_names = is_word(corner) and mostly_words(down)
    # Marks in the first row are entries, unless they are names down the side too.
    if mostly_words(cell for cell in across if not is_mark(cell) or cell in down or not has_row_names):
        return True, _has_side_below_header(frame)
    if not re.search(r"\d", corner) and not NO_VALUE.fullmatch(corner) and _has_numbers_for_names(frame, across, down):
        return True, True
    if mostly_words([corner, *down]):
        return is_square and not is_numeral(corner) and _number_the_columns(across, len(body)), True
    if is_square:
        _suspect_numbering(frame, corner, across, down)
    return False, not is_square and is_word(corner)


def _number_the_columns(across: list[str], height: int) -> bool:
    numbers = [cell for cell in across if not is_word(cell)]  # the others may head totals or notes
    return height == len(across) or (
        len(numbers) > 2 and counts(numbers) and (numbers != across or height > len(across))
    )


def _suspect_numbering(frame: Frame, corner: str, across: list[str], down: list[str]) -> None:
    """Of a square of numbers. Distances along a line start with 0, 1, 2 too, but so do their other rows and columns."""
    draft = frame.draft
    if len(set(across)) == len(across) > 2 and sorted(across) == sorted(down) and _is_no_data(frame, across, down):
        draft.doubt("the first row and column are read as data, though they may be names", "header")
    is_numbered = len(down) == len(frame.columns) and counts([corner, *across]) and across != down[:-1]
    if is_numbered and (len(down) > 2 or is_nothing(down[0])) and not draft.declared.header:
        draft.drop([draft.top])


def _is_no_data(frame: Frame, across: list[str], down: list[str]) -> bool:
    """Of a first row and column with the same numbers, as a symmetric matrix has too."""
    corner, *diagonal = (row[column] for row, column in zip(frame.rows, frame.columns, strict=True))
    if across != down or (not is_nothing(corner) and all(map(is_nothing, diagonal))):
        return True
    return corner == "0" and words.is_a_run(across) and frame.rows[1][frame.columns[2]] != "1"


def _has_side_below_header(frame: Frame) -> bool:
    draft, left = frame.draft, frame.columns[0]
    (top, *body), is_square = draft.rows, draft.purpose.shape is None
    down = [row[left] for row in body]
    # R and pandas leave out the corner, so their header is one cell short.
    is_short = draft.sheet.separator and top[left] and all(len(row.cells) == len(top.cells) + 1 for row in body)
    is_short = is_short and not any(is_text(row.cells[-1]) for row in body) and mostly_words(down)
    if draft.declared.corner is False or (is_short and (not is_square or set(top.cells) & set(down))):
        draft.propose(corner=False)
        draft.rows[0] = top = SheetRow(top.line, ("", *top.cells))
    has_words = mostly_words([cell for cell in down if not is_mark(cell)]) or top[left + 1] in down[:1]
    is_wide = len(frame.columns) == len(body) + 1 and not words.suggests_a_margin(top[frame.columns[-1]])
    return not top[left] or has_words or (is_square and is_wide)


def _has_numbers_for_names(frame: Frame, across: list[str], down: list[str]) -> bool:
    """They show by standing on both rows and columns, or by a corner that is no entry."""
    corner = frame.rows[0][frame.columns[0]]
    are_whole = all(is_word(cell) or is_whole(cell) for cell in across)
    if frame.draft.purpose.shape is not None:
        return _name_the_locations(frame, corner, across, down) or (are_whole and sorted(across) == sorted(down))
    has_diagonal = not {row[column] for row, column in zip(frame.rows, frame.columns, strict=False)} <= EMPTY
    are_distinct = len(set(across) - EMPTY) == len(across)
    if are_distinct and sorted(map(name_in, across)) == sorted(map(name_in, down)):
        return has_diagonal or _is_symmetric_data(frame, are_whole, across)
    if not corner and mostly_words(down):
        return True
    numbers, mostly_agree = list(filter(is_numeral, down)), 2 * len(set(across) & set(down)) > len(down)
    if not are_distinct or len(set(down)) < len(down) or 2 * len(numbers) <= len(down):
        return False
    if labels := list(filter(is_word, (corner, across[-1], down[-1]))):
        return (are_whole or mostly_agree) and not any(map(is_mark, labels))
    ascend = all(cells == sorted(cells, key=roughly) for cells in (numbers, across))
    return ascend and has_diagonal and len(down) > 2 and mostly_agree and _is_symmetric_data(frame, True, across)


def _name_the_locations(frame: Frame, corner: str, across: list[str], down: list[str]) -> bool:
    """Of the numbers on top of linear costs."""
    purpose = frame.draft.purpose
    are_known = len(set(across)) == len(across) and set(map(name_in, across)) <= set(purpose.columns)
    return (are_known and corner not in purpose.rows) or (not corner and (all(across) or mostly_words(down)))


def _is_symmetric_data(frame: Frame, is_a_tie: bool, across: list[str]) -> bool:
    """Numbers as names, with an empty corner and diagonal, look just like a symmetric matrix. False: they are data."""
    draft = frame.draft
    if is_a_tie and draft.declared.header is None:
        ways = f"header: {draft.top.line} if they are names, and header: false if they are data"
        raise draft.tie("the first row and column may be names or data", ways, draft.top, frame.columns[0])
    if across == sorted(across, key=roughly):
        draft.doubt("the first row and column are read as data, though they may be names", "header")
    return bool(draft.declared.header)


def _drop_headings(frame: Frame) -> None:
    """The rows that hold only a word which is no column's name: notes, and the headings of sections."""
    left, rows, known = frame.side or 0, frame.rows, set(map(loosely, frame.draft.header))
    lone = [
        k
        for k, row in enumerate(rows)
        if row.filled == [left] and is_word(row[left]) and loosely(row[left]) not in known
    ]
    if frame.draft.purpose.shape is not None:
        lone = [k for at, k in enumerate(lone) if len(lone) - at == len(rows) - k]  # only those at the end
    elif known.isdisjoint(map(loosely, frame.down(left))):  # no name is known, so an empty row may be a facility's
        lone = [k for k in lone if k >= len(frame.columns)]
    frame.draft.drop([rows[k] for k in lone])


def _drop_notes(frame: Frame) -> None:
    """The columns that are no facility's, and hold text or a property such as the area."""
    draft, notes, empty = frame.draft, set(), set()
    names = set() if frame.side is None else set(map(loosely, frame.down(frame.side)))
    for column in frame.columns:
        if loosely(title := draft.top[column] if draft.header else "") in names or title in draft.purpose.columns:
            continue
        cells = [cell for cell in frame.down(column) if cell not in EMPTY]
        is_property = words.title_of(title) in words.PROPERTIES and len(frame.columns) > len(frame.rows)
        is_counter = title and cells[2:] and counts(cells) and words.is_no_amount(title, cells)
        if (names and (is_counter or is_property)) or (
            cells and all(is_text(cell, draft.purpose.letters) for cell in cells)
        ):
            notes.add(column)
        elif not cells and not title and (draft.declared.skip_columns or (draft.header and type(title) is str)):
            empty.add(column)
    kept = len(frame.columns) - len(notes | empty)
    if kept and (names or kept >= len(frame.rows) - 1):
        frame.skip(notes)
        frame.columns = [column for column in frame.columns if column not in empty]


def _has_empty_edges(frame: Frame) -> bool:
    """Without names, an empty row or column may be a margin, or a facility that sends or gets nothing."""
    draft, rows = frame.draft, frame.rows
    if draft.declared.keep_empty is not None or draft.declared.skip_columns:
        return bool(draft.declared.keep_empty)
    start = max((line for line in draft.skipped if line < rows[0].line), default=0)
    blank = [SheetRow(line, row) for line, row in draft.sheet.rows.items() if not any(row) and line > start and row[1:]]
    whole = sorted([*rows, *blank], key=lambda row: row.line)
    width = max(len(row.cells) for row in whole)
    if (len(whole), width) == (len(rows), len(frame.columns)):
        return False
    cells = {row[column] for row in rows for column in frame.columns}
    without_edges = len(rows) == len(frame.columns) and cells.isdisjoint(EMPTY)
    if with_edges := len(whole) == width:
        check_size(width, draft.sheet.name)
        with_edges = not any({*row.cells, *(other[k] for other in whole)} <= EMPTY for k, row in enumerate(whole))
        # Only a table that writes its zeros out shows that its empty edges are margins.
        without_edges = without_edges and (with_edges or any(map(is_nothing, cells)))
    if without_edges == with_edges:
        ways = "keep_empty: true if they are facilities, and keep_empty: false if not"
        raise draft.tie("empty rows or columns leave the edges of the table unclear", ways, rows[0])
    return with_edges


def _match_names(frame: Frame) -> None:
    """Aliases, where one side spells, numbers or abbreviates the names of the other in its own way."""
    draft, purpose, rows, columns = frame.draft, frame.draft.purpose, frame.row_names, frame.column_names
    if purpose.shape is not None:
        draft.respell(rows, purpose.rows)
        draft.respell(columns, purpose.columns)
    elif rows and columns and draft.declared.aliases is None and not draft.declared.exact_names:
        draft.respell(columns, rows)
        if "aliases" not in draft.keys and set(rows).isdisjoint(columns) and all([*rows, *columns]):
            draft.propose(aliases=_by_place(frame, rows, columns))


def _by_place(frame: Frame, rows: list[str], columns: list[str]) -> dict[str, str] | None:
    draft, sides = frame.draft, ((rows, columns), (columns, rows))
    for names, others in sides:
        numbers = [found[0] for name in names if (found := re.search(r"^[0-9]+|[0-9]+$", name))]
        if sorted(numbers) == sorted(others) and len(others) == len(names):
            return dict(zip(numbers, names, strict=True))  # "2 Weld" has the column 2
        if others[1:] and counts(others) and not all(map(str.isdecimal, names)):
            if len(others) != len(names):
                raise draft.tie(f"it must be square, but has {len(rows)} rows and {len(columns)} columns", "skip_rows")
            return dict(zip(others, names, strict=True))
    diagonal = [roughly(row[column]) for row, column in zip(frame.rows, frame.columns, strict=False)]
    if len(rows) == len(columns) and not any(diagonal):
        for names, others in (side for side in sides if all(map(_abbreviates, *side))):
            draft.doubt(f"{others[0]!r} is taken to be short for {names[0]!r}, and the others likewise", "aliases")
            return dict(zip(others, names, strict=True))
    # Senders and receivers may be two groups. But numbers beside names, or amounts on top, are something else.
    elif mostly_words(rows) == mostly_words(columns) and not words.titled(tuple(columns), words.AMOUNT):
        return None
    ways = "the layout and its columns if this is a list, or aliases, or else exact_names: true"
    raise draft.tie(f"the column {columns[0]!r} matches no row, nor does any other", ways)


def _abbreviates(name: str, short: str) -> bool:
    letters, rest = loosely(short).replace(".", ""), iter(loosely(name))
    return loosely(name)[:1] == letters[:1] and all(letter in rest for letter in letters)
