"""When a run stops before its search is over."""

import math
import threading
import time
from contextvars import ContextVar
from dataclasses import dataclass

from qapbnb.config.run import RunSettings
from qapbnb.result import Status


@dataclass(frozen=True)
class Stop:
    status: Status
    reason: str


INTERRUPTED = Stop(Status.INTERRUPTED, "The run was interrupted.")

# Under a limit of a few seconds, so much of the start is not counted, or the shortest would leave no time at all.
START_SECONDS, _STRICT_FROM = 1.0, 5.0

# What the command line has used of a time limit before the run, as by reading a slow input.
seconds_spent_before = ContextVar("seconds_spent_before", default=0.0)


class Limits:
    """They count from the start of this run, whatever earlier ones did."""

    def __init__(self, run: RunSettings, interruptions: list[threading.Event]) -> None:
        self._run, self._interruptions = run, interruptions
        self._start = time.monotonic()
        limit = math.inf if run.time_limit is None else run.time_limit
        uncounted = START_SECONDS * max(1 - limit / _STRICT_FROM, 0)
        self._allowed = limit - max(seconds_spent_before.get() - uncounted, 0)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def seconds_left(self) -> float:
        return max(self._allowed - self.seconds, 0.0)

    def allows_node(self, started: int) -> bool:
        return self._run.node_limit is None or started < self._run.node_limit

    def reached(self, evaluated: int) -> Stop | None:
        if any(event.is_set() for event in self._interruptions):
            return INTERRUPTED
        if not self.allows_node(evaluated):
            return Stop(Status.NODE_LIMIT, f"The node limit of {self._run.node_limit} was reached.")
        if self.seconds_left == 0:
            return Stop(Status.TIME_LIMIT, f"The time limit of {self._run.time_limit:g} s was reached.")
        return None
