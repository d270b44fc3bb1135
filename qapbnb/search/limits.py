"""When a run stops before its search is over."""

import math
import threading
import time
from dataclasses import dataclass

from qapbnb.config.run import RunSettings
from qapbnb.result import Status


@dataclass(frozen=True)
class Stop:
    status: Status
    reason: str
    out_of_time: bool = False


INTERRUPTED = Stop(Status.INTERRUPTED, "The run was interrupted.")

# Under a limit of a few seconds, so much of the start is not counted, or the shortest would leave no time at all.
START_SECONDS, _STRICT_FROM = 1.0, 5.0


def infeasible(cause: str = "each breaks a condition") -> Stop:
    return Stop(Status.INFEASIBLE, f"No assignment is allowed: {cause}.")


class Limits:
    """They count from the start of this run, whatever earlier ones did."""

    def __init__(self, run: RunSettings, stop: threading.Event | None = None, seconds_spent: float = 0.0) -> None:
        """`seconds_spent` of the time limit are gone already, as on reading a slow input."""
        self._run, self._stop, self._start = run, stop, time.monotonic()
        self.ctrl_c = threading.Event()
        self.kept_seconds = 0.0  # of the time limit, for runs that follow this one
        limit = math.inf if run.time_limit is None else run.time_limit
        uncounted = START_SECONDS * max(1 - limit / _STRICT_FROM, 0)
        self._allowed = limit - max(seconds_spent - uncounted, 0)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def seconds_left(self) -> float:
        return max(self._allowed - self.kept_seconds - self.seconds, 0.0)

    @property
    def interrupted(self) -> bool:
        return self.ctrl_c.is_set() or (self._stop is not None and self._stop.is_set())

    def nodes_left(self, evaluated: int) -> float:
        return math.inf if self._run.node_limit is None else self._run.node_limit - evaluated

    def reached(self, evaluated: int | None = None, seconds_needed: float = 0.0) -> Stop | None:
        """The node limit applies only if `evaluated` is given. The time is up when only `seconds_needed` are left."""
        if self.interrupted:
            return INTERRUPTED
        if evaluated is not None and self.nodes_left(evaluated) <= 0:
            return Stop(Status.NODE_LIMIT, f"The node limit of {self._run.node_limit} was reached.")
        if self.seconds_left <= seconds_needed:
            kept = f", but for {self.kept_seconds:.3g} s that were kept to explain" if self.kept_seconds else ""
            return Stop(Status.TIME_LIMIT, f"The time limit of {self._run.time_limit:g} s was reached{kept}.", True)
        return None
