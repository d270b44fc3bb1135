"""The tables on an assignment. The page and the workbook show the same ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qapbnb.problem import conditions_of, premises_of
from qapbnb.problem.floor import CellFloor
from qapbnb.problem.rational import exact
from qapbnb.report import labels, words
from qapbnb.report.explanation import conflict_heading
from qapbnb.report.plan import Plan
from qapbnb.report.rules import standings
from qapbnb.result import SearchResult, Status, WhatIf

MOST_NAMED_MOVES = 12


@dataclass(frozen=True)
class Listing:
    name: str  # of its sheet, and in lower case its id in the page
    title: str
    columns: list[tuple[str, Sequence[Any]]]  # each a heading, and texts, or numbers and None
    note: str = ""
    bars: bool = False  # for the last column
    broken: int = 0  # how many of the first rows

    @property
    def rows(self) -> list[tuple]:
        return list(zip(*(cells for _, cells in self.columns), strict=True))


def listings(plan: Plan) -> list[Listing]:
    """Some may have no rows."""
    tables = () if plan.permutation is None else (_assignment, _by_location, _moves, _costs, _conditions)
    return [table(plan) for table in tables]


def explanations(plan: Plan, search: SearchResult | None) -> list[Listing]:
    """Those that the search has."""
    if search is None:
        return []
    conflict = Listing("Conflict", conflict_heading(search), [("Condition", search.conflict or [])])
    return [table for table in (conflict, _savings(plan, search), _prices(plan, search)) if table.rows]


def heading(plan: Plan, word: str) -> str:
    """In the user's words; or for a cost, with its unit."""
    noun, unit = labels.nouns(plan.problem).get(word), labels.unit_of(plan.problem).strip()
    return words.capital(noun or (f"{word} ({unit})" if unit else word))


def _assignment(plan: Plan) -> Listing:
    problem, names, places = plan.problem, labels.facility_labels(plan.problem), labels.place_labels(plan.problem)
    columns: list[tuple[str, Sequence[Any]]] = [
        (heading(plan, "facility"), names),
        (heading(plan, "location"), [places[j] for j in plan.permutation or ()]),
    ]
    if any(groups := labels.group_names(problem)):
        columns.append(("Group", [group or "" for group in groups]))
    if problem.lengths is not None:
        columns.append(("Length", problem.lengths.astype(float).tolist()))
    if isinstance(floor := premises_of(problem), CellFloor):
        cell = math.prod(map(exact, floor.grid.cell))
        columns.append(("Area", [float(cell * math.prod(shape)) for shape in floor.shapes(plan.permutation or ())]))
    if (problem.sizes != 1).any():
        columns.append(("Size", problem.sizes.astype(float).tolist()))
    columns.append((heading(plan, "cost"), plan.shares))
    order = sorted(range(len(names)), key=lambda i: words.alphabetical(names[i]))
    columns = [(title, [cells[i] for i in order]) for title, cells in columns]
    note = f"Each {labels.nouns(problem)['facility']} bears its own costs, and half of those that it has with another."
    return Listing("Assignment", f"{heading(plan, 'facilities')} from A to Z", columns, note, bars=True)


def _by_location(plan: Plan) -> Listing:
    problem, assignment = plan.problem, plan.permutation or ()
    names, places = labels.facility_labels(problem), labels.place_labels(problem)
    tenants, shared = labels.tenants_of(problem, assignment), labels.is_shared(problem)
    listed = [j for j, most in enumerate(problem.capacity) if most or tenants[j]]
    if (out := premises_of(problem).out) is not None and tenants[out]:
        listed.append(out)
    if problem.floor:
        listed = [j for _, j in sorted(set(zip(premises_of(problem).permutation(assignment), assignment, strict=True)))]
    held = [", ".join(words.isolated(names[i]) for i in tenants[j]) for j in listed]
    columns: list[tuple[str, Sequence[Any]]] = [
        (heading(plan, "location"), [places[j] for j in listed]),
        (heading(plan, "facilities" if shared else "facility"), held),
    ]
    if shared:
        loads = conditions_of(problem).loads
        columns.append(("Load", [float(loads.size_of(tenants[j])) for j in listed]))
        columns.append(("Capacity", [None if j == out else float(loads.most[j]) for j in listed]))
    return Listing("Locations", f"By {labels.nouns(problem)['location']}", columns)


def _moves(plan: Plan) -> Listing:
    moves = sorted(plan.moves, key=lambda move: words.alphabetical(move.facility))
    return Listing(
        "Moves", words.counted(len(moves), "move"), columns_of([heading(plan, "facility"), "From", "To"], moves)
    )


def _costs(plan: Plan) -> Listing:
    plans = [("cost", plan)] if plan.current is None else [("today", plan.today), ("cost", plan)]
    figures = [(heading(plan, word), list(each.costs.values())) for word, each in plans]
    return Listing("Costs", "Cost by term", [("Term", list(plan.costs)), *figures], bars=True)


def _conditions(plan: Plan) -> Listing:
    rules = standings(plan.problem, plan.permutation or ())
    rows = [(rule.who, rule.rule, rule.here, "no" if rule.broken else "yes") for rule in rules]
    columns = columns_of(["For", "Condition", "Here", "Kept"], rows)
    return Listing("Conditions", "Conditions", columns, broken=sum(rule.broken for rule in rules))


def _prices(plan: Plan, search: SearchResult) -> Listing:
    rows = [(price.condition, *_outcome(price), price.gain) for price in search.prices or ()]
    columns = columns_of(["Without the condition", "Proved", heading(plan, "cost"), heading(plan, "gain")], rows)
    note = "Each is dropped alone, so the gains do not add up."
    return Listing("Prices", "What each condition costs", columns, note, bars=True)


def _savings(plan: Plan, search: SearchResult) -> Listing:
    rows = []
    for entry in search.savings or ():
        moves = Plan.of(plan.problem, entry, plan.current).moves
        named = [f"{words.isolated(move.facility)} to {words.isolated(move.target)}" for move in moves]
        more = f" and {len(named) - MOST_NAMED_MOVES} more" * (len(named) > MOST_NAMED_MOVES)
        proved, cost = _outcome(entry)
        rows.append((entry.moves, entry.saving, cost, proved, ", ".join(named[:MOST_NAMED_MOVES]) + more))
    headings = "Moves, at most", heading(plan, plan.saving_name), heading(plan, "cost"), "Proved", "Which"
    return Listing("Savings", f"The {plan.saving_name} for each number of moves", columns_of(headings, rows))


def _outcome(entry: WhatIf) -> tuple[str, int | float | None]:
    proved = {Status.OPTIMAL: "yes", Status.INFEASIBLE: "yes: infeasible"}
    return proved.get(entry.status, f"no: the bound is {words.rounded(entry.bound)}"), entry.objective


def columns_of(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[tuple[str, Sequence[Any]]]:
    return [(title, [row[k] for row in rows]) for k, title in enumerate(headings)]
