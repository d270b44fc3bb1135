"""Where the things of a picture stand. Lengths are in pixels at natural size, and y runs down."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qapbnb.report.lettering import Label

LEAST_ZOOM = 0.85  # at which the smallest letters have 10 pixels
SHEET = np.array([830.0, 1040.0])  # what a sheet of A4 takes at that zoom
CANVAS = np.array([780.0, 480.0])  # what a small picture is spread over
MARGIN = 16


class Rect(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @classmethod
    def at(cls, centre: Sequence[float] | np.ndarray, size: Sequence[float] | np.ndarray) -> "Rect":
        return cls(centre[0] - size[0] / 2, centre[1] - size[1] / 2, size[0], size[1])

    @classmethod
    def around(cls, rects: Sequence["Rect"], margin: float = MARGIN) -> "Rect":
        corners, sizes = np.hsplit(np.array(rects), 2)
        low, high = corners.min(axis=0) - margin, (corners + sizes).max(axis=0) + margin
        return cls(*low, *(high - low))

    @property
    def centre(self) -> np.ndarray:
        return np.array([self.x + self.width / 2, self.y + self.height / 2])

    @property
    def path(self) -> str:
        return f"M{self.x:.1f} {self.y:.1f}h{self.width:.1f}v{self.height:.1f}h{-self.width:.1f}z"


@dataclass(frozen=True)
class DrawnSite:
    """The box of a location; or, on a floor and in a row, the block of a facility with a plate for its label."""

    place: int
    tenants: list[int]
    label: Label
    plate: Rect  # it hides the lines that pass under it
    block: Rect | None = None  # it lies under the lines
    turned: bool = False  # the label reads upwards
    storey: str = ""

    @property
    def outline(self) -> Rect:
        return self.block or self.plate


@dataclass(frozen=True)
class Scene:
    sites: list[DrawnSite]
    frame: Rect
    key: str  # how to read it, in sentences
    paths: list[tuple[str, str]] = field(default_factory=list)  # the backdrop, each with its CSS class
    texts: list[tuple[str, float, float, str]] = field(default_factory=list)  # likewise
    swapped: bool = False  # the first matrix gives the positions, and a site is a facility
    has_names: bool = True  # of the facilities, unless they are too many
    arched: bool = False  # lines rise above the blocks

    @cached_property
    def numbers(self) -> np.ndarray:
        """Of each facility's site."""
        pairs = sorted((i, number) for number, site in enumerate(self.sites) for i in site.tenants)
        return np.array(pairs)[:, 1]

    def parts(self) -> list[tuple[Rect, list[int], str]]:
        """Frames, each for one sheet of paper, with their sites and the name of their storey."""
        rects = [Rect.around([site.plate, site.outline], 0) for site in self.sites]
        rects = [rect if fits(Rect.around([rect])) else self.sites[k].plate for k, rect in enumerate(rects)]
        return [
            (*part, storey)
            for storey in dict.fromkeys(site.storey for site in self.sites)
            for part in _parts(rects, [k for k, site in enumerate(self.sites) if site.storey == storey])
        ]


def fits(frame: Rect) -> bool:
    return bool((frame[2:] <= SHEET).all())


def _parts(rects: list[Rect], members: list[int]) -> list[tuple[Rect, list[int]]]:
    frame = Rect.around([rects[k] for k in members])
    if fits(frame) or len(members) == 1:
        return [(frame, members)]
    axis = int(frame.height > SHEET[1])
    members = sorted(members, key=lambda k: rects[k][axis])
    starts, sizes = np.array([rects[k] for k in members])[:, axis::2].T
    # Cut in a wide gap, such as an aisle, near to where the sheets would be shared out evenly.
    gaps = starts[1:] - np.maximum.accumulate(starts + sizes)[:-1]
    count = np.ceil(frame[2 + axis] / SHEET[axis])
    target = frame[axis] + frame[2 + axis] * (count // 2) / count
    cut = 1 + int(np.argmax(np.where(gaps > -1, gaps + 2, 0.01) / (abs(starts[1:] - gaps / 2 - target) + 100)))
    return _parts(rects, members[:cut]) + _parts(rects, members[cut:])
