"""The columns of routings, baskets and wishes. These layouts themselves are never guessed."""

from qapbnb.formats.detect import words
from qapbnb.formats.detect.draft import WIDEST_LIST, Draft
from qapbnb.formats.detect.records import choose_amounts, drop_comments, drop_notes
from qapbnb.formats.detect.words import mentioning, mostly_words, stem_of, titled
from qapbnb.formats.entries import is_word
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.tables.lists import split_names
from qapbnb.formats.tables.table import listed

_PRODUCT = frozenset(["product", "part", "item", "sku", "article", "job", "produkt", "teil", "artikel"])
_STEP = frozenset(["step", "seq", "sequence", "op", "operation", "order", "position", "no", "schritt", "vorgang"])
_PLACE = words.FACILITY - {"item"} | {"work", "workcenter", "workcentre", "station", "routing", "route", "arbeitsplatz"}
_VOLUME = words.FLOW | {"demand", "units", "loads", "pallets", "annual", "pieces", "lots", "batches"}
_ORDER = frozenset(["order", "basket", "invoice", "transaction", "receipt", "cart", "auftrag", "bestellung"])
_ITEM = frozenset(["item", "items", "sku", "skus", "product", "products", "article", "part", "artikel", "produkt"])
_AGAINST = frozenset(["not", "no", "never", "avoid", "away", "apart", "dislike", "dislikes", "nicht"])
_ORDINALS = frozenset(["first", "second", "third", "fourth", "fifth", "1st", "2nd", "3rd", "4th", "5th"])
_ARROWS = ("->", "→", "=>", ">")
_MARKS = (*_ARROWS, ",", ";", "|", "\n", " - ", "–", "/", "-", " ")  # the likeliest first
_AND = (",", ";", "\n", "|", " & ", " and ", "/")  # between wishes


def propose_routings(draft: Draft) -> None:
    top, used = draft.top, draft.used[:WIDEST_LIST]
    has_no_number = not any(map(is_numeral, top.cells))
    is_vouched = any(map(is_numeral, draft.rows[-1].cells)) or bool(mentioning(top.cells, _PRODUCT | _PLACE | _STEP))
    draft.propose_header(has_no_number and is_vouched, has_no_number and not is_vouched)
    drop_notes(draft)
    series = _series(draft)
    numeric = [k for k in used if k not in series and any(draft.cells(k)) and not mostly_words(draft.cells(k))]
    product = draft.given("product") or _product(draft, series, numeric)
    order = draft.given("order") or [k for k in titled(draft.header, _STEP) if k in numeric and k not in product][:1]
    labels = draft.cells(product[0]) if product else []
    is_long = not series and (bool(order) or len(set(labels)) < len(labels))  # with a row for each step
    steps = draft.given("steps") or series or _steps(draft, product + order, numeric, is_long)
    possible = {*numeric, *titled(draft.header, _VOLUME)} - {*product, *order, *steps}
    amount = choose_amounts(draft, sorted(set(used) - possible), _VOLUME)
    if amount is not None and draft.header and not mentioning((top[amount],), _VOLUME) and not draft.sheet.column:
        draft.doubt(f"{draft.called(amount)} is read as the volumes", "columns")
    if not is_long:
        draft.drop(row for row in draft.body[1:] if not any(row[k] for k in steps))
    if not steps[1:] and (not is_long or _has_arrows(draft.cells(steps[0]))):
        _propose_between(draft, draft.cells(steps[0]))
    if is_long and "" in labels:
        draft.propose(fill_down=True)
        draft.doubt("a row without a product is read as a step of the one above", "fill_down")
    draft.propose_columns({"product": product, "order": order, "steps": steps, "amount": amount})


def _product(draft: Draft, series: list[int], numeric: list[int]) -> list[int]:
    """The column that is headed so, or else the first, unless that holds the steps or the volumes."""
    if headed := [k for k in titled(draft.header, _PRODUCT) if k not in series]:
        return headed[:1]
    first = draft.used[0]
    return [] if first in series + titled(draft.header, _VOLUME | _PLACE) or numeric == [first] else [first]


def _steps(draft: Draft, taken: list[int], numeric: list[int], is_long: bool) -> list[int]:
    """The columns that are headed as places, or else those of text."""
    rest = [k for k in draft.used[:WIDEST_LIST] if k not in taken]
    headed = [k for k in mentioning(draft.header, _PLACE) if k in rest]
    steps = headed or [k for k in rest if k not in numeric]
    called = listed(map(draft.called, steps or rest))
    if not steps or (is_long and steps[1:]):
        raise draft.tie(f"the steps may be in any of {called}", "columns: {steps: ...}")
    if not headed and (steps[1:] or not draft.header):
        draft.doubt(f"the steps are read from {called}", "columns")
    return steps


def _has_arrows(cells: list[str]) -> bool:
    return any(arrow in cell for cell in cells for arrow in _ARROWS)


def _series(draft: Draft) -> list[int]:
    """Columns headed like Op1, Op2 and Op3, and those after them that have no heading."""
    stems = [stem_of(title) for title in draft.header]
    alike = [k for k, stem in enumerate(stems[:WIDEST_LIST]) if stem and stems.count(stem) > 1]
    alike = [k for k in alike if stems[k] == stems[alike[-1]]]
    return alike + [k for k in draft.used if alike and k > max(alike[-1], draft.top.filled[-1])]


def _propose_between(draft: Draft, cells: list[str]) -> None:
    found = [mark for mark in _MARKS if any(mark in cell for cell in cells)]
    if not found and draft.declared.between is None:
        raise draft.tie("no routing has a second step", "the mark that divides them, as in between: '>'")
    draft.propose(between=tuple(found[:1]))
    parts = [part for cell in cells for part in split_names(cell, found[:1])]
    has_others = any(mark in part for part in parts for mark in _MARKS[:-2])
    if found == [" "] or has_others or any("-" in part for part in set(parts) & set(cells)):
        draft.doubt(f"the steps are taken to be divided by {found[0]!r}", "between")


def propose_baskets(draft: Draft) -> None:
    top, dates = draft.top, mentioning(draft.top.cells, {"date", "time"})
    order = draft.given("order") or [k for k in mentioning(top.cells, _ORDER) if k not in dates]
    item = draft.given("item") or [k for k in mentioning(top.cells, _ITEM) if k not in order[:1]]
    if order and item and top[item[0]] not in draft.below(item[0]):
        draft.propose_header(True)
        is_sure = len(order) == len(item) == 1
    else:
        order, item, is_sure = draft.used[:1], draft.used[1:], _are_plain_order_lines(draft)
    if not is_sure:
        draft.doubt(f"{draft.called(order[0])} is read as the order and {draft.called(item[0])} as the item", "columns")
    drop_notes(draft)
    orders, items = draft.cells(order[0]), draft.cells(item[0])
    if len(set(orders)) == len(orders):  # each may have all its items in one cell
        draft.propose(between=tuple(mark for mark in _AND if any(mark in cell for cell in items))[:1] or None)
    draft.propose_columns({"order": order[0], "item": item[0]})


def _are_plain_order_lines(draft: Draft) -> bool:
    """Of two columns without known headings: whether there is no header, and the first has numbers in their order."""
    top, used = draft.top, draft.used
    if len(used) != 2:
        raise draft.tie("expected the columns order and item", "them, as in columns: {order: 1, item: 2}", top)
    is_data = any(top[k] in draft.below(k) or is_numeral(top[k]) for k in used)
    draft.propose_header(not is_data, not is_data)
    orders = draft.cells(used[0])
    return is_data and all(map(is_numeral, orders)) and orders == sorted(orders, key=words.roughly)


def propose_wishes(draft: Draft) -> None:
    while _is_a_title(draft):
        draft.drop([draft.top])
    name, wishes = _name_and_wishes(draft)
    people = {draft.top[name], *draft.below(name)}
    is_data = _is_wished(draft) or any(people & set(split_names(draft.top[k], _AND)) for k in wishes)
    draft.propose_header(not is_data, not is_data and not any(map(words.is_heading, draft.top.cells)))
    drop_comments(draft, name, people)
    if draft.header and not _ask_alike([draft.top[k] for k in wishes if draft.top[k]]):
        draft.doubt(f"the names under {listed(map(draft.called, wishes))} are all read as wishes", "columns")
    several = [cell for k in wishes for cell in draft.cells(k) if cell not in people]
    draft.propose(between=tuple(mark for mark in _AND if any(mark in cell for cell in several)) or None)
    draft.propose_columns({"name": name, "wishes": wishes})


def _ask_alike(titles: list[str]) -> bool:
    """As "First choice" and "Second choice" do, and "Likes" and "Dislikes" do not."""
    asked = [set(stem_of(title).split()) - _ORDINALS or {""} for title in titles]
    return not asked[1:] or (bool(set.intersection(*asked)) and _AGAINST.isdisjoint(set.union(*asked)))


def _is_a_title(draft: Draft) -> bool:
    """A lone cell may as well be someone without wishes, unless headings follow."""
    top, below = draft.top, draft.rows[:2][-1]
    return len(top.filled) == 1 and len(below.filled) > 1 and words.is_heading(below[0])


def _name_and_wishes(draft: Draft) -> tuple[int, list[int]]:
    """The names are a full column that others repeat. A column of wishes has some of them."""
    top, used = draft.top, draft.used[:WIDEST_LIST]
    cells = {k: {row[k] for row in draft.rows} - {""} for k in used}
    parts = {k: cells[k].union(*(split_names(cell, _AND) for cell in cells[k])) for k in used}
    full = [k for k in used if all(draft.below(k)) and any(cells[k] & parts[j] for j in used if j != k)]
    headed = [k for k in titled(top.cells, words.NAME | {"guest"}) if k in full]
    name = (draft.given("name") or headed or full or used)[0]
    people = {top[name], *draft.below(name)}
    wishes = [k for k in used if k != name and (parts[k] & people or (k > name and not (top[k] and full)))]
    if not (wishes := draft.given("wishes") or sorted({*wishes, *_series_of(draft, wishes)} - {name})):
        raise draft.tie("no column holds wishes", "them, as in columns: {name: 1, wishes: [2, 3]}")
    return name, wishes


def _series_of(draft: Draft, wishes: list[int]) -> list[int]:
    stems = {stem_of(draft.top[k]) for k in wishes if is_word(draft.top[k])}
    return [k for k in draft.top.filled if stem_of(draft.top[k]) in stems]


def _is_wished(draft: Draft) -> bool:
    first = draft.top[draft.top.filled[0]]
    return any(first in split_names(cell, (",", ";")) for row in draft.rows[1:] for cell in row.cells)
