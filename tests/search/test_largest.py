"""Limits on problems that take seconds and hundreds of megabytes just to set up."""

import json
import logging

import numpy as np
import pytest

import qapbnb
from qapbnb.api.request import SearchRequest
from qapbnb.api.solve import solve_in
from qapbnb.cli.commands.solve import summary
from qapbnb.model import Model
from qapbnb.node import jobs
from qapbnb.node.task import Task
from qapbnb.problem.generate import generate
from qapbnb.search import memory
from qapbnb.search.context import RunContext
from qapbnb.search.limits import Limits
from qapbnb.search.planner import Planner
from qapbnb.search.tree import Tree
from tests.support.work import peak_bytes

RNG = np.random.default_rng(0)


def with_terms(count, n):
    first, *others = RNG.integers(100, size=(count, 2, n, n))
    return qapbnb.Problem(*first, terms=[qapbnb.Term(*matrices) for matrices in others])


def test_few_facilities_on_many_points_get_a_fair_answer_though_reading_took_all_the_time(tmp_path):
    points = 1000 * RNG.random((400, 2))
    problem = qapbnb.Problem(RNG.integers(1, 20, (8, 8)), np.linalg.norm(points[:, None] - points, axis=2))
    context = RunContext(problem, qapbnb.Config().updated({"run.time_limit": 5}), seconds_spent=6)
    result = solve_in(context, SearchRequest(proof=tmp_path / "proof"))
    nearest = problem.distance.argsort(axis=1)[:, :8]
    assert (result.status, context.workers) == ("time_limit", None)
    assert result.objective / 3 < result.bound < result.objective <= min(map(problem.cost, nearest))
    assert qapbnb.verify(problem, tmp_path / "proof").bound == result.bound


@pytest.mark.parametrize(("terms", "n", "stops"), [(1, 100, False), (100, 100, True)])
def test_a_search_without_its_root_stops_in_time_to_answer_without_it(terms, n, stops, monkeypatch):
    context = RunContext(with_terms(terms, n), qapbnb.Config().updated({"run.time_limit": 5}))
    tree = Tree(context.root_state(), 0.0, context.model.ceiling)
    monkeypatch.setattr(Limits, "seconds", 4.9)
    planner = Planner(context, tree, n * n + 1, 1, None, False)
    assert bool(planner.stop()) == stops
    tree.totals.nodes = 1
    assert planner.stop() is None


@pytest.mark.parametrize(("terms", "n"), [(1, 250), (30, 80)])
def test_the_plan_counts_what_a_worker_holds_of_the_problem(terms, n):
    problem, config = with_terms(terms, n), qapbnb.Config()

    def work():
        context = RunContext(problem, config)
        model, state = context.model, context.root_state()
        (island := jobs.Island(model, config)).improve(state.solutions[0], 0, 0.05)
        jobs.evaluate(model, config, Task(state.nodes[0].unpacked((n, n)), model.ceiling, cheap=True, memory=0))
        return island

    assert 0.5 < peak_bytes(work) / memory.matrix_bytes(Model.of(problem)) < 1


@pytest.mark.parametrize(
    ("megabytes", "workers", "inline", "attainable"),
    [(400, 1, True, False), (500, 1, True, True), (1000, 1, False, True), (2000, 4, False, True)],
)
def test_only_as_many_processes_start_as_can_hold_the_problem(megabytes, workers, inline, attainable):
    config = qapbnb.Config().updated({"run.workers": 8, "run.memory_limit": f"{megabytes}MB"})
    plan = memory.MemoryPlan.of(config, 1000**2 + 1, matrices=224 * 10**6)
    assert (plan.workers, plan.inline, plan.attainable) == (workers, inline, attainable)


def test_memory_is_guarded_where_no_relaxation_fits(monkeypatch):
    monkeypatch.setattr(memory, "MEASURE_EVERY", 0)
    monkeypatch.setattr(memory.MemoryGuard, "_used", lambda _: 10**9)
    result = qapbnb.solve(generate("grid", 60), memory_limit="250MB", time_limit=60)
    assert (result.status, result.reason) == ("memory_limit", "The memory limit of 250 MB was reached.")
    assert summary(result)["status"] == "memory_limit"


def test_a_limit_that_cannot_be_kept_is_pointed_out(caplog):
    with caplog.at_level(logging.WARNING, "qapbnb"):
        qapbnb.solve(generate("grid", 6), memory_limit="1MB")
    assert "The memory limit of 1 MB is too low" in caplog.text


def test_a_run_that_its_time_limit_ended_says_so_and_keeps_its_status(tmp_path):
    result = qapbnb.solve(generate("grid", 60), memory_limit="250MB", time_limit=0.5)
    result.save(tmp_path / "report.html")
    result.save(tmp_path / "result.json")
    assert summary(result)["status"] == "time is up (memory_limit)"
    assert result.reason.startswith("The time limit of 0.5 s was reached. A problem of this size gets only the eigen")
    assert ">time is up</span></h1>" in (tmp_path / "report.html").read_text("utf-8")
    assert "<strong>time is up</strong>" in result._repr_html_()
    assert json.loads((tmp_path / "result.json").read_text("utf-8"))["status"] == "memory_limit"
