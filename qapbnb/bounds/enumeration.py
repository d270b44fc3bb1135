"""Search a whole node depth first, with the classical bound. Idle facilities are left out, and fill what remains."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qapbnb.bounds.assignment import NO_EDGE
from qapbnb.bounds.classical_costs import extreme_distances, least_pair_costs
from qapbnb.bounds.depth_first import BRANCHED, DEEPEST, DEPTH, ENDED, FOUND, PLACE, STATE_ROWS, WORK, advance
from qapbnb.model import Model, Pairs, Subproblem

_SLICE = 20_000_000  # operations between looks at the clock: a few hundredths of a second
_LINK_SHARE = 0.2  # of the couples of places. If more meet a rule, following it costs more than it removes


class Enumeration:
    """Its work is counted in operations of about a nanosecond, so that no choice depends on a clock."""

    def __init__(self, model: Model, sub: Subproblem, pairs: Pairs, cutoff: int) -> None:
        self._model, self._pairs, self._constant = model, pairs, sub.constant
        self._left_out = (pairs.groups[0] >= 0) & model.idle & pairs.seated
        self._facilities = np.flatnonzero((pairs.groups[0] >= 0) & ~self._left_out)
        places = np.flatnonzero(pairs.groups[1] >= 0)
        self._places = places.repeat((pairs.seats // pairs.counts[1])[pairs.groups[1][places]])  # one for each seat
        i, j = pairs.groups[0][self._facilities], pairs.groups[1][self._places]
        A, B = _balanced(sub.A.copy(), sub.B.copy())
        extremes = np.zeros((0, 0, 0, 0), np.int64)
        if not pairs.seated:
            extremes = extreme_distances(model, B, pairs)[0].take(i, axis=2).take(j, axis=3)
        A, B, rules = _spread(A, i), _spread(B, j), _rules(_spread(sub.rules.limits, i), _spread(sub.rules.spans, j))
        self._linear = np.empty((len(i) + 1, len(i), len(j)), np.int64)
        Q = sub.Q.between(_spread(sub.Q.facility_kinds, i), _spread(sub.Q.place_kinds, j))
        prepaid = _prepaid(model, sub, pairs, i, j)
        own = 2 * sub.C[i][:, j] + prepaid.sum(axis=1)
        self._first = np.where(pairs.live[self._facilities][:, self._places], own, NO_EDGE)
        self._data = A, B, np.argsort(A), np.argsort(B), extremes, tuple(Q), prepaid, *rules, i, j, self._resources()
        self._state = np.zeros((STATE_ROWS, len(i) + 1), np.int64)
        self._reduced = np.empty((len(i) + 1, max(len(j), 1)), np.int64)
        self.cutoff, self.ended, self.follows_rules = cutoff, False, len(rules[-1]) > 0

    @property
    def work(self) -> int:
        return int(self._state[WORK, 0])

    @property
    def reach(self) -> float:
        """The largest share of the facilities that the last search had placed at once."""
        return int(self._state[DEEPEST, 0]) / max(len(self._facilities), 1)

    @property
    def first_branch(self) -> int:
        """The facility that the last search or probe placed first."""
        return int(self._facilities[self._state[BRANCHED, 0]])

    def expected_work(self, probes: int, enough: float) -> float:
        """Knuth's estimate, from random paths. It stops early when it is sure to be above `enough`."""
        total, rng = 0.0, np.random.default_rng(0)
        for _ in range(probes):
            self._restart()
            total += self._advance(rng.random(len(self._linear)))[1] / probes
            if total > enough:
                break
        return total

    def candidates(self, pause: int = _SLICE) -> Iterator[np.ndarray | None]:
        """Every assignment, up to twins, whose fixed-point cost is below `cutoff`, which may fall meanwhile.

        None is yielded after each `pause` of work, so that the caller can give up. Idle facilities may stand outside
        the node.
        """
        self._restart()
        while (event := self._advance(np.empty(0), min(pause, _SLICE))[0]) != ENDED:
            yield self._assignment() if event == FOUND else None
        self.ended = True

    def _restart(self) -> None:
        self._linear[0], self._state[:], self._state[PLACE], self._state[DEPTH, 0] = self._first, 0, -1, 0

    def _advance(self, dice: np.ndarray, pause: int = _SLICE) -> tuple[int, float]:
        limit = 2 * (self._model.fixed_point_cutoff(self.cutoff) - self._constant) - 1  # the kernel's costs are doubled
        limit = max(min(limit, NO_EDGE // 4), -NO_EDGE // 4)
        return advance(*self._data, self._linear, self._reduced, self._state, limit, pause, dice)

    def _assignment(self) -> np.ndarray:
        p, columns = self._pairs.live.argmax(axis=1), self._state[PLACE, :-1]
        p[self._facilities] = self._places[columns]
        p[self._left_out] = np.delete(self._places, columns)[: self._left_out.sum()]
        return p

    def _resources(self) -> tuple[Any, ...]:
        """As `within_resources` takes them. It gets no loads where the seats keep them all."""
        resources, pairs = self._model.resources, self._pairs
        fixed = np.flatnonzero(pairs.groups[0] < 0)
        places, used = pairs.live[fixed].argmax(axis=1), self._places[:, None]
        if resources.cover is not None:
            cover = resources.cover[self._places]
            used = np.sort(np.where(cover, np.arange(cover.shape[1]), -1))[:, ::-1][
                :, : cover.sum(axis=1).max(initial=0)
            ]
        loads = np.array([resources.loads(fixed, places), resources.least, resources.most])
        loads = loads[:, :0] if pairs.seated and not resources.least.any() else loads
        amounts = resources.amounts.take(self._facilities, axis=1).take(self._places, axis=2)
        rooms = resources.limits - resources.amounts[:, fixed, places].sum(axis=1)
        sizes = resources.sizes[self._facilities]
        return sizes, np.ascontiguousarray(used), np.ascontiguousarray(loads), resources.allow_empty, amounts, rooms


def _prepaid(model: Model, sub: Subproblem, pairs: Pairs, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """By facility, other facility and the first one's place: their least pair cost. It is paid with the linear cost."""
    prepaid = np.zeros((len(i), len(i) * sub.Q.exists, len(j)), np.int64)
    for first, others, least in least_pair_costs(model, sub, pairs):
        linked = np.isin(i, others)
        prepaid[np.ix_(i == first, linked)] = least[np.searchsorted(others, i[linked])][:, j]
    np.einsum("iij->ij", prepaid[: prepaid.shape[1]])[:] = 0
    return prepaid


def _rules(limits: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, ...]:
    """With each place's others by their span, and the links: the rules that few couples of places meet."""
    tight = np.array([np.quantile(each, _LINK_SHARE) if each.size else 0 for each in spans])
    links = np.argwhere((limits < tight[:, None, None]) & ~np.eye(limits.shape[1], dtype=bool))
    return limits, spans, np.argsort(spans), np.column_stack([links, limits[*links.T]]).copy("C")


def _spread(stack: np.ndarray, classes: np.ndarray) -> np.ndarray:
    return stack.take(classes, axis=1).take(classes, axis=2)


def _balanced(A: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Twice the same costs. Where one matrix is symmetric the other can be too, which tightens the bound."""
    for t in range(len(A)):
        if (B[t] == B[t].T).all():
            A[t] = A[t] + A[t].T
        else:
            B[t] = B[t] + (B[t].T if (A[t] == A[t].T).all() else B[t])
    return A, B
