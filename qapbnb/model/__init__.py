"""The integer minimum that the solver works on, and a node's part of it."""

from qapbnb.model.minimum import Model
from qapbnb.model.pairs import Pairs
from qapbnb.model.propagation import propagate
from qapbnb.model.subproblem import Subproblem

__all__ = ["Model", "Pairs", "Subproblem", "propagate"]
