"""The plan as a workbook. Users' text stays text, and is never taken for a formula."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from qapbnb.report import labels, words
from qapbnb.report.explanation import conflict_heading
from qapbnb.report.plan import Plan
from qapbnb.report.tables import Listing, columns_of, explanations, heading, listings
from qapbnb.report.text import unproved
from qapbnb.result import SearchResult

WIDEST_COLUMN = 70  # in letters
# What XML cannot hold. Direction marks stay, so that a name still matches its source, and reach only their own cell.
_ILLEGAL = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]+")


def write_workbook(path: Path, title: str, plan: Plan, search: SearchResult | None, notices: Sequence[str]) -> None:
    """The assignment comes first, where a reader of workbooks looks for it. A sheet without rows keeps its headings."""
    tables = [_with_total(plan, table) if table.name == "Costs" else table for table in listings(plan)]
    tables += [_alternatives(plan, search)] if tables else []
    book = Workbook()
    book.remove(book.worksheets[0])
    for table in (*tables, *explanations(plan, search), _summary(title, plan, search, notices)):
        _fill(book.create_sheet(table.name), table)
    if "Savings" in book:
        _add_chart(book["Savings"])
    book.save(path)


def _with_total(plan: Plan, costs: Listing) -> Listing:
    total = "total", *([] if plan.current is None else [plan.today.objective]), plan.objective
    return replace(costs, columns=columns_of([title for title, _ in costs.columns], [*costs.rows, total]))


def _alternatives(plan: Plan, search: SearchResult | None) -> Listing:
    """Each by what it changes in the best assignment."""
    rows = [
        (number, other.objective, move.facility, move.target, move.source)
        for number, other in enumerate([] if search is None else search.solutions, 1)
        for move in Plan.of(plan.problem, other, plan.permutation).moves
    ]
    headings = "Solution", *(heading(plan, word) for word in ("cost", "facility", "location")), "In the best"
    return Listing("Alternatives", "Alternatives", columns_of(headings, rows))


def _summary(title: str, plan: Plan, search: SearchResult | None, notices: Sequence[str]) -> Listing:
    problem = plan.problem
    rows: list[tuple[str, Any]] = [("Problem", labels.describe(problem)), (heading(plan, "cost"), plan.objective)]
    if search is not None:
        reason = f"{search.reason} {unproved(problem, search)}".strip()
        rows += [(heading(plan, "bound"), search.bound), ("Status", str(search.status)), ("Reason", reason)]
    if plan.current is not None:
        rows.append((heading(plan, "today"), plan.today.objective))
    if plan.saving is not None:
        rows += [(heading(plan, plan.saving_name), plan.saving[0]), ("Moves", len(plan.moves))]
    if search is not None and search.conflict:
        rows.append(("Conflict", conflict_heading(search).removesuffix(":") + "."))
    rows += [("Check the input", notice) for notice in notices]
    return Listing("Summary", title, columns_of(["Title", title], rows))


def _add_chart(sheet: Worksheet) -> None:
    """Of the second column over the first."""
    chart = BarChart()
    chart.add_data(Reference(sheet, 2, 1, 2, sheet.max_row), titles_from_data=True)
    chart.set_categories(Reference(sheet, 1, 2, 1, sheet.max_row))
    chart.x_axis.title, chart.legend, chart.varyColors = sheet["A1"].value, None, False
    chart.x_axis.delete = chart.y_axis.delete = False
    sheet.add_chart(chart, f"A{sheet.max_row + 2}")


def _legal(text: str) -> str:
    return _ILLEGAL.sub(lambda found: words.printable(found[0]), text)


def _fill(sheet: Worksheet, table: Listing) -> None:
    for number, (title, values) in enumerate(table.columns, 1):
        for row, value in enumerate([title, *values], 1):
            if isinstance(value, int) and abs(value) >= 10**15:  # a spreadsheet would round it
                value = str(value)
            cell = sheet.cell(row, number, _legal(value) if isinstance(value, str) else value)
            if row <= 1 + table.broken:
                cell.font = Font("Calibri", 11, bold=row == 1, color=None if row == 1 else "B3261E")
            if isinstance(value, str) and len(value) > WIDEST_COLUMN:
                cell.alignment = Alignment(wrap_text=True)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", value.startswith(tuple("=+-@"))  # also once it is edited
        widest = max(words.width(str(value)) for value in (title, *values))
        sheet.column_dimensions[get_column_letter(number)].width = min(widest + 3, WIDEST_COLUMN)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
