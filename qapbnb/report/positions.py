"""Where to draw the locations."""

import numpy as np

MOST_LANDMARKS = 300


def scaled_positions(distance: np.ndarray) -> tuple[np.ndarray, float]:
    """Points in the plane by classical scaling, and how well their distances correlate with the given ones."""
    n = len(distance)
    apart = ~np.eye(n, dtype=bool)
    if n < 3 or np.ptp(distance[apart] + distance.T[apart]) == 0:
        return _circle(n) * [-1, -0.5], 1.0 if n < 3 else 0.0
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
    """The points, with those whose boxes would overlap pushed apart."""
    points = points / box
    tie_break = 1e-3 * _circle(len(points))
    for _ in range(300 if len(points) <= 300 else 10):
        centres = points + tie_break
        gaps = box_gaps(centres)
        if gaps.min() > 0.99:
            break
        pushed, pushing = np.nonzero(gaps < 1)
        offsets = centres[pushed] - centres[pushing]
        shares = 0.4 * (1 - gaps[pushed, pushing]) / np.hypot(*offsets.T).clip(1e-12)
        points = points + np.column_stack([np.bincount(pushed, shares * along, len(points)) for along in offsets.T])
    return points * box


def box_gaps(points: np.ndarray) -> np.ndarray:
    """The larger of the horizontal and the vertical distance between any two. A point is infinitely far from itself."""
    gaps = np.maximum(*_offsets(points))
    np.fill_diagonal(gaps, np.inf)
    return gaps


def _offsets(points: np.ndarray) -> list[np.ndarray]:
    return [abs(along[:, None] - along) for along in points.T]


def _fit(points: np.ndarray, distance: np.ndarray, norm: int) -> float:
    apart = ~np.eye(len(points), dtype=bool)
    across, down = _offsets(points)
    drawn = across + down if norm == 1 else np.sqrt(across**2 + down**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nan_to_num(np.corrcoef(drawn[apart], distance[apart])[0, 1]))


def _city_block_positions(distance: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """Scaling bends a grid of Manhattan distances. There, the distances to its corners give x + y and x − y."""
    rising, falling = (distance[along.argmin()] - distance[along.argmax()] for along in [[1, 1], [1, -1]] @ rough.T)
    return np.column_stack([rising + falling, rising - falling])


def _circle(n: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(angles), np.sin(angles)]).round(12)


def _upright(points: np.ndarray) -> np.ndarray:
    """Scaling leaves the rotation free. The smallest frame makes a grid stand square, and it should lie wide."""
    turns = (points @ [1, 1j]) * np.exp(1j * np.radians(np.arange(90)))[:, None]
    best = turns[np.argmin(np.ptp(turns.real, axis=1) * np.ptp(turns.imag, axis=1))]
    points = np.column_stack([best.real, best.imag])
    return points if np.ptp(best.real) >= np.ptp(best.imag) else points[:, ::-1]
