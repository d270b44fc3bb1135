"""The picture of an assignment: a box for each location, and lines for the heaviest flows and for the rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qapbnb.problem import Problem
from qapbnb.report.arcs import Arc, arc
from qapbnb.report.floor import Floor
from qapbnb.report.labels import facility_labels, location_labels
from qapbnb.report.rules import PairRule, Zone, pair_rules, zones

MOST_FLOWS, MOST_RULES, MOST_ZONES = 40, 24, 6
MEAN_STROKE, WIDEST_STROKE = 5.0, 14.0
ROOM_BESIDE_A_LINE = 80  # on average; with less, the lines hide each other
LISTED_PAIRS = 8


@dataclass(frozen=True)
class DrawnSite:
    x: float
    y: float
    location: str
    tenants: list[str]  # none at a spare location
    lines: list[tuple[str, bool]]  # each with whether its facility has moved
    caption: str
    capacity: int
    marks: list[str]  # CSS classes
    zones: list[int]


@dataclass(frozen=True)
class Flow:
    ends: tuple[int, int]  # sites
    amount: float  # both ways together
    weight: float  # as a share of the heaviest
    stroke: float
    path: str


@dataclass(frozen=True)
class Drawing:
    sites: list[DrawnSite]
    flows: list[Flow]  # heaviest first
    flow_share: float  # of all flow between sites, that the lines carry
    pairs: list[tuple[str, str, float, float]]  # the heaviest: two facilities, their flow and their distance
    rules: list[PairRule]
    ties: list[tuple[PairRule, Arc]]  # the lines of rules
    zones: list[Zone]

    def has(self, mark: str) -> bool:
        return any(mark in site.marks for site in self.sites)


def draw_layout(problem: Problem, floor: Floor, permutation: Sequence[int], before: Sequence[int] | None) -> Drawing:
    """Facilities that stood elsewhere `before` are marked."""
    p, labels, locations = np.array(permutation), facility_labels(problem), location_labels(problem)
    flow, distance = np.array(problem.flow, float), np.array(problem.distance, float)[np.ix_(p, p)]
    if floor.swapped:
        flow, distance = distance, flow
    site_of = np.arange(len(p)) if floor.swapped else p
    rules, all_zones = pair_rules(problem, permutation), zones(problem, permutation)
    marked: dict[str, set[int]] = {
        "fixed": {i for i, j in problem.fixed if p[i] == j},
        "moved": set() if before is None else set(np.flatnonzero(p != before).tolist()),
        "broken": {i for i, j in enumerate(p) if not problem.allowed[i, j]},
    }
    sites = []
    for site, (x, y) in enumerate(floor.points):
        tenants = np.flatnonzero(site_of == site).tolist()
        j = int(p[site]) if floor.swapped else site
        marks = [mark for mark, members in marked.items() if members.intersection(tenants)]
        marks += ["spare"] * (not tenants) + ["broken"] * int(np.count_nonzero(p == j) > problem.capacity[j])
        within = [number for number, zone in enumerate(all_zones[:MOST_ZONES]) if j in zone.members]
        lines = [(text, i in marked["moved"]) for i, text in floor.lines(tenants)]
        texts = locations[j], [labels[i] for i in tenants], lines, floor.captions[j]
        sites.append(DrawnSite(x, y, *texts, int(problem.capacity[j]), marks, within))

    between_sites = np.zeros((len(sites), len(sites)))
    np.add.at(between_sites, np.ix_(site_of, site_of), flow)
    pairs = [
        (labels[i], labels[k], amount, (distance[i, k] + distance[k, i]) / 2)
        for i, k, amount in _heaviest(flow, LISTED_PAIRS)
    ]
    ends = [(rule, p[rule.facilities[0]], p[rule.facilities[1]]) for rule in rules[:MOST_RULES]]
    ties = [(rule, arc(floor, j, l, bent=True)) for rule, j, l in ends if j != l]
    most_flows = min(3 * len(set(site_of)) // 2, MOST_FLOWS)
    return Drawing(sites, *_flows(between_sites, floor, most_flows), pairs, rules, ties, all_zones)


def _heaviest(flow: np.ndarray, most: int) -> list[tuple[int, int, float]]:
    first, second = np.triu_indices(len(flow), 1)
    amounts = flow[first, second] + flow[second, first]
    lots = np.random.default_rng(0).random(len(amounts))  # or equal flows would all be taken from the first few boxes
    order = np.lexsort((lots, -np.abs(amounts)))[: min(most, int(np.count_nonzero(amounts)))]
    return [(int(first[pair]), int(second[pair]), float(amounts[pair])) for pair in order]


def _flows(flow: np.ndarray, floor: Floor, most: int) -> tuple[list[Flow], float]:
    heaviest = _heaviest(flow, most)
    lengths = np.cumsum([np.linalg.norm(floor.points[j] - floor.points[l]) for j, l, _ in heaviest])
    uncluttered = np.searchsorted(lengths, np.prod(floor.frame[2:]) / ROOM_BESIDE_A_LINE)
    heaviest = heaviest[: max(uncluttered, LISTED_PAIRS)]
    sizes = np.abs([amount for _, _, amount in heaviest])
    flows = []
    for (j, l, amount), size in zip(heaviest, sizes, strict=True):
        weight = size / sizes.max()
        stroke = max(min(MEAN_STROKE * size / sizes.mean(), WIDEST_STROKE * weight), 1)
        flows.append(Flow((j, l), amount, weight, stroke, arc(floor, j, l).path))
    return flows, float(sizes.sum() / (np.abs(np.triu(flow + flow.T, 1)).sum() or 1))
