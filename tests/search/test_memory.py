import logging
from contextlib import closing

import numpy as np
import pytest

import qapbnb
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import with_policies
from qapbnb.problem.generate import generate
from qapbnb.relaxation.scale import evaluation_bytes
from qapbnb.search import memory
from qapbnb.search.warm import WarmStates
from qapbnb.store.spill import Spill
from qapbnb.workers.shelf import load
from tests.support.runs import STARVED, optimum, small


def limit_with_room(problem, room, workers=1):
    return (
        memory.DRIVER_BYTES
        + workers * (memory.WORKER_BYTES + evaluation_bytes(int(problem.allowed.sum()) + 1, STARVED))
        + room
    )


def test_states_needed_last_are_spilled_and_then_dropped():
    states = WarmStates()
    for parent, bound in enumerate([10, 40, 20, 30]):
        states.add(parent, bytes([parent]) * 100, bound, children=2)
    with closing(Spill(most_bytes=200)) as spill:
        states.shrink(100, spill.shelve)
        assert [isinstance(states.get(parent), bytes) for parent in range(4)] == [True, False, False, False]
        assert [load(states.get(parent)) for parent in range(4)] == [b"\0" * 100, b"\1" * 100, None, b"\3" * 100]
        states.release(1)
        assert spill.shelve(b"x") is None
        states.release(1)
        assert spill.shelve(b"x").read() == b"x"


def test_fewer_workers_run_when_not_all_fit():
    config = qapbnb.Config().updated({"run.workers": 8, "run.memory_limit": limit_with_room(small(), 5, workers=3)})
    plan = memory.MemoryPlan.of(config, small().allowed.size + 1)
    assert (plan.workers, plan.room, plan.shortfall) == (3, 5, None)


def test_spilling_changes_nothing_but_where_states_are(caplog):
    usual = qapbnb.solve(small(), config=STARVED, workers=1)
    with caplog.at_level(logging.INFO, "qapbnb"):
        tight = qapbnb.solve(small(), config=STARVED, workers=1, memory_limit=limit_with_room(small(), 60_000))
    assert "spill" in caplog.text
    assert "depth first" not in caplog.text
    assert (tight.status, tight.nodes, tight.iterations) == ("optimal", usual.nodes, usual.iterations)


def test_with_no_room_the_search_dives_and_still_ends(caplog):
    config = STARVED.updated({"run.spill_limit": 0})
    with caplog.at_level(logging.INFO, "qapbnb"):
        result = qapbnb.solve(small(), config=config, workers=1, memory_limit=limit_with_room(small(), 0))
    assert "depth first" in caplog.text
    assert (result.status, result.objective) == ("optimal", optimum(small()))


def test_memory_that_cannot_be_shed_stops_the_run_where_it_can_be_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "MEASURE_EVERY", 0)
    limit, ballast = limit_with_room(small(), 10**6), []

    def grow(progress):
        if progress.nodes and not ballast:
            ballast.append(np.ones(limit, np.uint8))

    path = tmp_path / "run"
    result = qapbnb.solve(small(), config=STARVED, workers=1, memory_limit=limit, checkpoint=path, on_progress=grow)
    assert result.status == "memory_limit"
    assert result.bound <= optimum(small()) <= result.objective
    assert qapbnb.resume(path, workers=1).objective == optimum(small())


@pytest.mark.parametrize("tabu", [False, True])
def test_a_limit_below_one_evaluation_gives_a_cheap_valid_bound(tabu, tmp_path):
    config = STARVED.updated({"heuristics.tabu": tabu})
    result = qapbnb.solve(small(), config=config, memory_limit="1MB", checkpoint=tmp_path / "run")
    assert (result.status, result.iterations) == ("memory_limit", 0)
    assert qapbnb.solve(small(), node_limit=0).bound < result.bound <= optimum(small())
    assert (result.objective == optimum(small())) == tabu
    assert qapbnb.resume(tmp_path / "run", workers=1).status == "optimal"


def test_an_instance_too_large_for_the_relaxation_says_what_it_would_need():
    problem = generate("uniform", 120, 0)
    brief = Policies().varied({"sharing.most_first_seconds": 0.5, "sharing.most_seconds": 0.5})  # the heuristic's time
    result = qapbnb.solve(problem, config=with_policies(qapbnb.Config(), brief), workers=2, memory_limit="1GB")
    assert result.status == "memory_limit"
    assert "GB of memory, and the limit is 1 GB" in result.reason
    assert 0 < result.bound < result.objective < problem.cost(range(120))
