"""How the checker's inner loops are compiled: without the GIL, without fast-math, and cached on disk."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qapbnb.cache.kernels import cached_kernel


def compiled(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return partial(cached_kernel, signatures=[signature], nogil=True)
