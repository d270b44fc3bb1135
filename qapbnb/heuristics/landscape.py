"""A model as the heuristics see it: in floating point, with its rules as fines, and with the sparser side as flows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qapbnb.heuristics.per_model import per_model
from qapbnb.model import Model
from qapbnb.model.costs import off_diagonal
from qapbnb.model.rules import UNLIMITED, Rules
from qapbnb.problem.matching import largest_matching

_MOST_RULE_ENTRIES = 2**22  # in the terms that stand for one kind of rule
_FEWEST_RULE_TERMS = 4
_MOST_SEATS = 2000


@dataclass(frozen=True)
class Landscape:
    """But for a constant, p costs ½ Σ A[t,i,k]·B[t,p(i),p(k)] + Σ C[i,p(i)]. All diagonals are 0."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray  # infinite where a pair is not allowed
    fines: int  # so many terms, the first, stand for rules
    symmetric: int  # so many terms, the first, are symmetric; in the others both matrices are skew
    involved: np.ndarray  # by term, the facilities that have flow
    classes: np.ndarray
    busy: int  # the facilities from this one on are twins of the last, as padding is
    flipped: bool  # facilities and locations have changed roles
    padded: Model | None  # the square that this is made from, unless the model is one

    @staticmethod
    @per_model
    def of(model: Model) -> "Landscape | None":
        """None unless the model is an assignment of facilities to seats, with distances but no pair costs."""
        return _landscape(model) if model.row is None and not model.exact.Q.exists and _has_seats(model) else None

    @property
    def n(self) -> int:
        return len(self.C)

    @property
    def mostly_empty(self) -> bool:
        """Whether most locations go to facilities that have no flow, and are all alike."""
        return 0 < 2 * self.busy <= self.n and not self.involved[:, -1].any()

    def ours(self, p: np.ndarray) -> np.ndarray:
        """The model's assignment as our permutation. One that overfills a place is replaced."""
        if square := self.padded:
            assert square.seats is not None
            fits = (np.bincount(p) <= np.bincount(square.seats, minlength=p.max() + 1)[: p.max() + 1]).all()
            p = square.placed(p) if fits else largest_matching(square.allowed)
        return np.argsort(p) if self.flipped else p.astype(np.int64)

    def theirs(self, p: np.ndarray) -> np.ndarray:
        p = np.argsort(p) if self.flipped else p.astype(np.int64)
        return np.array(self.padded.assignment(p)) if self.padded else p

    def prices(self, p: np.ndarray) -> np.ndarray:
        """What each facility would cost at each location, with the others in place."""
        prices = self.C.copy()
        for A, B, involved in zip(self.A, self.B, self.involved, strict=True):
            prices += A[involved].T @ B[p[involved]]
        return prices

    def pair_costs(self, p: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """What the prices miss of a swap between one of these facilities and any other: their flow to each other."""
        costs, places = np.zeros((len(rows), self.n)), p[rows]
        for A, B in zip(self.A[: self.symmetric], self.B, strict=False):
            costs += A[rows] * B[places][:, p]
        return 2 * costs

    def swap_costs(self, p: np.ndarray, prices: np.ndarray, pair_costs: np.ndarray) -> np.ndarray:
        """What it adds to p's cost to swap each of the first len(pair_costs) facilities with any other."""
        m, own = len(pair_costs), prices[np.arange(self.n), p]
        return prices[:m, p] - own[:m, None] + (prices[:, p[:m]] - own[:, None]).T + pair_costs

    def cost(self, p: np.ndarray, prices: np.ndarray) -> float:
        """From p's own prices, which count each flow at both its ends."""
        pairs = np.arange(self.n), p
        return float((prices[pairs] + self.C[pairs]).sum() / 2)


def _has_seats(model: Model) -> bool:
    resources = model.resources
    if model.is_sparse:
        return False
    if not model.uniform or resources.least.any() or len(resources.limits) or resources.most.sum() > _MOST_SEATS:
        return False
    return bool((largest_matching(model.allowed.repeat(resources.most, axis=1)) >= 0).all())


def _landscape(model: Model) -> Landscape:
    model = (padded := None if model.is_square else model.padded()) or model
    costs, n = model.fixed_point.costs, len(model.allowed)
    levels = [_rule_levels(limits) for limits in model.rules.limits]
    terms = list(zip(costs.A, costs.B, strict=True))
    skew = [(flow, distance) for flow, distance in terms if (flow != flow.T).any() and (distance != distance.T).any()]
    fines = sum(map(len, levels))
    symmetric = fines + len(terms)
    A, B = np.empty((symmetric + len(skew), n, n)), np.empty((symmetric + len(skew), n, n))
    for t, (flow, distance) in enumerate(terms, fines):
        A[t], B[t] = _centred(flow + flow.T) / 2, _centred(distance + distance.T)
    for t, (flow, distance) in enumerate(skew, symmetric):
        A[t], B[t] = (flow - flow.T) / 2, distance - distance.T
    C = costs.linear
    C = (C - C.min(axis=1, keepdims=True)).astype(float)
    # A fine exceeds the difference between any two costs.
    fine = sum(abs(A[t]).sum() * np.ptp(B[t]) / 2 for t in range(fines, len(A))) + C.max(axis=1).sum() + 1
    for t, (bound, broken) in enumerate(_rule_terms(model.rules, levels)):
        A[t], B[t] = fine * bound, broken
    C, classes = np.where(model.allowed, C, np.inf), np.array(model.classes)
    if flipped := bool(np.count_nonzero(B) < np.count_nonzero(A) - n):
        A, B, C, classes = B, A, C.T.copy(), classes[::-1].copy()
    busy = int(np.flatnonzero(classes[0] != classes[0, -1]).max(initial=-1)) + 1
    return Landscape(A, B, C, fines, symmetric, np.count_nonzero(A, axis=2) > 0, classes, busy, flipped, padded)


def _centred(matrix: np.ndarray) -> np.ndarray:
    """Less its median, which changes all costs alike. That leaves float32 its digits, and as many zeros as it can."""
    centred = (matrix - np.partition(matrix, matrix.size // 2, axis=None)[matrix.size // 2]).astype(float)
    np.fill_diagonal(centred, 0)
    return centred


def _rule_levels(limits: np.ndarray) -> np.ndarray:
    """The limits of one kind of rule that get a term each. Any other is tightened to the next one below it."""
    levels = np.unique(off_diagonal(limits))
    levels = levels[levels < UNLIMITED]
    return levels[:: len(levels) // max(_MOST_RULE_ENTRIES // limits.size, _FEWEST_RULE_TERMS) + 1]


def _rule_terms(rules: Rules, levels: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each level: the pairs of facilities that it binds, and the pairs of locations that break it."""
    for limits, spans, kept in zip(*rules, levels, strict=True):
        others = ~np.eye(len(limits), dtype=bool)
        ruled, level_of = (limits < UNLIMITED) & others, np.searchsorted(kept, limits, side="right") - 1
        yield from ((ruled & (level_of == t), others & (spans > level)) for t, level in enumerate(kept))
