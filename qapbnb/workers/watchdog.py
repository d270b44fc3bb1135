"""Tells a worker that will never be ready from one that is slow."""

import time

from qapbnb.workers.child import WorkerProcess

STALL_SECONDS = 60.0  # without any CPU time; a worker that loads or compiles uses some, however busy the machine is
LONGEST_START = 3600.0  # seconds, for one that is caught in a loop
LOOK_EVERY = 2.0  # seconds


class StartWatchdog:
    """It counts only the time in which it was asked, so a suspended job or a sleeping laptop raises no alarm."""

    def __init__(self, child: WorkerProcess) -> None:
        self._child = child
        self._last_look, self._cpu_seconds = time.monotonic(), child.cpu_seconds
        self._waited = self._stalled = 0.0

    def complaint(self) -> str | None:
        """Why the process should be given up, if it should."""
        if (now := time.monotonic()) < self._last_look + LOOK_EVERY:
            return None
        step, self._last_look = min(now - self._last_look, 2 * LOOK_EVERY), now
        self._child.measure()
        self._waited += step
        self._stalled = self._stalled + step if self._child.cpu_seconds == self._cpu_seconds else 0.0
        self._cpu_seconds = self._child.cpu_seconds
        if self._stalled >= STALL_SECONDS:
            return f"process {self._child.process_id} has used no CPU time for {STALL_SECONDS:g} s"
        if self._waited >= LONGEST_START:
            return f"process {self._child.process_id} is still starting after {LONGEST_START:g} s"
        return None
