"""Seeded nodes of models with every kind of resource, and all that each holds by brute force."""

import functools
from typing import NamedTuple

import numpy as np

from qapbnb.model import Model, Pairs, Subproblem, propagate
from tests.support.oracle import assignments_of, general
from tests.support.sized import TWIN_WAYS, sized, sized_twins


class Known(NamedTuple):
    """A node, with its assignments that keep the exact conditions, and their costs."""

    model: Model
    pairs: Pairs
    every: np.ndarray
    costs: np.ndarray

    @property
    def sub(self):
        return Subproblem.of(self.model, self.pairs)

    def inside(self, live):
        return live[np.arange(len(live)), self.every].all(axis=1)

    def within(self, live):
        kept = self.inside(live)
        return Known(self.model, Pairs.of(live, self.model), self.every[kept], self.costs[kept])

    def blocks(self):
        """For each assignment, y without the slacks."""
        numbers = self.pairs.numbers[np.arange(self.model.shape[0]), self.every]
        y = (numbers[..., None] == np.arange(1 + self.pairs.count)).sum(axis=1)
        y[:, 0] = 1
        return y

    def lifted(self):
        """For each assignment, y with the slacks that its constraints leave."""
        y, pairs = self.blocks(), self.pairs
        T = pairs.T[:, len(pairs.facilities) + pairs.constraints.slacks]
        return np.hstack([y, -(y @ T[: y.shape[1]]) / T[y.shape[1] :].diagonal()])


@functools.cache
def problems():
    return [*map(sized, range(60)), *map(sized_twins, range(TWIN_WAYS)), *map(general, range(15))]


@functools.cache
def unpropagated(problem):
    """The root, with all allowed pairs."""
    model = Model.of(problem)
    A, B, C = (M.astype(object if model.fixed_point.shift else np.int64) for M in model.exact[:3])
    resources, facilities = model.exact_resources, np.arange(model.shape[0])
    cover = np.eye(model.shape[1], dtype=bool) if resources.cover is None else resources.cover
    p = assignments_of(model.allowed, resources.most, resources.sizes, cover)
    p = p[(model.rules.spans[:, p[..., None], p[:, None]] <= model.rules.limits[:, None]).all(axis=(0, 2, 3))]
    for amounts, limit in zip(resources.amounts.astype(object), resources.limits, strict=True):
        p = p[amounts[facilities, p].sum(axis=1) <= limit]
    loads = resources.sizes @ cover[p]
    p = p[((loads >= resources.least) | ((loads == 0) & resources.allow_empty)).all(axis=1)]
    costs = (A[:, None] * B[:, p[..., None], p[:, None]]).sum(axis=(0, 2, 3)) + C[facilities, p].sum(axis=1)
    return Known(model, None, p, costs.astype(object))


def feasible_sized(seed):
    return [problem for problem in problems() if len(unpropagated(problem).every) > 1][seed]


def narrowed(live, rng):
    """One facility is fixed, or loses a place."""
    live, i = live.copy(), rng.choice(np.flatnonzero(live.sum(axis=1) > 1))
    live[i] &= (np.arange(live.shape[1]) == rng.choice(np.flatnonzero(live[i]))) ^ (rng.random() < 0.4)
    return live


@functools.cache
def paths():
    """For each of the problems, its root and up to two nodes below that. All have free facilities."""
    found = []
    for seed, root in enumerate(map(unpropagated, problems())):
        rng, live, path = np.random.default_rng(seed), root.model.allowed, []
        while len(path) < 3 and (live := propagate(live, root.model)) is not None and live.sum() > len(live):
            path.append(root.within(live))
            live = narrowed(live, rng)
        found.append(path)
    return found


def nodes():
    return [node for path in paths() for node in path]


def features(pairs):
    """What sets a node apart from a square."""
    constraints = pairs.constraints
    has = {
        "empty seats": pairs.m < pairs.M,
        "no seats": not pairs.seated,
        "cells": constraints.cover is not None,
        "lower limits": len(constraints.lowers),
        "budgets": constraints.rooms.any(),
        "seats and fractions": pairs.seated and pairs.first_fraction < pairs.N,
        "twin facilities": pairs.counts[0].max() > 1,
        "twin places": pairs.counts[1].max() > 1,
    }
    return {feature for feature, holds in has.items() if holds}


def assert_varied(tested, each=3):
    """So that no filter leaves a test with only the easy nodes."""
    met = [feature for node in tested for feature in features(node.pairs)]
    assert len(set(met)) == 8 and min(map(met.count, met)) >= each, {feature: met.count(feature) for feature in met}
