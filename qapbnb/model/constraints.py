"""A node's resources as the linear constraints of its relaxation."""

from dataclasses import dataclass

import numpy as np

from qapbnb.model.propagation import Balance
from qapbnb.model.resources import MOST_SEATS, Resources

_UNLIMITED = 2**62


@dataclass(frozen=True)
class Constraints:
    """Each is Σ amount·x + unit·slack = limit. Upper limits on loads come first, then lower ones, then budgets.

    In a *seated* node all facilities have one size, and the slacks of the upper limits count empty seats. Any other
    slack is a *fraction* of its range. A constraint whose range is 0 has no slack.
    """

    numbers: np.ndarray  # of the constraint for each resource's upper limit, each one's lower, and each budget; or -1
    limits: np.ndarray
    ranges: np.ndarray
    cover: np.ndarray | None  # classes of places × upper limits; None if those correspond
    uppers: int
    lowers: np.ndarray  # the upper limit that each goes with
    amounts: np.ndarray  # by budget and pair
    seated: bool

    @classmethod
    def of(
        cls, live: np.ndarray, resources: Resources, uniform: bool, groups: np.ndarray, pairs: tuple[np.ndarray, ...]
    ) -> "Constraints":
        """`groups` has each place's class. `pairs` has a facility and a place for each pair."""
        balance, cover = Balance.of(live, resources), None
        upper_of = groups
        if resources.cover is not None:
            used = resources.by_resource(groups >= 0)
            upper_of, cover = np.where(used, used.cumsum() - 1, -1), resources.cover[groups >= 0][:, used]
        spans = balance.top - balance.fixed, balance.top - np.maximum(balance.need, balance.fixed)
        limits, ranges = (np.bincount(upper_of + 1, span)[1:].astype(np.int64) for span in spans)
        binds = (balance.low > np.maximum(balance.fixed, balance.top - balance.spare)) & (spans[1] > 0)
        lower_of = np.where(binds, len(limits) + binds.cumsum() - 1, -1)
        seated = uniform and limits.sum() <= np.count_nonzero(groups >= 0) + MOST_SEATS * balance.free.sum()
        return cls(
            np.concatenate([upper_of, lower_of, len(limits) + binds.sum() + np.arange(len(balance.rooms))]),
            np.concatenate([limits, (balance.fixed - balance.low)[binds], balance.rooms]),
            np.concatenate([ranges, spans[1][binds], balance.rooms]),
            cover,
            len(limits),
            upper_of[binds],
            np.ascontiguousarray(balance.extra[:, pairs[0], pairs[1]]),
            bool(seated),
        )

    @property
    def slacks(self) -> np.ndarray:
        """The constraint of each slack."""
        return np.flatnonzero(self.ranges)

    @property
    def counted(self) -> np.ndarray:
        """The classes of places that may have empty seats. Their slacks come first."""
        return np.flatnonzero(self.ranges[: self.uppers * self.seated])

    @property
    def units(self) -> np.ndarray:
        """Of each slack."""
        units = self.ranges[self.slacks]
        units[: len(self.counted)] = 1
        return units

    @property
    def rooms(self) -> np.ndarray:
        """The budgets' limits."""
        return self.limits[self.uppers + len(self.lowers) :]

    @property
    def are_places(self) -> bool:
        """Whether there is one for each class of places, and no other."""
        return self.cover is None and len(self.limits) == self.uppers

    def joint_room(self) -> np.ndarray:
        """The most that two facilities may measure together, by their classes of places."""
        if self.cover is None:
            return np.where(np.eye(self.uppers, dtype=bool), self.limits[: self.uppers], _UNLIMITED)
        cells = self.cover.astype(np.float32)
        return np.where(cells @ cells.T > 0, 1, _UNLIMITED)

    def columns(self, sizes: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Their part of T, from each pair's size and class of places."""
        cover = np.eye(self.uppers, dtype=bool) if self.cover is None else self.cover
        loads = sizes[:, None] * cover[cols]
        slacks = np.zeros((len(self.slacks), len(self.limits)))
        slacks[np.arange(len(slacks)), self.slacks] = self.units
        return np.vstack([-self.limits, np.hstack([loads, -loads[:, self.lowers], self.amounts.T]), slacks])
