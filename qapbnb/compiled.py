"""How the solver's inner loops are compiled, and how they share the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import FunctionType
from typing import Any

from qapbnb.blas import threads_allowed
from qapbnb.cache.kernels import Kernel

# Reordering lets sums vectorise. It cannot change a sum of whole numbers, and NaN still propagates.
_REORDERING = {"reassoc", "contract", "nsz"}
_SHARED_FROM = 1500  # rows; with fewer, a loop has ended before the idle BLAS threads give up their cores

KERNELS: list[Kernel] = []  # of all modules that have been imported


def kernel(
    *given: str, float64_is_usual: bool = False, inner: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function as compiled for these numba signatures.

    In a signature, `real` stands for float32 and for float64, and must be the type of an array argument. Few runs
    iterate in float64, so that twin is compiled when it is first called, unless `float64_is_usual`.

    An `inner` kernel makes no arrays. It counts no references to them, and becomes part of the kernels that call it.
    """
    single, double = ([each.replace("real", dtype) for each in given] for dtype in ("f4", "f8"))
    twins = [each for each in double if each not in single]
    usual, rare = (single + twins, []) if float64_is_usual else (single, twins)
    options = {"_nrt": False, "forceinline": True} if inner else {}

    def declare(function: Callable[..., Any]) -> Kernel:
        KERNELS.append(Kernel(function, usual, rare, nogil=True, error_model="numpy", fastmath=_REORDERING, **options))
        return KERNELS[-1]

    return declare


def interpreted(compiled: Any) -> Callable[..., Any]:
    """A kernel and those that it calls as plain Python, which is hundreds of times slower but ready at once."""
    code, names = compiled.py_func.__code__, compiled.py_func.__globals__
    callees = {name: interpreted(names[name]) for name in code.co_names if isinstance(names.get(name), Kernel)}
    return FunctionType(code, names | callees)


def in_parts(loop: Callable[..., Any], matrix: Any, *arguments: object) -> list[Any]:
    """Run a kernel over a matrix on all threads allowed. It ends in `part, parts`, and takes that share of the rows."""
    parts = threads_allowed.get() if len(matrix) >= _SHARED_FROM else 1
    if parts == 1:
        return [loop(matrix, *arguments, 0, 1)]
    with ThreadPoolExecutor(parts) as threads:
        return list(threads.map(lambda part: loop(matrix, *arguments, part, parts), range(parts)))
