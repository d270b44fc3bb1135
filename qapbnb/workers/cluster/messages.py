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
    outcome: Completed | Failed  # without its warm state, which stays on the worker
    cpu_seconds: float
    warm_key: str | None = None
    warm_size: int = 0
