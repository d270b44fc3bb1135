"""What headings, labels and the look of cells suggest."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from qapbnb.formats.entries import EMPTY, RATING, Letters, is_mark, is_word, loosely, name_in
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import Cells, Stored


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


FROM = _set("from source src origin sender von origen origine origem")
TO = _set("to target destination dest dst receiver recipient nach destino")
FACILITY = _set("facility facilities department dept machine item guest abteilung")
LOCATION = _set("location locations loc site bay position place slot seat table room standort platz")
BIGRAM = _set("bigram bigrams digram digraph ngram")
LENGTH = _set("distance dist length metres meters km miles entfernung")
COST = _set("cost costs price rent penalty kosten")
FLOW = _set("amount flow weight value quantity qty trips volume count menge")
AMOUNT = FLOW | LENGTH | COST | _set("frequency freq w n")
NAME = _set("name names location site label")
FLOOR = _set("floor level storey story etage stockwerk")
CAPACITY = _set("capacity seats")
DEGREES = _set("lat latitude lon lng long longitude")
NOTES = _set("note notes comment comments remark remarks description bemerkung")
# Of a matrix: columns that describe a facility, and are none.
PROPERTIES = NOTES | _set("area size share percent")

_OTHER_ENDS = [("u", "v"), ("i", "j"), ("tail", "head"), ("first", "second"), ("start", "end"), ("row", "col")]
_OTHER_ENDS += [("de", "vers"), ("de", "a"), ("de", "à"), ("de", "para"), ("da", "a"), ("van", "naar")]
_OTHER_ENDS += [("quelle", "ziel"), ("shipper", "consignee"), ("pickup", "dropoff"), ("previous", "next")]
_OTHER_ENDS += [("control", "target")]
_NO_AMOUNT = NOTES | _set("id key label type kind name color colour date year timestamp timeset interval unnamed")
_NO_AMOUNT_ALONE = _set("day week month quarter period shift floor width")  # but "Week 12" may head amounts
_COUNTERS = _set("index idx no nr row line edge")
_DOCUMENTS = _set("order invoice ticket job shipment auftrag")
_SERIALS = _set("id no nr num number nummer code ref")
# Only a help: a margin under any other label is told by its sums.
_TOTALS = _set("total totals sum summe gesamt σ ∑")
_MARGINS = _TOTALS | _set("all subtotal totale totaal totaux somme suma soma gesamtergebnis итого всего 合計 合计")
_MARGINS |= _set("mean average")
_BESIDE_A_TOTAL = _set("grand sub row column col in out from to sent received flow flows trips general général of")


def words_of(cell: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", cell[:200]))  # as in OrderID
    return re.findall(r"[^\W_]+|∑", spaced.lower())


def title_of(cell: str) -> str:
    """The first word: "x (m)" and "From department" name their columns well enough."""
    return next(iter(words_of(cell)), "")


def titled(header: Cells, titles: Collection[str]) -> list[int]:
    return [column for column, cell in enumerate(header) if cell and title_of(cell) in titles]


def mentioning(header: Cells, titles: Collection[str]) -> list[int]:
    """By their first words if any, or else by later ones, as in "Ship to"."""
    return titled(header, titles) or [k for k, cell in enumerate(header) if any(w in titles for w in words_of(cell))]


def from_and_to(header: Cells) -> tuple[int, int] | None:
    source, target = mentioning(header, FROM), mentioning(header, TO)
    return (source[0], target[0]) if len(source) == len(target) == 1 and source != target else None


def is_heading(cell: str) -> bool:
    return not (FROM | TO | AMOUNT | FACILITY | LOCATION | NAME).isdisjoint(words_of(cell))


def is_only_a_heading(cell: str) -> bool:
    """As "Machine name" is, and "Machine shop" is not."""
    return is_heading(cell) and all(is_heading(word) or word in _SERIALS for word in words_of(cell))


def stem_of(cell: str) -> str:
    """What Dept A and Dept B share, or Op1 and Op2."""
    return re.sub(r" ?[0-9]+$| [abijxy]$", "", " ".join(words_of(cell))) if is_word(cell) else ""


def paired_columns(header: Cells) -> tuple[int, int] | None:
    """Two neighbours that are headed alike, as u and v, or Dept A and Dept B, and like no third."""
    titles, stems = [" ".join(words_of(cell)) for cell in header], list(map(stem_of, header))
    for k in range(len(titles) - 1):
        are_alike = stems[k] and stems[k] == stems[k + 1] and stems.count(stems[k]) == 2
        if are_alike or (titles[k], titles[k + 1]) in _OTHER_ENDS:
            return k, k + 1
        if (titles[k + 1], titles[k]) in _OTHER_ENDS:
            return k + 1, k
    return None


def is_no_amount(title: str, cells: list[str]) -> bool:
    """Whether a column only identifies or describes its rows."""
    words = words_of(title)
    if words and words[0] in AMOUNT:
        return False
    if " ".join(words) in _NO_AMOUNT_ALONE:
        return True
    if words and ((words[1:] and words[-1] in _SERIALS) or words[0] in _NO_AMOUNT or title.endswith(("ID", "Id"))):
        return True
    if words[-1:] and words[-1] in _DOCUMENTS:
        return ascends(cells)
    return (not words or words[-1] in _COUNTERS) and ascends(cells) and cells[0] in ("0", "1")


def ascends(cells: Sequence[str]) -> bool:
    """As serial numbers do."""
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 19]
    return len(numbers) == len(cells) > 2 and numbers == sorted(set(numbers))


def counts(cells: Sequence[str]) -> bool:
    """Whether these only number their rows or columns, from 0 or 1."""
    return any(list(cells) == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def is_a_run(cells: Sequence[str]) -> bool:
    """As 101, 102, 103."""
    return ascends(cells) and int(cells[-1]) - int(cells[0]) < len(cells)


def is_rating(cell: str, letters: Letters | None) -> bool:
    return cell in (letters or ()) or bool(RATING.fullmatch(cell))


def is_nothing(cell: str) -> bool:
    return cell in EMPTY or bool(re.fullmatch(r"[+-]?0+([.,]0*)?(e\+00)?", cell))


def is_text(cell: str, letters: Letters | None = None) -> bool:
    """Whether a cell can be no entry of a matrix: no number, however mistyped, no mark and no rating."""
    if not is_word(cell) or is_mark(cell) or is_rating(cell, letters):
        return False
    return not re.fullmatch(r"[-+$€£¥~<>(]? ?[0-9][^ ]*( [^ ]{1,8})?|#[A-Z/0]+[!?]", cell)


def mostly_words(cells: Iterable[str]) -> bool:
    kinds = [is_word(cell) for cell in cells if cell not in EMPTY]
    return 2 * sum(kinds) > len(kinds)


def roughly(cell: str) -> float:
    """Enough to tell a sum. The numbers are read in earnest later, and whatever is none counts 0 here."""
    if not is_numeral(cell):
        return 0
    is_grouped = not isinstance(cell, Stored) and ("," in cell or "'" in cell) and not cell.startswith("0")
    try:
        value = float((re.sub(r"[,.'](?=[0-9]{3}([,.']|$))", "", cell) if is_grouped else cell).replace(",", "."))
    except ValueError:
        return 0
    return value if math.isfinite(value) and abs(value) < 1e200 else 0


def respellings(cells: Iterable[str], known: Sequence[str]) -> dict[str, str]:
    """The names that differ from a known one only loosely, each with the known spelling."""
    names, exact = dict.fromkeys(map(name_in, cells)), set(known)
    others = [name for name in known if name not in names]
    unused, strange = {loosely(name): name for name in others}, [name for name in names if name not in exact]
    if len(unused) < len(others) or len(set(map(loosely, strange))) < len(strange):
        return {}
    return {name: unused[loosely(name)] for name in strange if loosely(name) in unused}


def is_total(label: str) -> bool:
    """Whether this can only be a total."""
    words = set(words_of(label))
    return bool(words & _TOTALS) and words <= _TOTALS | {"grand"}


def suggests_a_margin(label: str) -> bool:
    words = set(words_of(label))
    return bool(words & _MARGINS) and words <= _MARGINS | _BESIDE_A_TOTAL


def mentions_a_margin(label: str) -> bool:
    """As "Saw Total" does."""
    return not _MARGINS.isdisjoint(words_of(label))
