import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import qapbnb
from tests.support import oracle
from tests.support.runs import optimum, small
from tests.support.workers import NeverReady


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    monkeypatch.setattr("qapbnb.search.context.local_workers", lambda *_: NeverReady())


def rough(problem, **options):
    stop = threading.Event()
    return qapbnb.solve(problem, stop=stop, on_progress=lambda _: stop.set(), **options)


@pytest.fixture(autouse=True)
def a_few_hundred_moves(monkeypatch):
    monkeypatch.setattr("qapbnb.node.plain.time", SimpleNamespace(monotonic=itertools.count(step=5e-5).__next__))
    monkeypatch.setattr("qapbnb.search.stand_in.OVERTIME_SHARE", 0)


@pytest.mark.parametrize("kind", [*oracle.KINDS, "general"])
def test_the_plain_answer_is_allowed_and_its_bound_is_proved(kind, tmp_path):
    for seed in range(30 if kind == "general" else 1):
        problem = oracle.general(seed) if kind == "general" else oracle.with_options(kind, 6, seed)
        result = rough(problem, proof=tmp_path / "proof")
        verdict = qapbnb.verify(problem, tmp_path / "proof", workers=1)
        assert (verdict.valid, verdict.objective, verdict.bound) == (True, result.objective, result.bound)


def test_the_swap_search_finds_a_small_optimum():
    assert rough(small(8)).objective == optimum(small(8))


def test_the_swap_search_mends_broken_rules():
    line = abs(np.arange(8)[:, None] - np.arange(8))
    problem = qapbnb.Problem(small(8).flow, line, near=[(0, 7, 1), (2, 5, 1)], apart=[(3, 4, 6)])
    assert qapbnb.solve(problem, node_limit=0).objective is None
    assert rough(problem).objective is not None
