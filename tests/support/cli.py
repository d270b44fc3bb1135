"""The command line, run as its users run it."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.forks import ForkedCommand, can_fork

ROOT = Path(__file__).parents[2]
INPUTS = ROOT / "tests/data/inputs"
PLAIN, PLAIN_OPTIMUM = INPUTS / "plain.dat", 1867
NAMED = ["--flow", INPUTS / "flow.csv", "--distance", INPUTS / "distance.csv"]
PATIENCE = 240  # seconds; enough to compile the kernels on a busy machine


def command(*arguments):
    return [sys.executable, "-m", "qapbnb", *map(str, arguments)]


def qapbnb(*arguments, status=0, fresh=False, **options):
    """Run a command to its end, which must come with this exit status and without a traceback.

    Its process is forked with the imports done. It gets a new interpreter instead if `fresh` is true, or with any
    option of `subprocess.run` other than `cwd`. `env` adds to the environment.
    """
    if not fresh and options.keys() <= {"cwd"} and can_fork():
        run = _forked(arguments, **options)
    else:
        options["env"] = os.environ | (options.get("env") or {})
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        run = subprocess.run(command(*arguments), encoding="utf-8", timeout=PATIENCE, **options)
    assert run.returncode == status, run.stderr
    assert "Traceback" not in (run.stderr or "")
    return run


def _forked(arguments, cwd=None):
    with (
        open(os.devnull) as nothing,
        tempfile.TemporaryFile("w+", encoding="utf-8") as output,
        tempfile.TemporaryFile("w+", encoding="utf-8") as errors,
        ForkedCommand(arguments, [nothing, output, errors], cwd) as process,
    ):
        process.wait(PATIENCE)
        output.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, process.returncode, output.read(), errors.read())


def qapbnb_json(*arguments, **options):
    return strict_json(qapbnb(*arguments, "--json", **options).stdout)


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def summary(text):
    """The labelled lines at the top of a result."""
    lines = text.split("\n\n")[0].splitlines()
    return {label: value.strip() for label, _, value in (line.partition("  ") for line in lines)}


def generated(folder, kind, n):
    path = folder / f"{kind}{n}.dat"
    qapbnb("generate", kind, n, "--output", path)
    return path
