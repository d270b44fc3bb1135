"""`qapbnb solve` and `qapbnb resume`."""

import argparse
import logging
import os
import shutil

from qapbnb.api.assignments import as_current
from qapbnb.api.request import SearchRequest
from qapbnb.api.result import Result
from qapbnb.api.solve import solve_in
from qapbnb.cli import FAILURE, signals
from qapbnb.cli.answer import CommandResult, pick, read_current
from qapbnb.cli.inputs import announce, input_bytes, read_assignment, read_problem
from qapbnb.cli.outputs import same_file, write_file
from qapbnb.cli.progress import SearchTable
from qapbnb.cli.resuming import say_how_to_resume
from qapbnb.cli.settings import read_config, start_run
from qapbnb.config import Config
from qapbnb.errors import InputError, RunError
from qapbnb.formats.solutions import check_form
from qapbnb.machine import usable_cores
from qapbnb.problem import Problem
from qapbnb.report import words
from qapbnb.report.export import SEARCH_FIELDS
from qapbnb.report.plan import Plan
from qapbnb.result import Status
from qapbnb.search.memory import memory_limit
from qapbnb.store.checkpoint import stored
from qapbnb.workers import reserve

logger = logging.getLogger(__name__)

_SLOW_INPUT = 10**6  # bytes, which take about as long to read as a worker takes to start
_MOST_AHEAD = 8  # workers
_BYTES_FOR_ONE_AHEAD = 10**9  # of the memory limit, as it is not yet known how many the problem leaves room for


def run(arguments: argparse.Namespace) -> int:
    problem, config = _problem_and_config(arguments)
    announce(arguments, problem)
    request = SearchRequest(
        initial=None if arguments.initial is None else read_assignment(arguments, arguments.initial, problem),
        current=read_current(arguments, problem),
        checkpoint=_resumed_file(arguments) if arguments.command == "resume" else arguments.checkpoint,
        **pick(arguments, "solutions proof scheduler explain"),
    )
    with signals.stopping_gently() as stop:
        try:
            with SearchTable() as request.on_progress:
                result = solve_in(start_run(arguments, problem, config, stop), request)
        except RunError as error:
            if (so_far := getattr(error, "result", None)) is not None:
                _deliver(arguments, problem, so_far)
            raise
        delivered = _deliver(arguments, problem, result)
        return stop.exit_status or (0 if delivered else FAILURE)


def _problem_and_config(arguments: argparse.Namespace) -> tuple[Problem, Config]:
    if arguments.command == "resume":
        problem, stored_config = stored(arguments.resumed)
        check_form(arguments.output or "", problem)
        return problem, read_config(arguments, stored_config)
    config = read_config(arguments)
    if not arguments.scheduler and input_bytes(arguments) > _SLOW_INPUT:
        fitting = memory_limit(config) // _BYTES_FOR_ONE_AHEAD
        reserve.start_ahead(min(config.run.workers or usable_cores(), _MOST_AHEAD, fitting))
    return read_problem(arguments), config


def _resumed_file(arguments: argparse.Namespace) -> str:
    """With another file as --checkpoint, the search goes on in a copy."""
    source, target = arguments.resumed, arguments.checkpoint
    if target is None or same_file(source, target):
        return source
    if os.path.lexists(target):
        raise InputError(f"--checkpoint {target}: this file exists already; resume it, or name a new one")
    if not write_file(target, lambda draft: shutil.copyfile(source, draft)):
        raise RunError("the checkpoint could not be copied")
    return target


def _deliver(arguments: argparse.Namespace, problem: Problem, result: Result) -> bool:
    plan = Plan.of(problem, result, as_current(problem, result.current))
    answer = CommandResult(problem, pick(result, SEARCH_FIELDS), summary(result), plan, result)
    delivered = answer.deliver(arguments)
    if result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        say_how_to_resume(arguments, result)
    return delivered


def summary(result: Result) -> dict[str, str]:
    status = str(result.status)
    if result.status == Status.MEMORY_LIMIT and result.statistics.out_of_time:
        status = f"time is up ({status})"
    lines = {"status": status, "reason": result.reason}
    if result.status != Status.INFEASIBLE:
        lines |= {
            "objective": words.number(result.objective),
            "bound": words.number(result.bound),
            "gap": words.percent(result.gap),
        }
    elif not result.nodes:
        return lines
    lines |= {
        "nodes": f"{words.count(result.nodes)} ({words.counted(result.iterations, 'iteration')})",
        "time": f"{words.duration(result.seconds)} ({words.duration(result.cpu_seconds)} of CPU)",
    }
    busy = result.statistics.worker_seconds
    if len(busy) > 1:
        lines["workers"] = f"{len(busy)}, each busy for {words.duration(min(busy))} to {words.duration(max(busy))}"
    return lines
