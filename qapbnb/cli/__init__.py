"""The command line. Until a command is chosen, nothing is imported but the standard library."""

import argparse
import atexit
import gc
import importlib
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack

from qapbnb.cli import signals
from qapbnb.cli.arguments import parse
from qapbnb.cli.outputs import check_outputs
from qapbnb.cli.screen import logging_to_file, logging_to_screen, write_any_name
from qapbnb.errors import InputError, RunError

FAILURE, BAD_INPUT = 1, 2

logger = logging.getLogger(__name__)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    started = time.monotonic()
    write_any_name()
    arguments = parse(sys.argv[1:] if argv is None else argv)
    arguments.started = started
    _prepare_process(arguments)

    level = logging.WARNING if arguments.quiet else logging.DEBUG if arguments.verbose else logging.INFO
    with signals.ending_at_once(), logging_to_screen(level), ExitStack() as log_file:
        try:
            check_outputs(arguments)
            if arguments.log:
                log_file.enter_context(logging_to_file(arguments.log))
            return _run(arguments)
        except InputError as error:
            logger.error("%s", error)
            return BAD_INPUT
        except (RunError, OSError) as error:
            logger.error("%s", error)
            return FAILURE
        except MemoryError:
            logger.error("the machine ran out of memory")
            return FAILURE
        except KeyboardInterrupt as interrupt:
            logger.error("interrupted")
            return signals.exit_status(getattr(interrupt, "number", signal.SIGINT))


def _prepare_process(arguments: argparse.Namespace) -> None:
    """What a program may do to its process, and a library may not."""
    # Importing numba makes very many objects and no garbage. Searching them would be a good part of a short run.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # Only `bound` uses several BLAS threads in this process. For other commands they would just slow the start.
    # Apple's Accelerate can be limited only here, before it is loaded.
    if blas_threads := arguments.workers if arguments.command == "bound" else 1:
        for variable in "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
            os.environ.setdefault(variable, str(blas_threads))


def _run(arguments: argparse.Namespace) -> int:
    module = "solve" if arguments.command == "resume" else arguments.command
    return importlib.import_module(f"{__name__}.commands.{module}").run(arguments)
