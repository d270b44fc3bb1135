"""Worker processes rest here between runs, since starting one takes a second and people call us in loops."""

import atexit
import os
import time
from collections import defaultdict

from qapbnb.workers.child import WorkerProcess, can_start_children, dismiss, origin

REST_SECONDS = 60.0  # after which a process that no run has taken exits
USABLE_SHARE = 0.9  # of that time, so that none exits just as it is taken
CONFIRM_SECONDS = 0.25  # for a process to confirm that its run is over, or else be killed

# Each with the time until which it may be taken. They are kept by parent, as a fork inherits but cannot use them.
# Whoever pops a process owns it, so there is no lock for a fork to inherit.
_resting: defaultdict[int, dict[WorkerProcess, float]] = defaultdict(dict)


def take() -> WorkerProcess:
    """One that has rested, or else a new one."""
    resting = _resting[os.getpid()]
    for child in list(resting):
        if until := resting.pop(child, None):
            if time.monotonic() < until and child.alive and child.origin == origin():
                return child
            dismiss([child])
    return WorkerProcess()


def start_ahead(count: int) -> None:
    """For a run that is still being prepared."""
    keep([WorkerProcess() for _ in range(count if can_start_children() else 0)])


def keep(children: list[WorkerProcess]) -> None:
    now = time.monotonic()
    for child in children:
        child.end_run(REST_SECONDS)
    rested = [child for child in children if child.comes_to_rest(now + CONFIRM_SECONDS)]
    _resting[os.getpid()].update(dict.fromkeys(rested, now + USABLE_SHARE * REST_SECONDS))
    dismiss([child for child in children if child not in rested])


@atexit.register
def end_all() -> None:
    resting = _resting[os.getpid()]
    dismiss([child for child in list(resting) if resting.pop(child, None)])
