"""Good permutations that differ from each other."""

import numpy as np

from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.walk import Point


class Population:
    def __init__(self, land: Landscape, size: int, alike: float) -> None:
        """Two members differ in more than the share `alike` of the facilities."""
        self._land, self.size = land, size
        self._most_alike = alike * (land.busy if land.mostly_empty else land.n)
        self.members: list[Point] = []  # the best first

    def admit(self, child: Point) -> float:
        """It replaces those like it, or else the worst. Returns its merit: from 0 if it stays out, to 1 if it leads."""
        rivals = [self._alike(child, member) for member in self.members]
        if any(rival and member.cost <= child.cost for rival, member in zip(rivals, self.members, strict=True)):
            return 0.0
        rank = sum(member.cost < child.cost for member in self.members)
        self.members = [member for rival, member in zip(rivals, self.members, strict=True) if not rival]
        self.members.insert(rank, child)
        del self.members[self.size :]
        return 1 / (rank + 1) if rank < self.size else 0.0

    def chosen(self, rng: np.random.Generator) -> np.ndarray:
        """The better of two members."""
        return self.members[rng.integers(len(self.members), size=2).min()].p

    def couple(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Two members, which differ unless there is only one."""
        order = rng.permutation(len(self.members))
        return self.members[order[0]].p, self.members[order[-1]].p

    def _alike(self, one: Point, other: Point) -> bool:
        """Equal costs are most likely mirror images. Twins that have changed places make no difference."""
        kinds, places = self._land.classes
        differing = places[one.p] != places[other.p], kinds[np.argsort(one.p)] != kinds[np.argsort(other.p)]
        return one.cost == other.cost or bool(min(map(np.count_nonzero, differing)) <= self._most_alike)
