"""How inner loops are compiled: once, on import, and then loaded from numba's cache."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

logger = logging.getLogger(__name__)


class _Notice(event.Listener):
    given = False

    def on_start(self, _: event.Event) -> None:
        if not _Notice.given:
            _Notice.given = True
            logger.warning("Compiling the solver's inner loops. This takes about half a minute, on the first run only.")

    def on_end(self, _: event.Event) -> None:
        pass


def kernel(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile for a numba signature. One that mentions `real` is compiled for float32 and float64."""
    floating = "real" in signature
    signatures = [signature.replace("real", dtype) for dtype in ("f4", "f8")] if floating else [signature]
    # Reordering lets sums vectorise. It cannot change a sum of whole numbers, and NaN still propagates.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}

    def compile_(function: Callable[..., Any]) -> Callable[..., Any]:
        with event.install_listener("numba:compile", _Notice()):
            try:
                return numba.njit(signatures, cache=True, **options)(function)
            except (RuntimeError, OSError):  # no folder can hold the cache
                return numba.njit(signatures, **options)(function)

    return compile_
