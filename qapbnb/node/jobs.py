"""The three things that a worker does. Importing this module declares all the inner loops."""

import math
import time

import numpy as np

from qapbnb.bounds import row_search, savings
from qapbnb.cache.kernels import Kernel
from qapbnb.compiled import KERNELS
from qapbnb.config.tuning import Tuning
from qapbnb.heuristics import ejection, fined_walk, row_moves
from qapbnb.heuristics.evolution import Evolution
from qapbnb.heuristics.insertion import Insertion
from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.polish import general_search
from qapbnb.heuristics.reheating import Reheating
from qapbnb.model import Model
from qapbnb.node.evaluate import evaluate
from qapbnb.node.root_bound import RootRelaxation
from qapbnb.node.task import Solution
from qapbnb.relaxation import pdhg
from qapbnb.relaxation.sparsity import suits_linear_bound

__all__ = ["Island", "RootRelaxation", "evaluate", "kernels_for"]


def kernels_for(model: Model, tuning: Tuning) -> list[Kernel]:
    """Those that a run must have before it starts. Any other is compiled if it is called after all."""
    has_conditions = len(model.rules.limits) or len(model.resources.limits) or model.exact.Q.exists
    is_needed = {
        (row_moves, row_search): model.row is not None,
        (ejection, fined_walk): has_conditions or not model.is_square or model.is_sparse,
        (savings, pdhg): suits_linear_bound(model, tuning),
    }
    idle = {module.__name__ for modules, needed in is_needed.items() if not needed for module in modules}
    return [kernel for kernel in KERNELS if kernel.py_func.__module__ not in idle]


class Island:
    """One worker's search for assignments. It goes on where its last slice stopped."""

    def __init__(self, model: Model, tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self._evolution: Evolution | None = None  # many workers never need a search
        self._reheating: Reheating | Insertion | None = None
        self._known = model.ceiling  # the least cost that has come in or gone out
        self._slices = 0

    def improve(self, incumbent: Solution, seed: int, seconds: float, horizon: float = math.inf) -> Solution:
        """Nothing worse than the incumbent, within about so long. Only the first slice's seed and horizon count.

        Swaps do for a plain permutation, and ejection for sizes and budgets. Under rules, or with seats, they take
        turns, once there is an allowed assignment.
        """
        model, deadline, land = self._model, time.monotonic() + seconds, Landscape.of(self._model)
        if not self._slices:
            rng, policies = np.random.default_rng(seed), self._tuning.policies
            if land:
                self._evolution = Evolution(land, self._tuning.heuristics.tabu_moves, rng, policies)
            if not land or land.fines or land.padded:
                self._reheating = general_search(model, incumbent.places, rng, policies, end=time.monotonic() + horizon)
        self._slices += 1
        if incumbent.cost < self._known:
            self._welcome(incumbent.places)
        if self._reheating and (not land or incumbent.cost >= model.ceiling or self._slices % 2):
            places = found.p if (found := self._reheating.run(deadline)) else None
        else:
            assert land and self._evolution
            places = land.theirs(found.p) if (found := self._evolution.run(deadline)) else None
        if places is not None and (cost := model.cost(places)) < incumbent.cost:
            incumbent = Solution(cost, places)
            if self._evolution and self._reheating:
                self._welcome(places)
        self._known = incumbent.cost
        return incumbent

    def _welcome(self, places: np.ndarray) -> None:
        if self._evolution and (land := Landscape.of(self._model)):
            self._evolution.welcome(land.ours(places))
        if self._reheating:
            self._reheating.welcome(places)
