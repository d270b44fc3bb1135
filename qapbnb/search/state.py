"""All that a search needs to go on, here or in a later run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qapbnb.model import Model, propagate
from qapbnb.node.task import Solution
from qapbnb.result import Progress
from qapbnb.search.frontier import NO_PARENT, OpenNode, pack
from qapbnb.workers.shelf import Warm


@dataclass
class Totals:
    """Over all resumed runs."""

    nodes: int = 0
    iterations: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    heuristic_jobs: int = 0
    nodes_by_depth: list[int] = field(default_factory=list)
    phase_seconds: dict[str, float] = field(default_factory=dict)
    history: list[Progress] = field(default_factory=list)


@dataclass
class State:
    solutions: list[Solution]  # as many as are wanted, the best first; those not yet found cost the ceiling
    nodes: list[OpenNode]
    next_id: int
    totals: Totals = field(default_factory=Totals)
    warm: list[tuple[int, Warm]] = field(default_factory=list)  # by parent, those needed first coming first

    @classmethod
    def at_root(cls, model: Model, start: Solution, wanted: int = 1) -> "State":
        live = propagate(model.allowed, model)
        nodes = [] if live is None else [OpenNode(0, NO_PARENT, 0, model.trivial_bound(), 1.0, pack(live))]
        return cls([start, *[Solution(model.ceiling, start.places)] * (wanted - 1)], nodes, next_id=1)


def solution_of(model: Model, assignment: Sequence[int] | np.ndarray) -> Solution:
    """From the user's assignment."""
    places = model.placed(assignment)
    return Solution(model.cost(places), places)
