"""The report: one HTML file with inline SVG, no script, and nothing to fetch. And its picture alone, for a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import jinja2

from qapbnb import __version__
from qapbnb.blas import blas_threads
from qapbnb.report import charts, words
from qapbnb.report.floor import LINE_HEIGHT, floor_of
from qapbnb.report.labels import describe, named_pairs
from qapbnb.report.layout import MOST_ZONES, Drawing, draw_layout
from qapbnb.report.plan import Plan
from qapbnb.result import SearchResult

MOST_ALTERNATIVES = 20
LEAST_SECONDS = 0.05  # shown as 0.0 s


@dataclass(frozen=True)
class View:
    plan: Plan
    layout: Drawing


def page(title: str, plan: Plan, search: SearchResult | None, notices: Sequence[str]) -> str:
    others = [] if search is None else [other.permutation for other in search.solutions[1:MOST_ALTERNATIVES]]
    return _render("page.html", plan, others, search=search, title=title, notices=notices, **_effort(search))


def notebook_cell(plan: Plan, search: SearchResult | None) -> str:
    return _render("cell.html", plan, [], search=search)


def _render(template: str, plan: Plan, others: Sequence[Sequence[int]], **values: object) -> str:
    problem, best, current = plan.problem, plan.permutation, plan.current
    permutations = [] if best is None else [best, *others]
    floor, views, today = None, [], None
    if permutations or current is not None:
        with blas_threads(1):  # on a busy machine, threads make an eigendecomposition ten times slower
            floor = floor_of(problem, [each for each in (*permutations, current) if each is not None])
        before = best if current is None else current
        views = [View(replace(plan, permutation=p), draw_layout(problem, floor, p, before)) for p in permutations]
        today = None if current is None else View(plan.today, draw_layout(problem, floor, current, None))
    shared = dict(problem=problem, description=describe(problem), plan=plan, floor=floor, views=views, today=today)
    return _templates().get_template(template).render(shared | values)


def _headline(search: SearchResult) -> str:
    return "time is up" if search.statistics.out_of_time else search.status.replace("_", " ")


def _effort(search: SearchResult | None) -> dict[str, object]:
    """A chart with nothing to say is None, or empty."""
    if search is None:
        return {"history": None, "depths": None, "phases": []}
    phases = sorted(search.statistics.phase_seconds.items(), key=lambda phase: -phase[1])
    phases = [(name, seconds) for name, seconds in phases if seconds >= LEAST_SECONDS]
    return {
        "history": charts.history_chart(search),
        "depths": charts.depth_chart(search.statistics.nodes_by_depth),
        "phases": phases if len(phases) > 1 else [],
    }


@cache
def _templates() -> jinja2.Environment:
    # Autoescaping and `finalize` keep users' names as text, wherever a template puts them.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qapbnb.report"),
        autoescape=True,
        finalize=lambda value: words.printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=__version__, named_pairs=named_pairs, line=LINE_HEIGHT, most_zones=MOST_ZONES)
    environment.filters.update(
        headline=_headline,
        number=words.number,
        short=words.short_number,
        column=words.column,
        count=words.count,
        counted=words.counted,
        sentence=words.sentence,
        percent=words.percent,
        duration=words.duration,
        px=lambda length: f"{length:.1f}",
    )
    return environment
