import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qapbnb.search.frontier import Frontier, OpenNode, pack, relative_gap


def node(number, bound, depth=0):
    return OpenNode(number, 0, depth, bound, 0.0, b"")


@given(st.tuples(st.integers(1, 12), st.integers(1, 12)), st.integers(0, 1000))
def test_live_pairs_survive_packing(shape, seed):
    live = np.random.default_rng(seed).random(shape) < 0.5
    packed = OpenNode(1, 0, 0, 0, 1.0, pack(live))
    assert (packed.unpacked(shape).live == live).all()
    assert packed.live_pairs == live.sum()


@given(st.lists(st.integers(-50, 99)), st.integers(-50, 100), st.sampled_from([0, 0.1, 0.5, 1.5]), st.booleans())
def test_only_the_incumbent_removes_a_node(bounds, cutoff, gap, diving):
    frontier = Frontier([node(*pair) for pair in enumerate(bounds)], 100, gap)
    frontier.dive(diving)
    removed = frontier.lower_cutoff(cutoff)
    assert sorted(each.bound for each in removed) == sorted(bound for bound in bounds if bound >= cutoff)
    assert len(frontier) == len(bounds) - len(removed)

    wanted = sorted(bound for bound in bounds if bound < cutoff and relative_gap(bound, cutoff) > gap)
    started = [frontier.start_next().bound for _ in range(frontier.waiting)]
    assert (sorted(started) if diving else started) == wanted
    assert frontier.bound == min([cutoff, *bounds])
    assert frontier.within_gap == (not wanted)


def test_a_dive_takes_the_deepest_node():
    frontier = Frontier([node(1, 5, depth=1), node(2, 9, depth=4), node(3, 7, depth=2)], 10)
    frontier.dive(True)
    assert [frontier.start_next().id for _ in range(3)] == [2, 3, 1]


def test_a_gap_too_small_for_a_float_is_still_a_gap():
    assert not Frontier([node(1, 10**400 - 1)], 10**400).within_gap
