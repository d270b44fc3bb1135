"""Choose how to split a node, and make its children."""

from dataclasses import dataclass

import numpy as np

from qapbnb.config.policies.node import BranchingPolicy
from qapbnb.model import Model, Pairs, propagate
from qapbnb.node.halving import first_half
from qapbnb.node.step import Groups, Keep

_LEAST_MASS = 1e-4  # of a pair, since Y is only near the box
_MASS_FLOOR = 0.3  # of an even share, in χ²'s denominator


@dataclass(frozen=True)
class RelaxedNode:
    """What the relaxation says of a node. The arrays of one dimension have an entry for each free pair."""

    pairs: Pairs
    Y: np.ndarray  # without the slacks
    shared: np.ndarray  # the classes of places that may hold two facilities, counting fixed ones
    sensitivity: np.ndarray  # ‖G[a]‖²: how strongly the bound depends on the pair
    gaps: np.ndarray  # from the pair's bound to the cutoff
    alive: np.ndarray  # false for a pair that its bound has removed
    orbit: np.ndarray  # the first pair of its orbit


def choose_split(node: RelaxedNode, halves: bool, policy: BranchingPolicy) -> Groups:
    pairs, orbit, x = node.pairs, node.orbit, np.maximum(node.Y[0, 1:], _LEAST_MASS).astype(float)
    chosen = _best_line(node, x, policy)
    if chosen is None:  # each class has at most one partner class left
        return every_orbit(pairs, 0, np.flatnonzero(node.alive)[:1], orbit)
    axis, line = chosen
    on_line = pairs.lines(axis) == line
    members = _one_of_each_orbit(np.flatnonzero(on_line & node.alive), orbit)
    if not halves or len(members) <= 2 or pairs.counts[axis][line] > 1:
        return every_orbit(pairs, axis, members, orbit)
    covariance = node.Y[members + 1, 1:] - np.outer(x[members], x)
    effects = covariance * np.sqrt(~on_line * node.sensitivity / (x + _MASS_FLOOR / pairs.M))
    half = first_half(effects, x[members], policy)
    # The half with the larger orbits goes first, since the second child loses those orbits whole.
    sizes = np.bincount(orbit)[orbit]
    groups = sorted((members[half], members[~half]), key=lambda group: -np.average(sizes[group], weights=x[group]))
    return _groups(pairs, axis, groups)


def every_orbit(pairs: Pairs, axis: int, members: np.ndarray, orbit: np.ndarray) -> Groups:
    """A child for each orbit that these pairs of one line meet."""
    return _groups(pairs, axis, list(_one_of_each_orbit(members, orbit)[:, None]))


def children_of(
    live: np.ndarray, split: Keep | Groups, pairs: Pairs, orbit: np.ndarray, model: Model
) -> list[np.ndarray]:
    """The propagated live sets, in the order that `Step` lays down."""
    parts = []
    if isinstance(split, Groups):
        orbits = np.append(-1, orbit)[pairs.numbers]
        for mask in split.masks:
            parts.append(live.copy())
            (parts[-1].T if split.axis else parts[-1])[split.line] &= mask
            live = live & ~np.isin(orbits, orbits.take(split.line, axis=split.axis)[mask])
    return [child for part in (*parts, live) if (child := propagate(part, model)) is not None]


def _one_of_each_orbit(members: np.ndarray, orbit: np.ndarray) -> np.ndarray:
    """Large orbits go first, since every later child loses them whole."""
    firsts = members[np.unique(orbit[members], return_index=True)[1]]
    return firsts[np.argsort(-np.bincount(orbit)[orbit[firsts]], kind="stable")]


def _groups(pairs: Pairs, axis: int, groups: list[np.ndarray]) -> Groups:
    """A group of several pairs keeps their whole blocks, so that twins stay twins. One of a single pair fixes it."""
    line = int(pairs.free_lines(axis)[pairs.lines(axis)[groups[0][0]]])
    masks = np.array([np.isin(pairs.numbers.take(line, axis=axis), group + 1) for group in groups])
    for mask, group in zip(masks, groups, strict=True):
        if len(group) == 1:
            mask[mask.argmax() + 1 :] = False
    return Groups(axis, line, masks)


def _best_line(node: RelaxedNode, x: np.ndarray, policy: BranchingPolicy) -> tuple[int, int] | None:
    """The axis and line with the least gap × spread / weight². None if no line has two pairs left."""
    pairs, alive = node.pairs, np.flatnonzero(node.alive)
    weight, candidates = node.sensitivity * x, []
    for axis, sizes in enumerate(pairs.counts[: 1 + pairs.is_full]):
        lines = pairs.lines(axis)[alive]
        _, first, group = np.unique(lines * pairs.N + node.orbit[alive], return_index=True, return_inverse=True)
        gap = np.bincount(lines[first], node.gaps[alive][first] + 1e-9, len(sizes))
        spread = _spread(lines[first], np.bincount(group, x[alive]) / sizes[lines[first]], len(sizes))
        share = np.bincount(lines, weight[alive], len(sizes)) / (weight.sum() or 1) + 1e-9
        scores = np.nan_to_num(gap * spread**policy.spread_power / share**2)
        splittable = np.flatnonzero(
            (np.bincount(lines, minlength=len(sizes)) > 1) & ~(node.shared if axis else np.False_)
        ).tolist()
        # A class of several comes last: its children tell little, as any member may be the one that was placed.
        candidates += [(sizes[line] > 1, scores[line], axis, line) for line in splittable]
    return min(candidates)[2:] if candidates else None


def _spread(lines: np.ndarray, mass: np.ndarray, count: int) -> np.ndarray:
    """How many orbits share each line's mass, as e to its entropy. If many do, the line's halves hardly differ."""
    return np.exp(-np.bincount(lines, mass * np.log(mass), count))
