"""`qapbnb estimate`."""

import argparse

from qapbnb.cli import FAILURE, signals, words
from qapbnb.cli.answer import Answer, pick
from qapbnb.cli.inputs import announce, read_problem
from qapbnb.cli.settings import read_config

FIELDS = "nodes seconds seconds_low seconds_high memory_bytes reason"


def run(arguments: argparse.Namespace) -> int:
    config, problem = read_config(arguments), read_problem(arguments)
    announce(arguments, problem)
    from qapbnb.search.estimate import estimate  # after the input is known to be good: this may have to compile

    with signals.stopping_gently() as stop:
        result = estimate(problem, config=config, stop=stop)
        lines = {"time": "unknown", "nodes": "unknown"}
        if result.seconds is not None:
            likely, low, high = map(words.duration, (result.seconds, result.seconds_low, result.seconds_high))
            lines = {"time": f"about {likely} ({low} to {high})", "nodes": f"about {words.count(result.nodes)}"}
        lines |= {"memory": f"about {words.size(result.memory_bytes)}", "basis": result.reason}
        delivered = Answer(problem, pick(result, FIELDS), lines).deliver(arguments)
        return stop.exit_status or (0 if delivered else FAILURE)
