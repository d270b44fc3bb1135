"""Automorphisms of a node, by colour refinement and backtracking.

Hashes only guide the search: each automorphism is checked entry by entry, and missing one costs only time.
"""

import numpy as np

from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.model.twins import mixed

_MOST_REFINEMENTS = 3000


def automorphisms(model: Model, exact: Subproblem, pairs: Pairs) -> np.ndarray:
    """Generators, a row each: a permutation of the free classes of facilities, and then one of those of places."""
    p, lines, resources = len(pairs.facilities), sum(map(len, pairs.counts)), model.exact_resources
    (counts, members), edges = pairs.counts, np.zeros((lines, lines), np.int64)
    own = [counts, resources.sizes[pairs.facilities]]
    edges[:p, :p] = _side_colours([*exact.A, *exact.Q.facility_kinds, *exact.rules.limits], own, counts > 1)
    between, own = [*exact.B, *exact.Q.place_kinds, *exact.rules.spans], [members]
    if resources.cover is None:
        fixed = np.flatnonzero(pairs.groups[0] < 0)
        load = resources.loads(fixed, pairs.live[fixed].argmax(axis=1))
        states = resources.most - load, np.maximum(resources.least - load, 0), (load == 0) & resources.allow_empty
        own += [state[pairs.places] for state in states]
    else:
        between.append(model.resources.exclusive(pairs.places))
    edges[p:, p:] = _side_colours(between, own, (members > 1) | model.resources.shared[pairs.places])
    amounts = resources.amounts[:, pairs.facilities[pairs.rows], pairs.places[pairs.cols]]
    edges[pairs.rows, p + pairs.cols] = _joint_colours([exact.C[pairs.rows, pairs.cols], *amounts])
    generators = np.array(_Search(edges, p).generators(), np.int64).reshape(-1, lines)
    generators[:, p:] -= p
    return generators


def pair_orbits(generators: np.ndarray, pairs: Pairs) -> np.ndarray:
    """For each pair, the first pair of its orbit."""
    p, number = len(pairs.facilities), np.full(tuple(map(len, pairs.counts)), -1)
    number[pairs.rows, pairs.cols] = np.arange(pairs.count)
    return _orbits([number[both[pairs.rows], both[p + pairs.cols]] for both in generators], pairs.count)


def _side_colours(between: list[np.ndarray], own: list[np.ndarray], holds_two: np.ndarray) -> np.ndarray:
    """Equal where all matrices `between` lines are, whose diagonals count if a line `holds_two`, and lines' `own`."""
    meant = ~np.diag(~holds_two)
    colours = _joint_colours([np.diag(_joint_colours(own)), *(matrix * meant for matrix in between)])
    return colours.reshape(meant.shape)


def _joint_colours(arrays: list[np.ndarray]) -> np.ndarray:
    colours = _colours(arrays[0])
    for values in arrays[1:]:
        if (values != values.flat[0]).any():
            colours = _colours(colours * (values.size + 1) + _colours(values))
    return colours


def _orbits(permutations: list[np.ndarray], size: int) -> np.ndarray:
    first = np.arange(size)
    while True:
        before = first
        for permutation in permutations:
            first = np.minimum(first, first[permutation])
        first = first[first]
        if (first == before).all():
            return first


def _colours(values: np.ndarray) -> np.ndarray:
    return np.unique(values.ravel(), return_inverse=True)[1] + 1


class _Search:
    """Facilities and places are the vertices of one complete graph, whose edges' colours are the data."""

    def __init__(self, edges: np.ndarray, facilities: int) -> None:
        self.edges, self.facilities = edges, facilities
        self.weights = mixed(mixed(edges.astype(np.uint64)) + edges.T.astype(np.uint64))
        self.refinements = 0
        # The first path singles out one vertex after another, until all colours differ.
        self.path = [self._refine((np.arange(len(edges)) >= facilities).astype(np.uint64))]
        self.singled: list[int] = []
        while len(cell := self._ambiguous(self.path[-1])) and len(self.singled) < len(edges):
            self.singled.append(cell[0])
            self.path.append(self._single_out(self.path[-1], cell[0]))

    def generators(self) -> list[np.ndarray]:
        found: list[np.ndarray] = []
        orbit = np.arange(len(self.edges))
        for level, vertex in reversed(list(enumerate(self.singled))):
            for image in np.flatnonzero(self.path[level] == self.path[level][vertex]).tolist():
                if orbit[image] == orbit[vertex]:
                    continue
                swap = np.arange(len(self.edges))
                swap[[vertex, image]] = image, vertex
                mapping = swap if self._holds(swap) else self._extend(self.path[level], level, image)
                if mapping is not None:
                    found.append(mapping)
                    orbit = _orbits(found, len(orbit))
        return found

    def _extend(self, colours: np.ndarray, level: int, image: int) -> np.ndarray | None:
        """An automorphism that takes the first path's vertex at this level to `image`."""
        if self.refinements > _MOST_REFINEMENTS:
            return None
        colours, model = self._single_out(colours, image), self.path[level + 1]
        if (np.sort(colours) != np.sort(model)).any():
            return None
        if level + 1 == len(self.singled):
            mapping = np.argsort(colours)[np.argsort(np.argsort(model))]
            return mapping if self._holds(mapping) else None
        for candidate in np.flatnonzero(colours == model[self.singled[level + 1]]).tolist():
            if (found := self._extend(colours, level + 1, candidate)) is not None:
                return found
        return None

    def _holds(self, mapping: np.ndarray) -> bool:
        m = self.facilities
        return bool((mapping[:m] < m).all() and (self.edges[mapping][:, mapping] == self.edges).all())

    def _single_out(self, colours: np.ndarray, vertex: int) -> np.ndarray:
        return self._refine(colours + (np.arange(len(colours)) == vertex))

    def _refine(self, colours: np.ndarray) -> np.ndarray:
        self.refinements += 1
        before, count = 0, len(set(colours.tolist()))
        while before < count < len(colours):
            colours = mixed(colours + self.weights @ mixed(colours))
            before, count = count, len(set(colours.tolist()))
        return colours

    @staticmethod
    def _ambiguous(colours: np.ndarray) -> np.ndarray:
        """The vertices of the first colour that several share."""
        ordered = np.sort(colours)
        shared = ordered[1:][ordered[1:] == ordered[:-1]]
        return np.flatnonzero(colours == shared[0]) if len(shared) else np.empty(0, int)
