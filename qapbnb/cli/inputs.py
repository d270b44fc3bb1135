"""From flags to a problem and its assignments."""

import argparse
import logging
import os
import re
from pathlib import Path
from typing import Any

from qapbnb.cli.problem_flags import statement_of
from qapbnb.cli.problem_options import table_of
from qapbnb.formats.assembly import assemble
from qapbnb.formats.notices import gathering, warn
from qapbnb.formats.solutions import check_form, read_solution
from qapbnb.problem import Problem
from qapbnb.report.labels import describe

logger = logging.getLogger(__name__)


def read_problem(arguments: argparse.Namespace) -> Problem:
    """The records of its tables are kept as `arguments.tables`."""
    statement, arguments.tables = statement_of(arguments), []
    problem = assemble(statement, arguments.tables)
    check_form(arguments.output or "", problem)
    if statement.metric == "path" and statement.locations is None:
        said = f"all {problem.n_locations} nodes of the map; to leave junctions out, list the others with --locations"
        arguments.remarks = {"locations": said}
    return problem


def read_assignment(arguments: argparse.Namespace, path: str, problem: Problem, *, lenient: bool = False) -> list[Any]:
    """As `read_solution`, with its doubts kept for the JSON and the report."""
    with gathering(arguments.notices, strict=getattr(arguments, "strict", False)):
        return read_solution(table_of(path, "the assignment"), problem, lenient=lenient)


def title(arguments: argparse.Namespace) -> str:
    """What to call the problem."""
    names = ["standard input" if path == "-" else Path(path).name for path in _paths(arguments)]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def input_bytes(arguments: argparse.Namespace) -> int:
    return sum(os.path.getsize(path) for path in _paths(arguments) if os.path.isfile(path))


def announce(arguments: argparse.Namespace, problem: Problem) -> None:
    """Say what was read, so that a misread file or flag shows before the wait."""
    logger.info("%s: %s", title(arguments), describe(problem))
    gap = (arguments.gap or "").strip()
    if re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", gap) and float(gap) >= 1:
        with gathering(arguments.notices):
            warn(f"--gap {gap} is a gap of {100 * float(gap):g}%. For {gap} per cent, write --gap {gap}%.")


def _paths(arguments: argparse.Namespace) -> list[str]:
    tables = [table_of(text, "a table") for text in (*(arguments.flow or ()), *(arguments.distance or ()))]
    tables = tables or [table_of(text, "a table") for text in getattr(arguments, "pair_costs", ())]
    paths = [arguments.instance, *("#".join(filter(None, [t.file, t.part])) for t in tables), arguments.resumed]
    return list(filter(None, dict.fromkeys(paths)))
