"""A plan as lines for a terminal."""

from collections.abc import Sequence

from qapbnb.formats.solutions import counted_from_1
from qapbnb.problem import Problem, conditions_of, premises_of
from qapbnb.problem.loads import shown
from qapbnb.report import words
from qapbnb.report.explanation import explanation_tables
from qapbnb.report.labels import has_names, location_labels, named_pairs, nouns, unit_of
from qapbnb.report.plan import Plan
from qapbnb.result import Alternative, SearchResult, Status

Rows = Sequence[Sequence[str]]

MOST_VIOLATIONS = 20


def plan_text(lines: dict[str, str], plan: Plan, search: SearchResult | None) -> str:
    """A command's labelled lines, and then each table that has something to say."""
    lines, pairs, noun = dict(lines), [], nouns(plan.problem)
    if search is not None and (doubt := unproved(plan.problem, search)):
        lines["note"] = doubt
    if plan.problem.unit and plan.permutation is not None:
        lines["unit"] = plan.problem.unit
    if plan.current is not None:
        lines["current"] = words.number(plan.today.objective)
    if plan.saving is not None:
        saved, share = plan.saving
        lines |= {plan.saving_name: words.number(saved) + share, "moves": str(len(plan.moves))}
    if plan.permutation is not None and has_names(plan.problem):
        pairs = named_pairs(plan.problem, plan.permutation)
    elif plan.permutation is not None:
        lines["permutation"] = counted_from_1(premises_of(plan.problem).permutation(plan.permutation))
    tables: list[Rows] = [
        _costs(plan),
        [(noun["facility"], noun["location"]), *pairs],
        _loads(plan),
        _budgets(plan),
        [("move", "from", "to"), *plan.moves],
        _violations(plan.today),
    ]
    if search is not None:
        tables += [_alternatives(plan, search.solutions), *explanation_tables(search, plan.saving_name)]
    return "\n\n".join(map(aligned, [list(lines.items()), *(rows for rows in tables if len(rows) > 1)]))


def unproved(problem: Problem, search: SearchResult) -> str:
    """What a search that stopped early leaves open, in sentences."""
    if search.status == Status.OPTIMAL or search.objective is None or search.bound is None:
        return ""
    text = "The best cost is proved."
    if search.bound != search.objective:
        margin = words.rounded(abs(search.objective - search.bound)) + unit_of(problem)
        text = f"This is not proved to be the best: another assignment may be better, by at most {margin}."
    ranks = " The ranks of the alternatives are not proved: others may lie between them."
    return text + ranks * (len(search.solutions) > 1)


def _costs(plan: Plan) -> Rows:
    columns = {heading: costs for heading, costs in (("cost", plan.costs), ("current", plan.today.costs)) if costs}
    rows = [[term, *(words.number(costs[term]) for costs in columns.values())] for term in plan.costs]
    return [["term", *columns], *rows]


def _loads(plan: Plan) -> Rows:
    """Only where a count of the facilities would not tell."""
    problem, loads = plan.problem, conditions_of(plan.problem).loads
    if plan.permutation is None or not ((problem.sizes != 1).any() or problem.min_load.any()):
        return []
    rows = zip(location_labels(problem), loads.users(plan.permutation), loads.most, strict=False)
    headings = nouns(problem)["location"], "load", "capacity"
    return [headings, *((j, shown(loads.size_of(who)), shown(most)) for j, who, most in rows)]


def _budgets(plan: Plan) -> Rows:
    rows = [["budget", "spent", "at least", "at most"]]
    for budget in conditions_of(plan.problem).budgets[: len(plan.problem.budgets)]:
        if plan.permutation is not None:
            figures = budget.spent(plan.permutation), budget.at_least, budget.at_most
            rows.append([budget.name, *("" if figure is None else shown(figure) for figure in figures)])
    return rows


def _violations(today: Plan) -> Rows:
    texts = [words.sentence(violation) for violation in today.violations]
    if len(texts) > MOST_VIOLATIONS:
        texts[MOST_VIOLATIONS:] = [f"And {len(texts) - MOST_VIOLATIONS} more."]
    return [["The current assignment is not allowed:"], *([f"  {text}"] for text in texts)]


def _alternatives(plan: Plan, solutions: Sequence[Alternative]) -> Rows:
    if len(solutions) < 2:
        return []
    named = has_names(plan.problem)
    rows = [("solution", "objective", "unlike the first" if named else "permutation")]
    for number, solution in enumerate(solutions, 1):
        moves = Plan.of(plan.problem, solution, plan.permutation).moves
        changes = ", ".join(f"{words.isolated(move.facility)}={words.isolated(move.target)}" for move in moves)
        told = changes if named else counted_from_1(solution.permutation)
        rows.append((str(number), words.number(solution.objective), told))
    return rows


def aligned(rows: Rows) -> str:
    rows = [[words.isolated(cell) for cell in row] for row in rows]
    widths = [max(map(words.width, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join("".join(map(words.padded, row, widths)).rstrip(" ") for row in rows)
