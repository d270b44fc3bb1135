"""A model as the heuristics see it: in floating point, with its rules as fines, and with the sparser side as flows."""

import weakref
from dataclasses import dataclass

import numpy as np

from qapbnb.model import Model
from qapbnb.model.rules import UNLIMITED, Rules

_MOST_RULE_ENTRIES = 2**22  # in the terms that stand for one kind of rule; beyond, limits are tightened to share terms
_FEWEST_RULE_TERMS = 4

Term = tuple[np.ndarray, np.ndarray]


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
    flipped: bool  # facilities and locations have changed roles

    @staticmethod
    def of(model: Model) -> "Landscape":
        """Made once, and kept as long as the model."""
        if id(model) not in _known:
            _known[id(model)] = _landscape(model)
            weakref.finalize(model, _known.pop, id(model))
        return _known[id(model)]

    @property
    def n(self) -> int:
        return len(self.C)

    def translated(self, p: np.ndarray) -> np.ndarray:
        """The model's permutation as ours, or ours as the model's."""
        return np.argsort(p) if self.flipped else p.astype(np.int64)

    def prices(self, p: np.ndarray) -> np.ndarray:
        """What each facility would cost at each location, with the others in place."""
        t, i = self.involved.nonzero()
        return self.C + self.A[t, i].T @ self.B[t, p[i]]

    def cost(self, p: np.ndarray, prices: np.ndarray) -> float:
        """From p's own prices, which count each flow at both its ends."""
        pairs = np.arange(self.n), p
        return float((prices[pairs] + self.C[pairs]).sum() / 2)


_known: dict[int, Landscape] = {}


def _landscape(model: Model) -> Landscape:
    costs, n = model.fixed_point.costs, model.n
    symmetric, skew = [], []
    for A, B in zip(costs.A, costs.B, strict=True):
        symmetric.append((_centred(A + A.T) / 2, _centred(B + B.T)))
        if (A != A.T).any() and (B != B.T).any():
            skew.append(((A - A.T) / 2, (B - B.T).astype(float)))
    C = costs.linear
    C = (C - C.min(axis=1, keepdims=True)).astype(float)
    widest = sum(abs(A).sum() * np.ptp(B) / 2 for A, B in symmetric + skew) + C.max(axis=1).sum()
    fines = _fines(model.rules, widest + 1)
    symmetric = fines + symmetric
    A, B = map(np.array, zip(*symmetric, *skew, strict=True))
    C, classes = np.where(model.allowed, C, np.inf), model.classes
    if flipped := bool(np.count_nonzero(B) < np.count_nonzero(A) - n):
        A, B, C, classes = B, A, C.T.copy(), classes[::-1].copy()
    return Landscape(A, B, C, len(fines), len(symmetric), np.count_nonzero(A, axis=2) > 0, classes, flipped)


def _centred(matrix: np.ndarray) -> np.ndarray:
    """Less its median, which changes all costs alike. That leaves float32 its digits, and as many zeros as it can."""
    centred = (matrix - np.partition(matrix, matrix.size // 2, axis=None)[matrix.size // 2]).astype(float)
    np.fill_diagonal(centred, 0)
    return centred


def _fines(rules: Rules, fine: float) -> list[Term]:
    """A term for each limit: a flow between the facilities that it binds, and a distance of 1 where it is broken."""
    terms = []
    for limits, spans in zip(*rules, strict=True):
        others = ~np.eye(len(limits), dtype=bool)
        ruled = (limits < UNLIMITED) & others
        levels, most = np.unique(limits[ruled]), max(_MOST_RULE_ENTRIES // limits.size, _FEWEST_RULE_TERMS)
        levels = levels[:: len(levels) // most + 1]
        level_of = np.searchsorted(levels, limits, side="right") - 1
        terms += [(fine * (ruled & (level_of == t)), 1.0 * (others & (spans > v))) for t, v in enumerate(levels)]
    return terms
