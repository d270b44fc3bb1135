import subprocess
import sys

import pytest

import qapbnb


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.parametrize("name", qapbnb.__all__)
def test_every_public_name_is_what_it_says(name):
    assert getattr(qapbnb, name).__name__ == name
    assert callable(getattr(qapbnb, name))  # and no module of the same name


def test_other_names_are_missing():
    assert not hasattr(qapbnb, "solver")


def test_importing_loads_no_library_and_warnings_stay_silent():
    run = python("import logging, sys, qapbnb; logging.getLogger('qapbnb.any').warning('!'); print(*sys.modules)")
    assert not {"numpy", "pydantic"} & set(run.stdout.split())
    assert run.stderr == ""
