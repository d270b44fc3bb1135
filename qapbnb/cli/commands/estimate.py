"""`qapbnb estimate`."""

import argparse
import logging

from qapbnb.api.estimate import estimate_in, with_dive_limit
from qapbnb.cli import FAILURE, signals
from qapbnb.cli.answer import CommandResult, pick
from qapbnb.cli.inputs import announce, read_problem
from qapbnb.cli.settings import read_config, start_run
from qapbnb.report import words

logger = logging.getLogger(__name__)

FIELDS = "nodes seconds seconds_low seconds_high memory_bytes reason"


def run(arguments: argparse.Namespace) -> int:
    config, problem = read_config(arguments), read_problem(arguments)
    announce(arguments, problem)
    limit = "a minute" if config.run.time_limit is None else words.duration(config.run.time_limit)
    logger.info("Diving into the tree for up to %s. Ctrl-C gives the estimate so far.", limit)
    with signals.stopping_gently() as stop:
        result = estimate_in(start_run(arguments, problem, with_dive_limit(config), stop))
        lines = {"time": "unknown", "nodes": "unknown"}
        if result.nodes is not None:
            times = result.seconds, result.seconds_low, result.seconds_high
            likely, low, high = (words.duration(seconds) for seconds in times if seconds is not None)
            lines = {"time": f"about {likely} ({low} to {high})", "nodes": f"about {words.count(result.nodes)}"}
        lines |= {"memory": f"about {words.size(result.memory_bytes)}", "basis": result.reason}
        delivered = CommandResult(problem, pick(result, FIELDS), lines).deliver(arguments)
        return stop.exit_status or (0 if delivered else FAILURE)
