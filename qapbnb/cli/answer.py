"""A command's result, on standard output and in the files of --output and --report."""

import argparse
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qapbnb.cli.inputs import read_assignment, title
from qapbnb.cli.outputs import print_out, write_file
from qapbnb.cli.screen import OFF_SCREEN
from qapbnb.problem import Problem
from qapbnb.report.export import ASSIGNMENT_SUFFIXES, Export, pick
from qapbnb.report.plan import Plan
from qapbnb.report.text import plan_text
from qapbnb.result import SearchResult

__all__ = ["CommandResult", "pick", "read_current"]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class CommandResult:
    problem: Problem
    fields: dict[str, Any]  # for programs
    lines: dict[str, str]  # for people
    plan: Plan | None = None
    search: SearchResult | None = None

    def deliver(self, arguments: argparse.Namespace) -> bool:
        """Print it and write it; whichever fails, the others are still done. True if all went well."""
        plan = self.plan or Plan(self.problem)
        export = Export(plan, self.fields, self.search, title(arguments), arguments.notices)
        json = export.json()
        lines = self.lines | getattr(arguments, "remarks", {})
        printed = print_out(json if arguments.json else plan_text(lines, plan, self.search))
        logger.info("result: %s", json, extra=OFF_SCREEN)
        written = [_write(path, export) for path in (arguments.output, arguments.report) if path is not None]
        return printed and all(written)


def read_current(arguments: argparse.Namespace, problem: Problem) -> list[Any] | None:
    """As `solve` takes it."""
    if arguments.current is None or "current_is_stated" in arguments:  # standard input can be read only once
        return problem.current
    return read_assignment(arguments, arguments.current, problem, lenient=True)


def _write(path: str, export: Export) -> bool:
    if export.plan.permutation is None and Path(path).suffix.lower() in ASSIGNMENT_SUFFIXES:
        logger.warning("%s was not written, as there is no assignment", path)
        return True
    return write_file(path, export.write)
