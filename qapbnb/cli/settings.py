"""From flags to settings."""

import argparse
import threading
import time

from qapbnb.cli.arguments import RUN_FLAGS, flag
from qapbnb.config import Config
from qapbnb.config.changes import Change, apply
from qapbnb.problem import Problem
from qapbnb.search.context import RunContext


def read_config(arguments: argparse.Namespace, base: Config | None = None) -> Config:
    """The defaults or a checkpoint's settings, then the config file, then --set, then the named flags."""
    changes = []
    if arguments.config is not None or arguments.set:
        from qapbnb.config.files import parse_change, read_changes  # most runs need no YAML reader

        if arguments.config is not None:
            changes += read_changes(arguments.config, Config)
        changes += map(parse_change, arguments.set)
    for name in RUN_FLAGS:
        if (value := getattr(arguments, name)) is not None:
            changes.append(Change(f"run.{name}", value, f"{flag(name)} {value}"))
    return apply(base or Config(), changes)


def start_run(arguments: argparse.Namespace, problem: Problem, config: Config, stop: threading.Event) -> RunContext:
    """A time limit counts from the start of the command, so a slow input uses some of it up."""
    return RunContext(problem, config, stop, seconds_spent=time.monotonic() - arguments.started)
