"""`qapbnb bound`."""

import argparse

from qapbnb.api.bound import bound_in
from qapbnb.api.request import checked
from qapbnb.cli import FAILURE, signals
from qapbnb.cli.answer import CommandResult, pick
from qapbnb.cli.inputs import announce, read_problem
from qapbnb.cli.progress import BoundTable
from qapbnb.cli.settings import read_config, start_run
from qapbnb.report import words
from qapbnb.report.plan import Plan

FIELDS = "status bound dual_value objective permutation iterations residual seconds reason"


def run(arguments: argparse.Namespace) -> int:
    config, problem = read_config(arguments), read_problem(arguments)
    config = checked(problem, config, {"bound.tolerance": arguments.tolerance})
    announce(arguments, problem)
    with signals.stopping_gently() as stop:
        with BoundTable() as table:
            context = start_run(arguments, problem, config, stop)
            result = bound_in(context, arguments.relaxation, None, arguments.proof, table)
        lines = {"status": result.status, "reason": result.reason}
        if result.bound is not None:
            lines |= {
                "bound": words.number(result.bound) + (f" ({arguments.relaxation})" if result.iterations else ""),
                "dual value": words.number(result.dual_value),
                "objective": words.number(result.objective),
                "iterations": words.count(result.iterations),
                "residual": "none" if result.residual is None else f"{result.residual:.1e}",
                "time": words.duration(result.seconds),
            }
        delivered = CommandResult(problem, pick(result, FIELDS), lines, Plan.of(problem, result)).deliver(arguments)
        return stop.exit_status or (0 if delivered else FAILURE)
