import re
import subprocess
import sys

import pytest

from qapbnb import __version__
from qapbnb.cli.arguments import build_parsers, parse
from qapbnb.cli.settings import read_config
from tests.support.cli import ROOT, qapbnb

COMMANDS = [
    "solve",
    "resume",
    "bound",
    "estimate",
    "inspect",
    "verify",
    "evaluate",
    "match",
    "generate",
    "config",
    "compile",
]


def test_version():
    assert qapbnb("--version").stdout == f"qapbnb {__version__}\n"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_imports_no_numerical_library(command):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qapbnb", *command, "--help"], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert run.stdout.startswith(" ".join(["usage: qapbnb", *command]))
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "qapbnb.cli" in imported
    assert not imported & {"numpy", "scipy", "numba", "pydantic"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "usage: qapbnb"),
        ("slove a.dat", "there is no command slove; did you mean solve?"),
        ("solve a.dat --timelimit=5", "solve has no flag --timelimit; did you mean --time-limit?"),
        ("solve a.dat b.dat", "too many arguments: b.dat"),
        ("solve a.dat -q -v", "not allowed with"),
        ("solve a.dat --workers many", "--workers"),
        ("solve a.dat --workers 0", "--workers 0: run.workers: must be greater"),
        ("solve a.dat --time-limit soon", "--time-limit soon: run.time_limit: expected a duration"),
        ("solve a.dat --set admm.max_iteration=3", "did you mean 'admm.max_iterations'?"),
        ("solve a.dat", "a.dat"),
        ("solve", "--flow"),
        ("resume a.qapbnb --maximize", "resume has no flag --maximize"),
        ("resume a.qapbnb", "a.qapbnb"),
        ("bound a.dat --relaxation lp", "--relaxation"),
        ("generate round 5", "round"),
    ],
)
def test_bad_usage_is_named_on_standard_error(tmp_path, arguments, message):
    run = qapbnb(*arguments.split(), status=2, cwd=tmp_path)
    assert message in run.stderr
    assert run.stdout == ""
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "instance"), [("a.dat --maximize b.proof", "a.dat"), ("--flow f --distance d b.proof", None)]
)
def test_flags_may_stand_between_files(arguments, instance):
    parsed = parse(["verify", *arguments.split()])
    assert (parsed.instance, parsed.checked_proof) == (instance, "b.proof")


def test_flags_win_over_set_which_wins_over_the_file(tmp_path):
    path = tmp_path / "my.yaml"
    path.write_text("run: {seed: 1, workers: 1, node_limit: 1}")
    flags = "--seed 3 --set run.seed=2 --set run.workers=2 --memory-limit 4GB --checkpoint-every 2m"
    run = read_config(parse(["solve", "a.dat", *flags.split(), "--config", str(path)])).run
    assert (run.seed, run.workers, run.node_limit, run.gap) == (3, 2, 1, 0)
    assert (run.memory_limit, run.checkpoint_every) == (4 * 10**9, 120)


def test_the_manual_names_every_command_and_flag():
    manual = (ROOT / "docs/usage.md").read_text("utf-8")
    _, commands = build_parsers()
    assert list(commands) == COMMANDS
    names = {f"qapbnb {name}" for name in commands}
    names |= {flag for parser in commands.values() for flag in re.findall(r"--[a-z][-a-z]+", parser.format_help())}
    assert {name for name in names if name not in manual} == set()
