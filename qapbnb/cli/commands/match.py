"""`qapbnb match`."""

import argparse
import json
import logging
from dataclasses import asdict
from typing import Any

from qapbnb.cli import FAILURE, signals
from qapbnb.cli.arguments import flag
from qapbnb.cli.outputs import print_out, text_writer, write_file
from qapbnb.cli.progress import SearchTable
from qapbnb.cli.settings import read_config
from qapbnb.errors import InputError
from qapbnb.formats.notices import gathering
from qapbnb.formats.numerals import is_numeral, parse_numerals
from qapbnb.frontends.graph_files import Comparison, edit_problem_of
from qapbnb.frontends.graphs import GraphMatch, least_edits
from qapbnb.report import words
from qapbnb.report.text import aligned

logger = logging.getLogger(__name__)


def run(arguments: argparse.Namespace) -> int:
    config, paths = read_config(arguments), [arguments.first, arguments.second]
    if paths == ["-", "-"]:
        raise InputError("only one file can come from standard input")
    with gathering(arguments.notices):
        edits = edit_problem_of(paths, _comparison(arguments, "node"), _comparison(arguments, "edge"))
    for path, side in zip(paths, edits.sides, strict=True):
        counts = words.counted(len(side.nodes), "node"), words.counted(len(side.edges), "edge")
        logger.info("%s: %s and %s, %sdirected", path, *counts, "" if side.is_directed else "un")
    with signals.stopping_gently() as stop:
        with SearchTable() as table:
            match = least_edits(edits, config, arguments.started, stop=stop, on_progress=table)
        fields = asdict(match) | {"edits": None if match.edits is None else [edit._asdict() for edit in match.edits]}
        document = json.dumps(fields | {"notices": arguments.notices})
        delivered = print_out(document if arguments.json else _text(match))
        if arguments.output is not None:
            delivered &= write_file(arguments.output, text_writer(document + "\n"))
        return stop.exit_status or (0 if delivered else FAILURE)


def _comparison(arguments: argparse.Namespace, kind: str) -> Comparison:
    text = getattr(arguments, f"{kind}_costs")
    place, parts = f"{flag(f'{kind}_costs')} {text}", [part.strip() for part in text.split(",")]
    if len(parts) != 2 or not all(map(is_numeral, parts)):
        raise InputError(f"{place}: expected SUBSTITUTE,INDEL, as in 1,0.5")
    labels = [label.strip() for text in getattr(arguments, f"{kind}_label") for label in text.split(",")]
    return Comparison(labels, *parse_numerals(parts, lambda _: place, mark=".", infinite=True))


def _text(match: GraphMatch) -> str:
    """Edges that stay as they are follow from the nodes, so they are left out."""
    lines = [("status", str(match.status)), ("distance", words.number(match.distance))]
    rows = [
        (f"{operation} {kind}", _name(first), _name(second), words.number(cost))
        for operation, kind, first, second, cost in match.edits or ()
        if cost or (operation, kind) != ("substitute", "edge")
    ]
    tables: list[Any] = [[*lines, ("bound", words.number(match.bound))], [("edit", "first", "second", "cost"), *rows]]
    return "\n\n".join(aligned(table) for table in tables if len(table) > 1)


def _name(node_or_edge: Any) -> str:
    return " – ".join(node_or_edge) if isinstance(node_or_edge, tuple) else node_or_edge or ""
