import math

import pytest

import qapbnb
from benchmarks.simulation import Costs, Simulation
from benchmarks.trees import RecordedNode, listening, read_tree
from qapbnb.config.policies.search import SubtreePolicy
from tests.support.runs import STARVED, small


def test_the_log_holds_the_last_search_whole():
    lines = []
    with listening(lambda line: lines.append(f"12:00:00 DEBUG {line}")):
        qapbnb.solve(small(7), config=STARVED, node_limit=50)
        result = qapbnb.solve(small(), config=STARVED, node_limit=20)
    tree = read_tree(["other words", *lines])
    assert (len(tree), sum(node.iterations for node in tree)) == (result.nodes, result.iterations)
    assert {node.parent for node in tree[1:]} <= {node.id for node in tree}


@pytest.mark.parametrize(
    ("workers", "driver", "latency", "rate", "seconds"),
    [
        (1, 0, 0, math.inf, 9),
        (2, 0, 0, math.inf, 5),
        (99, 0, 0, math.inf, 3),
        (99, 1, 0, math.inf, 8),
        (99, 0, 1, 50, 7),
    ],
)
def test_a_root_with_four_children(workers, driver, latency, rate, seconds):
    tree = [RecordedNode(0, -1, 0, 1.0, 0, 100, 5), *(RecordedNode(k, 0, 1, 2.0, 0, 0, 9) for k in range(1, 5))]
    assert Simulation(tree, workers, Costs(driver, 0, latency, rate)).run().seconds == seconds


def test_subtrees_feed_more_workers_than_single_nodes_do():
    depths = {k: (k + 1).bit_length() - 1 for k in range(2**13 - 1)}
    tree = [RecordedNode(k, (k - 1) // 2, depth, 0.05, 0, 0, 100 * depth) for k, depth in depths.items()]
    single, usual = (
        Simulation(tree, 32, Costs(0.005), policy).run()
        for policy in (SubtreePolicy(seconds_per_task=0, reach=0), SubtreePolicy())
    )
    assert single.work == pytest.approx(usual.work) == pytest.approx(0.05 * len(tree))
    assert single.work / single.seconds <= 10 and usual.work / usual.seconds > 25
