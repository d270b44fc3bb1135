import math

import pytest

import qapbnb
from benchmarks.trees import RecordedNode, listening, read_tree, simulated_seconds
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
    tree = [RecordedNode(0, -1, 0, 1.0, 0, 100), *(RecordedNode(k, 0, 1, 2.0, 0, 0) for k in range(1, 5))]
    assert simulated_seconds(tree, workers, driver, latency, rate) == seconds
