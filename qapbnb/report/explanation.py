"""A result's conflict, prices and savings, as tables for a terminal and as fields of the JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from qapbnb.report import words
from qapbnb.result import SearchResult, Status, WhatIf

MOST_CONDITIONS = 20  # on the screen, of a conflict that is not minimal


def conflict_heading(search: SearchResult) -> str:
    if len(search.conflict or ()) == 1:
        return "This condition cannot hold:"
    if search.conflict_is_minimal:
        return "These conditions cannot hold together, and none of them is spare:"
    return "These conditions cannot hold together. The search among them was cut short, so some may be spare:"


def explanation_tables(search: SearchResult, saving_name: str) -> list[Sequence[Sequence[str]]]:
    """Each has its headings as the first row."""
    conflict = search.conflict or []
    if not search.conflict_is_minimal and len(conflict) > MOST_CONDITIONS:
        conflict = [*conflict[:MOST_CONDITIONS], f"And {len(conflict) - MOST_CONDITIONS} more."]
    prices = [(words.number(price.gain), *_cells(price), price.condition) for price in search.prices or ()]
    savings = [(str(entry.moves), words.number(entry.saving), *_cells(entry)) for entry in search.savings or ()]
    return [
        [[conflict_heading(search)], *([f"  {condition}"] for condition in conflict)],
        [("gain", "objective", "proved", "without the condition"), *prices],
        [("moves", saving_name, "objective", "proved"), *savings],
    ]


def explanation_fields(search: SearchResult) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if search.conflict is not None:
        fields = {"conflict": search.conflict, "conflict_is_minimal": search.conflict_is_minimal}
    for name, entries in ("prices", search.prices), ("savings", search.savings):
        if entries is not None:
            fields[name] = [
                {key: value for key, value in asdict(entry).items() if value or key != "shapes"} for entry in entries
            ]
    return fields


def _cells(entry: WhatIf) -> tuple[str, str]:
    if entry.status == Status.INFEASIBLE:
        return "infeasible", "yes"
    proved = "yes" if entry.status == Status.OPTIMAL else f"no, bound {words.number(entry.bound)}"
    return words.number(entry.objective), proved
