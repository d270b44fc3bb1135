"""Among the symmetric images of an assignment, the one that moves least.

The symmetries are those of the search's root. Twins make most of them, and two linear assignment problems put all twins
in their best order at once. The images that differ by more than twins are visited one by one, the fewest moves first.
"""

import heapq
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.model.twins import mixed
from qapbnb.node.symmetry import automorphisms
from qapbnb.problem.groups import joined


class Images:
    """An image has a *slot* for each free facility: a class of facilities, and a place. Any member may fill it."""

    def __init__(self, model: Model, current: list[int]) -> None:
        """The model must have an assignment."""
        live = propagate(model.allowed, model)
        assert live is not None
        pairs = Pairs.of(live, model)
        self._model, self._live, self._free = model, live, np.flatnonzero(pairs.groups[0] >= 0)
        self._classes = pairs.groups[0][self._free]
        self._generators = _generators(model, pairs) if pairs.m else []
        self._twins = _twin_places(model, pairs, self._generators)
        self._first_twin = np.arange(model.shape[1], dtype=np.uint64)
        for twins in self._twins:
            self._first_twin[twins] = twins[0]
        staying = np.zeros(model.shape, np.int64)  # the members of each group that are at each place today
        np.add.at(staying, (model.groups, np.array(current)), 1)
        self._staying = staying[self._free]

    def least_moving(self, assignment: list[int], accepts: Callable[[list[int]], bool], deadline: float) -> list[int]:
        """Only images that the caller `accepts` count. A group that is too large to finish gives the best so far."""
        model, free = self._model, self._free
        p = model.placed(assignment)
        most, everyone = self._stay(p[free]), self._staying.max(axis=1).sum()
        for places in self._images(*self._slots(p)) if len(free) else ():
            p[free] = places
            if (stay := self._stay(places)) > most and accepts(image := model.assignment(p)):
                most, assignment = stay, image
            if most == everyone or time.monotonic() > deadline:
                break
        return assignment

    def _stay(self, places: np.ndarray) -> int:
        return int(self._staying[np.arange(len(places)), places].sum())

    def _slots(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An empty seat is a twin of the idle facilities, and so one more slot of their class."""
        model, classes, places = self._model, self._classes, p[self._free]
        if not len(idle := np.flatnonzero(model.idle[self._free])):
            return classes, places
        empty = np.minimum(model.resources.most - np.bincount(p, minlength=model.shape[1]), len(idle))
        seats = np.repeat(np.arange(len(empty)), empty * self._live[self._free[idle[0]]])
        return np.append(classes, np.full(len(seats), classes[idle[0]])), np.append(places, seats)

    def _images(self, classes: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
        """The places of the free facilities in each."""
        seen: set[int] = set()
        waiting: list[tuple[int, int, np.ndarray, np.ndarray]] = []
        neighbours = [(classes, places)]
        while neighbours:
            for slots in neighbours:
                if (key := self._key(*slots)) not in seen:
                    seen.add(key)
                    yield (filled := self._filled(*slots))
                    heapq.heappush(waiting, (-self._stay(filled), key, *slots))
            if not waiting:
                return
            _, _, classes, places = heapq.heappop(waiting)
            neighbours = [(by_class[classes], by_place[places]) for by_class, by_place in self._generators]

    def _key(self, classes: np.ndarray, places: np.ndarray) -> int:
        """A hash that is the same for images which differ only by twins."""
        contents = mixed(mixed(self._first_twin))
        np.add.at(contents, places, mixed(mixed(~classes.astype(np.uint64))))
        return int(mixed(mixed(contents)).sum())

    def _filled(self, classes: np.ndarray, places: np.ndarray) -> np.ndarray:
        if self._twins:
            places = self._traded(classes, places)[places]
        own = self._classes[:, None] == classes
        if own.sum() == len(own):
            return places[own.argmax(axis=1)]
        return places[_best_matching(np.where(own, self._staying[:, places], -np.inf))]

    def _traded(self, classes: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Where the slots of each place go. At a twin, r slots of a class keep the r members that gain most there."""
        n = self._model.shape[1]
        gains = np.zeros((n, n), np.int64)
        for kind in np.unique(classes):
            ranked = np.sort(self._staying[self._classes == kind], axis=0)[::-1]
            own, counts = np.unique(places[classes == kind], return_counts=True)
            gains[own] += ranked.cumsum(axis=0)[np.minimum(counts, len(ranked)) - 1]
        target = np.arange(n)
        for twins in self._twins:
            target[twins] = twins[_best_matching(gains[np.ix_(twins, twins)])]
        return target


def _generators(model: Model, pairs: Pairs) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each permutes the classes of facilities, and the places. In a row they only propose, as its costs are others."""
    exact = Subproblem.of(model, pairs, exact=bool(model.fixed_point.shift))
    if model.row is not None:
        lengths = np.broadcast_to(model.row.lengths[pairs.facilities], (1, *exact.A.shape[1:]))
        exact = replace(exact, A=np.concatenate([exact.A, lengths]))
    count, members = len(pairs.facilities), [np.flatnonzero(pairs.groups[1] == k) for k in range(len(pairs.places))]
    generators = []
    for both in automorphisms(model, exact, pairs):
        by_place = np.arange(model.shape[1])
        by_place[np.concatenate(members)] = np.concatenate([members[k] for k in both[count:]])
        generators.append((both[:count], by_place))
    return generators


def _twin_places(model: Model, pairs: Pairs, generators: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """The model's twins, and those that it keeps apart for having several seats: any two that a symmetry just swaps."""
    n = model.shape[1]
    sets = [np.flatnonzero(pairs.groups[1] == k) for k in np.flatnonzero(pairs.counts[1] > 1)]
    for by_class, by_place in generators if model.row is None else ():
        if len(moved := np.flatnonzero(by_place != np.arange(n))) == 2 and (np.diff(by_class) > 0).all():
            sets.append(moved)
    twins: list[list[int]] = []
    while (wider := [group for group in joined([each.tolist() for each in sets], n) if group[1:]]) != twins:
        twins = wider  # the images of twins are twins
        sets = [by_place[group] for group in twins for by_place in (np.arange(n), *(each for _, each in generators))]
    return [np.array(group) for group in twins]


def _best_matching(gains: np.ndarray) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment  # most problems have no twins

    return linear_sum_assignment(gains, maximize=True)[1]
