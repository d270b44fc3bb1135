"""`qapbnb verify`."""

import argparse

from qapbnb.checker import verify
from qapbnb.cli import FAILURE
from qapbnb.cli.answer import CommandResult, pick
from qapbnb.cli.inputs import announce, read_problem
from qapbnb.cli.progress import VerifyTable
from qapbnb.report import words


def run(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments)
    announce(arguments, problem)
    with VerifyTable() as table:
        verdict = verify(problem, arguments.checked_proof, workers=arguments.workers, on_progress=table)
    fields = pick(verdict, "valid objective bound optimal")
    if not verdict.valid:
        fields["reason"] = verdict.reason
        lines = {"proof": "REJECTED", "reason": str(verdict.reason)}
    elif verdict.objective is None and verdict.bound is None:
        lines = {"proof": "valid", "proves": "that no assignment meets the conditions"}
    else:
        lines = {
            "proof": "valid",
            "proves": "that the objective is optimal" if verdict.optimal else "the bound, but not optimality",
            "objective": words.number(verdict.objective),
            "bound": words.number(verdict.bound),
        }
    if len(verdict.solutions) > 1:
        fields["solutions"] = list(verdict.solutions)
        lines["best costs"] = " ".join(map(words.number, verdict.solutions))
    delivered = CommandResult(problem, fields, lines).deliver(arguments)
    accepted = verdict.optimal if arguments.optimal else verdict.valid
    return 0 if accepted and delivered else FAILURE
