"""What passes between the driver and a Dask worker. It travels as bytes, so the scheduler needs no qapbnb."""

from collections.abc import Callable
from dataclasses import dataclass

from qapbnb.workers.interface import Done, Failed, Job


@dataclass(frozen=True)
class Place:
    """Where a warm state is."""

    address: str
    key: str


@dataclass(frozen=True)
class Request:
    job: Job
    warm_at: Place | None
    discard: list[str]  # keys of this worker's warm states that are no longer needed


@dataclass(frozen=True)
class Answer:
    ending: Done | Failed  # without its warm state, which stays on the worker
    cpu_seconds: float
    warm_key: str | None = None
    warm_size: int = 0


def session_starter() -> Callable[[str, bytes], object]:
    """A nested function travels by value, so it runs, and says what is wrong, even where qapbnb is missing."""

    def start_session(version: str, setup: bytes) -> object:
        import gc

        import qapbnb

        if qapbnb.__version__ != version:
            raise ImportError(f"it has qapbnb {qapbnb.__version__}, and the driver has {version}")
        collecting = gc.isenabled()
        gc.disable()  # collecting among the libraries' objects would take half of the start-up
        try:
            from qapbnb.workers.cluster_session import start
        finally:
            if collecting:
                gc.enable()
        return start(setup)

    return start_session
