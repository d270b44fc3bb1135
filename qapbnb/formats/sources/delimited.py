"""Text as cells: delimited, in Markdown, in brackets, or as networkx lists edges."""

import contextlib
import csv
import io
import re
from functools import partial
from itertools import islice

from qapbnb.errors import InputError
from qapbnb.formats.notices import pin
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import MAX_CELLS, MAX_ROWS, Rows, Sheet, edge_sheet, trimmed
from qapbnb.formats.text import count_words
from qapbnb.problem.arrays import MAX_SIZE

_MAX_COLUMNS = 2**14  # as in Excel, which may pad a row to its full width
_SAMPLE_LINES = 50
_SAMPLE_WIDTH = 2000

_ONLY_DASHES = re.compile(r"^[-|:+ ]++$", re.MULTILINE)
_BRACKETED = re.compile(r"\s*+\[\s*+(?:\[[^][]*+\][\s,]*+)++\]\s*+")
_EDGE_WITH_DATA = re.compile(r"([^{]++)\{((?:'.*)?)\}")
_ATTRIBUTE = re.compile(r"'([^']{1,40})': (?:np\.\w+\()?([^,)]*)")


def split_cells(text: str, name: str, separator: str | None = None, *, otherwise: str = " ") -> Sheet:
    """`otherwise` is the separator of a text that shows none."""
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # the fence of a pasted block
    if hint := re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE):  # Excel's way to declare it
        separator, text = separator or hint[1], text[hint.end() - 1 :]
    if separator is None:
        if sheet := _bracketed(text, name) or _markdown(text, name) or _edges_with_data(text, name):
            return sheet
        pin(separator=(separator := _separator(text) or otherwise))
    return _delimited(text, separator, name)


def _delimited(text: str, separator: str, name: str) -> Sheet:
    _check_size(text.count("\n"), text, separator, name)
    if separator == " ":
        text = "\n".join(map(str.strip, text.replace("\t", " ").split("\n")))
    rows = _with_bare_quotes(text, separator) or _quoted(text, separator, name)
    return Sheet(name, _without_comments(rows, separator) if "#" in text or "%" in text else rows, separator)


def _check_size(rows: int, text: str, separator: str, name: str) -> None:
    if rows > MAX_ROWS or (count_words(text) if separator == " " else text.count(separator)) > MAX_CELLS:
        raise InputError(f"{name}: the table has more cells than the limit of {MAX_SIZE:,} locations allows")


def _without_comments(rows: Rows, separator: str) -> Rows:
    """Without the lines that start with # or %, and cannot be rows of the table. "#3" may be a name, and "#" a key."""
    marked = {line: cells for line, cells in rows.items() if cells and cells[0].startswith(("#", "%"))}
    width = next((len(rows[line]) for line in reversed(rows) if line not in marked and any(rows[line])), 0)
    for line, cells in marked.items() if width > 1 else ():
        has_numbers, is_sentence = any(map(is_numeral, cells[1:])), separator == " " and cells[0] in ("#", "%")
        if len(cells) != width:
            is_comment = is_sentence or not has_numbers
        else:
            is_comment = width > 2 and is_sentence and not has_numbers
        if is_comment or (cells[0].startswith(("# ", "% ")) and len(cells[0]) > 8 and not any(cells[1:])):
            del rows[line]
    return rows


def _bracketed(text: str, name: str) -> Sheet | None:
    """As Python prints a list of lists or of tuples, or an array; or as MATLAB takes a matrix."""
    if array := re.match(r"\s*+(?:np\.)?array\(", text):
        text = text[array.end() : text.rfind("]") + 1]
    if re.fullmatch(r"\s*+\[[^][;]*+;[^][]*+\]\s*+", text):
        text = "[" + text.replace(";", "][") + "]"
    if re.match(r"\s*\[\s*\(", text):
        text = text.translate(str.maketrans("()'", '[]"'))
    if not _BRACKETED.fullmatch(text):
        return None
    _check_size(text.count("["), text, "[", name)
    rows = (" ".join(row.replace(",", " ").split()) for row in re.findall(r"\[([^][]*)\]", text))
    return _delimited("\n".join(rows), " ", name)


def _quoted(text: str, separator: str, name: str) -> Rows:
    end = re.escape(separator)
    is_spaced = separator == " " or (' "' in text and bool(re.search(rf'(?m)(^|{end}) ++"[^{end}\n]', text)))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=is_spaced)
    rows, line, last, is_odd = {}, 1, text.count("\n"), text.count('"') % 2
    try:
        for cells in reader:
            # A quote that is never closed swallows the rest of the file.
            if is_odd and cells and cells[-1].endswith("\n") and reader.line_num >= last:
                raise csv.Error("a quotation mark is never closed")
            if len(cells) > _MAX_COLUMNS:
                raise csv.Error(f"{len(cells):,} cells are beyond the limit of {MAX_SIZE:,} locations")
            if cells:
                rows[line] = tuple(map(trimmed, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}") from None
    return rows


def _with_bare_quotes(text: str, separator: str) -> Rows | None:
    """The rows, if a quotation mark is a key of a keyboard here: so read, and only so, they are all as long."""
    end = re.escape(separator)
    if '"' not in text or not re.search(rf'(?m)(^|{end})"[^{end}\n]?({end}|$)', text):
        return None
    lines = text.split("\n")
    full = [line for line in lines if separator in line]
    split = partial(str.split, sep=None if separator == " " else separator)
    if len({len(split(line)) for line in full}) != 1 or len(split(full[0])) > _MAX_COLUMNS:
        return None
    if separator == " " and not any(line.count('"') % 2 for line in full):
        return None
    with contextlib.suppress(csv.Error):
        usual = [len(cells) for cells in csv.reader(full, delimiter=separator, skipinitialspace=True, strict=True)]
        if len(usual) == len(full) and len(set(usual)) == 1:
            return None
    rows = {}
    for number, line in enumerate(lines, 1):
        cells = split(line)
        for k, cell in enumerate(cells):
            if cell.startswith('"') and (len(cell) > 2 or (cell == '""' and len(cells) > 2)):
                if not cell.endswith('"'):
                    return None
                cells[k] = cell[1:-1].replace('""', '"')
        rows[number] = tuple(map(trimmed, cells))
    return rows


def _separator(text: str) -> str | None:
    """Of those that split most lines, the one that leaves the most text in numbers, then even rows, then most cells.

    csv.Sniffer cannot do this: titles and decimal commas mislead it.
    """
    lines = (
        line for line in islice(io.StringIO(text), 100 * _SAMPLE_LINES) if line.strip() and not line.startswith("# ")
    )
    sample = [line[:_SAMPLE_WIDTH] for line in islice(lines, _SAMPLE_LINES)]
    scores = {}
    for separator in "\t;|,":
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if line.count('"') % 2 == 0
            else line.split(separator)
            for line in sample
        ]
        if 2 * sum(len(row) > 1 for row in rows) >= max(len(rows), 1):
            cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
            is_even = len({len(row) for row in rows}) == 1
            scores[separator] = sum(len(cell) for cell in cells if is_numeral(cell)), is_even, len(cells)
    return max(scores, key=scores.__getitem__, default=None)


def _markdown(text: str, name: str) -> Sheet | None:
    """The one table of a Markdown text, or of a database's console, without the prose around it."""
    if "|" not in text or not _ONLY_DASHES.search(text):
        return None
    _check_size(text.count("\n"), text, "|", name)
    lines = text.split("\n")
    if not (rules := [k for k, line in enumerate(lines) if _is_rule(line)]):
        return None
    start = rules[0] - 1 if rules[0] and "|" in lines[rules[0] - 1] else rules[0]
    stop = next((k for k in range(rules[0], len(lines)) if "|" not in lines[k] and not _is_rule(lines[k])), len(lines))
    if second := next((k for k in rules if k > stop), None):
        raise InputError(f"{name}, line {second}: a second table starts here; keep one table in a file")
    has_border = lines[rules[0]].lstrip().startswith(("|", "+"))
    rows = {}
    for k in sorted(set(range(start, stop)) - set(rules)):
        line = lines[k].strip()
        cells = re.split(r"(?<!\\)\|", line.removeprefix("|").removesuffix("|") if has_border else line)
        rows[k + 1] = tuple(map(_plain, cells))
    return Sheet(name, rows, "|")


def _is_rule(line: str) -> bool:
    """The line below a header. A row of dashes for empty cells has no such bars at both ends."""
    if ("|" not in line and "-+" not in line) or "-" not in line or not _ONLY_DASHES.fullmatch(line):
        return False
    return "---" in line or ":" in line or (line[0] == line[-1] == "|" and "||" not in line)


def _plain(cell: str) -> str:
    cell = cell.strip().replace("\\|", "|")
    for emphasis in "**", "__", "*", "`":
        if len(cell) > 2 * len(emphasis) and cell.startswith(emphasis) and cell.endswith(emphasis):
            cell = cell[len(emphasis) : -len(emphasis)]
    return cell


def _edges_with_data(text: str, name: str) -> Sheet | None:
    """Lines such as `a b {'weight': 3}`."""
    if not text[-100:].rstrip().endswith("}"):
        return None
    _check_size(text.count("\n"), text, ":", name)
    edges = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()) or line.startswith("# "):
            continue
        if not (edge := _EDGE_WITH_DATA.fullmatch(line)):
            return None
        ends = edge[1][:-1].split(edge[1][-1])
        if len(ends) != 2:  # the nodes of a grid are tuples
            ends = re.findall(r"\([^()]*\)", edge[1])
        if len(ends) != 2:
            raise InputError(f"{name}, line {number}: expected two names; write the list with delimiter=','")
        edges[number] = ends[0], ends[1], dict(_ATTRIBUTE.findall(edge[2]))
    return edge_sheet(name, edges)
