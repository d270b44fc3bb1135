"""The commands and their flags."""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from qapbnb import __version__
from qapbnb.cli.plan_flags import add_report_flags
from qapbnb.cli.problem_flags import add_current_flag, add_problem_flags

# Each is short for --set run.NAME=VALUE.
RUN_FLAGS: dict[str, dict[str, Any]] = {
    "workers": dict(type=int, metavar="N", help="cores to use (default: all that this process may use)"),
    "time_limit": dict(metavar="TIME", help="stop after this long, as in 90, 10m or 2h"),
    "node_limit": dict(type=int, metavar="N", help="stop after this many nodes"),
    "gap": dict(help="stop at this relative gap, as in 0.01 or 1%% (default 0)"),
    "memory_limit": dict(metavar="SIZE", help="memory for the whole run, as in 4GB"),
    "seed": dict(type=int, metavar="N", help="seed of the random choices (default 0)"),
    "checkpoint_every": dict(metavar="TIME", help="time between checkpoints (default 30s)"),
}

# Shared code looks these up whatever the command; they are None where it has no such flag.
INPUT_FILES = ("config", "initial", "current", "solution", "resumed", "checked_proof", "first", "second")
OUTPUT_FILES = ("output", "report", "log", "checkpoint", "proof")


class Parser(argparse.ArgumentParser):
    """Answers a mistake in two lines, not with the whole usage."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}\nSee `{self.prog} --help`.\n")

    def refuse(self, what: str, word: str, known: Sequence[str]) -> NoReturn:
        near = difflib.get_close_matches(word, known, 1)
        self.error(f"{what} {word}" + (f"; did you mean {near[0]}?" if near else ""))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    program, commands = build_parsers()
    if not argv:
        program.exit(2, program.format_help())
    name, *rest = argv
    if name not in commands:
        if name in ("-h", "--help", "--version"):
            program.parse_args([name])
        program.refuse("there is no command", name, [*commands, "--help", "--version"])
    command = commands[name]
    command.set_defaults(command=name)
    # Intermixed, so that flags may stand between an optional INSTANCE and the file after it.
    arguments, extra = command.parse_known_intermixed_args(rest)
    if extra and extra[0].startswith("-"):
        command.refuse(
            f"{name} has no flag",
            extra[0].partition("=")[0],
            re.findall(r"(?<!\S)--?[a-z][a-z-]*", command.format_help()),
        )
    if extra:
        command.error(f"too many arguments: {' '.join(extra)}")
    absent = dict.fromkeys(
        [*INPUT_FILES, *OUTPUT_FILES, *RUN_FLAGS, "instance", "flow", "distance", "quiet", "verbose", "json"]
    )
    # `notices` gathers the warnings on input that is no part of the problem, for the JSON and the report.
    return argparse.Namespace(**absent | vars(arguments), notices=[])


def build_parsers() -> tuple[Parser, dict[str, Parser]]:
    program = Parser(
        prog="qapbnb",
        description="An exact solver for the quadratic assignment problem.",
        epilog="`qapbnb COMMAND --help` lists a command's flags. Facilities and locations count from 1 on the screen, "
        "in flags and in .sln files, and from 0 in JSON.",
    )
    program.add_argument("--version", action="version", version=f"qapbnb {__version__}")
    choices = program.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, operands: str, job: str) -> Parser:
        usage, sentence = " ".join(filter(None, ["qapbnb", name, operands, "[flags]"])), f"{job[0].upper()}{job[1:]}."
        return choices.add_parser(name, prog=f"qapbnb {name}", usage=usage, help=job, description=sentence)

    solve = command("solve", "INSTANCE", "find the optimum and prove it")
    add_problem_flags(solve)
    _search_flags(solve)

    resume = command("resume", "CHECKPOINT", "continue a stopped run")
    resume.add_argument("resumed", metavar="CHECKPOINT", help="the file that --checkpoint wrote")
    add_current_flag(resume)
    _search_flags(resume)

    bound = command("bound", "INSTANCE", "compute the root bounds only")
    add_problem_flags(bound)
    group = _run_flags(bound, "workers", "time_limit", "memory_limit", "seed")
    group.add_argument("--relaxation", choices=["sdp", "dnn", "cuts"], default="dnn", help="(default dnn)")
    group.add_argument("--tolerance", type=float, help="iterate to this residual, down to 1e-12")
    group = _output_flags(bound, "the assignment (.sln, .csv), a workbook (.xlsx) or the whole result (.json)")
    group.add_argument("--proof", metavar="FILE", help="write a proof of the bound for `qapbnb verify`")

    estimate = command("estimate", "INSTANCE", "predict the nodes, time and memory of solve")
    add_problem_flags(estimate)
    _run_flags(estimate, "workers", "time_limit", "seed")
    _output_flags(estimate, "the result (.json)")

    inspect = command("inspect", "INSTANCE", "show how each file is read")
    add_problem_flags(inspect)
    _output_flags(inspect, "a problem file (.yaml, .json) that declares all of that")

    verify = command("verify", "INSTANCE PROOF", "check a proof")
    add_problem_flags(verify)
    verify.add_argument("checked_proof", metavar="PROOF", help="the file that --proof wrote")
    verify.add_argument("--optimal", action="store_true", help="exit with status 1 unless the proof shows optimality")
    verify.add_argument("--workers", **RUN_FLAGS["workers"])
    _output_flags(verify, "the verdict (.json)")

    evaluate = command("evaluate", "INSTANCE SOLUTION", "give the cost of an assignment")
    add_problem_flags(evaluate)
    evaluate.add_argument("solution", metavar="SOLUTION", help="a .sln, .csv or .json file")
    _output_flags(evaluate, "the assignment (.sln, .csv), a workbook (.xlsx) or its cost (.json)")
    add_report_flags(evaluate)

    match = command("match", "FIRST SECOND", "find the edit distance of two graphs")
    match.add_argument("first", metavar="FIRST", help="a graph in GXL, GraphML, GEXF, GML, DIMACS or METIS format")
    match.add_argument("second", metavar="SECOND", help="the graph that it is to become")
    add = match.add_argument_group("the costs").add_argument
    for kind in "node", "edge":
        job = f"an attribute in which two {kind}s must agree (repeatable; by default all {kind}s agree)"
        add(f"--{kind}-label", metavar="NAME", action="append", default=[], help=job)
        job = f"what it costs to substitute {kind}s that differ, and to insert or delete one (default 1,1)"
        add(f"--{kind}-costs", metavar="SUBSTITUTE,INDEL", default="1,1", help=job)
    _run_flags(match, "workers", "time_limit", "node_limit", "gap", "memory_limit", "seed")
    _output_flags(match, "the result (.json)")

    generate = command("generate", "KIND N", "write a seeded instance in QAPLIB's format")
    generate.add_argument("kind", metavar="KIND", help="grid, uniform, clustered or sparse")
    generate.add_argument("n", metavar="N", type=int, help="the number of facilities")
    generate.add_argument("--seed", **RUN_FLAGS["seed"], default=0)
    generate.add_argument("-o", "--output", metavar="FILE", help="write here, not to standard output")

    config = command("config", "[PRESET]", "print every setting as commented YAML")
    config.add_argument("config", metavar="PRESET", nargs="?", help="a preset or a config file (default: the defaults)")
    _set_flag(config)

    command("compile", "", "compile the inner loops now, as for an image or a cluster")
    return program, choices.choices


def _search_flags(parser: Parser) -> None:
    add = _run_flags(parser, "workers", "time_limit", "node_limit", "gap", "memory_limit", "seed").add_argument
    add("--initial", metavar="SOLUTION", help="start from this assignment (.sln, .csv, .json)")
    add("--solutions", metavar="K", type=int, help="find the K least costs, with an assignment for each")
    add("--explain", action="store_true", help="also find what each condition costs, and what each move saves")
    add(
        "--scheduler",
        metavar="ADDRESS|FILE",
        help="run on the Dask cluster at tcp://HOST:PORT, or of this scheduler file",
    )
    add = _output_flags(
        parser, "the assignment (.sln, .csv), a workbook (.xlsx) or the whole result (.json)"
    ).add_argument
    add("--proof", metavar="FILE", help="write a proof for `qapbnb verify`")
    add("--checkpoint", metavar="FILE", help="keep the search here, so that it can be resumed")
    add("--checkpoint-every", **RUN_FLAGS["checkpoint_every"])
    add_report_flags(parser)


def _run_flags(parser: Parser, *names: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the run")
    group.add_argument("--config", metavar="FILE|PRESET", help="settings in YAML; see `qapbnb config`")
    _set_flag(group)
    for name in names:
        group.add_argument(flag(name), **RUN_FLAGS[name])
    return group


def _set_flag(parser: argparse._ActionsContainer) -> None:
    job = "change a setting, as in admm.max_iterations=100 (repeatable)"
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[], help=job)


def _output_flags(parser: Parser, written: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the output")
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    group.add_argument("-o", "--output", metavar="FILE", help=f"also write {written}")
    group.add_argument("--log", metavar="FILE", help="append a detailed log, the workers' lines included")
    loudness = group.add_mutually_exclusive_group()
    loudness.add_argument("-q", "--quiet", action="store_true", help="show no progress, only warnings and the result")
    loudness.add_argument("-v", "--verbose", action="store_true", help="show the detailed log")
    return group


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
