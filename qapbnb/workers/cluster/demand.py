"""Shows an adaptive cluster the open nodes. It grows only for tasks that wait, and ours wait in the driver."""

import math
from collections.abc import Callable

import dask
from dask.utils import parse_timedelta
from distributed import Future

from qapbnb.workers.cluster.link import Link

MOST_AT_ONCE = 20  # new placeholders, so that they cost the scheduler little where it cannot grow


class Demand:
    def __init__(self, link: Link, new_key: Callable[[str], str]) -> None:
        self._link, self._new_key = link, new_key
        self._placeholders: list[Future] = []
        # Dask wants a thread for as many waiting tasks as it expects to fill its target duration.
        keys = "distributed.adaptive.target-duration", "distributed.scheduler.unknown-task-duration"
        target, each = (parse_timedelta(dask.config.get(key)) for key in keys)
        self._for_a_thread = math.ceil(target / each) if each else 1

    def ask_for(self, threads: int) -> None:
        """So many in all. Each call takes a step towards that."""
        wanted, waiting = threads * self._for_a_thread, [each for each in self._placeholders if not each.done()]
        self._link.abandon(waiting[wanted:])
        missing = min(wanted - len(waiting), MOST_AT_ONCE)
        self._placeholders = waiting[:wanted] + [
            self._link.placeholder(self._new_key("demand")) for _ in range(missing)
        ]
