"""How the checker's inner loops are compiled: without the GIL, and once."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event


@cache
def _announce() -> None:
    logging.getLogger(__name__).warning("Compiling the checker's inner loops. This happens on the first run only.")


class _Notice(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


def compiled(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        with event.install_listener("numba:compile", _Notice()):
            try:
                return numba.njit(signature, nogil=True, cache=True)(function)
            except (RuntimeError, OSError):  # no folder can hold the cache
                return numba.njit(signature, nogil=True)(function)

    return decorate
