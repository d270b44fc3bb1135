"""The flags that state a problem."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qapbnb.formats.statement import Statement


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    job = "a QAPLIB or .dd file, a problem file in YAML or JSON, or - for standard input"
    parser.add_argument("instance", metavar="INSTANCE", nargs="?", help=job)
    group = parser.add_argument_group("the problem")
    # Every flag gathers its values, so that a second one never silently replaces the first.
    add = partial(group.add_argument, action="append", default=[])
    add("--flow", metavar="FILE", help="in place of INSTANCE: a table or list of flows; repeat it for more cost terms")
    add("--distance", metavar="FILE", help="distances, coordinates or edges: one for all flows, or one for each")
    add(
        "--metric",
        choices=["manhattan", "euclidean", "path", "adjacency", "table"],
        metavar="METRIC",
        help="for each --distance: manhattan or euclidean for coordinates, path or adjacency for edges, or table",
    )
    add(
        "--flow-layout",
        choices=["matrix", "list", "routings", "baskets", "wishes"],
        metavar="LAYOUT",
        help="for each --flow: matrix or list; or routings, baskets or wishes, which are never guessed",
    )
    add("--facilities", metavar="FILE", help="all the facilities, so that a misspelt name is refused")
    add("--locations", metavar="FILE", help="all the locations; with --metric path, the other nodes are junctions")
    group.add_argument("--strict", action="store_true", help="refuse every guess about a file; see `qapbnb inspect`")
    add("--linear", metavar="FILE", help="the cost of each facility at each location; several are added up")
    add("--pair-costs", metavar="FILE", help="rows of facility, location, facility, location and their cost together")
    add("--unassigned", metavar="COST", help="the cost at which a facility may stay out: one for all, or a table")
    add("--values", metavar="A=16,X=-16", help="what the letters of a closeness chart are worth")
    add("--coordinates", metavar="FILE", help="rows of name, x, y, only to draw the locations")
    group.add_argument("--maximize", action="store_true", help="seek the greatest cost")
    add("--fix", metavar="I=J", help="put facility I at location J (repeatable)")
    add("--forbid", metavar="I=J", help="keep facility I off location J (repeatable)")
    add("--zone", metavar="I=J,K", help="keep facility I on one of these locations (repeatable)")
    add("--near", nargs=3, metavar=("I", "K", "D"), help="keep facilities I and K at most D apart (repeatable)")
    add("--apart", nargs=3, metavar=("I", "K", "D"), help="keep facilities I and K at least D apart (repeatable)")
    add("--capacity", metavar="N", help="how much a location holds: 8 for all, 8,8,6 for each, J=8, or a table")
    add("--sizes", metavar="FILE", help="how much of a capacity each facility takes, as FILE or FILE#Column")
    add("--together", metavar="I,K|FILE", help="these share a location (repeatable); or a table with each one's group")
    add("--min-load", metavar="N", help="how much a location holds at least, in the forms of --capacity")
    group.add_argument("--allow-empty", action="store_true", help="a location may hold nothing, despite --min-load")
    add("--lengths", metavar="FILE", help="in place of --distance: the facilities stand in a row, and are so long")
    add("--max-moves", metavar="N", type=int, help="at most so many facilities leave their places in --current")
    add_current_flag(group)
    add = partial(parser.add_argument_group("how results are shown").add_argument, action="append", default=[])
    add("--title", metavar="TEXT", help="the heading of the report")
    add("--unit", metavar="TEXT", help="what follows a cost")
    add("--words", metavar="guest,table", help="what to call a facility and a location")
    add("--groups", metavar="FILE", help="each facility's team or family, for colour and order, as FILE or FILE#Column")


def add_current_flag(parser: argparse._ActionsContainer) -> None:
    job = "today's assignment (.sln, .csv, .json), to compare with, and for a limit on moves"
    parser.add_argument("--current", metavar="SOLUTION", help=job)


def statement_of(arguments: argparse.Namespace) -> "Statement":
    """What the flags and INSTANCE state. It is kept, since standard input can be read only once."""
    from qapbnb.cli.problem_options import read_flags  # --help needs only the standard library

    if "statement" not in arguments:
        arguments.statement = read_flags(arguments)
    return arguments.statement


def problem_files(arguments: argparse.Namespace) -> list[str]:
    """The files that the flags or a problem file name, which no output may replace."""
    from qapbnb.cli.problem_options import table_of

    assignments = filter(None, (arguments.initial, arguments.current, arguments.solution))
    files = [table_of(text, "the assignment").file or "" for text in assignments]
    return files + (statement_of(arguments).files if "metric" in arguments else [])
