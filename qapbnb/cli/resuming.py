"""The command that continues a stopped search."""

import argparse
import logging
import re
import shlex
import sys

from qapbnb.api.result import Result
from qapbnb.cli.arguments import flag
from qapbnb.result import Status

logger = logging.getLogger(__name__)


def say_how_to_resume(arguments: argparse.Namespace, result: Result) -> None:
    checkpoint = arguments.checkpoint or arguments.resumed
    if checkpoint is None:
        if result.status == Status.INTERRUPTED:
            logger.info("The search was not saved. With --checkpoint FILE it can be resumed.")
        return
    command = ["qapbnb", "resume", f"./{checkpoint}" if checkpoint.startswith("-") else checkpoint]
    for name in "proof", "scheduler", "current", "output", "report", "log":
        if (value := getattr(arguments, name)) is not None:
            command += [f"{flag(name)}={value}"] if value.startswith("-") else [flag(name), value]
    command += ["--explain"] * arguments.explain
    logger.info("To continue: %s", " ".join(map(_quoted, command)))


def _quoted(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    # cmd.exe knows no single quotes, and a Windows path holds no double ones.
    return word if re.fullmatch(r"[\w./\\:=+-]+", word) else f'"{word}"'
