"""Kernels, which are loaded from their files or compiled. Processes that lack the same ones share that work."""

import itertools
import logging
import secrets
import sys
from collections.abc import Callable, Sequence
from functools import cache, update_wrapper
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import bytecode
from numba.core.compiler_lock import global_compiler_lock

from qapbnb.cache import folders
from qapbnb.cache.builds import Build
from qapbnb.cache.fingerprint import fingerprint

log = logging.getLogger(__name__)


class Kernel:
    """As `numba.njit(signatures, cache=True, **options)(function)`, but nothing is compiled until it is asked for.

    `rare` are further signatures, which `is_compiled` and `prepare` leave out unless they are told otherwise. A call
    loads or compiles whatever it lacks.
    """

    def __init__(self, function: Any, signatures: Sequence[str], rare: Sequence[str] = (), **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.signatures, self._usual = function, [*signatures, *rare], signatures
        self.targetoptions: dict[str, Any] = options | {"no_cfunc_wrapper": True}  # which saves a tenth of the time
        self.compilations = 0  # in this process
        self._globals = dict(function.__globals__)  # as the fingerprint sees them
        self._description, reached = fingerprint(self)
        self._callees = [each for each in reached if isinstance(each, Kernel) and each is not self]
        self._present: dict[str, object] = {}  # by signature: what keeps its machine code alive
        self._cached: set[str] = set()  # the signatures that were seen in the cache
        self._dispatcher: Any = numba.njit(**self.targetoptions)(function)
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]  # for a debugger
            self._present = dict.fromkeys(self.signatures)
        else:
            self._dispatcher._can_compile = False

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        for rare in False, True:
            try:
                return self._dispatcher(*arguments, **keywords)
            except TypeError:  # no signature that is present fits
                self.prepare(rare)
        return self._dispatcher(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel calls."""
        return numba.typeof(self._dispatcher)

    @property
    def size(self) -> int:
        """A rough measure of the time to compile it."""
        return len(self._description)

    def is_compiled(self, rare: bool = False) -> bool:
        """Whether this process or the cache has it."""
        wanted = set(self._wanted(rare)) - self._present.keys()
        self._cached |= {each for each in wanted - self._cached if self._build(each).exists}
        return wanted <= self._cached

    @global_compiler_lock
    def prepare(self, rare: bool = False, wait: bool = True) -> bool:
        """Load or compile it. False if that would mean waiting for another process, and `wait` is false."""
        for signature in self._wanted(rare):
            if self._load(signature):
                continue
            if signature in self._usual:
                _say_that_compiling_begins()
            if not all([callee.prepare(rare, wait) for callee in self._callees]):
                return False
            with self._build(signature).claimed(wait) as ours:
                if not ours:
                    return False
                if self._load(signature):
                    log.debug("Another process has compiled %s for %s", self.py_func.__name__, signature)
                else:
                    self._compile(signature)
        return True

    def _wanted(self, rare: bool) -> Sequence[str]:
        return self.signatures if rare else self._usual

    def _build(self, signature: str) -> Build:
        settings = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        platform = sys.implementation.cache_tag, numba.__version__, np.__version__, processor
        name = f"{self.py_func.__module__}.{self.py_func.__name__}"
        return Build(name, repr((self._description, signature, platform, settings)))

    def _load(self, signature: str) -> bool:
        if signature not in self._present and (result := self._build(signature).load(self._dispatcher.targetctx)):
            self._dispatcher.add_overload(result)
            self._present[signature] = result
        return signature in self._present

    def _compile(self, signature: str) -> None:
        log.debug("Compiling %s for %s", self.py_func.__name__, signature)
        # numba tells functions apart by a count. A process may load the work of several others, so each starts anew.
        bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
        try:
            compiler = self._compiled_dispatcher(signature)
        except numba.TypingError:  # it may call another kernel with a rare signature
            for callee in self._callees:
                callee.prepare(rare=True)
            compiler = self._compiled_dispatcher(signature)
        [result] = compiler.overloads.values()
        self._build(signature).save(result)
        self._dispatcher.add_overload(result)
        self._present[signature] = compiler
        self.compilations += 1

    def _compiled_dispatcher(self, signature: str) -> Any:
        """Apart from the one that takes the calls, which other threads may be using and which must never compile."""
        given = self.py_func
        function = FunctionType(given.__code__, self._globals, None, given.__defaults__, given.__closure__)
        compiler: Any = numba.njit(**self.targetoptions)(function)
        self._globals[given.__name__] = compiler  # so that it may call itself
        compiler.compile(signature)
        return compiler


def prepare_together(kernels: Sequence[Kernel], rare: bool = False) -> None:
    """Compile those that the cache lacks. Each process that does so takes the largest that no other is compiling."""
    left = sorted((kernel for kernel in kernels if not kernel.is_compiled(rare)), key=lambda kernel: -kernel.size)
    while left:
        kernel = next((each for each in left if each.prepare(rare, wait=False)), left[0])
        kernel.prepare(rare)
        left.remove(kernel)


def cached_kernel(function: Callable[..., Any], signatures: list[str], **options: Any) -> Callable[..., Any]:
    """A kernel that is loaded or compiled at once."""
    kernel = Kernel(function, signatures, **options)
    kernel.prepare()
    return kernel


@cache
def _say_that_compiling_begins() -> None:
    folder = folders.writable_folder()
    kept = f"They are kept for later runs, in {folder}" if folder else f"No folder can keep them. {folders.ADVICE}"
    log.warning("Compiling the inner loops, which takes less than a minute on most machines. %s", kept)
