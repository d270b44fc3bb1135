"""One node at a time: whatever it is given, it loses no assignment that is cheaper than the cutoff."""

import io
import logging
from dataclasses import replace

import numpy as np
import pytest

from qapbnb import Config
from qapbnb.model import Model, propagate
from qapbnb.node.evaluate import evaluate
from qapbnb.node.step import Keep
from qapbnb.node.task import Node, Task
from qapbnb.problem.generate import generate
from qapbnb.relaxation import admm, lifting
from qapbnb.relaxation.packing import packed, unpacked
from tests.support.nodes import feasible_sized
from tests.support.oracle import assignments_of, feasible_general, seeded

TUNING = Config().updated(
    {
        "heuristics.tabu": False,
        "heuristics.rounding": False,
        "search.enumeration": 0,
        "search.symmetry": False,
        "admm.max_iterations": 12,
        "tracking.mode": "on",
        "cuts.mode": "on",
        "cuts.start": 0,
    }
)


@pytest.fixture(scope="module")
def family():
    """A model, and the task of its root's first child."""
    model = Model.of(seeded("grid", 6, 3))
    cutoff = int(np.median([model.cost(p) for p in assignments_of(model.allowed)]))
    root = evaluate(model, TUNING, Task(Node(0, 0, model.trivial_bound(), model.allowed), cutoff))
    return model, Task(Node(1, 1, model.trivial_bound(), root.children[0].live), cutoff, root.warm.packed(), prove=True)


def assert_sound(model, task):
    result, every = evaluate(model, TUNING, task), assignments_of(task.node.live)
    A, B, C, _ = model.exact
    facilities = np.arange(len(C))
    costs = (A[0] * B[0][every[:, :, None], every[:, None]]).sum(axis=(1, 2)) + C[facilities, every].sum(axis=1)
    assert result.bound <= costs.min() < task.cutoff
    holders = sum(child.live[facilities, every].all(axis=1) for child in result.children)
    assert (holders[costs < task.cutoff] == 1).all()
    return result


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30, 1e6, 0.0, -3.0])
def test_corrupted_warm_starts(family, value):
    model, task = family
    rng = np.random.default_rng(0)
    for part in range(4):
        state = unpacked(task.warm, model)
        array = (state.Y, state.dual.K, state.dual.G, state.dual.cuts.multipliers)[part]
        array[rng.random(array.shape) < 0.3] = value
        with np.errstate(invalid="ignore"):
            warm = packed(state, 16)
        assert assert_sound(model, replace(task, warm=warm)).fallbacks or np.isfinite(value)


def test_damaged_bytes_and_a_strangers_state(family):
    model, task = family
    rng = np.random.default_rng(0)
    for _ in range(60):
        warm = np.frombuffer(task.warm, np.uint8).copy()
        warm[rng.integers(len(warm), size=5)] = rng.integers(256, size=5)
        assert_sound(model, replace(task, warm=warm[: rng.choice([len(warm), rng.integers(len(warm))])].tobytes()))
    other = Model.of(seeded("grid", 7, 0))
    foreign = evaluate(other, TUNING, Task(Node(0, 0, 0, other.allowed), 10**6)).warm.packed()
    assert assert_sound(model, replace(task, warm=foreign)).fallbacks == 1


def test_a_sibling_is_no_ancestor(family):
    model, task = family
    first, second = evaluate(model, TUNING, task).children
    state = evaluate(model, TUNING, replace(task, node=replace(task.node, live=first.live))).warm
    assert assert_sound(model, replace(task, node=replace(task.node, live=second.live), warm=state)).fallbacks == 1


@pytest.mark.parametrize(
    "damage",
    [lambda a: a[None], lambda a: a.ravel()[:-1], lambda a: a.astype(complex), lambda a: a.astype("S4")],
    ids=["more axes", "shorter", "complex", "text"],
)
def test_any_array_of_a_wrong_shape_or_type_gives_a_cold_start(family, damage):
    model, task = family
    stream, cold = io.BytesIO(task.warm), evaluate(model, TUNING, replace(task, warm=None))
    arrays = [np.load(stream) for _ in range(11)]
    for damaged in arrays:
        stream = io.BytesIO()
        for array in arrays:
            np.save(stream, damage(array) if array is damaged else array)
        result = evaluate(model, TUNING, replace(task, warm=stream.getvalue()))
        assert (result.fallbacks, result.bound, cold.fallbacks) == (1, cold.bound, 0)


@pytest.mark.parametrize(("column", "value"), [(0, 99), (0, -1), (1, 99), (1, -1), (1, 5), (4, 3)])
def test_a_stored_cut_that_is_not_valid_gives_a_cold_start(family, column, value):
    model, task = family
    state = unpacked(task.warm, model)
    state.dual.cuts.triangles[0, column] = value
    assert assert_sound(model, replace(task, warm=packed(state, 8))).fallbacks == 1


@pytest.mark.parametrize("bug", [TypeError, IndexError, ValueError])
@pytest.mark.parametrize("place", ["packing._decoded", "warm_start.absorbed", "tracker.Tracker.step"])
def test_a_bug_that_a_cold_start_would_avoid_is_not_hidden(family, monkeypatch, place, bug):
    def planted(*_):
        raise bug("planted")

    monkeypatch.setattr(f"qapbnb.relaxation.{place}", planted)
    model, task = family
    live = task.node.live.copy()
    live[0, live[0].argmax() + 1 :] = False  # a newly fixed line, whose cuts are absorbed
    with pytest.raises(bug, match="planted"):
        evaluate(model, TUNING, replace(task, node=replace(task.node, live=propagate(live, model))))


def first_results(problem, tuning, most=8):
    """Of a depth-first search, from the root."""
    model, results = Model.of(problem), []
    tasks, cutoff = [Task(Node(0, 0, model.trivial_bound(), propagate(model.allowed, model)), 0)], model.ceiling
    while tasks and len(results) < most:
        results.append(result := evaluate(model, tuning, replace(tasks.pop(), cutoff=cutoff)))
        cutoff = min([cutoff, *(solution.cost for solution in result.solutions)])
        tasks += [Task(Node(1, child.depth, result.bound, child.live), 0, result.warm) for child in result.children]
    return results


@pytest.mark.parametrize("kind", ["grid", "uniform", "clustered", "sparse"])
def test_ordinary_nodes_need_no_fallback(kind):
    tuning = Config().updated({"search.enumeration": 0, "admm.max_iterations": 20, "heuristics.tabu": False})
    results = first_results(generate(kind, 13, 0), tuning)
    assert len(results) > 2 and not any(result.fallbacks for result in results)


@pytest.mark.parametrize("draw", [feasible_general, feasible_sized])
def test_nor_do_nodes_with_twins_rules_and_resources(draw):
    tuning = TUNING.updated({"tracking.mode": "auto", "admm.max_iterations": 3, "search.symmetry": True})
    results = [result for seed in range(25) for result in first_results(draw(seed), tuning)]
    assert sum(result.warm is not None for result in results) > 50 and not any(result.fallbacks for result in results)


def test_a_failed_eigendecomposition_starts_again_cold_in_float64(family, monkeypatch, caplog):
    model, task = family
    real = lifting.get_lapack_funcs

    def failing_in_float32(name, arrays):
        return (lambda *_, **__: (None, None, 1)) if arrays[0].dtype == np.float32 else real(name, arrays)

    monkeypatch.setattr(lifting, "get_lapack_funcs", failing_in_float32)
    with caplog.at_level(logging.DEBUG, "qapbnb"):
        result = assert_sound(model, task)
    assert "cold and in float64: an eigendecomposition failed" in caplog.text and result.fallbacks == 1
    assert result.bound == evaluate(model, TUNING, replace(task, careful=True)).bound > task.node.bound


def test_an_unstable_tracker_gives_way_to_exact_steps(family, monkeypatch, caplog):
    model, task = family
    monkeypatch.setattr(admm.Tracker, "step", lambda self, E: self.G.__imul__(5))
    with caplog.at_level(logging.DEBUG, "qapbnb"):
        result = assert_sound(model, task)
    assert "starts again with exact steps" in caplog.text and result.fallbacks == 1
    assert result.bound == evaluate(model, TUNING.updated({"tracking.mode": "off"}), task).bound


def test_a_node_with_a_small_gap_gets_a_finer_certificate(family):
    model, task = family
    coarse = TUNING.updated({"admm.certificate_bits": 8, "admm.warm_penalty": 1})
    near = replace(task, node=replace(task.node, bound=task.cutoff - 1))
    far_G, near_G = (evaluate(model, coarse, each).step.reason.G for each in (task, near))
    assert abs(far_G).max() < 2**7 <= abs(near_G).max()


def test_a_node_out_of_time_hands_itself_on(family):
    model, task = family
    result = assert_sound(model, replace(task, seconds=0))
    assert (result.iterations, result.step.split) == (1, Keep())
    assert [child.depth for child in result.children] == [task.node.depth]


def test_idle_workers_get_more_children(family):
    model, task = family
    usual, wide = (assert_sound(model, replace(task, wanted_children=wanted)).children for wanted in (0, 64))
    assert len(usual) == 2 < len(wide)
