"""One node at a time: whatever it is given, it loses no assignment that is cheaper than the cutoff."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from qapbnb import Config
from qapbnb.model import Model
from qapbnb.node.evaluate import evaluate
from qapbnb.node.step import Keep
from qapbnb.node.task import Node, Task
from qapbnb.relaxation import admm, lifting
from qapbnb.relaxation.packing import packed, unpacked
from tests.support.oracle import assignments_of, seeded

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
    return model, Task(Node(1, 1, model.trivial_bound(), root.children[0].live), cutoff, root.warm, prove=True)


def assert_sound(model, task):
    outcome, every = evaluate(model, TUNING, task), assignments_of(task.node.live)
    costs = np.array([model.cost(p) for p in every])
    assert outcome.bound <= costs.min() < task.cutoff
    holders = sum(child.live[np.arange(model.n), every].all(axis=1) for child in outcome.children)
    assert (holders[costs < task.cutoff] == 1).all()
    return outcome


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30, 1e6, 0.0, -3.0])
def test_corrupted_warm_starts(family, value):
    model, task = family
    rng = np.random.default_rng(0)
    for part in range(4):
        state = unpacked(task.warm, model.classes)
        array = (state.Y, state.dual.K, state.dual.G, state.dual.cuts.multipliers)[part]
        array[rng.random(array.shape) < 0.3] = value
        with np.errstate(invalid="ignore"):
            warm = packed(state, fine=True)
        assert_sound(model, replace(task, warm=warm))


def test_damaged_bytes_and_a_strangers_state(family):
    model, task = family
    rng = np.random.default_rng(0)
    for _ in range(60):
        warm = np.frombuffer(task.warm, np.uint8).copy()
        warm[rng.integers(len(warm), size=5)] = rng.integers(256, size=5)
        assert_sound(model, replace(task, warm=warm[: rng.choice([len(warm), rng.integers(len(warm))])].tobytes()))
    other = Model.of(seeded("grid", 7, 0))
    foreign = evaluate(other, TUNING, Task(Node(0, 0, 0, other.allowed), 10**6)).warm
    assert_sound(model, replace(task, warm=foreign))


def test_a_failed_eigendecomposition_starts_again_cold_in_float64(family, monkeypatch, caplog):
    model, task = family
    real = lifting.get_lapack_funcs

    def failing_in_float32(name, arrays):
        return (lambda *_, **__: (None, None, 1)) if arrays[0].dtype == np.float32 else real(name, arrays)

    monkeypatch.setattr(lifting, "get_lapack_funcs", failing_in_float32)
    with caplog.at_level(logging.DEBUG, "qapbnb"):
        outcome = assert_sound(model, task)
    assert "cold and in float64: an eigendecomposition failed" in caplog.text
    assert outcome.bound == evaluate(model, TUNING, replace(task, careful=True)).bound > task.node.bound


def test_an_unstable_tracker_gives_way_to_exact_steps(family, monkeypatch, caplog):
    model, task = family
    monkeypatch.setattr(admm.Tracker, "step", lambda self, E: self.G.__imul__(5))
    with caplog.at_level(logging.DEBUG, "qapbnb"):
        outcome = assert_sound(model, task)
    assert "starts again with exact steps" in caplog.text
    assert outcome.bound == evaluate(model, TUNING.updated({"tracking.mode": "off"}), task).bound


def test_a_node_with_a_small_gap_gets_a_finer_certificate(family):
    model, task = family
    coarse = TUNING.updated({"admm.certificate_bits": 8, "admm.warm_penalty": 1})
    near = replace(task, node=replace(task.node, bound=task.cutoff - 1))
    far_G, near_G = (evaluate(model, coarse, each).step.reason.G for each in (task, near))
    assert abs(far_G).max() < 2**7 <= abs(near_G).max()


def test_a_node_out_of_time_hands_itself_on(family):
    model, task = family
    outcome = assert_sound(model, replace(task, seconds=0))
    assert (outcome.iterations, outcome.step.split) == (1, Keep())
    assert [child.depth for child in outcome.children] == [task.node.depth]


def test_idle_workers_get_more_children(family):
    model, task = family
    assert (
        len(assert_sound(model, task).children)
        == 2
        < len(assert_sound(model, replace(task, wanted_children=8)).children)
    )
