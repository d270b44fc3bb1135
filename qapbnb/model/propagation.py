"""What a set of live pairs leaves of each resource, and the pairs that this rules out."""

from dataclasses import dataclass

import numpy as np

from qapbnb.model.minimum import Model
from qapbnb.model.resources import Resources
from qapbnb.problem.pair_table import PairTable

_NO_AMOUNT = 2**62


@dataclass(frozen=True)
class Balance:
    """In fixed point. The arrays of one dimension have an entry for each resource, but for `rooms`."""

    free: np.ndarray  # a column: the facilities with several live pairs
    reaches: np.ndarray  # by facility and resource: whether a live pair covers it
    fixed: np.ndarray  # the load of the fixed facilities
    possible: np.ndarray  # and of all that reach it
    top: np.ndarray  # the most load that it can get
    low: np.ndarray  # the least load that it is told to have
    spare: int  # the room that stays unused in all, at most
    waste: np.ndarray | int  # by pair: what it takes of that room, by being larger than its facility's smallest place
    extra: np.ndarray  # by budget and pair: the amount beyond its facility's least
    rooms: np.ndarray  # by budget: the limit, less those least amounts

    @classmethod
    def of(cls, live: np.ndarray, resources: Resources) -> "Balance":
        free, sizes = live.sum(axis=1, keepdims=True) > 1, resources.sizes
        reaches, is_fixed = resources.by_resource(live), ~free[:, 0]
        fixed, possible = sizes[is_fixed] @ reaches[is_fixed], (sizes.astype(float) @ reaches).astype(np.int64)
        top, low = np.minimum(resources.most, possible), resources.least * ((fixed > 0) | (not resources.allow_empty))
        needed, waste = sizes, 0
        if resources.cover is not None:
            taken = np.outer(sizes, resources.cover.sum(axis=1))
            needed = taken.min(axis=1, where=live, initial=_NO_AMOUNT)
            waste = taken - needed[:, None]
        least = resources.amounts.min(axis=2, where=live, initial=_NO_AMOUNT)
        extra, rooms = resources.amounts - least[..., None], resources.limits - least.sum(axis=1)
        return cls(free, reaches, fixed, possible, top, low, int(top.sum() - needed.sum()), waste, extra, rooms)

    @property
    def need(self) -> np.ndarray:
        """The least load: as told, or because the other resources cannot take the rest."""
        return np.maximum(self.low, self.top - self.spare)

    @property
    def is_broken(self) -> bool:
        return bool((np.maximum(self.need, self.fixed) > self.top).any() or (self.rooms < 0).any())

    def possible_pairs(self, resources: Resources) -> np.ndarray:
        sizes = resources.sizes[:, None]
        room = np.where(resources.least > self.top, 0, resources.most - self.fixed)
        kept = ~resources.by_place(self.free & (sizes > room)) & (self.waste <= self.spare)
        needed = self.reaches & self.free & (sizes > self.possible - self.need)  # the others cannot fill it
        if needed.any():
            covered = needed if resources.cover is None else needed.astype(float) @ resources.cover.T
            kept &= covered == needed.sum(axis=1, keepdims=True)
        return kept & (self.extra <= self.rooms[:, None, None]).all(axis=0)


def propagate(live: np.ndarray, model: Model) -> np.ndarray | None:
    """Remove the pairs that resources, rules and clashes exclude, while any do. None if that leaves no assignment."""
    while live.any(axis=1).all():
        balance = Balance.of(live, model.resources)
        if balance.is_broken:
            break
        kept = model.rules.supported(live & balance.possible_pairs(model.resources), model.resources)
        kept &= ~_clashing(live, ~balance.free[:, 0], model.exact.Q)
        if (kept == live).all():
            return live
        live = kept
    return None


def _clashing(live: np.ndarray, is_fixed: np.ndarray, Q: PairTable) -> np.ndarray:
    """The pairs that have an infinite pair cost with a fixed one."""
    clashing = np.zeros_like(live)
    if Q.clashes.any():
        rows, entries = Q.beside(np.flatnonzero(is_fixed), live[is_fixed].argmax(axis=1), *map(np.arange, live.shape))
        np.logical_or.at(clashing, rows, Q.clashes[entries])
    return clashing
