"""What users state."""

from qapbnb.problem.budgets import Budget
from qapbnb.problem.statement import Pair, Problem, Triple, conditions_of, objective_of, premises_of, rebuilt
from qapbnb.problem.terms import Term

__all__ = ["Budget", "Pair", "Problem", "Term", "Triple", "conditions_of", "objective_of", "premises_of", "rebuilt"]
