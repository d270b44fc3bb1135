"""The geometry of the charts; page.html draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from qapbnb.report import words
from qapbnb.result import Progress, Saving, SearchResult, Status

# The plot within a frame of 480 × 230; y runs down.
LEFT, RIGHT, TOP, BOTTOM = 76, 464, 12, 192

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class ChartAxis:
    low: float
    high: float
    start: float  # on the page
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low)

    def ticks(self, least_step: float = 0) -> Ticks:
        """About five round values."""
        rough = max((self.high - self.low) / 6, least_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        values = [step * multiple for multiple in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        return [(self(value), words.short_number(float(f"{value:.12g}"), 10)) for value in values]


@dataclass(frozen=True)
class Chart:
    x_label: str
    x_ticks: Ticks
    y_ticks: Ticks
    paths: dict[str, str]  # by CSS class
    bars: Sequence[tuple[str, float, float, float, float, str]] = ()  # CSS class, left, top, width, height, tooltip
    plot: tuple[int, int, int, int] = LEFT, TOP, RIGHT, BOTTOM


def history_chart(result: SearchResult) -> Chart | None:
    """None if nothing changed, or all at once."""
    history: list[Progress | SearchResult] = [*result.statistics.history, result]
    moments = [(past.seconds, past.nodes, past.bound, past.objective) for past in history]
    at_once = result.status == Status.OPTIMAL and result.nodes <= 1
    if at_once or result.bound is None or len({moment[2:] for moment in moments}) == 1:
        return None
    # The values before the root are so far off that they would flatten the rest.
    telling = [moment for moment in moments if moment[1] > 0]
    if all(moment[2:] == moments[-1][2:] for moment in telling):
        telling = moments
    values = [float(value) for moment in telling for value in moment[2:] if value is not None]
    padding = max(0.12 * (max(values) - min(values)), 1e-9 * abs(values[-1])) if len(set(values)) > 1 else 0
    padding = padding or abs(values[-1]) / 20 or 1
    y = ChartAxis(min(values) - padding, max(values) + padding, BOTTOM, TOP)

    seconds = max(moment[0] for moment in moments) or 1
    unit, length = ("hours", 3600) if seconds > 10_800 else ("minutes", 60) if seconds > 300 else ("seconds", 1)
    x = ChartAxis(0, 1.02 * seconds / length, LEFT, RIGHT)

    def steps(column: int) -> list[tuple[float, float]]:
        known = [(moment[0], value) for moment in moments if (value := moment[column]) is not None]
        points = [(x(time / length), min(max(y(value), TOP - 9), BOTTOM + 9)) for time, value in known]
        corners = [corner for (_, level), point in pairwise(points) for corner in ((point[0], level), point)]
        start = LEFT if len(known) == len(moments) else points[0][0]
        return [(start, points[0][1]), *corners, (RIGHT, points[-1][1])]

    bound = steps(2)
    paths = {"bound": _path(bound)}
    if result.objective is not None:
        best = steps(3)
        gap = [(max(along, best[0][0]), level) for along, level in bound] + best[::-1]
        paths = {"gap": _path(gap), **paths, "best": _path(best)}
    return Chart(unit, x.ticks(), y.ticks(), paths)


def depth_chart(nodes_by_depth: Sequence[int]) -> Chart | None:
    if sum(map(bool, nodes_by_depth)) < 2:
        return None
    columns = [
        ("column", depth, nodes, f"depth {depth}: {words.counted(nodes, 'node')}")
        for depth, nodes in enumerate(nodes_by_depth)
    ]
    return _column_chart("depth", columns, max(len(columns), 8), 1)  # or a few depths would be a wall


def savings_chart(savings: Sequence[Saving]) -> Chart | None:
    columns = []
    for entry in savings:
        if entry.saving is not None:
            is_open = entry.status != Status.OPTIMAL
            tip = f"{words.counted(entry.moves, 'move')}: {words.rounded(entry.saving)}" + ", not proved" * is_open
            columns.append(("column" + " open" * is_open, entry.moves, float(entry.saving), tip))
    if not any(value for _, _, value, _ in columns):
        return None
    return _column_chart("moves, at most", columns, savings[-1].moves + 1, 0)


def _column_chart(label: str, columns: Sequence[tuple[str, int, float, str]], count: int, least_step: float) -> Chart:
    """A column has its CSS class, its number from 0, its value and its tooltip."""
    values = [0, *(value for _, _, value, _ in columns)]
    x, y = ChartAxis(-0.5, count - 0.5, LEFT, RIGHT), ChartAxis(1.08 * min(values), 1.08 * max(values), BOTTOM, TOP)
    bars = [
        (kind, x(k - 0.4), y(max(value, 0)), x(0.8) - x(0), abs(y(0) - y(value)), tip)
        for kind, k, value, tip in columns
    ]
    return Chart(label, x.ticks(1), y.ticks(least_step), {}, bars)


def _path(points: Sequence[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)
