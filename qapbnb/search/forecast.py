"""Predict the work below open nodes from the nodes seen so far. This module loads nothing compiled."""

from collections import deque
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

import numpy as np

from qapbnb.node.subtree import Visited
from qapbnb.search.frontier import OpenNode

_LEVELS = 100
_MOST_SAMPLES = 1000
_LEAST_SAMPLES = 6


class Sample(NamedTuple):
    """One evaluated node. Its bounds are kept as integers, since the cutoff may yet fall."""

    bound_before: int
    bound_after: int
    children: int
    seconds: float


class Work(NamedTuple):
    nodes: float
    seconds: float


class Forecast:
    """The work below a node depends on its gap, the way from its inherited bound to the cutoff.

    A node is taken to fare as the samples of the nearest gaps did: it closes, or its gap drops and it has children.
    That gives the work at each gap from the work at smaller ones, as in Chen's stratified sampling of trees.
    """

    def __init__(self, samples: Iterable[Sample] = ()) -> None:
        self.samples = deque(samples, _MOST_SAMPLES)

    def record(self, node: Visited, cutoff: int) -> None:
        if node.depth and node.inherited < cutoff:  # the root inherits no bound worth the name
            self.samples.append(Sample(node.inherited, node.bound, len(node.children), node.seconds))

    def remaining(self, open_nodes: Iterable[OpenNode], cutoff: int) -> Work | None:
        """None until most nodes gain a level. Before that, forecasts agree only because they are all at their most."""
        bounds = [node.bound for node in open_nodes]
        gains = [sample.bound_after - sample.bound_before for sample in self.samples]
        if len(gains) < _LEAST_SAMPLES or median_low(gains) * _LEVELS < cutoff - min(bounds, default=cutoff):
            return None
        return self.work(bounds, cutoff)

    def work(self, bounds: list[int], cutoff: int) -> Work:
        """The nodes and processor time that open nodes with these bounds will take. Needs a sample."""
        widest = max(cutoff - min(bounds, default=cutoff), 1)

        def levels(values: Iterable[int]) -> np.ndarray:
            return np.array([min(max(cutoff - value, 0), 100 * widest) * _LEVELS / widest for value in values])

        inherited, proved, counts, times = zip(*self.samples, strict=True)
        before, after, seconds = levels(inherited), levels(proved), np.array(times)
        children = np.where(after > 0, counts, 0)
        # Wide splits use up a symmetry near the root, and do not come again below.
        children = np.minimum(children, max(np.median(children[children > 0]), 2) if children.any() else 0)
        # A node that gained nothing was cut short, and its children make up for it.
        drops = np.maximum(before - after, (before - after).mean() / 4)
        neighbours = max(min(_LEAST_SAMPLES, len(before)), int(2 * len(before) ** 0.5))
        table = np.zeros((_LEVELS + 1, 2))
        for level in range(1, _LEVELS + 1):
            near = np.argsort(np.abs(before - level))[:neighbours]
            lands = level - drops[near]
            # A node that would end just short of the cutoff is given the iterations to close.
            lands[lands < np.minimum(drops[near], before[near] - level) / 3] = 0
            lands = np.rint(lands).clip(0, level - 1).astype(int)
            table[level] = np.array([1, seconds[near].mean()]) + children[near] @ table[lands] / len(near)
        return Work(*table[np.ceil(levels(bounds)).astype(int)].sum(axis=0).tolist())
