"""Locations as boxes of one size. A picture grows until they fit: neither letters nor coordinates give way."""

from collections.abc import Sequence

import numpy as np

from qapbnb.problem import Problem, conditions_of, premises_of
from qapbnb.report import lettering
from qapbnb.report.labels import facility_labels, is_shared, load_text, place_labels, tenants_of
from qapbnb.report.lettering import Label
from qapbnb.report.positions import Positions, positions_of, separated
from qapbnb.report.scene import CANVAS, MARGIN, SHEET, DrawnSite, Rect, Scene

MOST_NAMES, MOST_TENANTS = 2000, 180  # in the picture, and in one box; with more, it shows only the loads
LEAST_BOX, PADDING = np.array([40.0, 40.0]), np.array([2.0, 6.0])
LEAST_GAP, GRID_GAP, ROOMY_PITCH, HEADING = 6, 40, 80, 30


def box_scenes(problem: Problem, assignments: Sequence[Sequence[int]]) -> list[Scene]:
    """One for each assignment, with the boxes in the same positions."""
    positions = positions_of(problem)
    used = {j for assignment in assignments for j in assignment}
    is_room = np.array([most > 0 or j in used for j, most in enumerate(problem.capacity)])
    is_room |= not is_room.any()
    rooms = np.flatnonzero(is_room).tolist()

    tenants = [tenants_of(problem, assignment) for assignment in assignments]
    held = [[(j, each[j]) for j in rooms] for each in tenants]
    if positions.swapped:
        held = [[(j, [i]) for i, j in enumerate(assignment)] for assignment in assignments]

    trials, label = [], _Labeller(problem, tenants)
    for room in lettering.ROOMS:
        contents = [[(j, guests, label(j, guests, room)) for j, guests in each] for each in held]
        box = np.maximum(np.max([text.size for each in contents for *_, text in each], axis=0) + PADDING, LEAST_BOX)
        points = _spread(positions, is_room, box)
        trials.append((max((np.ptp(points, axis=0) + box + 3 * MARGIN) / SHEET), contents, box, points))
        if trials[-1][0] <= 1:
            break
    _, contents, box, points = min(trials, key=lambda trial: trial[0])

    # Each storey has a panel of its own, and the first is at the bottom.
    points[:, 1] -= positions.storeys * (np.ptp(points[:, 1]) + box[1] + HEADING + 3 * MARGIN)
    exact = points.copy()
    points[is_room] = separated(points[is_room], box + LEAST_GAP)
    rects = [Rect.at(point, box) for point in points]
    frame, panels, texts = Rect.around(rects), [], []
    for storey, name in enumerate(positions.storey_names):
        _, top, _, height = Rect.around([rects[j] for j in np.flatnonzero(positions.storeys == storey)], MARGIN / 2)
        panels.append(Rect(frame.x + MARGIN / 2, top - HEADING, frame.width - MARGIN, height + HEADING))
        texts.append(("heading", frame.x + MARGIN, top - HEADING / 2, name))
    paths = [("panel", panel.path) for panel in panels]
    paths += [("junction", f"M{x:.1f} {y:.1f}h0") for x, y in points[~is_room]]
    key = positions.key + " Boxes that would overlap are moved apart." * (not np.allclose(points, exact))
    key += " Dots are junctions, which hold nothing." * (not is_room.all())
    frame = Rect.around(panels, 2) if panels else frame
    storeys = np.array(positions.storey_names or [""])[positions.storeys].tolist()
    sites = [[DrawnSite(*each[k], rects[j], storey=storeys[j]) for k, j in enumerate(rooms)] for each in contents]
    if (out := premises_of(problem).out) is not None and out in used:  # they are listed below the picture
        top = frame.y + frame.height + MARGIN
        for each, guests in zip(sites, tenants, strict=True):
            if guests[out]:
                text = label(out, guests[out], lettering.ROOMS[0])
                each.append(DrawnSite(out, guests[out], text, Rect(frame.x + MARGIN, top, *(text.size + PADDING))))
        frame = Rect.around([frame, Rect.around([each[-1].plate for each in sites])], 0)
    return [Scene(each, frame, key, paths, texts, positions.swapped, label.has_names) for each in sites]


class _Labeller:
    """Sets the label of a box, from its place and its tenants."""

    def __init__(self, problem: Problem, tenants: list[dict[int, list[int]]]) -> None:
        self._out = premises_of(problem).out
        fullest = max((len(guests) for each in tenants for j, guests in each.items() if j != self._out), default=0)
        self.has_names = problem.n_facilities <= MOST_NAMES and fullest <= MOST_TENANTS
        self._facilities, self._places = facility_labels(problem), place_labels(problem)
        self._loads, self._shared = conditions_of(problem).loads, is_shared(problem)

    def __call__(self, place: int, tenants: list[int], room: float) -> Label:
        captions = [self._places[place]]
        if place == self._out:
            captions.append(str(len(tenants)))
        elif self._shared:
            captions.append(load_text(self._loads, place, tenants))
        names = {i: self._facilities[i] for i in tenants if self.has_names and len(tenants) <= MOST_TENANTS}
        return lettering.label(names, captions, room, headed=len(captions) > 1)


def _spread(positions: Positions, is_room: np.ndarray, box: np.ndarray) -> np.ndarray:
    """To scale, and so large that the boxes stand apart, unless a few close ones would blow the picture up."""
    count, pitch = len(is_room), box + LEAST_GAP
    if positions.points is None:
        pitch = box + GRID_GAP
        columns = max(min(int(SHEET[0] // pitch[0]), int(np.ceil(np.sqrt(count * pitch[1] / pitch[0])))), 1)
        return np.column_stack(np.divmod(np.arange(count), columns)[::-1]) * pitch
    points = positions.points - positions.points.min(axis=0)
    points = (points / (points.max() or 1)).round(9)
    storeys = positions.storeys[is_room]
    gaps = np.maximum(*(abs(along[:, None] - along) for along in (points[is_room] / pitch).T))
    needs = 1 / np.where((gaps > 0) & (storeys[:, None] == storeys), gaps, np.inf).min(axis=1)
    most = 2 * count * pitch.max() if positions.is_faithful else 1.7 * np.sqrt(count * pitch.prod())
    canvas = np.maximum(CANVAS, min(ROOMY_PITCH * np.sqrt(count / len(set(storeys))), CANVAS[0]))
    canvas[1] = min(canvas[1], (SHEET[1] - 2 * MARGIN) / len(set(storeys)) - HEADING - 6 * MARGIN)
    filling = 1 / ((points.max(axis=0) / np.maximum(canvas - box, box)).max() or 1)
    return points * max(filling, min(needs.max(), 4 * np.median(needs), most))
