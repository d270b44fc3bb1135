"""A search of a fixed length from a given start, by the method that suits the model."""

import numpy as np

from qapbnb.config.policies import Policies
from qapbnb.heuristics.insertion import Insertion
from qapbnb.heuristics.landscape import Landscape
from qapbnb.heuristics.reheating import Reheating
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model


def polished(
    model: Model, start: np.ndarray, moves: int, seed: int, policies: Policies, deadline: float = float("inf")
) -> np.ndarray:
    """The best assignment met in the work of so many tabu moves. If each one breaks something, so does the answer.

    Swaps are the faster way where they suffice. Ejection takes any model, and is better at mending broken rules.
    """
    if land := Landscape.of(model):
        start = tabu_search(model, start, moves, seed, deadline, policies.heuristics)
        if not (land.fines and model.rules.broken_by(start)):
            return start
    if not moves:
        return start
    search = general_search(model, start, np.random.default_rng(seed), policies)
    found = search.run(deadline, moves * (policies.insertion if model.row else policies.ejection).trials_per_move)
    return found.p if found else start


def general_search(
    model: Model,
    start: np.ndarray,
    rng: np.random.Generator,
    policies: Policies,
    compiled: bool = True,
    end: float = float("inf"),
) -> Reheating | Insertion:
    """The search for a model in which swaps do not suffice. `end` is when the whole run does."""
    if model.row:
        return Insertion(model, start, rng, policies.insertion, compiled)
    return Reheating(model, start, rng, policies.ejection, compiled, end)
