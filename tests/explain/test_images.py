"""The fewest moves among symmetric images, with no help from the search among ties."""

import itertools
import math

import numpy as np
import pytest

import qapbnb
from qapbnb import Problem
from qapbnb.explain.images import Images
from qapbnb.model import Model
from tests.support import oracle

STOPPED = {"node_limit": 0, "workers": 1}  # so the result is an image of the initial assignment
CHAIN, LINE = np.eye(6, k=1, dtype=int), abs(np.arange(6)[:, None] - np.arange(6))


def symmetric(seed):
    """Few kinds of facilities, some idle, on a ring, a cube, a grid or tables that are all alike or in two rooms."""
    rng = np.random.default_rng([seed, 8])
    n, seats = [(6, 1), (6, 1), (4, 2), (3, 3)][seed % 4]
    m, steps = rng.integers(4, 7), abs(np.arange(n)[:, None] - np.arange(n))
    rooms = np.arange(n) // 2
    distances = np.minimum(steps, n - steps), steps, np.sign(steps), np.sign(steps) + 2 * (rooms[:, None] != rooms)
    kinds, couples = rng.integers(3, size=m), np.arange(m) // 2
    flows = (
        (rng.integers(0, 4, (3, 3)) * [1, 1, 0] * [[1], [1], [0]])[np.ix_(kinds, kinds)],
        (couples[:, None] == couples) * (1 - np.eye(m, dtype=int)),
        np.roll(np.eye(m, dtype=int), 1, axis=0),
    )
    options = [{}, {}, {"fixed": [(0, 0)]}, {"apart": [(0, 1, 1)]}, {"together": [(0, 1), (2, 3)] * (seats > 1)}]
    return Problem(flows[rng.integers(3)], distances[rng.integers(4)], capacity=seats, **options[rng.integers(5)])


def keeping(*matrices):
    """All permutations that leave the matrices as they are."""
    orders = np.array(list(itertools.permutations(range(len(matrices[0])))))
    for matrix in matrices:
        orders = orders[(matrix[orders[:, :, None], orders[:, None]] == matrix).all(axis=(1, 2))]
    return orders


def fewest_moves(problem, assignment, current):
    m, n = problem.allowed.shape
    ties, pinned = np.zeros((m, m), int), np.zeros((n, n), int)
    for i, k in [*problem.together, *(rule[:2] for rule in problem.apart)]:
        ties[i, k] = ties[k, i] = 1
    for i, j in problem.fixed:
        ties[i, i] = pinned[j, j] = 1
    images = keeping(problem.distance, pinned)[:, np.unique(assignment[keeping(problem.flow, ties)], axis=0)]
    return (images != current).sum(axis=2).min()


def check_image(seed):
    problem, rng = symmetric(seed), np.random.default_rng(seed)
    allowed = oracle.allowed_assignments(problem)
    assignment, current = allowed[rng.integers(len(allowed), size=2)]
    if seed % 3 == 0 and not problem.together:
        current = rng.integers(problem.n_locations, size=len(current))
    image = Images(Model.of(problem), current.tolist()).least_moving(assignment.tolist(), lambda _: True, math.inf)
    assert problem.cost(image) == problem.cost(assignment) and (allowed == image).all(axis=1).any()
    assert (image != current).sum() <= fewest_moves(problem, assignment, current)


def test_no_symmetric_image_moves_less():
    for seed in range(120):
        check_image(seed)


@pytest.mark.parametrize(
    "problem",
    [
        Problem(CHAIN, LINE),
        Problem(CHAIN, LINE, forbidden=[(2, 0)]),  # it has no symmetry, and yet allows the mirror image
        Problem(CHAIN, lengths=[1, 2, 3, 4, 5, 6]),
        Problem(CHAIN, LINE, current=[1, 0, 2, 3, 4, 5], max_moves=6),
    ],
)
def test_a_chain_is_not_moved_into_its_mirror_image_even_by_a_stopped_run(problem):
    result = qapbnb.solve(problem, current=[1, 0, 2, 3, 4, 5], initial=[5, 4, 3, 2, 1, 0], **STOPPED)
    assert (result.status, result.permutation) in [(each, [0, 1, 2, 3, 4, 5]) for each in ("node_limit", "optimal")]


def test_a_floor_is_turned_to_move_least():
    problem = Problem(CHAIN[:3, :3], floor={"columns": 4, "rows": 4}, shapes={0: "2x1"})
    result = qapbnb.solve(problem, current=["A1:B1", "C1", "A4"], initial=["D3:D4", "D2", "D1"], **STOPPED)
    assert list(result.assignment.values()) == ["A1:B1", "C1", "D1"]


def test_an_idle_facility_keeps_its_place_if_that_is_free():
    problem = Problem(CHAIN[:3, :3] * [0, 1, 0], LINE**2 + np.diag(range(6)) + np.eye(6, k=3, dtype=int))
    result = qapbnb.solve(problem, current=[0, 5, 3], initial=[0, 1, 4], **STOPPED)
    assert result.permutation == [0, 1, 3]


def test_a_hundred_guests_keep_their_tables_when_those_are_all_alike():
    rng = np.random.default_rng(0)
    problem = Problem(rng.integers(0, 9, (100, 100)), 1 - np.eye(20, dtype=int), capacity=5)
    best, current = np.arange(100) // 5, np.arange(100) // 5
    current[[0, 99]] = 19, 0
    best, current = sorted([best, current], key=problem.cost)
    result = qapbnb.solve(problem, current=current, initial=rng.permutation(20)[best], **STOPPED)
    assert result.permutation == best.tolist()
