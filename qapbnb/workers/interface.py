"""What a run asks of its workers, wherever they run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from qapbnb.node.root_task import RootTask
from qapbnb.node.subtree import Allowance
from qapbnb.node.task import Solution, Task
from qapbnb.workers.shelf import Warm, load


def node_name(node_id: int) -> str:
    return f"node {node_id}"


@dataclass(frozen=True)
class Evaluate:
    """Bound a node and split it, and go on with its children within an allowance. Gives a `Subtree`."""

    task: Task
    warm: Warm | None = None  # apart from the task, as it may be on a disk or another host
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def name(self) -> str:
        return node_name(self.task.node.id)

    def loaded(self) -> "Evaluate":
        return replace(self, warm=load(self.warm))


@dataclass(frozen=True)
class Improve:
    """A slice of the heuristic. Gives a `Solution`."""

    incumbent: Solution
    seed: int
    seconds: float
    horizon: float = math.inf  # the seconds that the run has left
    name: ClassVar = "the heuristic"


@dataclass(frozen=True)
class BoundRoot:
    """A slice of `bound`. Gives a `RootProgress` or None, and at last a `RootResult`."""

    task: RootTask | None  # None goes on with the worker's last one
    stopping: bool
    name: ClassVar = "the root bound"


Job = Evaluate | Improve | BoundRoot


@dataclass(frozen=True)
class Completed:
    value: Any  # what the job gives
    seconds: float
    warm: Mapping[int, Warm] = field(default_factory=dict)  # of a subtree's open nodes, by their parents' numbers


@dataclass(frozen=True)
class Failed:
    cause: str
    suspect: bool = True  # the job had started, so it may be to blame


@dataclass(frozen=True)
class JobResult:
    job: Job
    worker: int  # numbered from 0
    outcome: Completed | Failed


class Workers(ABC):
    """Every submitted job comes back in exactly one `JobResult`, unless the workers are closed first."""

    @property
    @abstractmethod
    def count(self) -> int:
        """Workers that are ready, busy or not."""

    @property
    @abstractmethod
    def idle(self) -> int:
        """Workers that are ready and have no job."""

    @property
    def has_room(self) -> bool:
        return self.idle > 0

    @property
    def compiling(self) -> bool:
        """Workers are not ready yet because the cache lacks kernels."""
        return False

    @property
    @abstractmethod
    def cpu_seconds(self) -> float:
        """Spent outside this process."""

    @property
    def process_ids(self) -> list[int]:
        """Of other processes whose memory counts as this run's."""
        return []

    def expect(self, nodes: int) -> None:  # noqa: B027
        """So many nodes are open. A cluster may grow to them."""

    @abstractmethod
    def submit(self, job: Job) -> None:
        """Only when there is room."""

    @abstractmethod
    def finished(self, timeout: float) -> list[JobResult]:
        """Wait until a job ends, a worker becomes ready or the time is up. RunError if no work can go on."""

    @abstractmethod
    def close(self) -> None:
        """Abandon all jobs, at once."""
