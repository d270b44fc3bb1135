"""What a search derives from a model is made once, and kept as long as that model."""

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

from qapbnb.model import Model

_View = TypeVar("_View")


def per_model(make: Callable[[Model], _View]) -> Callable[[Model], _View]:
    known: dict[int, _View] = {}

    @functools.wraps(make)
    def made_once(model: Model) -> _View:
        if id(model) not in known:
            known[id(model)] = make(model)
            weakref.finalize(model, known.pop, id(model))
        return known[id(model)]

    return made_once
