import itertools

import numpy as np
import pytest

from qapbnb import Problem, Term
from qapbnb.problem.sparse import SparseArray
from qapbnb.report import lettering
from qapbnb.report.layout import draw, scenes_of
from qapbnb.report.page import page
from qapbnb.report.plan import Plan
from qapbnb.report.positions import MOST_LANDMARKS, scaled_positions

POINTS = np.array(list(itertools.product(range(4), range(3))))
GRID = np.abs(POINTS[:, None] - POINTS).sum(axis=2)
FLOW = np.random.default_rng(1).integers(0, 9, (12, 12))
PERMUTATION = np.random.default_rng(2).permutation(12).tolist()


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def drawn_layout(problem, permutation):
    return draw(problem, *scenes_of(problem, [permutation]), permutation, None)


@pytest.mark.parametrize("count", [9, 2 * MOST_LANDMARKS])
def test_scaling_recovers_points_in_a_plane(count, monkeypatch):
    given, orders, eigh = distances(np.random.default_rng(0).random((count, 2))), [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: orders.append(len(matrix)) or eigh(matrix))
    points, fit = scaled_positions(given)
    drawn = distances(points)
    assert orders == [min(count, MOST_LANDMARKS)]
    assert np.allclose(drawn / drawn.max(), given / given.max(), atol=1e-6)
    assert fit == pytest.approx(1)


def test_a_grid_is_drawn_straight():
    points, _ = scaled_positions(GRID.astype(float))
    drawn = np.abs(points[:, None] - points).sum(axis=2)
    assert drawn / drawn.max() == pytest.approx(GRID / GRID.max())


def test_shares_add_up_to_the_cost():
    problem = Problem(FLOW[:9, :9], GRID + np.triu(GRID), FLOW[:9] - 4, terms=[Term(FLOW[3:, 3:], FLOW, -0.5)])
    assert sum(Plan(problem, PERMUTATION[:9]).shares) == problem.cost(PERMUTATION[:9])


def test_the_heaviest_flows_join_the_locations_of_their_facilities():
    layout = drawn_layout(Problem(FLOW, GRID), PERMUTATION)
    both_ways = FLOW + FLOW.T
    heaviest = sorted(both_ways[np.triu_indices(12, 1)], reverse=True)
    assert len(layout.flows) >= 8
    assert [flow.amount for flow in layout.flows] == heaviest[: len(layout.flows)]
    for flow in layout.flows:
        i, k = (PERMUTATION.index(end) for end in flow.ends)
        assert flow.amount == both_ways[i, k]
    for first, second, amount, distance in layout.pairs:
        i, k = int(first) - 1, int(second) - 1
        assert (amount, distance) == (both_ways[i, k], GRID[PERMUTATION[i], PERMUTATION[k]])


def test_a_file_that_gives_distances_first_is_drawn_on_its_grid_and_keeps_its_words():
    inverse = np.argsort(PERMUTATION).tolist()
    usual, swapped = drawn_layout(Problem(FLOW, GRID), PERMUTATION), drawn_layout(Problem(GRID, FLOW), inverse)
    assert [site.plate for site in usual.scene.sites] == [site.plate for site in swapped.scene.sites]
    assert usual.flows == swapped.flows
    pairs = [[str(i + 1), str(j + 1)] for i, j in enumerate(inverse)]
    assert [[line.text for line in site.label.lines] for site in swapped.scene.sites] == pairs


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("Goods in and out", ["Goods in", "and out"]),
        ("paint_shop_north", ["paint_", "shop_", "north"]),
        ("受付受付受付", ["受付受付", "受付"]),
        ("A cardiovascular ward", ["A", "cardiovascular", "ward"]),
        ("W" * 50, ["W" * 24, "W" * 24, "WW"]),
    ],
)
def test_names_break_between_words_where_they_can(name, lines):
    assert lettering.wrapped(name, 5) == lines


def test_sparse_flows_give_the_same_page(monkeypatch):
    def shown():
        problem = Problem(FLOW, GRID, terms=[Term(FLOW.T, weight=0.5)], apart=[(0, 1, 2)])
        return type(problem.flow), page("Plan", Plan(problem, PERMUTATION, list(range(12))), None, [])

    _, dense = shown()
    monkeypatch.setattr("qapbnb.problem.sparse.MOST_DENSE", 0)
    assert shown() == (SparseArray, dense)
