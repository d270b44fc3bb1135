"""`qapbnb evaluate`."""

import argparse

from qapbnb.cli import FAILURE
from qapbnb.cli.answer import CommandResult, read_current
from qapbnb.cli.inputs import read_assignment, read_problem
from qapbnb.report import words
from qapbnb.report.plan import Plan


def run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    permutation = read_assignment(arguments, arguments.solution, problem)
    plan = Plan(problem, permutation)
    fields = {"objective": plan.objective, "permutation": permutation, "violations": plan.violations}
    lines = {"objective": words.number(plan.objective)}
    delivered = CommandResult(problem, fields, lines, permutation, read_current(arguments, problem)).deliver(arguments)
    return 0 if delivered else FAILURE
