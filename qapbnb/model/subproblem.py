"""The smaller problem that a node leaves."""

from dataclasses import dataclass

import numpy as np

from qapbnb.model.minimum import Model
from qapbnb.model.pairs import Pairs
from qapbnb.model.rules import Rules
from qapbnb.problem.pair_table import PairTable


@dataclass(frozen=True)
class Subproblem:
    """What the free classes cost, and their rules.

    A diagonal entry holds between two members of a class, or for two facilities at one place. The products of the
    model's own diagonals are in C, with the flows to fixed facilities and the pair costs with them.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    Q: PairTable
    constant: int
    rules: Rules

    @classmethod
    def of(cls, model: Model, pairs: Pairs, *, exact: bool = False) -> "Subproblem":
        """In fixed point, unless `exact`."""
        A, B, C, Q = model.exact if exact else model.fixed_point.costs
        if exact:
            A, B, C = (M.astype(object, copy=False) for M in (A, B, C))
        i, j = pairs.facilities, pairs.places
        k = np.flatnonzero(pairs.groups[0] < 0)
        l = pairs.live[k].argmax(axis=1)
        linear, constant = C[i][:, j] + A[:, i, i].T @ B[:, j, j], int(C[k, l].sum())
        for flow, distance in zip(A, B, strict=True):
            linear += flow[i][:, k] @ distance[j][:, l].T + flow[k][:, i].T @ distance[l][:, j]
            constant += int((flow[k][:, k] * distance[l][:, l]).sum())
        if Q.exists:
            rows, entries = Q.beside(k, l, i, j)
            np.add.at(linear, rows, Q.values[entries].astype(linear.dtype))
            constant += sum(Q.values[Q.used_by(k, l)].tolist())
        by_facility, by_place = _Between(model.classes[0], i), _Between(model.classes[1], j, model.resources.shared[j])
        rules = Rules(by_facility(model.rules.limits), by_place(model.rules.spans))
        Q = Q.between(by_facility(Q.facility_kinds), by_place(Q.place_kinds))
        return cls(by_facility(A), by_place(B), np.ascontiguousarray(linear), Q, constant, rules)


class _Between:
    """Takes the entries between some lines from a stack. On the diagonal is that between a line and a twin, or 0.

    A `shared` place keeps its own.
    """

    def __init__(self, first_twin: np.ndarray, lines: np.ndarray, shared: np.ndarray | bool = False) -> None:
        last_twin = np.zeros_like(first_twin)
        np.maximum.at(last_twin, first_twin, np.arange(len(first_twin)))
        self._lines, self._first = lines, first_twin[lines]
        self._last = last_twin[self._first]
        self._has_diagonal = (self._first != self._last) | shared

    def __call__(self, stack: np.ndarray) -> np.ndarray:
        (terms, n, _), diagonal = stack.shape, np.arange(len(self._lines))
        part = stack.reshape(terms, n * n).take(self._lines[:, None] * n + self._lines, axis=1)
        part[:, diagonal, diagonal] = stack[:, self._first, self._last] * self._has_diagonal
        return part
