"""The three things that a worker does. Importing this module declares all the inner loops."""

import time

import numpy as np

from qapbnb.config.tuning import Tuning
from qapbnb.heuristics.evolution import Evolution
from qapbnb.heuristics.landscape import Landscape
from qapbnb.model import Model
from qapbnb.node.evaluate import evaluate
from qapbnb.node.root_bound import RootRelaxation
from qapbnb.node.task import Solution

__all__ = ["Island", "RootRelaxation", "evaluate"]


class Island:
    """One worker's search for assignments. It goes on where its last slice stopped."""

    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self._evolution: Evolution | None = None  # many workers never need one
        self._known = model.ceiling  # the least cost that has come in or gone out

    def improve(self, incumbent: Solution, seed: int, seconds: float) -> Solution:
        """Nothing worse than the incumbent, within about so long. Only the first slice's seed counts."""
        deadline, land = time.monotonic() + seconds, Landscape.of(self._model)
        if land is None:
            time.sleep(seconds)
            return incumbent
        if self._evolution is None:
            effort, rng = self._tuning.heuristics.tabu_moves, np.random.default_rng(seed)
            self._evolution = Evolution(land, effort, rng, self._tuning.policies)
        if incumbent.cost < self._known:
            self._evolution.welcome(land.ours(incumbent.places))
        if found := self._evolution.run(deadline):
            places = land.theirs(found.p)
            if (cost := self._model.cost(places)) < incumbent.cost:
                incumbent = Solution(cost, places)
        self._known = incumbent.cost
        return incumbent
