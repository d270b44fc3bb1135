"""Excel workbooks as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.foreign import refuse_archive
from qapbnb.formats.notices import doubt, pin
from qapbnb.formats.numerals import is_numeral
from qapbnb.formats.sources.cells import MAX_CELLS, MAX_ROWS, Sheet, Stored, Uncalculated, parsing, trimmed
from qapbnb.formats.text import MAX_BYTES
from qapbnb.problem.arrays import MAX_SIZE
from qapbnb.problem.names import suggestion

MAX_UNPACKED_BYTES = 4 * MAX_BYTES  # XML is wordy

_ESCAPED_CONTROL = re.compile("_x00[01][0-9A-F]_")  # _x000D_ is half of a line break


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, name: str, title: str | None, part: str | None, role: str) -> Sheet:
    """`part` is Sheet, Sheet#Column or Column. By default, the sheet is named for its role or alone has numbers."""
    import openpyxl

    def opened(*, data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    with parsing(name, ".xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        refuse_archive(archive.namelist(), name)
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{name}: the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        book = opened(data_only=True)
        title, column = (title, part) if title else _sheet_and_column(part, book.sheetnames)
        title = _choose(book.worksheets, name, title, role)
        pin(sheet=title)
        name = f"{name}#{title}" if len(book.worksheets) > 1 else name
        # openpyxl has no public way to a sheet's XML, which is counted in a moment and parsed in a minute.
        markup = archive.read(vars(book[title])["_worksheet_path"])
        _check_size(markup, name)
        results = _cells(book[title], name)
        if not re.search(rb"[<:]f[ >/]", markup):
            return Sheet(name, {line: tuple(_text(cell.value) for cell in row) for line, row in results}, None, column)
        result_of = partial(_result, is_stale=_is_stale(archive))
        both = zip(results, _cells(opened(data_only=False)[title], name), strict=True)
        return Sheet(
            name, {line: tuple(map(result_of, row, sources)) for (line, row), (_, sources) in both}, None, column
        )


def _check_size(markup: bytes, name: str) -> None:
    """A list is long and narrow, and a matrix has at most MAX_SIZE rows and columns, with some margins."""
    rows, cells = markup.count(b"</row>"), markup.count(b"</c>")
    if rows > MAX_ROWS or cells > MAX_CELLS or cells > max(1.1 * MAX_SIZE**2, rows * MAX_SIZE // 10):
        raise InputError(f"{name}: the sheet has more cells than the limit of {MAX_SIZE:,} locations allows")


def _is_stale(archive: zipfile.ZipFile) -> bool:
    """Whether the program that wrote the workbook left its formulas to be worked out by the one that opens it."""
    # openpyxl says yes to this wherever the file says nothing.
    books = (archive.read(member) for member in archive.namelist() if member.endswith("workbook.xml"))
    return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book) for book in books)


def _sheet_and_column(part: str | None, titles: list[str]) -> tuple[str | None, str | None]:
    if part is None or part in titles:
        return part, None
    title, mark, column = part.rpartition("#")
    return (title, column) if mark else (None, part) if len(titles) == 1 else (part, None)


def _choose(sheets: list[Any], name: str, title: str | None, role: str) -> str:
    titles = [sheet.title for sheet in sheets]
    if title is not None and title not in titles:
        raise InputError(f"{name}: there is no sheet named {title!r}{suggestion(title, titles)}")
    if title is not None or len(sheets) == 1:
        return title or titles[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in visible if sheet.title.strip().lower() in (role, role + "s")]
    used = [] if named else [sheet for sheet in visible if any(_texts(sheet, name))]
    candidates = named or [sheet for sheet in used if len(used) == 1 or any(map(is_numeral, _texts(sheet, name)))]
    if len(candidates) != 1:
        listed = ", ".join(map(repr, titles))
        raise InputError(f"{name} has the sheets {listed}; say which is the {role} table, as in {name}#{titles[0]}")
    if len(used) > 1:
        doubt(f"{name}: the {role} table is read from the only sheet with numbers", sheet=candidates[0].title)
    return candidates[0].title


def _texts(sheet: Any, name: str) -> Iterator[str]:
    return (_text(cell.value) for _, row in _cells(sheet, name) for cell in row)


def _cells(sheet: Any, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if line > MAX_ROWS or count > MAX_CELLS:
            raise InputError(f"{name}: the sheet has more cells than the limit of {MAX_SIZE:,} locations allows")
        yield line, row


def _result(result: Any, source: Any, is_stale: bool) -> str:
    """For a formula, openpyxl stores nothing and XlsxWriter stores 0. One that gave "" has the type "str"."""
    is_missing = result.value is None and result.data_type == "n"
    if source.data_type == "f" and (is_missing or (is_stale and result.value == 0)):
        return Uncalculated("0")
    return _text(result.value)


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else trimmed(_ESCAPED_CONTROL.sub(" ", str(value)))
