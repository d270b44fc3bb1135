"""The layouts whose rows give pairs: `list`, and the raw data of `routings`, `baskets` and `wishes`."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.entries import is_whole, keys_of, loosely, without_case
from qapbnb.formats.notices import doubt, warn
from qapbnb.formats.statement import at, position
from qapbnb.formats.tables.edges import Edges
from qapbnb.formats.tables.table import Place, Table, first_repeat, listed
from qapbnb.problem.arrays import Number, as_matrix, check_flows, check_size, pack, plus
from qapbnb.problem.axis import Axis
from qapbnb.problem.names import NamedMatrix, Names, suggestion

logger = logging.getLogger(__name__)

_ITEMS_AT_ONCE = 500
_SEVERAL = re.compile(r" ?[,;&+/] ?| and ")
_STAND_IN = re.compile(r"[-–—?]+|\((blank|empty|none)\)|NULL|null|None|NA|<NA>|TBD|(Source|Notes?):.*")


def read_pairs(table: Table) -> Edges:
    """Under any layout that gives pairs."""
    readers = {"routings": _routings, "baskets": _baskets, "wishes": _wishes}
    return readers.get(str(table.spec.layout), _list)(table)


def read_listed_costs(table: Table, facilities: Axis, locations: Axis) -> NamedMatrix:
    """A pair that is not listed costs `missing`, or nothing."""
    who, where = (_indices(table, table.needed(end), axis) for end, axis in (("from", facilities), ("to", locations)))
    pairs, name = list(zip(who, where, strict=True)), table.sheet.name
    costs: dict[tuple[int, int], Number] = {}
    for pair, cost in zip(pairs, table.required(table.needed("amount"), "the cost"), strict=True):
        costs[pair] = plus(costs.get(pair, 0), cost)
    if (k := first_repeat(pairs)) is not None:
        doubt(f"{table.sheet.place(table.lines[k])}: this pair is listed again, and is added up", add_repeats=True)
    if free := sorted(set(range(locations.count)) - set(where)):
        doubt(f"{name} never mentions {locations.listed(*free)}, where every facility then costs nothing", missing=0)
    rest = table.spec.missing or 0
    numbers = pack([*costs.values(), rest])
    values = np.full((facilities.count, locations.count), numbers[-1], numbers.dtype)
    values[tuple(np.array(list(costs)).T)] = numbers[:-1]
    return NamedMatrix(as_matrix(values, name, infinite=True), name, facilities.names, locations.names)


def stated_size(table: Table) -> list[int]:
    """The numbers of `size_row`: the size, and perhaps the number of columns or of edges."""
    line = table.spec.size_row or 0
    cells = [cell for cell in table.sheet.rows[line] if cell]
    if not all(map(is_whole, cells)):
        raise InputError(f"{table.sheet.place(line)}: expected the size, found {' '.join(cells)!r:.40}")
    check_size(int(float(cells[0])), table.sheet.name, table.purpose.most_names)
    return [int(float(cell)) for cell in cells]


def _list(table: Table) -> Edges:
    check_size(len(table.sheet.nodes or ()), table.sheet.name, table.purpose.most_names)
    ends, place = _ends(table)
    names = table.sheet.nodes or _checked_names(table, ends, place)
    if table.spec.size_row:
        names = _numbered(table, ends, place)
    logger.info("%s lists %d rows with %d different names.", table.sheet.name, len(table.rows), len(names))
    amounts = None
    if (column := table.column("amount")) is not None:
        cells = table.cells(column)
        if all(map(table.is_blank, cells)):
            raise InputError(f"{table.place_in(column)(0)}: the column of amounts is empty; declare another as amount")
        is_flow = table.purpose.role == "flow"
        amounts = table.numbers(cells, table.place_in(column)) if is_flow else table.required(column, "the distance")
    return Edges.of(table, names, ends, amounts, _is_directed(table))


def _ends(table: Table) -> tuple[list[str], Place]:
    """The from and the to of each row, one after the other."""
    if (column := table.column("bigram")) is not None:
        keys = list(map(keys_of, table.cells(column)))
        for k in (k for k, pair in enumerate(keys) if len(pair) != 2):
            raise InputError(f"{table.place_in(column)(k)}: {''.join(keys[k])!r:.40} is no bigram of two characters")
        aliases = table.spec.aliases or {}
        return [aliases.get(key, key) for pair in keys for key in pair], lambda k: table.place_in(column)(k // 2)
    columns, cells = (table.needed("from"), table.needed("to")), [""] * (2 * len(table.rows))
    cells[::2], cells[1::2] = map(table.labels, columns)

    def place(k: int) -> str:
        return table.place_in(columns[k % 2])(k // 2)

    return cells if table.sheet.nodes else table.names(cells, place), place


def _is_directed(table: Table) -> bool | None:
    """By the spec, or by a column such as Gephi's Type."""
    if table.spec.directed is not None or (column := table.column("direction")) is None:
        return table.spec.directed
    kinds = {cell.lower() for cell in set(table.cells(column))}
    return {"directed": True, "undirected": False}.get(kinds.pop()) if len(kinds) == 1 else None


def _numbered(table: Table, ends: list[str], place: Place) -> Names:
    n, *counts = stated_size(table)
    if counts and counts[-1] != len(table.rows):
        line = table.sheet.place(table.spec.size_row or 0)
        raise InputError(f"{line}: {counts[-1]} edges are announced, but {len(table.rows)} follow")
    ends[:] = [without_case(end) for end in ends]
    names = tuple(map(str, range(n) if "0" in ends else range(1, n + 1)))
    for end in set(ends) - set(names):
        raise InputError(f"{place(ends.index(end))}: {end!r:.40} is none of the {n} nodes that are announced")
    return names


def _checked_names(table: Table, mentions: list[str], place: Place) -> Names:
    """In order of appearance, or of size. A list has no header to check them against, so a slip would be a new one."""
    names = dict.fromkeys(mentions)
    check_size(len(names), table.sheet.name, table.purpose.most_names)
    spellings: dict[str, str] = {}
    are_keys = 2 * sum(len(name) == 1 for name in names) > len(names)
    for name in () if table.spec.exact_names or table.purpose.is_listed else names:
        is_key = len(name) == 1 and not name.isdigit()
        parts = [part for part in _SEVERAL.split(name) if part]
        if (other := spellings.setdefault(name if is_key else loosely(name), name)) != name:
            cause, way_out = f"{name!r} is spelled {other!r} elsewhere", "aliases if the two are one"
            is_a_slip = without_case(name) == without_case(other)
        elif len(parts) > 1 and any(part in names for part in parts):
            cause, way_out = f"{name!r} may be several names", "layout: wishes if it is"
            is_a_slip = all(part in names for part in parts) and bool(re.search("[,;]", name))
        elif not are_keys and _STAND_IN.fullmatch(name):
            cause, way_out, is_a_slip = f"{name!r} may stand for no name", "", False
        else:
            continue
        if is_a_slip:
            raise InputError(f"{place(mentions.index(name))}: {cause}; declare {way_out}, or else exact_names: true")
        doubt(f"{place(mentions.index(name))}: {cause}, but is read as a name of its own", exact_names=True)
    return tuple(sorted(names, key=lambda name: (len(name), name)) if all(map(str.isdecimal, names)) else names)


def _indices(table: Table, column: int, axis: Axis) -> list[int]:
    words = table.names(table.labels(column), table.place_in(column))
    first = int(axis.names is not None or "0" not in words)
    if not first:
        warn(f"{table.sheet.name}: there is a {axis.kind} 0, so the numbers of that column count from 0.")
    index = {}
    for k, word in enumerate(words):
        if word not in index:
            with at(table.place_in(column)(k)):
                index[word] = position(word, axis, first)
    return [index[word] for word in words]


def split_names(cell: str, marks: Sequence[str]) -> list[str]:
    parts = re.split("|".join(map(re.escape, sorted(marks, key=len, reverse=True))), cell) if marks else [cell]
    return [part.strip() for part in parts if part.strip()]


def _names_by_row(table: Table, key: str, whole: Sequence[str] = ()) -> tuple[list[list[str]], list[str], Place]:
    """The names in these columns, by row and as one list. A cell is split at `between`, unless it is one of `whole`."""
    columns, marks, kept = table.columns(key), table.spec.between or (), set(whole)
    found = [
        (k, column, part)
        for k, row in enumerate(table.rows)
        for column in columns
        if column < len(row) and not table.is_blank(row[column])
        for part in split_names(row[column], () if row[column] in kept else marks)
    ]

    def place(at: int) -> str:
        return table.place_in(found[at][1])(found[at][0])

    names = table.names([part for *_, part in found], place)
    by_row: list[list[str]] = [[] for _ in table.rows]
    for (k, *_), name in zip(found, names, strict=True):
        by_row[k].append(name)
    if not names:
        raise InputError(f"{table.sheet.name}: there are no {key}; declare their columns")
    return by_row, names, place


def _groups(table: Table, key: str) -> list[list[int]]:
    """The rows of each product, or order."""
    groups: dict[str, list[int]] = {}
    for k, label in enumerate(table.labels(column := table.needed(key))):
        if not label:
            cause = f"the {key} is missing; if it is that of the row above, declare fill_down: true"
            raise InputError(f"{table.place_in(column)(k)}: {cause}")
        groups.setdefault(label, []).append(k)
    return list(groups.values())


def _routings(table: Table) -> Edges:
    """Each step adds its product's volume to the flow to the next."""
    steps, mentions, place = _names_by_row(table, "steps")
    is_long = len(table.columns("steps")) == 1 and not table.spec.between
    products = _in_order(table, _groups(table, "product")) if is_long else [[k] for k in range(len(steps))]
    for k in (k for k, names in enumerate(steps) if is_long and not names):
        raise InputError(f"{table.sheet.place(table.lines[k])}: the step is missing")
    ends: list[str] = []
    amounts = []
    for rows, volume in zip(products, _volumes(table, products), strict=True):
        for pair in pairwise(name for k in rows for name in steps[k]):
            ends += pair
            amounts.append(volume)
    return Edges.of(table, _checked_names(table, mentions, place), ends, amounts, table.spec.directed)


def _in_order(table: Table, products: list[list[int]]) -> list[list[int]]:
    if (column := table.column("order")) is None:
        return products
    order = table.required(column, "the number of the step")
    for rows in products:
        if (k := first_repeat([order[k] for k in rows])) is not None:
            raise InputError(f"{table.place_in(column)(rows[k])}: the product has two steps of this number")
    return [sorted(rows, key=order.__getitem__) for rows in products]


def _volumes(table: Table, products: list[list[int]]) -> list[Number]:
    if (column := table.column("amount")) is None:
        return [1] * len(products)
    cells, place = table.cells(column), table.place_in(column)
    numbers, volumes = table.numbers(cells, place), []
    for rows in products:
        if not (given := [k for k in rows if not table.is_blank(cells[k])]):
            raise InputError(f"{place(rows[0])}: the volume is missing")
        for k in (k for k in given if numbers[k] != numbers[given[0]]):
            raise InputError(f"{place(k)}: the product's volume is {cells[given[0]]} in another row")
        volumes.append(numbers[given[0]])
    return volumes


def _baskets(table: Table) -> Edges:
    """Each two items of an order add 1, from the earlier of the facilities to the later."""
    from scipy.sparse import coo_array, triu

    column, orders = table.needed("item"), _groups(table, "order")
    items, mentions, place = _names_by_row(table, "item")
    for k in (k for k, names in enumerate(items) if not names):
        raise InputError(f"{table.place_in(column)(k)}: the item is missing; declare skip_rows: [{table.lines[k]}]")
    names = _checked_names(table, mentions, place)
    index = {name: i for i, name in enumerate(names)}
    baskets = ({index[item] for k in rows for item in items[k]} for rows in orders)
    spots = np.array([(order, i) for order, basket in enumerate(baskets) for i in basket])
    holds = coo_array((np.ones(len(spots), np.int64), tuple(spots.T))).tocsr()
    pairs, amounts, by_item = [], [], holds.T.tocsr()
    for first in range(0, len(names), _ITEMS_AT_ONCE):  # so that too many flows are refused before they fill the memory
        together = triu(by_item[first : first + _ITEMS_AT_ONCE] @ holds, first + 1)
        pairs.append((first + together.row.astype(np.int64)) * len(names) + together.col)
        amounts.append(together.data)
        check_flows(sum(map(len, pairs)), table.sheet.name)
    return Edges(table, names, np.concatenate(pairs), np.concatenate(amounts), table.spec.directed)


def _wishes(table: Table) -> Edges:
    """Each wish adds 1, from the one who has it."""
    column = table.needed("name")
    people = table.names(table.labels(column), table.place_in(column))
    wishes, wished, place = _names_by_row(table, "wishes", table.cells(column))
    n = len(people)
    names = _checked_names(table, people + wished, lambda k: table.place_in(column)(k) if k < n else place(k - n))
    if (strangers := sorted(set(wished) - set(people))) and not table.purpose.is_listed:
        hint = suggestion(strangers[0], people) * (len(strangers) == 1)
        said = f"{listed(map(repr, strangers))}{hint}, with no row, is read as one more name"
        doubt(f"{place(wished.index(strangers[0]))}: {said}", exact_names=True)
    ends = [end for person, others in zip(people, wishes, strict=True) for other in others for end in (person, other)]
    return Edges.of(table, names, ends, None, table.spec.directed)
