"""Any model as the search by ejection sees it: sparse flows and rules, and which places cover which resources."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qapbnb.heuristics.per_model import per_model
from qapbnb.model import Model
from qapbnb.model.resources import Resources
from qapbnb.model.rules import UNLIMITED
from qapbnb.problem.integers import total
from qapbnb.problem.pair_table import KIND_BITS, PairTable, entries_of
from qapbnb.problem.sparse import entries

_LANDMARKS = 128  # places, by whose distances two resources are compared
_CLASH = 1000  # times the spread, or the largest pair cost
_BITS = 61  # of any load, or any sum of a budget's amounts

_Side = tuple[np.ndarray, np.ndarray]  # an m×m matrix and an n×n one


class Links(NamedTuple):
    """Entries first[i] to first[i + 1] tie facility i to others. With i at j, one reads table[j, offset + p(other)]."""

    first: np.ndarray
    others: np.ndarray
    offsets: np.ndarray
    values: np.ndarray  # a flow, or a rule's limit
    table: np.ndarray  # the distances of all terms side by side, or the spans of all kinds of rule

    @classmethod
    def of(cls, sides: list[_Side], absent: int, shape: tuple[int, ...], dtype: type) -> "Links":
        """The diagonal between facilities, and the entries that equal `absent`, tie nothing."""
        m, n = shape
        found = [np.zeros((4, 0), np.int64)]
        table: np.ndarray = np.empty((n, len(sides) * n), dtype)
        for t, (between_facilities, between_places) in enumerate(sides):
            i, k, values = entries(between_facilities, absent)
            found.append(np.array([i, k, np.full(len(i), t * n), values])[:, i != k])
            table[:, t * n : t * n + n] = between_places
        links = np.hstack(found)
        i, k, offsets, values = links[:, np.argsort(links[0], kind="stable")]
        return cls(_starts(i, m), k.astype(np.uint32), offsets.astype(np.uint32), values.astype(dtype), table)


class PairLinks(NamedTuple):
    """The `Links` of the kinds in a `PairTable`, and its entries. A clash has a cost that outweighs all others."""

    first: np.ndarray
    others: np.ndarray
    facility_kinds: np.ndarray
    place_kinds: np.ndarray
    starts: np.ndarray
    keys: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, Q: PairTable, shape: tuple[int, ...], spread: float) -> "PairLinks":
        links = Links.of(list(zip(Q.facility_kinds, Q.place_kinds, strict=True)), 0, shape, np.int64)
        values = np.where(Q.clashes, _CLASH * max(spread, abs(Q.values).max()), Q.values)
        return cls(links.first, links.others, links.values, links.table, Q.starts, Q.keys, values.astype(float))


class Ground(NamedTuple):
    """Where facilities can go. Those with the same allowed places are of one kind."""

    sizes: np.ndarray
    first_covered: np.ndarray  # by place, its range in `covered`
    covered: np.ndarray  # resources
    kinds: np.ndarray  # by facility: the number of its kind, times the number of resources
    first_option: np.ndarray  # at kinds[i] + r: the range in `options` of the places for i that cover resource r
    options: np.ndarray
    nearby: np.ndarray  # by resource: all resources, the most alike first


class Quotas(NamedTuple):
    """What an assignment must keep, apart from the rules. Rows go by resource, and then by budget."""

    most: np.ndarray
    slack: np.ndarray  # `most` less the least
    allow_empty: bool
    units: np.ndarray  # the inverse of what one facility usually takes
    amounts: np.ndarray  # m × n × budgets


# Their types in a kernel's signature, where they are plain tuples.
FLOWS = "Tuple((u4[::1], u4[::1], u4[::1], f8[::1], f8[:,::1]))"
RULES = "Tuple((u4[::1], u4[::1], u4[::1], i4[::1], i4[:,::1]))"
PAIRS = "Tuple((u4[::1], u4[::1], i8[::1], i8[:,::1], i8[::1], i8[::1], f8[::1]))"
GROUND = "Tuple((i8[::1], u4[::1], u4[::1], u4[::1], u4[::1], u4[::1], u4[:,::1]))"
QUOTAS = "Tuple((i8[::1], i8[::1], b1, f8[::1], i8[:,:,::1]))"


@dataclass(frozen=True)
class Terrain:
    """But for a constant, p costs Σ C[i,p(i)] and half of what its flows and pair costs read."""

    C: np.ndarray  # infinite where a pair is not allowed
    flows: Links
    pairs: PairLinks
    rules: Links
    ground: Ground
    limits: Quotas
    homes: np.ndarray  # by budget, each facility's place that takes least of it
    is_floor: bool
    spread: float  # of what a facility costs from place to place: the unit of temperatures and of fines

    @staticmethod
    @per_model
    def of(model: Model) -> "Terrain":
        costs, allowed, resources = model.fixed_point.costs, model.allowed, model.exact_resources
        C = costs.linear
        C = (C - C.min(axis=1, keepdims=True)).astype(float)
        flows = Links.of(list(costs.both_ways()), 0, model.shape, float)
        rules = Links.of(list(zip(*model.rules, strict=True)), UNLIMITED, model.shape, np.int32)
        sizes, limits = _limits(resources)
        ground = _ground(sizes, resources.cover, allowed, flows.table)
        homes = np.where(allowed[:, :, None], limits.amounts, 2**_BITS).argmin(axis=1).T.astype(np.uint32, order="C")
        is_floor, spread = resources.cover is not None, _spread(C, allowed, flows, costs.Q)
        pairs = PairLinks.of(costs.Q, model.shape, spread)
        return Terrain(np.where(allowed, C, np.inf), flows, pairs, rules, ground, limits, homes, is_floor, spread)

    @property
    def m(self) -> int:
        return len(self.C)

    def cost(self, p: np.ndarray) -> float:
        first, others, offsets, values, table = self.flows
        between = table[np.repeat(p, np.diff(first)), offsets + p[others]]
        first, others, kinds, place_kinds, _, keys, pair_costs = self.pairs
        used = entries_of(keys, kinds, place_kinds[np.repeat(p, np.diff(first)), p[others]])
        return float(self.C[np.arange(self.m), p].sum() + (values @ between + pair_costs[used].sum()) / 2)


def _limits(resources: Resources) -> tuple[np.ndarray, Quotas]:
    """The sizes, and the limits. Numbers beyond int64 are rounded so that what fits here does fit."""
    m, lost = len(resources.sizes), max(total(resources.sizes).bit_length() - _BITS, 0)
    sizes = (-(-resources.sizes >> lost)).astype(np.int64)
    most = [load >> lost for load in resources.most.tolist()]
    least = [(load >> lost) + (m + 1) * bool(load and lost) for load in resources.least.tolist()]
    usual = [sizes.mean()] * len(most)
    amounts = np.empty((*resources.amounts.shape[1:], len(resources.limits)), np.int64)
    for b, limit in enumerate(resources.limits.tolist()):
        lost = max((m * (limit + 1)).bit_length() - _BITS, 0)
        amounts[..., b] = spent = -(-resources.amounts[b] >> lost)
        usual.append(amounts[..., b].sum(dtype=float) / max(np.count_nonzero(spent), 1))
        most.append(limit >> lost)
        least.append(0)
    slack, units = np.subtract(most, least), 1 / np.maximum(usual, 1)
    return sizes, Quotas(np.array(most), slack, resources.allow_empty, units, amounts)


def _ground(sizes: np.ndarray, cover: np.ndarray | None, allowed: np.ndarray, distances: np.ndarray) -> Ground:
    n = allowed.shape[1]
    places, covered = (np.arange(n), np.arange(n)) if cover is None else np.nonzero(cover)
    count = n if cover is None else cover.shape[1]
    _, examples, kinds = np.unique(np.packbits(allowed, axis=1), axis=0, return_index=True, return_inverse=True)
    order = np.argsort(covered, kind="stable")
    kind, entry = np.nonzero(allowed[examples][:, places[order]])
    first_option = _starts(kind * count + covered[order][entry], len(examples) * count)
    profiles = distances[:, :: distances.shape[1] // _LANDMARKS + 1]
    if cover is not None:  # a cell lies where the smallest places over it do
        shares = cover.T / cover.sum(axis=1) ** 2
        profiles = shares @ profiles / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    lists = covered, kinds.ravel() * count, first_option, places[order][entry], _most_alike(profiles)
    return Ground(sizes, _starts(places, n), *(each.astype(np.uint32) for each in lists))


def _most_alike(profiles: np.ndarray) -> np.ndarray:
    """Resources are near each other if their distances to the rest are alike. This needs no geometry, and no sign."""
    profiles = profiles - profiles.mean(axis=0)
    unlike = (profiles**2).sum(axis=1) - 2 * profiles @ profiles.T
    np.fill_diagonal(unlike, -np.inf)
    return np.argsort(unlike, axis=1)


def _spread(C: np.ndarray, allowed: np.ndarray, flows: Links, Q: PairTable) -> float:
    """The standard deviation of a facility's cost, among others that are placed at random."""
    m, n = C.shape
    variances = np.array([flows.table[:, t : t + n].var() for t in range(0, flows.table.shape[1], n)])
    quadratic = flows.values**2 @ variances[flows.offsets // n]
    if Q.exists:  # the mean square, by kind of facilities
        squares = Q.values.astype(float) ** 2 * Q.place_counts[Q.keys % 2**KIND_BITS] / n**2
        quadratic += np.add.reduceat(squares, Q.starts[:-1])[Q.facility_kinds].sum()
    linear = C.var(axis=1, where=allowed | ~allowed.any(axis=1, keepdims=True)).sum()
    return float(np.sqrt((quadratic + linear) / m)) or 1.0


def _starts(ascending: np.ndarray, count: int) -> np.ndarray:
    """Where each number up to `count` begins."""
    return np.append(0, np.bincount(ascending, minlength=count).cumsum()).astype(np.uint32)
