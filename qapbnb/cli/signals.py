"""SIGINT, SIGTERM and Ctrl-Break: work that has a result so far is asked to stop, and anything else ends at once."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

# Launchers often pass on a signal that the process group has had already, so a quick repeat is ignored.
PATIENCE_SECONDS = 2.0
_REPEAT_SECONDS = 0.02
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


class Signalled(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


class StopSignal(threading.Event):
    """Set by the first signal. A later one ends the work at once."""

    number = 0
    _since = 0.0

    def handle(self, number: int, frame: FrameType | None) -> None:
        if not self.number:
            self.number, self._since = number, time.monotonic()
            self.set()
        elif time.monotonic() - self._since > PATIENCE_SECONDS:
            raise Signalled(number)

    @property
    def exit_status(self) -> int:
        return exit_status(self.number) if self.number else 0


def exit_status(number: int) -> int:
    return 128 + number


@contextmanager
def ending_at_once() -> Iterator[None]:
    def end(number: int, frame: FrameType | None) -> NoReturn:
        raise Signalled(number)

    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finaliser or a callback, and compiling is full of both."""
        if isinstance(lost.exc_value, Signalled):
            threading.Timer(_REPEAT_SECONDS, signal.raise_signal, [lost.exc_value.number]).start()
        else:
            usual_hook(lost)

    usual_hook, sys.unraisablehook = sys.unraisablehook, repeat_if_lost
    try:
        with _handled_by(end):
            yield
    finally:
        sys.unraisablehook = usual_hook


@contextmanager
def stopping_gently() -> Iterator[StopSignal]:
    stop = StopSignal()
    with _handled_by(stop.handle):
        yield stop


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
