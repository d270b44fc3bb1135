import threading

import pytest

import qapbnb
from qapbnb.node.task import Node
from qapbnb.problem.generate import generate
from qapbnb.search.forecast import Forecast, Sample

FLOW, DISTANCE = generate("uniform", 5, 0).flow, generate("uniform", 5, 0).distance


def test_forecast_of_a_tree_whose_size_is_known():
    # Every node gains 10 and has two children, until its bound reaches 100: below a bound of 0 lie 2**10 - 1 nodes.
    samples = [Sample(bound, bound + 10, 2 if bound < 90 else 0, 0.5) for bound in range(0, 100, 10)] * 40
    assert Forecast(samples).work([0], 100) == pytest.approx((1023, 511.5))
    assert Forecast(samples).work([0, 70, 70, 100], 100).nodes == pytest.approx(1023 + 7 + 7)


def test_no_time_remaining_is_forecast_while_most_nodes_gain_nothing():
    stalled = [Sample(0, 0, 2, 0.5)] * 20
    gaining = [Sample(bound, bound + 10, 2 if bound < 90 else 0, 0.5) for bound in range(0, 100, 10)]
    last = [Node(id=1, depth=9, bound=90, live=None)]
    assert Forecast(stalled + gaining).remaining(last, 100) is None
    assert Forecast(stalled + gaining * 40).remaining(last, 100).seconds == pytest.approx(0.5)


@pytest.mark.parametrize(
    "problem",
    [
        generate("uniform", 11, 0),
        qapbnb.Problem(FLOW, DISTANCE[:3, :3], sizes=[3, 1, 2, 1, 2], capacity=4, together=[(1, 3)]),
        qapbnb.Problem(FLOW, shapes={0: "2x1"}, floor={"columns": 3, "rows": 2}),
    ],
    ids=["square", "sizes", "floor"],
)
def test_dives_that_finish_the_search_count_its_nodes(problem):
    estimate, result = qapbnb.estimate(problem, workers=1), qapbnb.solve(problem, workers=1)
    assert "finished the search" in estimate.reason
    assert estimate.nodes == result.nodes


def test_a_part_of_the_tree_predicts_the_whole(monkeypatch):
    problem = generate("uniform", 16, 0)
    result, stop, real = qapbnb.solve(problem, workers=1), threading.Event(), Forecast.record

    def stopping(self, *sample):
        real(self, *sample)
        if len(self.samples) >= result.nodes // 3:
            stop.set()

    monkeypatch.setattr(Forecast, "record", stopping)
    estimate = qapbnb.estimate(problem, workers=1, time_limit=600, stop=stop)
    assert result.nodes / 3 < estimate.nodes < result.nodes * 3 and "finished dives" in estimate.reason
    assert estimate.seconds_low < estimate.seconds < estimate.seconds_high


def test_too_large_and_infeasible():
    too_large = qapbnb.estimate(generate("uniform", 300, 0))
    assert too_large.seconds is None and too_large.memory_bytes > 4 * 300**4
    assert qapbnb.estimate(qapbnb.Problem([[1]], [[1]], forbidden=[(0, 0)])).nodes == 0
