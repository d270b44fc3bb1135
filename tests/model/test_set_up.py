"""A large problem is set up by whole arrays, and one beyond a limit is refused before that."""

import itertools

import numpy as np
import pandas as pd
import pytest

from qapbnb import InputError, Problem, Term
from qapbnb.model import Model
from tests.support.work import calls_made, peak_bytes

N = 200
RNG = np.random.default_rng(0)
WHOLE, POINTS = RNG.integers(100, size=(N, N)), RNG.random((N, 2))
EUCLIDEAN = 1000 * np.linalg.norm(POINTS[:, None] - POINTS, axis=2)


@pytest.mark.parametrize(
    "arguments",
    [
        (WHOLE[:8, :8], EUCLIDEAN),
        (WHOLE.tolist(), EUCLIDEAN.tolist()),
        (pd.DataFrame(WHOLE), pd.DataFrame(EUCLIDEAN)),
        (WHOLE.astype(object) << 70, (WHOLE / 10).astype(np.float32)),
        (WHOLE, WHOLE, np.where(np.eye(N), np.inf, EUCLIDEAN)),
    ],
    ids=["few on many points", "lists", "frames", "wide and narrow", "an infinite cost"],
)
def test_no_entry_takes_a_call_of_its_own(arguments):
    assert calls_made(lambda: Model.of(Problem(*arguments)).trivial_bound()) < N * N / 4


def test_many_terms_take_work_and_memory_in_proportion():
    def set_up(count):
        terms = [Term(WHOLE[:40, :40] + t, WHOLE[40:80, :40] + t) for t in range(count)]
        return lambda: Model.of(Problem(terms[0].flow, terms[0].distance, terms=terms[1:]))

    assert calls_made(set_up(200)) < 2.1 * calls_made(set_up(100))
    assert peak_bytes(set_up(100)) < 3.5 * (100 * 2 * 40 * 40 * 8)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(terms=[Term(WHOLE[:9, :9])] * 256), "more than 256 terms"),
        (dict(terms=itertools.repeat(Term(WHOLE[:9, :9]))), "more than 256 terms"),
        (dict(near=[(0, 1, 2.5)] * 5001), "more than 5,000 rules"),
        (dict(apart=itertools.repeat((0, 1, 2.5))), "more than 5,000 rules"),
        (dict(linear=[[0.5] * 2001] * 1001), "beyond the limit of 2,000"),
    ],
)
def test_what_is_beyond_a_limit_is_counted_and_not_built(keywords, message):
    def refuse():
        with pytest.raises(InputError, match=message):
            Problem(WHOLE[:9, :9], WHOLE[:9, :9], **keywords)

    assert calls_made(refuse) < 10_000
