"""Time one evaluation, by phase."""

import time
from collections import defaultdict


class Clock:
    def __init__(self, seconds: float) -> None:
        self.started = self._last = time.monotonic()
        self.deadline = self._last + seconds
        self.phases: dict[str, float] = defaultdict(float)
        self.iteration_seconds = 0.0  # in ADMM's iterations, of whatever kind

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    def charge(self, phase: str) -> float:
        """Book the time since the last call, and return it."""
        seconds = time.monotonic() - self._last
        self.phases[phase] += seconds
        self._last += seconds
        return seconds
