"""The picture of an assignment: a scene, with lines for the flows and the rules, and colours for what is special."""

import colorsys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, find, triu

from qapbnb.problem import Problem, premises_of
from qapbnb.problem.floor import CellFloor
from qapbnb.problem.sparse import entries
from qapbnb.report import lettering, words
from qapbnb.report.arcs import Router, path
from qapbnb.report.blocks import floor_scenes, row_scene
from qapbnb.report.boxes import box_scenes
from qapbnb.report.labels import facility_labels, group_names, teams
from qapbnb.report.plan import Plan
from qapbnb.report.rules import Standing, standings, zones
from qapbnb.report.scene import MARGIN, SHEET, Rect, Scene, fits

MOST_FLOWS, MOST_OWN_FLOWS, MOST_RULES, LISTED_PAIRS = 40, 8, 24, 8
MEAN_STROKE, WIDEST_STROKE = 5.0, 14.0
ROOM_BESIDE_A_LINE = 80  # on average; with less, the lines hide each other
LEGEND_LINE = 22


class Flow(NamedTuple):
    ends: tuple[int, int]  # sites
    amount: float  # both ways together
    weight: float  # as a share of the heaviest
    stroke: float
    path: str


class Tie(NamedTuple):
    rule: Standing
    path: str
    spot: np.ndarray | None  # of its sign


@dataclass(frozen=True)
class Drawing:
    scene: Scene
    marks: list[set[str]]  # the CSS classes of each site
    moved: set[int]  # facilities
    colours: dict[int, str]  # of the facilities that have a group
    flows: list[Flow]  # heaviest first
    flow_share: float  # of all flow between sites, that these carry
    own_flows: list[list[Flow]]  # of each site
    pairs: list[tuple[str, str, float, float]]  # the heaviest: two facilities, their flow and their distance
    rules: list[Standing]
    ties: list[Tie]
    legend: list[tuple[float, float, str, str]]  # x, y, a colour or the class of a zone, and a name
    legend_frame: Rect

    @property
    def frame(self) -> Rect:
        return Rect.around([self.scene.frame, self.legend_frame], 0) if self.legend else self.scene.frame

    @property
    def parts(self) -> list[tuple[Rect, list[int], str]]:
        """Those that are printed enlarged, if the whole has to shrink to fit a sheet."""
        return [] if fits(self.frame) else self.scene.parts()

    @property
    def has_negative_flow(self) -> bool:
        return any(flow.amount < 0 for flows in (self.flows, *self.own_flows) for flow in flows)

    def has(self, mark: str) -> bool:
        return any(mark in marks for marks in self.marks)


def scenes_of(problem: Problem, assignments: Sequence[Sequence[int]]) -> list[Scene]:
    premises = premises_of(problem)
    if isinstance(premises, CellFloor):
        return floor_scenes(problem, premises, assignments)
    if premises.lengths is not None:
        return [row_scene(problem, np.array(premises.lengths, float), ranks) for ranks in assignments]
    return box_scenes(problem, assignments)


def draw(problem: Problem, scene: Scene, assignment: Sequence[int], before: Sequence[int] | None) -> Drawing:
    """Facilities that stood elsewhere `before` are marked."""
    labels, rules, router = facility_labels(problem), standings(problem, assignment), Router(scene)
    first, second, amounts, distances = _traffic(Plan(problem, assignment), scene.swapped)
    pairs = [
        (labels[i], labels[k], amount, float(distances(np.array([i, k]), np.array([k, i])).mean()))
        for i, k, amount in _heaviest(_both_ways(first, second, amounts, len(labels)), LISTED_PAIRS)
    ]
    site_of = scene.numbers
    between = _both_ways(site_of[first], site_of[second], amounts, len(scene.sites))
    flows = _flows(between, scene, router, min(3 * len(set(site_of)) // 2, MOST_FLOWS))
    share = 2 * sum(abs(flow.amount) for flow in flows) / (abs(between).sum() or 1)
    ties = _ties(rules, site_of, router)
    own_flows = [_own_flows(site, row, router) for site, row in enumerate(between.toarray())]

    moved = set() if before is None else {i for i, j in enumerate(assignment) if j != before[i]}
    colours = {i: _colour(team) for i, team in teams(problem).items() if scene.has_names}
    faulty = (
        rule.facilities for rule in rules if rule.broken and not (rule.sign and np.ptp(site_of[[*rule.facilities]]))
    )
    marked = {
        "fixed": {rule.facilities[0] for rule in rules if rule.kind == "fixed" and not rule.broken},
        "moved": set() if colours else moved,
        "broken": set().union(*faulty),
    }
    edges = [] if problem.floor else list(zones(problem))  # a floor shows them in its backdrop
    marks = [
        {mark for mark, members in marked.items() if members.intersection(site.tenants)}
        | {f"in-zone-{k}" for k, zone in enumerate(edges) if site.place in zone}
        | ({"spare"} if not site.tenants else {"out"} if site.place == premises_of(problem).out else set())
        for site in scene.sites
    ]
    legend = _legend(problem, colours, scene.frame)
    return Drawing(scene, marks, moved, colours, flows, share, own_flows, pairs, rules, ties, *legend)


def _traffic(plan: Plan, swapped: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, Callable[..., np.ndarray]]:
    """The ends and amounts of the flows between facilities that have a place, and how far apart such ends are."""
    flow, p = plan.problem.flow, np.array(plan.permutation)
    first, second, amounts = entries(plan.problem.distance[np.ix_(p, p)] if swapped else flow)
    placed = p != premises_of(plan.problem).out
    kept = placed[first] & placed[second]
    distances = (lambda i, k: flow[i, k].astype(float)) if swapped else plan.distances
    return first[kept], second[kept], amounts[kept].astype(float), distances


def _both_ways(first: np.ndarray, second: np.ndarray, amounts: np.ndarray, count: int) -> csr_array:
    one_way = csr_array((amounts * (first != second), (first, second)), shape=(count, count))
    return one_way + one_way.T


def _heaviest(both_ways: csr_array, most: int) -> list[tuple[int, int, float]]:
    first, second, amounts = find(triu(both_ways))
    lots = np.random.default_rng(0).random(len(amounts))  # or equal flows would all be taken from the first few boxes
    order = np.lexsort((lots, -np.abs(amounts)))[:most]
    return [(int(first[pair]), int(second[pair]), float(amounts[pair])) for pair in order]


def _flows(between: csr_array, scene: Scene, router: Router, most: int) -> list[Flow]:
    heaviest, centres = _heaviest(between, most), [site.outline.centre for site in scene.sites]
    lengths = np.cumsum([np.linalg.norm(centres[j] - centres[l]) for j, l, _ in heaviest])
    uncluttered = np.searchsorted(lengths, np.prod(scene.frame[2:]) / ROOM_BESIDE_A_LINE)
    return _weighted([(j, l, amount, router.arc(j, l)) for j, l, amount in heaviest[: max(uncluttered, LISTED_PAIRS)]])


def _own_flows(site: int, amounts: np.ndarray, router: Router) -> list[Flow]:
    others = np.argsort(-np.abs(amounts), kind="stable")[:MOST_OWN_FLOWS].tolist()
    return _weighted([(site, other, amounts[other], router.direct(site, other)) for other in others if amounts[other]])


def _weighted(lines: list[tuple[int, int, float, np.ndarray]]) -> list[Flow]:
    sizes = [abs(amount) for _, _, amount, _ in lines]
    widest = min(MEAN_STROKE * len(sizes) * sizes[0] / sum(sizes), WIDEST_STROKE) if sizes else 0
    return [
        Flow((j, l), amount, size / sizes[0], max(widest * size / sizes[0], 1), path(curve))
        for (j, l, amount, curve), size in zip(lines, sizes, strict=True)
    ]


def _ties(rules: list[Standing], site_of: np.ndarray, router: Router) -> list[Tie]:
    distinct: dict[tuple, Standing] = {}
    for rule in (rule for rule in rules if rule.sign):
        if len(ends := sorted(set(site_of[[*rule.facilities]].tolist()))) == 2:
            distinct.setdefault((*ends, rule.sign), rule)
    ties = []
    for (j, l, sign), rule in list(distinct.items())[:MOST_RULES]:
        curve, size = router.arc(j, l), (lettering.NAME_SIZE * lettering.length(sign), lettering.LINE_HEIGHT)
        ties.append(Tie(rule, path(curve), router.sign(curve, size)))
    return ties


def _colour(team: int) -> str:
    """Steps of the golden angle keep any run of colours well apart."""
    channels = colorsys.hls_to_rgb((0.58 + 0.382 * team) % 1, (0.5, 0.36)[team // 8 % 2], 0.75)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def _legend(problem: Problem, colours: dict[int, str], frame: Rect) -> tuple[list[tuple[float, float, str, str]], Rect]:
    """The groups and the zones, in lines below the scene."""
    names, groups, team = facility_labels(problem), group_names(problem), teams(problem)
    paints = {groups[i]: colours[i] for i in sorted(colours, key=team.__getitem__) if groups[i]}
    for k, (first, *others) in enumerate(zones(problem).values()):
        paints[f"zone of {words.isolated(names[first])}" + f" and {len(others)} more" * bool(others)] = f"zone-{k}"
    top, right = frame.y + frame.height, frame.x + min(frame.width, SHEET[0])
    legend, x, y = [], np.inf, top - LEGEND_LINE / 4
    for name, paint in paints.items():
        width = 34 + lettering.CAPTION_SIZE * lettering.length(str(name))
        if x + width > right:
            x, y = frame.x + MARGIN, y + LEGEND_LINE
        legend.append((x, y, paint, str(name)))
        x += width
        right = max(right, x)
    return legend, Rect(frame.x, top, right - frame.x, y + LEGEND_LINE - top)
