"""Kernels that differ in one constant must differ in their fingerprints, whatever its type."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from qapbnb.cache.fingerprint import fingerprint

CONSTANTS = [
    *(slice(1, None), slice(2, None), slice(None, 1), slice(1, None, 2), (slice(1, None), 0), (slice(2, None), 0)),
    *(None, ..., 1, 1.0, True, 1j, 0.0, -0.0, "1", b"1", (1,), (1, None, None), frozenset([1]), frozenset([2])),
    *(range(2), range(3), [1], [2], {"a": 1}, {"a": 2}, np.float32(1), np.ones(2), np.ones((1, 2)), min, np.min),
    *(SimpleNamespace(__name__="a", x=1), SimpleNamespace(__name__="a", x=2)),
]


def with_literal(constant):
    """As a Python that folds this type into a constant compiles it. From 3.14 on, `x[1:]` is such a case."""

    def function():
        return "placeholder"

    constants = tuple(constant if each == "placeholder" else each for each in function.__code__.co_consts)
    function.__code__ = function.__code__.replace(co_consts=constants)
    return function


def with_global(constant):
    return eval("lambda: CONSTANT", {"__name__": "made", "CONSTANT": constant})


@pytest.mark.parametrize("make", [with_literal, with_global])
def test_every_constant_counts(make):
    first, again = ([fingerprint(make(constant))[0] for constant in CONSTANTS] for _ in range(2))
    assert first == again
    assert len(set(first)) == len(CONSTANTS)


def test_a_constant_that_cannot_be_described_is_refused():
    with pytest.raises(TypeError, match="cannot be cached if it names a lock"):
        fingerprint(with_global(threading.Lock()))
