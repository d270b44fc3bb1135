"""`qapbnb evaluate`."""

import argparse

from qapbnb.api.assignments import as_current
from qapbnb.cli import FAILURE
from qapbnb.cli.answer import CommandResult, read_current
from qapbnb.cli.inputs import read_assignment, read_problem
from qapbnb.problem import conditions_of, premises_of
from qapbnb.report import words
from qapbnb.report.plan import Plan


def run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    places = conditions_of(problem).assignment(read_assignment(arguments, arguments.solution, problem))
    plan = Plan(problem, places, as_current(problem, read_current(arguments, problem)))
    permutation = premises_of(problem).permutation(places)
    fields = {"objective": plan.objective, "permutation": permutation, "violations": plan.violations}
    delivered = CommandResult(problem, fields, {"objective": words.number(plan.objective)}, plan).deliver(arguments)
    return 0 if delivered else FAILURE
