"""What passes between the driver and a Dask worker. It travels as bytes, so the scheduler needs no qapbnb."""

from dataclasses import dataclass

from qapbnb.workers.interface import Completed, Failed, Job


@dataclass(frozen=True)
class Place:
    """Where a warm state is."""

    address: str
    key: str


@dataclass(frozen=True)
class RemoteJob:
    job: Job
    warm_at: Place | None
    discard: list[str]  # keys of this worker's warm states that are no longer needed


@dataclass(frozen=True)
class RemoteResult:
    outcome: Completed | Failed  # without its warm states, which stay on the worker
    cpu_seconds: float
    warm: dict[int, tuple[str, int]]  # the key and the size of each
