"""A floor as a block plan, and a row of facilities, both to scale."""

import itertools
from collections.abc import Sequence

import numpy as np

from qapbnb.problem import Problem
from qapbnb.problem.floor import CellFloor
from qapbnb.report import lettering, words
from qapbnb.report.charts import ChartAxis
from qapbnb.report.labels import facility_labels, location_labels
from qapbnb.report.lettering import CAPTION_SIZE, LINE_HEIGHT, Label
from qapbnb.report.rules import zones
from qapbnb.report.scene import CANVAS, MARGIN, DrawnSite, Rect, Scene

PLAN = np.array([750.0, 600.0])  # what a small floor is spread over
INSET = 6  # between a label and the edge of its block
ROW_DEPTHS, BARE_DEPTH, ARCH, LEADER = (80, 120, 160), 40, 170, 30


def floor_scenes(problem: Problem, floor: CellFloor, assignments: Sequence[Sequence[int]]) -> list[Scene]:
    """One for each assignment, at one scale."""
    grid, names = floor.grid, facility_labels(problem)
    counts, cell = np.array([grid.columns, grid.rows]), np.array(grid.cell, float) / float(max(grid.cell))
    pairs = {pair for assignment in assignments for pair in enumerate(assignment)}
    options = {(i, j): _options({i: names[i]}, [floor.places.labels[j]]) for i, j in pairs}
    needs = [min(_need(*option, cell * floor.rectangles[j][2:]) for option in options[i, j]) for i, j in pairs]
    cell *= max((PLAN / (counts * cell)).min(), *needs)

    def rect(cells: Sequence[int]) -> Rect:
        return Rect(*(np.tile(cell, 2) * cells))

    whole = rect([0, 0, *counts])
    lines = [f"M{column * cell[0]:.1f} 0V{whole.height:.1f}" for column in range(grid.columns + 1)]
    lines += [f"M0 {row * cell[1]:.1f}H{whole.width:.1f}" for row in range(grid.rows + 1)]
    paths = [("cells", "".join(lines))]
    paths += [("pillar", rect(grid.rectangle(blocked)).path) for blocked in np.flatnonzero(grid.blocked).tolist()]
    paths += [
        (f"zone on-floor zone-{k}", _border(zone, counts, cell, 5 + 4 * k)) for k, zone in enumerate(zones(problem))
    ]
    across, down = np.ceil([2 * CAPTION_SIZE, LINE_HEIGHT] / cell).astype(int)  # tiny cells are not all named
    letters = [name.removesuffix("1") for name in grid.cells.labels[: grid.columns]]
    texts = [("caption", (k + 0.5) * cell[0], -12.0, letters[k]) for k in range(0, grid.columns, across)]
    texts += [("caption", -14.0, (k + 0.5) * cell[1], str(k + 1)) for k in range(0, grid.rows, down)]
    wide, deep = (words.rounded(float(side)) for side in grid.cell)
    key = f"The floor is to scale, and a cell is {wide} wide and {deep} deep."
    key += " Dark cells are blocked." * bool(grid.blocked.any())
    sites = {(i, j): _site(i, j, options[i, j], rect(floor.rectangles[j])) for i, j in pairs}
    frame = Rect(-28, -26, whole.width + 34, whole.height + 32)
    return [Scene([sites[pair] for pair in enumerate(each)], frame, key, paths, texts) for each in assignments]


def row_scene(problem: Problem, lengths: np.ndarray, ranks: Sequence[int]) -> Scene:
    """If some label does not fit in its block, all hang below the row."""
    names, captions, order = facility_labels(problem), location_labels(problem), np.argsort(ranks, kind="stable")
    pitch = LINE_HEIGHT + lettering.PADDING / 2
    ruler = ChartAxis(0, lengths.sum(), 0, max(CANVAS[0], pitch * len(ranks)))
    widths = lengths * ruler.end / ruler.high
    lefts = (np.cumsum(widths[order]) - widths[order])[np.argsort(order)]
    for has_ranks, depth in itertools.product((True, False), ROW_DEPTHS):
        options = [_options({i: names[i]}, [captions[j]] * has_ranks) for i, j in enumerate(ranks)]
        if fits := all(min(_need(*way, (widths[i], depth)) for way in ways) <= 1 for i, ways in enumerate(options)):
            break
    else:
        depth = BARE_DEPTH
    blocks = [Rect(left, 0, width, depth) for left, width in zip(lefts, widths, strict=True)]
    sites, paths = [], []
    # As near to its block as the labels on either side allow.
    steps = pitch * np.arange(len(ranks))
    slack = np.clip((lefts + widths / 2)[order] - steps, pitch / 2, ruler.end - steps[-1] - pitch / 2)
    hung = steps + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    for i, x in zip(order.tolist(), hung, strict=True):
        if fits:
            sites.append(_site(i, ranks[i], options[i], blocks[i]))
        else:
            label = lettering.label({i: names[i]}, [], np.inf)
            plate = Rect(x - pitch / 2, depth + LEADER, pitch, label.size[0])
            sites.append(DrawnSite(ranks[i], [i], label, plate, blocks[i], turned=True))
            paths.append(("leader", f"M{blocks[i].centre[0]:.1f} {depth}L{x:.1f} {plate.y}"))
    level = max(depth, *(site.plate.y + site.plate.height for site in sites)) + MARGIN
    ticks = ruler.ticks()
    paths.append(("leader", f"M0 {level:.1f}H{ruler.end:.1f}" + "".join(f"M{x:.1f} {level:.1f}v5" for x, _ in ticks)))
    texts = [("caption", x, level + 15, text) for x, text in ticks]
    key = f"The row is to scale, and {words.rounded(ruler.high)} long."
    return Scene(sites, Rect(-24, -ARCH, ruler.end + 48, ARCH + level + 28), key, paths, texts, arched=True)


def _options(names: dict[int, str], captions: list[str]) -> list[tuple[Label, bool]]:
    """Ways to set a label, each with whether it is turned, best liked first."""
    labels = [lettering.label(names, captions, room) for room in lettering.ROOMS]
    return [(label, turned) for turned in (False, True) for label in labels]


def _need(label: Label, turned: bool, size: Sequence[float] | np.ndarray) -> float:
    """How many times as large a block would have to be to hold the label."""
    width, height = label.size[:: -1 if turned else 1]
    return max((width + INSET) / size[0], (height + INSET) / size[1])


def _site(facility: int, place: int, options: list[tuple[Label, bool]], block: Rect) -> DrawnSite:
    label, turned = min(options, key=lambda option: max(_need(option[0], option[1], block[2:]), 1.000001))
    return DrawnSite(place, [facility], label, Rect.at(block.centre, label.size[:: -1 if turned else 1]), block, turned)


def _border(cells: Sequence[int], counts: np.ndarray, cell: np.ndarray, inset: float) -> str:
    """A path just inside the edges of a set of cells."""
    inside, strokes = {divmod(number, counts[0])[::-1] for number in cells}, []
    for spot in sorted(inside):
        for out in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            if tuple(spot + out) not in inside:
                middle, along = (spot + (1 + out) / 2) * cell - inset * out, out[::-1] * cell / 2
                strokes.append("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*(middle - along), *(middle + along)))
    return "".join(strokes)
