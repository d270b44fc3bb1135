"""`near` and `apart`, as the pairs that cannot be had together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qapbnb.model.costs import off_diagonal
from qapbnb.model.groups import Grouping
from qapbnb.model.resources import Resources
from qapbnb.problem.integers import NARROW
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.rules import Rule
from qapbnb.problem.sparse import diagonals, entries, entries_at, facing, from_entries

UNLIMITED = 2**30


class Rules(NamedTuple):
    """Pairs (i,j) and (k,l) *clash* if spans[s,j,l] > limits[s,i,k] for some s. Both are symmetric.

    There is one s for `near` and one for `apart`, where the problem has such rules.
    """

    limits: np.ndarray
    spans: np.ndarray

    @classmethod
    def of(
        cls, near: Sequence[Rule], apart: Sequence[Rule], distance: RationalMatrix, m: int, out: int | None = None
    ) -> "Rules":
        """No rule reaches the place `out`."""
        n = len(distance.narrow)
        kinds = [(sign, rules) for sign, rules in ((1, near), (-1, apart)) if rules]
        limits, spans = [], np.zeros((len(kinds), n, n), np.int64)
        for s, (sign, rules) in enumerate(kinds):
            # Only the order matters, so a span counts the limits that it exceeds.
            most = np.array([sign * rule.limit // (distance.unit or 1) for rule in rules], object)
            ordered, ranks = np.unique(most, return_inverse=True)
            if distance.narrow.dtype != object:
                ordered = ordered.clip(-NARROW, NARROW).astype(np.int64)
            one_way = np.searchsorted(ordered, sign * distance.narrow)
            spans[s] = np.maximum(one_way, one_way.T)
            for (i, k, _), rank in zip(rules, ranks, strict=True):
                limits += [(s, i, k, rank), (s, k, i, rank)]
        if out is not None:
            spans[:, out] = spans[:, :, out] = 0
        *index, ranks = np.array(limits, np.int64).reshape(-1, 4).T
        return cls(from_entries((len(kinds), m, m), index, ranks, UNLIMITED, np.minimum), spans)

    def inseparable(self) -> np.ndarray:
        """The couples of facilities whose `near` rule no two distinct places meet."""
        (s, i, k, limits), least = entries(self.limits, UNLIMITED), off_diagonal(self.spans[0]).min(initial=UNLIMITED)
        return np.column_stack([i, k])[(s == 0) & (i < k) & (limits < least)]

    def between(self, groups: Grouping) -> tuple["Rules", np.ndarray]:
        """The rules between groups, and the places at which each group keeps those within it."""
        limits = groups.between(self.limits, UNLIMITED, np.minimum)
        kept = np.asarray((diagonals(self.spans)[:, None] <= diagonals(limits)[..., None]).all(axis=0))
        s, i, k, ranks = entries(limits, UNLIMITED)
        limits = from_entries(limits.shape, (s, i, k), np.where(i == k, UNLIMITED, ranks), UNLIMITED, np.minimum)
        return Rules(limits, self.spans), kept

    def broken_by(self, p: np.ndarray) -> bool:
        return any(np.less(*facing(limits, spans, p)).any() for limits, spans in zip(*self, strict=True))

    def supported(self, live: np.ndarray, resources: Resources) -> np.ndarray:
        """The live pairs beside which each facility that shares a rule with theirs still has a place."""
        if not len(self.limits):
            return live
        ruled = np.column_stack(entries(self.limits, UNLIMITED)[1:3])
        kept, others = live.copy(), ~resources.exclusive(np.arange(live.shape[1]))
        limits, kinds = np.unique(entries_at(self.limits, *ruled.T).T, axis=0, return_inverse=True)
        for kind, limit in enumerate(limits):
            i, k = ruled[kinds.ravel() == kind].T
            beside = others & (self.spans <= limit[:, None, None]).all(axis=0)
            np.logical_and.at(kept, i, live[k].astype(np.float32) @ beside.astype(np.float32) > 0)
        return kept
