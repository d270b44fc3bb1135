"""The report: one HTML file with inline SVG, no script, and nothing to fetch. And its picture alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import jinja2

from qapbnb import __version__
from qapbnb.blas import blas_threads
from qapbnb.report import charts, labels, words
from qapbnb.report.layout import Drawing, draw, scenes_of
from qapbnb.report.lettering import LINE_HEIGHT
from qapbnb.report.plan import Plan
from qapbnb.report.scene import LEAST_ZOOM
from qapbnb.report.tables import Listing, columns_of, explanations, heading, listings
from qapbnb.report.text import unproved
from qapbnb.result import SearchResult

MOST_ALTERNATIVES = 20
MOST_ROWS = 4000  # of facilities or locations, in all the solutions of a page together
LEAST_SECONDS = 0.05  # shown as 0.0 s


@dataclass(frozen=True)
class View:
    plan: Plan
    drawing: Drawing

    @property
    def tables(self) -> list[Listing]:
        measures = ("Second matrix", "First matrix") if self.drawing.scene.swapped else ("Flow", "Distance")
        columns = columns_of([heading(self.plan, "facility"), "And", *measures], self.drawing.pairs)
        note = "Flows count both directions together." + " These are of the first term." * bool(self.plan.problem.terms)
        return [
            table for table in (*listings(self.plan), Listing("Flows", "Heaviest flows", columns, note)) if table.rows
        ]


def page(title: str, plan: Plan, search: SearchResult | None, notices: Sequence[str]) -> str:
    most = min(MOST_ROWS // max(plan.problem.n_facilities, plan.problem.n_locations), MOST_ALTERNATIVES)
    solutions = [] if search is None else search.solutions[:most]
    others = [Plan.of(plan.problem, other, plan.current) for other in solutions[1:]]
    # So many digits that costs which differ look different.
    costs = {each.objective for each in (plan, plan.today, *others)} | {search.bound if search else None}
    digits = next((d for d in range(6, 17) if len({words.rounded(cost, d) for cost in costs}) == len(costs)), 17)
    values = dict(title=title, notices=notices, digits=digits, unproved=search and unproved(plan.problem, search))
    values |= dict(
        explanations=explanations(plan, search), savings=search and charts.savings_chart(search.savings or [])
    )
    return _render("page.html", plan, others, search=search, **values, **_effort(search))


def notebook_cell(plan: Plan, search: SearchResult | None) -> str:
    return _render("cell.html", plan, [], search=search)


def picture_file(title: str, plan: Plan) -> str:
    """An SVG file. Its colours are written out, since drawing programs know no CSS variables."""
    palette = _templates().get_template("palette.css").render()
    colours = dict(reversed(re.findall(r"(--\w+): (#\w+)", palette)))  # the light ones come first
    style = re.sub(
        r"var\((--\w+)\)", lambda found: colours[found[1]], _templates().get_template("picture.css").render()
    )
    return _render("picture.svg", plan, [], title=title, style=style)


def _render(template: str, plan: Plan, others: Sequence[Plan], **values: object) -> str:
    problem, before = plan.problem, plan.permutation if plan.current is None else plan.current
    plans = [each for each in (plan, *others, plan.today) if each.permutation is not None]
    assignments = [each.permutation or () for each in plans]
    with blas_threads(1):  # on a busy machine, threads make an eigendecomposition ten times slower
        scenes = scenes_of(problem, assignments) if plans else []
    views = [View(*each[:1], draw(problem, *each[1:], before)) for each in zip(plans, scenes, assignments, strict=True)]
    today = None if plan.current is None else views.pop()
    shared = dict(problem=problem, plan=plan, views=views, today=today, description=labels.describe(problem))
    shared["widest"] = max((scene.frame.width for scene in scenes), default=0)
    return _templates().get_template(template).render(shared | values, unit=labels.unit_of(problem))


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
        finalize=lambda value: words.isolated(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=__version__, labels=labels, line_height=LINE_HEIGHT, least_zoom=LEAST_ZOOM)
    environment.filters.update(
        headline=_headline,
        rounded=words.rounded,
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
