"""Lines between boxes. One that runs under a third box seems to end there, so it bends to pass."""

from collections import defaultdict

import numpy as np

from qapbnb.report.scene import Rect, Scene

BENDS = 0, 0.3, -0.3, 0.5, -0.5, 0.7, -0.7  # as shares of the length, best liked first
LONGEST_BENT = 330  # a longer line bends no further
MARGIN = 4  # around a box
_ALONG = np.array(sorted(np.linspace(0, 1, 41), key=lambda t: abs(t - 0.5)))[:, None]  # from the middle outwards


class Router:
    """Lays the lines of one scene, so that no two of one pair coincide and no sign hides a label."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._plates = self._taken = np.array([site.plate for site in scene.sites])
        self._bends: dict[tuple[int, int], list[float]] = defaultdict(list)

    def arc(self, first: int, second: int) -> np.ndarray:
        """The start, the control point and the end of a quadratic curve between two sites."""
        pair = min(first, second), max(first, second)
        start, end = (self._scene.sites[k].outline.centre for k in pair)
        used, frame = self._bends[pair], self._scene.frame
        if self._scene.arched:
            start[1] = end[1] = 0
            used.append(1.8 * frame.y * (abs(end[0] - start[0]) / frame.width) ** 0.6 * 0.7 ** len(used))
            return np.array([start, (start + end) / 2 + [0, used[-1]], end])
        across = (end - start)[::-1] * [-1, 1] * LONGEST_BENT / max(np.linalg.norm(end - start), LONGEST_BENT)
        others = np.delete(self._plates, pair, axis=0)

        def curve(bend: float) -> np.ndarray:
            return np.array([start, (start + end) / 2 + bend * across, end])

        def hidden(bend: float) -> int:
            spots = _spots(curve(bend))
            leaves = not _under(spots, np.array([frame]), (0, 0)).all()
            return _under(spots, others, (MARGIN, MARGIN)).sum() + len(spots) * (leaves + 2 * used.count(bend))

        used.append(min(BENDS, key=hidden))
        return curve(used[-1])

    def direct(self, first: int, second: int) -> np.ndarray:
        """A line to lie above the boxes, and so from the edge of one label to that of the other."""
        if self._scene.arched:
            self._bends.clear()
            return self.arc(first, second)
        plates = self._scene.sites[first].plate, self._scene.sites[second].plate
        step = plates[1].centre - plates[0].centre
        near, far = (0.5 / max(abs(step[0]) / plate.width, abs(step[1]) / plate.height, 1) for plate in plates)
        return plates[0].centre + step * [[near], [(near + 1 - far) / 2], [1 - far]]

    def sign(self, curve: np.ndarray, size: tuple[float, float]) -> np.ndarray | None:
        """The free spot that is nearest to the middle of a line, if there is one."""
        spots = _spots(curve)
        free = spots[~_under(spots, self._taken, np.divide(size, 2))]
        if not len(free):
            return None
        self._taken = np.vstack([self._taken, Rect.at(free[0], size)])
        return free[0]


def path(curve: np.ndarray) -> str:
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*curve.flat)


def _spots(curve: np.ndarray) -> np.ndarray:
    return (1 - _ALONG) ** 2 * curve[0] + 2 * _ALONG * (1 - _ALONG) * curve[1] + _ALONG**2 * curve[2]


def _under(spots: np.ndarray, rects: np.ndarray, margin: tuple[float, float] | np.ndarray) -> np.ndarray:
    halves = rects[:, 2:] / 2
    x, y = (abs(spots[:, k, None] - rects[:, k] - halves[:, k]) < halves[:, k] + margin[k] for k in range(2))
    return (x & y).any(axis=1)
