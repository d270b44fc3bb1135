"""`qapbnb bound`."""

import argparse
import threading
from typing import Any

from qapbnb.cli import FAILURE, signals
from qapbnb.cli.answer import CommandResult, pick
from qapbnb.cli.inputs import announce, read_problem
from qapbnb.cli.progress import BoundTable
from qapbnb.cli.settings import read_config
from qapbnb.config import Config
from qapbnb.problem import Problem
from qapbnb.report import words
from qapbnb.result import Status
from qapbnb.workers.runner import load_kernels

FIELDS = "status bound dual_value objective permutation iterations residual seconds reason"
_ONE_QUICK_NODE = {"run.workers": 1, "run.node_limit": 1, "admm.max_iterations": 1}


def run(arguments: argparse.Namespace) -> int:
    config, problem = read_config(arguments), read_problem(arguments)
    announce(arguments, problem)
    with signals.stopping_gently() as stop:
        fields = _fields(arguments, problem, config, stop)
        lines = {"status": str(fields["status"]), "reason": fields["reason"]}
        if fields["bound"] is not None:
            source = f" ({arguments.relaxation})" if fields["iterations"] else ""
            lines |= {
                "bound": words.number(fields["bound"]) + source,
                "dual value": words.number(fields["dual_value"]),
                "objective": words.number(fields["objective"]),
                "iterations": words.count(fields["iterations"]),
                "residual": "none" if fields["residual"] is None else f"{fields['residual']:.1e}",
                "time": words.duration(fields["seconds"]),
            }
        delivered = CommandResult(problem, fields, lines, fields["permutation"]).deliver(arguments)
        return stop.exit_status or (0 if delivered else FAILURE)


def _fields(arguments: argparse.Namespace, problem: Problem, config: Config, stop: threading.Event) -> dict[str, Any]:
    if not load_kernels():  # `solve` has them compiled where limits and signals work, and can answer without them
        from qapbnb.api.solve import solve

        rough = solve(problem, config=config.updated(_ONE_QUICK_NODE), proof=arguments.proof, stop=stop)
        if rough.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            return {name: getattr(rough, name, None) for name in FIELDS.split()}
        if config.run.time_limit is not None:
            config = config.updated({"run.time_limit": round(max(config.run.time_limit - rough.seconds, 0.0), 1)})
    from qapbnb.api.bound import bound

    with BoundTable() as table:
        flags: dict[str, Any] = pick(arguments, "relaxation tolerance proof")
        return pick(bound(problem, config=config, on_progress=table, stop=stop, **flags), FIELDS)
