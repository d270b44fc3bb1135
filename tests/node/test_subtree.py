"""A worker's search below its node: on a made-up binary tree, and in whole runs against brute force."""

import numpy as np
import pytest

import qapbnb
from qapbnb.config.tuning import with_policies
from qapbnb.node.step import Keep, Plain, Step
from qapbnb.node.subtree import Allowance, SubtreeSearch
from qapbnb.node.task import Child, Node, NodeResult, Solution, Task
from qapbnb.problem.generate import generate
from qapbnb.search.allowances import Allowances
from tests.support.oracle import general, seeded
from tests.support.sized import sized
from tests.test_brute_force import STARVED, agrees, finds_the_least_costs

LIVE = np.ones((1, 1), bool)
TOP = Task(Node(7, 1, 0, LIVE), 40, prove=True)


def searched(allowance, gains=(10, 10, 10, 10), removes=False, found=None):
    """A node at depth d gains `gains[d - 1]`, takes a second, and may have found a solution."""
    tasks = []

    def evaluate(task):
        tasks.append(task)
        node = task.node
        bound = node.bound + gains[node.depth - 1]
        children = [Child(LIVE, node.depth + 1, 0.5)] * 2 * (bound < task.cutoff)
        solutions = [Solution(found[1], LIVE)] if found and len(tasks) == found[0] else []
        split = Keep() if children else None
        step = Step(bound, Plain.SORTED_ROWS, task.cutoff, LIVE & removes, np.zeros((0, 0), int), split)
        return NodeResult(bound, children, solutions, b"of %d" % len(tasks), 1, step)

    return *SubtreeSearch(evaluate, TOP, allowance, lambda: len(tasks)).run(), tasks


@pytest.mark.parametrize(
    ("allowance", "depths"),
    [
        (Allowance(), [1]),
        (Allowance(5), [1, 2, 2, 3, 3]),
        (Allowance(99, seconds=3), [1, 2, 2]),
        (Allowance(99, memory=7), [1, 2]),
        (Allowance(99, enough=20), [1, 2, 2]),
        (Allowance(6, dive_share=1), [1, 2, 3, 4, 4, 3]),
        (Allowance(6, dive_share=0.5), [1, 2, 3, 4, 4]),
    ],
)
def test_each_part_of_an_allowance_ends_it_and_no_work_is_lost(allowance, depths):
    subtree, states, _ = searched(allowance)
    assert [node.depth for node in subtree.visited] == depths
    closed = sum(0.5 ** (node.depth - 1) for node in subtree.visited if not node.children)
    assert closed + sum(entry.child.share for entry in subtree.open) == 1
    assert sorted(node.number for node in (*subtree.visited, *subtree.open)) == list(range(subtree.made + 1))
    assert states.keys() == {entry.parent for entry in subtree.open}


def test_a_child_starts_from_its_parent_and_under_the_cutoff_that_was_found():
    subtree, _, tasks = searched(Allowance(99), found=(2, 20))
    assert [(task.warm, task.cutoff) for task in tasks] == [(None, 40), (b"of 1", 40), (b"of 1", 20)]
    assert not subtree.open


@pytest.mark.parametrize(
    ("allowance", "options", "kept"),
    [
        (Allowance(99), {}, 8),
        (Allowance(99), {"removes": True}, 15),
        (Allowance(99), {"gains": (20, 0, 10, 10)}, 9),
        (Allowance(3), {}, 2),
    ],
    ids=["only leaves", "removals", "children that gain nothing", "open children"],
)
def test_a_reason_is_kept_only_if_something_rests_on_it(allowance, options, kept):
    records = searched(allowance, **options)[0].records
    assert sum(record.endswith(b"R") for record in records.values()) == kept


@pytest.fixture(params=[None, 0.5], ids=["best first", "dives"])
def in_subtrees(request, monkeypatch):
    monkeypatch.setattr(Allowances, "grant", lambda *_: Allowance(9, dive_share=request.param))


def test_whole_runs_agree_with_brute_force(in_subtrees, tmp_path):
    problems = [family(seed) for family in (general, sized) for seed in range(8)] + [generate("uniform", 7, 0)]
    assert sum(agrees(problem, STARVED, tmp_path).nodes > 9 for problem in problems) >= 3
    finds_the_least_costs(seeded("grid", 6, 1), 4, STARVED, tmp_path)


def test_a_pool_keeps_its_node_limit_and_its_stopped_proof_shows_its_bound(tmp_path):
    config = qapbnb.Config().updated(STARVED)
    config = with_policies(config, config.policies.varied({"subtrees.seconds_per_task": 9}))
    problem, files = generate("uniform", 16, 0), {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    first = qapbnb.solve(problem, config=config, workers=2, node_limit=41, **files)
    assert (first.nodes, qapbnb.verify(problem, files["proof"]).bound) == (41, first.bound)
    second = qapbnb.resume(workers=2, node_limit=30, **files)
    assert (second.nodes, qapbnb.verify(problem, files["proof"]).bound) == (71, second.bound)
