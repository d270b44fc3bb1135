"""When a run stops before its search is over."""

import math
import threading
import time
from dataclasses import dataclass

from qapbnb.config.run import Run
from qapbnb.result import Status


@dataclass(frozen=True)
class Stop:
    status: Status
    reason: str


class Limits:
    """They count from the start of this run, whatever earlier ones did."""

    def __init__(self, run: Run, interruptions: list[threading.Event]) -> None:
        self._run, self._interruptions = run, interruptions
        self._start = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def seconds_left(self) -> float:
        return math.inf if self._run.time_limit is None else max(self._run.time_limit - self.seconds, 0.0)

    def allows_node(self, started: int) -> bool:
        return self._run.node_limit is None or started < self._run.node_limit

    def reached(self, evaluated: int) -> Stop | None:
        if any(event.is_set() for event in self._interruptions):
            return Stop(Status.INTERRUPTED, "The run was interrupted.")
        if not self.allows_node(evaluated):
            return Stop(Status.NODE_LIMIT, f"The node limit of {self._run.node_limit} was reached.")
        if self.seconds_left == 0:
            return Stop(Status.TIME_LIMIT, f"The time limit of {self._run.time_limit:g} s was reached.")
        return None
