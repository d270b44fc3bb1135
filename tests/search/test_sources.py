"""The two sources of jobs, the planner between them and the loop, with workers that the test plays."""

import itertools
from collections import deque
from functools import partial

import pytest

import qapbnb
from qapbnb.node.subtree import Allowance, SubtreeSearch
from qapbnb.node.task import Child, NodeResult, Solution
from qapbnb.problem.generate import generate
from qapbnb.search.context import MOST_FAILURES, RunContext
from qapbnb.search.heuristic_source import HeuristicSource
from qapbnb.search.limits import Limits
from qapbnb.search.node_source import NodeSource
from qapbnb.search.planner import Planner
from qapbnb.search.tree import Tree
from qapbnb.workers.interface import Completed, Evaluate, Failed, Improve, JobResult, Workers

SMALL, LARGE = 12**2 + 1, 100**2 + 1  # orders that the sources are told; the problem itself is always small


class Played(Workers):
    """`answer` gives each job's outcome."""

    count = idle = cpu_seconds = 0

    def __init__(self, count=2, idle=None, answer=None):
        self.count, self.idle, self.answer = count, count if idle is None else idle, answer
        self.jobs, self._running = [], deque()

    def submit(self, job):
        self.idle -= 1
        self.jobs.append(job)
        self._running.append(job)

    def finished(self, timeout):
        self.idle += 1
        return [JobResult(job := self._running.popleft(), 0, self.answer(job))]

    def close(self):
        pass


def started(settings=None):
    context = RunContext(generate("uniform", 12, 0), qapbnb.Config().updated(settings or {}))
    return context, Tree(context.root_state(), 0.0, context.model.ceiling)


def back(job, children=2, deeper=1, gain=1, warm=None, **figures):
    node = job.task.node
    made = [Child(node.live, node.depth + deeper, 1 / children) for _ in range(children)]
    result = NodeResult(node.bound + gain, made, [], warm, figures.pop("iterations", 0), None, **figures)
    subtree, states = SubtreeSearch(lambda _: result, job.task, Allowance(), partial(next, itertools.count())).run()
    return Completed(subtree, 1, states)


def node_source(context, tree, N=SMALL, relaxes=True):
    tree.observers.append(source := NodeSource(context, tree, N, cores=4, relaxes=relaxes, prove=False))
    return source


def test_nodes_come_best_first_and_warm_up_to_the_node_limit():
    context, tree = started({"run.node_limit": 5})
    source, workers = node_source(context, tree), Played()
    tree.take(root := source.next_job(workers, False), back(root, warm=b"root"), 0)
    first, second = source.next_job(workers, False), source.next_job(workers, False)
    tree.take(first, back(first, gain=9, warm=b"worse"), 0)
    tree.take(second, back(second, gain=2, warm=b"better"), 0)
    jobs = [source.next_job(workers, False) for _ in range(3)]
    assert [root.warm, first.warm, jobs[0].warm, jobs[1].warm, jobs[2]] == [None, b"root", b"better", b"better", None]


def test_a_node_queues_at_a_busy_worker_only_if_many_wait():
    for children, queues in (4, False), (5, True):
        context, tree = started()
        source = node_source(context, tree)
        tree.take(root := source.next_job(Played(), False), back(root, children), 0)
        assert (source.next_job(Played(2, idle=0), False) is not None) == queues


def test_a_large_root_is_cheap_first_and_takes_all_cores_only_when_they_are_free():
    for free, threads in (False, 1), (True, 4):
        context, tree = started()
        source = node_source(context, tree, LARGE)
        tree.take(cheap := source.next_job(Played(), free), back(cheap, children=1, deeper=0), 0)
        task = source.next_job(Played(), free).task
        assert (cheap.task.cheap, cheap.task.threads, task.cheap) == (True, 1, False)
        assert (task.threads, source.has_all_cores) == (threads, free)


@pytest.mark.parametrize(("iteration_seconds", "goes_on"), [(1.0, True), (10_000.0, False)])
def test_a_large_root_goes_on_only_if_its_measured_iterations_fit_in_the_time(iteration_seconds, goes_on):
    context, tree = started({"run.time_limit": 3600})
    source = node_source(context, tree, LARGE)
    root = source.next_job(Played(), False)
    tree.take(root, back(root, children=1, deeper=0, iterations=10, iteration_seconds=iteration_seconds), 0)
    assert source.can_bound(False) == goes_on


@pytest.mark.parametrize("time_limit", [None, 10**6])
def test_a_heuristic_that_always_gains_keeps_its_share_only_under_a_time_limit(time_limit):
    context, tree = started({"run.time_limit": time_limit})
    source, jobs = HeuristicSource(context, tree, LARGE), []
    while source.gaining and len(jobs) < 1000:
        jobs.append(source.next_job(Played()))
        source.improved(tree.incumbent)
    assert (len(jobs) == 1000) == (time_limit is not None)
    assert len({job.seed for job in jobs}) == len(jobs)


def test_the_heuristic_keeps_its_share_only_while_it_gains():
    context, tree = started({"run.time_limit": 10**6})
    source = HeuristicSource(context, tree, 30**2 + 1)
    seconds = sum(source.next_job(Played()).seconds for _ in range(50))
    assert not source.is_due(10 * seconds) and source.is_due(100 * seconds)
    source.improved(tree.incumbent)
    assert source.is_due(10 * seconds) and not source.is_due(1.2 * seconds)
    assert source.next_job(Played(idle=0)) is None


@pytest.mark.parametrize(
    ("options", "gains", "share"),
    [({}, False, 0), ({"capacity": 2}, False, 0.6), ({"capacity": 2}, True, 0.03)],
    ids=["plain", "no proof in reach", "a proof in reach"],
)
def test_beyond_permutations_the_heuristic_earns_time_while_no_proof_is_in_reach(options, gains, share, monkeypatch):
    data, config = generate("uniform", 12, 0), qapbnb.Config().updated({"run.time_limit": 1000})
    context = RunContext(qapbnb.Problem(data.flow, data.distance, **options), config)
    tree, context.workers, clock = Tree(context.root_state(), 0.0, context.model.ceiling), Played(), [0.0]
    monkeypatch.setattr(Limits, "seconds", property(lambda _: clock[0]))
    tree.observers.append(heuristic := HeuristicSource(context, tree, SMALL))
    nodes, gap = node_source(context, tree), tree.cutoff - tree.bound
    for turn in range(10):
        clock[0] = 500.0 * (turn == 9)
        job = nodes.next_job(Played(), False)
        tree.take(job, back(job, gain=gap // 5 if gains else 1), 0)
    seconds = 0
    while heuristic.gaining:
        seconds += heuristic.next_job(Played()).seconds
    assert seconds == pytest.approx(share * 2 * 500, abs=0.2)


@pytest.mark.parametrize(("N", "kinds"), [(SMALL, [Evaluate, Improve]), (LARGE, [Improve, Evaluate])])
def test_the_heuristic_runs_beside_a_small_root_and_before_a_large_one(N, kinds):
    planner = Planner(*started(), N, cores=2, shortfall=None, prove=False)
    assert [type(planner.next_job(Played())) for _ in kinds] == kinds


def test_a_failing_node_is_tried_cold_and_carefully_and_stays_open():
    context, tree = started({"heuristics.tabu": False})
    workers = Played(1, answer=lambda job: Failed("a fault") if job.task.node.id else back(job, 1, warm=b"state"))
    with pytest.raises(qapbnb.RunError, match=f"node 1 failed {MOST_FAILURES} times .*: a fault"):
        Planner(context, tree, SMALL, 1, None, False).search(workers)
    tries = [(job.warm is not None, job.task.careful) for job in workers.jobs[1:]]
    assert tries == [(True, False), (True, False), (False, False), (False, True), (False, False)]
    assert [node.id for node in tree.frontier] == [1]


def test_a_failing_heuristic_is_dropped_and_the_run_says_what_memory_it_lacked():
    def answer(job):
        return Failed("a fault") if isinstance(job, Improve) else back(job, children=1, deeper=0)

    workers = Played(1, answer=answer)
    stop = Planner(*started({"run.time_limit": 3600}), LARGE, 1, "It needs 1 TB.", False).search(workers)
    assert (stop.status, stop.out_of_time) == ("memory_limit", False) and stop.reason.startswith("It needs 1 TB.")
    assert sum(isinstance(job, Improve) for job in workers.jobs) == MOST_FAILURES


def test_a_run_without_memory_for_the_relaxation_says_first_that_its_time_is_up(monkeypatch):
    context, tree = started({"run.time_limit": 5})
    monkeypatch.setattr(Limits, "seconds", property(lambda _: 6.0 * tree.evaluated))

    def answer(job):
        return back(job, 1, 0) if isinstance(job, Evaluate) else Completed(Solution(**vars(job.incumbent)), 0.1)

    stop = Planner(context, tree, LARGE, 1, "It needs 1 TB.", False).search(Played(1, answer=answer))
    assert (stop.status, stop.out_of_time) == ("memory_limit", True)
    assert stop.reason.startswith("The time limit of 5 s was reached.") and "Gilmore–Lawler" in stop.reason


def test_time_spent_before_the_run_counts_against_its_limit():
    run = qapbnb.Config().updated({"run.time_limit": 100}).run
    assert Limits(run, seconds_spent=100).reached().status == "time_limit"
    assert Limits(run, seconds_spent=40).seconds_left <= 60 < Limits(run).seconds_left
