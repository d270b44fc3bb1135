"""Where to draw the locations."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qapbnb.problem import Problem
from qapbnb.problem.statement import points_of
from qapbnb.report import words
from qapbnb.report.labels import has_names, is_shared

MOST_LANDMARKS, MOST_STOREYS = 300, 30


@dataclass(frozen=True)
class Positions:
    points: np.ndarray | None  # None if the distances suggest none
    key: str  # where they come from, in sentences
    is_faithful: bool  # worth a large picture
    storeys: np.ndarray  # the number of each point's panel
    storey_names: list[str] = field(default_factory=list)  # none if there is only one
    swapped: bool = False  # the first matrix gives the positions, which are then those of the facilities


def positions_of(problem: Problem) -> Positions:
    if (coordinates := points_of(problem)) is not None:
        points = coordinates[:, :2] * [1, -1]  # on a page, y runs down
        return Positions(points, "Positions are the given coordinates.", True, *_storeys(coordinates))
    (points, fit), swapped, key = scaled_positions(np.array(problem.distance, float)), False, ""
    is_general = problem.terms or problem.zones or problem.near or problem.apart or is_shared(problem)
    is_square = isinstance(problem.flow, np.ndarray) and problem.n_facilities == problem.n_locations
    if is_square and not (is_general or has_names(problem)) and problem.unassigned is None:
        # Many QAPLIB files, the Nugent ones among them, give the distances first.
        other_points, other_fit = scaled_positions(np.array(problem.flow, float))
        if swapped := other_fit > max(fit + 0.05, 0.85):
            points, fit = other_points, other_fit
            key = "The first matrix looks like distances, so it places the boxes, and the lines come from the second. "
    ground = np.zeros(len(points), int)
    if fit <= 0:
        return Positions(None, "The positions mean nothing.", False, ground)
    key += (
        f"Positions are scaled from the distances{', which fit a plane poorly' * (fit < 0.85)} (correlation {fit:.2f})."
    )
    return Positions(points, key, fit > 0.99, ground, swapped=swapped)


def _storeys(coordinates: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """By z. Without one, locations with the same x and y are taken to lie above each other, in their order."""
    heights, storeys = np.unique(coordinates[:, -1], return_inverse=True)
    names = [f"Level {words.rounded(height)}" for height in heights.tolist()]
    if coordinates.shape[1] == 2 or len(names) > MOST_STOREYS:
        seen: Counter[tuple[float, ...]] = Counter()
        for j, spot in enumerate(map(tuple, coordinates[:, :2].tolist())):
            storeys[j] = seen[spot]
            seen[spot] += 1
        names = [f"Level {k + 1}" for k in range(storeys.max() + 1)]
    return (storeys, names) if 1 < len(names) <= MOST_STOREYS else (0 * storeys, [])


def scaled_positions(distance: np.ndarray) -> tuple[np.ndarray, float]:
    """Points in the plane by classical scaling, and how well their distances correlate with the given ones."""
    n = len(distance)
    apart = ~np.eye(n, dtype=bool)
    if n < 3 or np.ptp(distance[apart] + distance.T[apart]) == 0:
        return np.zeros((n, 2)), 0.0
    distance = (distance + distance.T) / np.abs(distance[apart]).max()
    distance = (distance - min(distance[apart].min(), 0)) * apart
    points = _upright(_two_main_axes(distance))
    grid = _city_block_positions(distance, points)
    fit, grid_fit = _fit(points, distance, norm=2), _fit(grid, distance, norm=1)
    return (grid, grid_fit) if grid_fit > max(fit, 0.99) else (points, fit)


def _two_main_axes(distance: np.ndarray) -> np.ndarray:
    """Of many points, only some landmarks are scaled, and the others are placed by their distances to those."""
    landmarks = np.sort(np.random.default_rng(0).permutation(len(distance))[:MOST_LANDMARKS])
    products = -(distance[:, landmarks] ** 2) / 2
    products -= products[landmarks].mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(products[landmarks])
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    return products @ vectors / np.sqrt(np.where(values > 1e-12 * abs(values[0]), values, np.inf))


def separated(points: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The points. Those whose boxes would overlap go to the nearest free spots of a lattice, and the others stay."""
    points = points / box
    crowded = KDTree(points).query(points, 2, p=np.inf)[0][:, 1] < 0.999
    spots = free = np.unique(points[crowded].round(), axis=0)
    while len(free) < 2 * crowded.sum():
        spots = np.unique((spots[:, None] + (np.argwhere(np.ones((3, 3))) - 1)).reshape(-1, 2), axis=0)
        free = spots[KDTree(points[~crowded]).query(spots, p=np.inf)[0] >= 1]
    points[crowded] = free[linear_sum_assignment(cdist(points[crowded] * box, free * box, "sqeuclidean"))[1]]
    return points * box


def _fit(points: np.ndarray, distance: np.ndarray, norm: int) -> float:
    apart = ~np.eye(len(points), dtype=bool)
    across, down = (abs(along[:, None] - along) for along in points.T)
    drawn = across + down if norm == 1 else np.sqrt(across**2 + down**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nan_to_num(np.corrcoef(drawn[apart], distance[apart])[0, 1]))


def _city_block_positions(distance: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """Scaling bends a grid of Manhattan distances. There, the distances to its corners give x + y and x − y."""
    rising, falling = (distance[along.argmin()] - distance[along.argmax()] for along in [[1, 1], [1, -1]] @ rough.T)
    return np.column_stack([rising + falling, rising - falling])


def _upright(points: np.ndarray) -> np.ndarray:
    """Scaling leaves the rotation free. The smallest frame makes a grid stand square, and it should lie wide."""
    turns = (points @ [1, 1j]) * np.exp(1j * np.radians(np.arange(90)))[:, None]
    best = turns[np.argmin(np.ptp(turns.real, axis=1) * np.ptp(turns.imag, axis=1))]
    points = np.column_stack([best.real, best.imag])
    return points if np.ptp(best.real) >= np.ptp(best.imag) else points[:, ::-1]
