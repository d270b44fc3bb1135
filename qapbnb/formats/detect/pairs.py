"""Whether a sheet holds a list with a pair on each row. What no test here claims is a matrix."""

from dataclasses import dataclass, replace
from itertools import combinations

from qapbnb.formats.detect import words
from qapbnb.formats.detect.draft import WIDEST_LIST, Draft, SheetRow, sample
from qapbnb.formats.detect.words import counts, is_nothing, is_text, paired_columns, stem_of, titled
from qapbnb.formats.entries import is_whole, is_word, keys_of
from qapbnb.formats.numerals import is_numeral
from qapbnb.problem.arrays import check_size

_WAYS_OUT = "layout: list or layout: matrix"


@dataclass(frozen=True)
class ListProposal:
    ends: tuple[int, ...]  # the columns of from and to, or the one of bigrams
    has_header: bool
    doubt: str = ""  # the key that would rule another plausible reading out


def find_list(draft: Draft) -> ListProposal | None:
    layout, has_words = draft.declared.layout, all(is_word(draft.top[k]) for k in draft.top.filled)
    if draft.sheet.headings:
        return ListProposal((0, 1), False)
    bigram, ends = draft.given("bigram"), [*(draft.given("from") or ()), *(draft.given("to") or ())]
    if bigram or len(ends) == 2:
        return ListProposal(tuple(bigram or ends), has_words, "header")
    sized = None if draft.declared.header or draft.declared.size_row else _sized(draft)
    if layout in ("matrix", "triangle") or "size_row" in draft.keys:
        return sized if layout in (None, "list") else None
    found = _listed_costs(draft) if draft.purpose.role == "linear" else _pairs(draft)
    if found is None and layout == "list" and draft.used[1:]:
        return ListProposal(tuple(draft.used[:2]), has_words, "columns")
    return found


def _pairs(draft: Draft) -> ListProposal | None:
    if not 2 <= len(draft.used) <= WIDEST_LIST or (not draft.declared.layout and _repeats_its_header(draft)):
        return None
    if _has_coordinates(draft) and draft.purpose.role == "distance" and not draft.purpose.has_edges:
        raise draft.tie("these are coordinates", "a metric: add --metric manhattan or --metric euclidean", draft.top)
    return _titled_pairs(draft) or _bigrams(draft) or _named_pairs(draft) or _numbered_pairs(draft)


def _has_coordinates(draft: Draft) -> bool:
    """Whether the header names x and y, and not as two locations of a matrix."""
    top = draft.top
    x, y = titled(top.cells, {"x"}), titled(top.cells, {"y"})
    is_square = len(top.filled) == len(draft.rows) - 1 > 3
    is_a_name = y and top[y[0]] in draft.below(draft.used[0])
    return len(x) == len(y) == 1 and not is_square and not is_a_name and not titled(top.cells, words.FROM)


def _sized(draft: Draft) -> ListProposal | None:
    """A first line of n, of the matrix's two sides, or of n and the number of edges, becomes the size_row."""
    top, *body = draft.rows
    if not body or len(top.filled) > 3 or not all(is_whole(top[column]) for column in top.filled):
        return None
    sizes = [int(float(top[column])) for column in top.filled]
    marker = [body.pop()] if body[1:] and {body[-1][k] for k in body[-1].filled} == {"-1"} else []
    if len(sizes) < 3 and not marker and _is_a_matrix_of(sizes[0], sizes[-1], top, body):
        found = None
    elif draft.purpose.role != "linear" and _are_edges_of(sizes, top, body, len(body) + draft.unseen):
        check_size(sizes[0], draft.sheet.name, draft.purpose.most_names)
        is_doubtful = len(top.filled) >= len(body[0].filled)
        found = ListProposal(tuple(body[0].filled[:2]), False, "size_row" * is_doubtful)
        draft.drop(marker)
    else:
        return None
    draft.propose(size_row=top.line)
    del draft.rows[0]
    return found


def _is_a_matrix_of(height: int, width: int, top: SheetRow, body: list[SheetRow]) -> bool:
    widths = {len(row.filled) for row in body}
    if len(top.filled) < max(widths) and len(top.cells) <= max(len(row.cells) for row in body) and height:
        has_header = is_word(body[0][body[0].filled[-1]]) and len(body) == height + 1
        is_triangle = [len(row.filled) for row in body] == list(range(1, len(body) + 1)) and is_word(body[0][0])
        has_rows = is_triangle or len(body[-1].cells) == width + is_word(body[-1][0])
        if has_header or (len(body) == height and has_rows):
            return True
    if len(top.cells) != 1 or sum(len(row.filled) for row in body) != height * width or height < 2:
        return False
    diagonal = [row[column] for row in body for column in row.filled][:: width + 1]  # its rows are wrapped
    return len(widths) > 1 or widths.isdisjoint({2, 3}) or all(map(is_nothing, diagonal))


def _are_edges_of(sizes: list[int], top: SheetRow, body: list[SheetRow], count: int) -> bool:
    """`n`, `n m` or `n n m`, above edges between n numbered nodes."""
    if {len(row.filled) for row in body} not in ({2}, {3}) or len(top.cells) > max(len(sizes), 2) or count < 2:
        return False
    if sizes[1:] and (sizes[-1] != count or sizes[0] != sizes[-2]):
        return False
    ends = {row[column] for row in body for column in body[0].filled[:2]}
    numbers = {int(float(end)) for end in ends if is_whole(end)}
    is_square = len(sizes) == len(body[0].filled) == count + 1 == 3
    return all(map(is_whole, ends)) and max(numbers) - (0 not in numbers) < sizes[0] and not is_square


def _repeats_its_header(draft: Draft) -> bool:
    """A matrix has the names of its header down its side too."""
    top, (side, *others) = draft.top, draft.used
    down = {cell.casefold() for cell in draft.below(side)}
    across = [top[column].casefold() for column in others]
    shared = [column for column in others if is_word(top[column]) and top[column].casefold() in down]
    if len(others) == 2 and set(across) == down and len(draft.rows) == 3 and (shared or not top[side]):
        return True
    if len(others) < 3 and any(map(is_numeral, across)):
        return False
    holds_names = any(is_word(cell) for column in shared for cell in draft.below(column)) and len(others) < 3
    return bool(shared) and not holds_names and not any(map(is_text, draft.below(shared[0])))


def _titled_pairs(draft: Draft) -> ListProposal | None:
    top, *body = draft.rows
    is_plain = titled(top.cells, words.FROM) and not any(map(is_numeral, top.cells))
    if (ends := words.from_and_to(top.cells)) and (is_plain or not _recurs(draft, *ends)):
        return ListProposal(ends, True)
    # Other headings may as well be the names of a matrix, unless one of them speaks of amounts.
    paired = paired_columns(top.cells)
    if not body or not paired or not set(titled(top.cells, words.AMOUNT)) - set(paired) or _recurs(draft, *paired):
        return None
    may_be_a_matrix = len(body) == len(draft.used) and (len(body) > 3 or _shows_a_matrix(draft, body, True))
    return None if may_be_a_matrix and not draft.declared.layout else ListProposal(paired, True)


def _recurs(draft: Draft, *ends: int) -> bool:
    """Whether a name of the first row stands in these columns again, as a heading would not."""
    return any(draft.top[end] in draft.below(other) for end in ends for other in ends)


def _bigrams(draft: Draft) -> ListProposal | None:
    top, used = draft.top, draft.used
    if len(named := titled(top.cells, words.BIGRAM)) == 1:
        return ListProposal((named[0],), True)
    if len(used) == 3 and _may_hold_bigrams(draft, *used[:2]):
        draft.doubt("the first two columns are read as names, though one may hold bigrams", "columns")
    has_header = is_word(top[used[-1]]) and len(keys_of(top[used[0]])) != 2
    shown = sample(draft.rows[has_header:])
    fitting = sum(len(keys_of(row[used[0]])) == 2 and is_numeral(row[used[-1]]) for row in shown)
    are_bigrams = len(used) == 2 and 2 * fitting > len(shown) > 1 and any(is_word(row[used[0]]) for row in shown)
    return ListProposal((used[0],), has_header) if are_bigrams and (top[used[0]] or not has_header) else None


def _may_hold_bigrams(draft: Draft, *columns: int) -> bool:
    """One has two characters in each cell, with no repeat, and the other has words that are longer."""
    short, long = sorted(map(draft.below, columns), key=lambda cells: max(map(len, cells), default=0))
    are_bigrams = len(set(short)) == len(short) > 3 and all(len(keys_of(cell)) == 2 for cell in short)
    return are_bigrams and any(map(is_word, short)) and all(len(cell) > 2 and is_word(cell) for cell in long)


def _named_pairs(draft: Draft) -> ListProposal | None:
    """Two columns of names, under any headings or none."""
    top, used, letters = draft.top, draft.used, draft.purpose.letters
    rows = sample(draft.rows[is_word(top[used[-1]]) and len(used) == 3 :]) or [top]
    if len(used) <= 3 and 2 * sum(is_word(row[used[0]]) and is_word(row[used[1]]) for row in rows) > len(rows):
        return _with_or_without_header(draft, (used[0], used[1])) if draft.rows[1:] or used[2:] else None
    # Of the columns of text, the two that share the most names. A matrix with a column of notes has no such two.
    cells, paired = {column: draft.below(column) for column in used}, paired_columns(top.cells)
    vouched = (paired or ()) if titled(top.cells, words.AMOUNT) else ()  # as names, though they look like ratings
    names = {
        column: set(below)
        for column, below in cells.items()
        if 2 * sum(map(is_word, below)) > len(below) and (column in vouched or any(is_text(c, letters) for c in below))
    }
    shared = {ends: len(names[ends[0]] & names[ends[1]]) for ends in combinations(names, 2)}
    ends = paired if paired in shared else max(shared, key=shared.__getitem__, default=None)
    if ends is None or not (ends == paired or shared[ends]) or cells[ends[0]] == cells[ends[1]]:
        return None
    found = _with_or_without_header(draft, ends)
    return replace(found, doubt="columns") if ends != paired and len(names) > 2 else found


@dataclass(frozen=True)
class FirstRow:
    """What speaks for and against its being a header."""

    recurs: bool  # one of its names stands below too
    is_like_a_name: bool  # that, or it is one of a series below
    is_paired: bool  # as Dept A and Dept B
    is_known: bool  # that, or it has a usual heading


def _with_or_without_header(draft: Draft, ends: tuple[int, int]) -> ListProposal:
    """Headings stand above numbers, are not named again below, and are seldom numbers or one of a series below."""
    top, names, paired = draft.top, {*draft.below(ends[0]), *draft.below(ends[1])}, paired_columns(draft.top.cells)
    labels, others = {top[end] for end in ends}, [k for k in draft.used if k not in ends]
    first = FirstRow(
        recurs=not labels.isdisjoint(names),
        is_like_a_name=not set(map(stem_of, labels)).isdisjoint(map(stem_of, names)),
        is_paired=paired is not None,
        is_known=paired is not None or any(map(words.is_heading, top.cells)),
    )
    ends = paired if paired and set(paired) == set(ends) and not first.recurs else ends
    if titles := [top[k] for k in others if top[k] and any(map(is_numeral, draft.below(k)))]:
        if all(map(is_word, titles)):
            return _under_a_word(ends, top[ends[0]], titles[0], first)
        return _under_a_number(ends, labels, titles, first, len(names) < 2 * (len(draft.rows) - 1))
    if others:
        is_header = any(is_text(top[k], draft.purpose.letters) for k in others) and not (first.recurs and others[1:])
        return ListProposal(ends, is_header, "header" * (is_header and not first.is_known))
    return _without_amounts(draft, ends, names, first)


def _under_a_word(ends: tuple[int, int], label: str, title: str, first: FirstRow) -> ListProposal:
    """A word above the amounts is a heading, or a slip."""
    if words.is_heading(title):
        return ListProposal(ends, True)
    if first.recurs and (len(label) > 1 or not is_text(title)):
        return ListProposal(ends, False)
    return ListProposal(ends, True, "header" * (first.is_like_a_name or not first.is_known))


def _under_a_number(
    ends: tuple[int, int], labels: set[str], titles: list[str], first: FirstRow, names_repeat: bool
) -> ListProposal:
    """A number above the amounts is one of them, or a year, or the 0 of pandas."""
    if first.is_like_a_name:
        return ListProposal(ends, False)
    may_head = (is_word(t) or 1900 < words.roughly(t) < 2100 or (t == "0" and first.is_paired) for t in titles)
    is_header = all(map(is_word, labels)) and all(may_head)
    return ListProposal(ends, is_header, "header" * (is_header or names_repeat))


def _without_amounts(draft: Draft, ends: tuple[int, int], names: set[str], first: FirstRow) -> ListProposal:
    if first.is_like_a_name:
        return ListProposal(ends, False, "header" * (not first.recurs))
    if first.is_paired or draft.declared.header is not None:
        return ListProposal(ends, True)
    if len({len(draft.top[ends[0]]), *map(len, names)}) > 1:
        raise draft.tie("this may be a header or a pair", f"header: {draft.top.line} or header: false", draft.top)
    return ListProposal(ends, False, "header")


def _numbered_pairs(draft: Draft) -> ListProposal | None:
    """Where facilities are numbers, only the shape, the diagonal and the headings tell a list from a matrix."""
    top, used = draft.top, draft.used
    header = top.cells if all(is_word(top[column]) for column in top.filled) and len(top.filled) > 1 else ()
    rows, paired, amounts = draft.rows[bool(header) :], paired_columns(header), titled(header, words.AMOUNT)
    others = [column for column in used if column not in amounts or len(rows) == len(used)]
    ends = paired or tuple((others if len(others) == 2 else used)[:2])
    pairs = _whole_pairs(rows, *ends, may_have_a_footer=bool(header))
    if not pairs or (len(used) > 3 and not paired) or not top[ends[0]]:
        return None
    found = ListProposal(ends, bool(header))
    if draft.declared.layout:
        return found
    if _shows_a_matrix(draft, rows, bool(header)):
        return None
    return _by_shape(draft, found, pairs, draft.purpose.has_edges or bool(set(amounts) - set(ends)), bool(paired))


def _whole_pairs(
    rows: list[SheetRow], first: int, second: int, *, may_have_a_footer: bool
) -> list[tuple[float, float]]:
    """Of a sample of the rows, if each has whole numbers in these columns."""
    shown = sample(rows)
    pairs = [(float(row[first]), float(row[second])) for row in shown if is_whole(row[first]) and is_whole(row[second])]
    return pairs if len(pairs) >= len(shown) - (may_have_a_footer and len(rows) > 3) else []


def _by_shape(
    draft: Draft, found: ListProposal, pairs: list[tuple[float, float]], is_vouched: bool, is_paired: bool
) -> ListProposal | None:
    """`is_vouched` says that the metric or a heading of amounts speaks for a list."""
    width, height = len(draft.used), len(draft.rows) - found.has_header
    is_numbered = height == width + 1 and counts([draft.top[column] for column in draft.used])
    if is_numbered or width - height in (0, found.has_header):
        return _square_of_pairs(draft, found, pairs, is_vouched, is_paired or (is_numbered and width == 2))
    if is_vouched or is_paired:
        return found
    shares_names = len({end for pair in pairs for end in pair}) < 2 * len(pairs)
    return replace(found, doubt="layout") if found.has_header or shares_names else None


def _square_of_pairs(
    draft: Draft, found: ListProposal, pairs: list[tuple[float, float]], is_vouched: bool, is_hinted: bool
) -> ListProposal | None:
    """Two or three numbered pairs have the shape of a matrix."""
    width, numbers = len(draft.used), sorted({end for pair in pairs for end in pair})
    has_no_gaps = numbers[-1] - numbers[0] < len(numbers)
    if width > 3 or len(set(pairs)) < len(pairs) or any(tail == head for tail, head in pairs):
        return None
    if is_vouched:
        return found
    if is_hinted and (has_no_gaps if width == 2 else len(numbers) <= 4):
        return replace(found, doubt="layout")
    if width == len(pairs) == 3 and (len(numbers) == 3 or has_no_gaps):
        raise draft.tie("this may be a matrix or a list of numbered pairs", _WAYS_OUT)
    if has_no_gaps or len(numbers) < 2 * len(pairs):
        draft.doubt("this is read as a matrix, but may be a list of numbered pairs", "layout")
    return None


def _shows_a_matrix(draft: Draft, rows: list[SheetRow], has_header: bool) -> bool:
    """By a diagonal of zeros, even with a row too few or too many, or by empty cells where a list has none."""
    used = draft.used
    side = min(len(rows), len(used))
    diagonals = [list(zip(rows[-side:], used[-side:], strict=True))] if abs(len(rows) - len(used)) < 2 else []
    diagonals += [list(zip(rows, used, strict=False))] if len(used) > 2 and len(rows) < 2 * len(used) else []
    if any(all(is_nothing(row[k]) for row, k in cells) for cells in diagonals):
        return len(used) > 2 or len(rows) < 3 or not draft.purpose.has_edges
    is_framed = any(not any(row) and row[1:] for row in draft.sheet.rows.values()) or rows[0].cells[used[-1] + 1 :]
    return not has_header and bool(
        (is_framed and not draft.declared.skip_columns) or any(len(row.filled) != len(used) for row in sample(rows))
    )


def _listed_costs(draft: Draft) -> ListProposal | None:
    """The shape of a matrix of linear costs is known."""
    (top, *body), used, shape = draft.rows, draft.used, draft.purpose.shape or (0, 0)
    if not 3 <= len(used) <= WIDEST_LIST or any(
        top[column] in draft.purpose.columns
        for column in used[2:]
        if used[3:] or (top[used[1]] in draft.purpose.columns and top[used[0]] not in draft.purpose.rows)
    ):
        return None
    has_names = [any(is_text(row[column]) for row in sample(body) or [top]) for column in used[:2]]
    width = len(used) - (has_names[0] or not top[used[0]])
    is_headed = len(used) == 3 and titled(top.cells, words.AMOUNT)
    if (len(body), width) == shape and not is_headed and not has_names[1] and not draft.declared.layout:
        return None
    who, where = titled(top.cells, words.FACILITY | words.FROM), titled(top.cells, words.LOCATION | words.TO)
    if len(who) == len(where) == 1:
        return ListProposal((who[0], where[0]), True)
    is_sure = any(is_text(row[used[1]]) for row in sample(body)) or used[2] in titled(top.cells, words.COST)
    if len(used) > 3 or not top[used[0]] or (3 - has_names[0] - shape[1] in (0, 1) and not is_sure):
        return None
    has_header = is_word(top[used[2]]) and top[used[0]] not in draft.purpose.rows
    return ListProposal((used[0], used[1]), has_header, "" if is_sure else "layout")
