"""The empty floor: where the boxes of a picture stand, and how large they are. All pictures of a page share it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qapbnb.problem import Problem
from qapbnb.report import lettering
from qapbnb.report.labels import facility_labels, has_names, location_labels
from qapbnb.report.positions import box_gaps, scaled_positions, separated

CANVAS, TALL_CANVAS = np.array([960.0, 560.0]), np.array([960.0, 900.0])
LEAST_BOX, PADDING = np.array([50.0, 46.0]), np.array([12.0, 28.0])  # the height includes the caption
NAME_SIZE, CAPTION_SIZE, LINE_HEIGHT = 13.5, 10.5, 15  # as in picture.css
LONGEST_LINE = 136
MOST_LINES_OF_A_NAME, MOST_LINES_OF_A_BOX = 4, 16
CLEARANCE = 1.25  # between the centres of boxes, in boxes
ROOM_OF_A_BOX = 2.5  # times its area


@dataclass(frozen=True)
class Floor:
    points: np.ndarray  # one for each location, or for each facility if `swapped`
    names: list[list[str]]  # the lines of each facility
    captions: list[str]  # of each location
    box: np.ndarray
    zoom: float  # of boxes, letters and lines, where the sites are crowded
    fit: float | None  # of the positions to the distances; None if they are the user's coordinates
    swapped: bool  # the first matrix gives the positions
    nudged: bool

    @property
    def frame(self) -> list[float]:
        """Left, top, width and height."""
        margin = self.box * self.zoom / 2 + 22
        return [*(self.points.min(axis=0) - margin), *(np.ptp(self.points, axis=0) + 2 * margin)]

    def lines(self, facilities: Sequence[int]) -> list[tuple[int | None, str]]:
        """What a box says, each line with its facility."""
        if len(facilities) <= MOST_LINES_OF_A_BOX:
            return [(i, line) for i in facilities for line in self.names[i]]
        shown = MOST_LINES_OF_A_BOX - 1
        return [*self.lines(facilities[:shown]), (None, f"+{len(facilities) - shown}")]


def floor_of(problem: Problem, permutations: Sequence[Sequence[int]]) -> Floor:
    """With room in every box for the fullest one of these assignments."""
    crowd = max(max(Counter(permutation).values()) for permutation in permutations)
    most = MOST_LINES_OF_A_NAME if crowd == 1 else 2 if crowd <= 3 else 1
    names = [lettering.wrapped(name, LONGEST_LINE / NAME_SIZE, most) for name in facility_labels(problem)]
    captions = [lettering.wrapped(name, LONGEST_LINE / CAPTION_SIZE, 1)[0] for name in location_labels(problem)]
    width = max(
        *(NAME_SIZE * lettering.length(line) for lines in names for line in lines),
        *(CAPTION_SIZE * lettering.length(caption) for caption in captions),
    )
    height = LINE_HEIGHT * min(crowd * max(map(len, names)), MOST_LINES_OF_A_BOX)
    box = np.maximum(PADDING + np.array([width, height]), LEAST_BOX).round()

    points, fit, swapped = _positions(problem)
    canvas = CANVAS if _share_of(CANVAS, len(points), box) < 0.8 else TALL_CANVAS
    exact = _fitted(points, canvas - box)
    zoom = _zoom(exact, box, canvas)
    points = separated(exact, box * zoom * CLEARANCE)
    return Floor(points, names, captions, box, zoom, fit, swapped, not np.allclose(points, exact))


def _positions(problem: Problem) -> tuple[np.ndarray, float | None, bool]:
    if problem.coordinates is not None:
        return problem.coordinates * [1, -1], None, False  # on a page, y runs down
    points, fit = scaled_positions(np.array(problem.distance, float))
    is_general = problem.terms or problem.zones or problem.near or problem.apart or (problem.capacity != 1).any()
    if not (is_general or has_names(problem)) and problem.n_facilities == problem.n_locations:
        # Many QAPLIB files, the Nugent ones among them, give the distances first.
        other_points, other_fit = scaled_positions(np.array(problem.flow, float))
        if other_fit > max(fit + 0.05, 0.85):
            return other_points, other_fit, True
    return points, fit, False


def _fitted(points: np.ndarray, room: np.ndarray) -> np.ndarray:
    """To scale, and as large as fits."""
    return (points - points.min(axis=0)) / ((np.ptp(points, axis=0) / room).max() or 1)


def _share_of(canvas: np.ndarray, count: int, box: np.ndarray) -> float:
    """That so many boxes need, with the room between them."""
    return float(ROOM_OF_A_BOX * count * box.prod() / canvas.prod())


def _zoom(points: np.ndarray, box: np.ndarray, canvas: np.ndarray) -> float:
    """Shrink the boxes so that none overlap, but not by much for the sake of one close pair."""
    closest = box_gaps(points / (box * CLEARANCE)).min(initial=1)
    roomy = min(_share_of(canvas, len(points), box) ** -0.5, 1)
    return float(np.clip(closest, 0.8 * roomy, roomy))
