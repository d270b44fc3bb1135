"""`qapbnb compile`."""

import argparse
import importlib

from qapbnb.cache import folders
from qapbnb.cache.builds import folders_used
from qapbnb.cli import FAILURE
from qapbnb.cli.outputs import print_out
from qapbnb.errors import RunError
from qapbnb.machine import usable_cores
from qapbnb.workers.child import dismiss, start_compilers
from qapbnb.workers.runner import compiled_jobs, kernels_are_compiled


def run(arguments: argparse.Namespace) -> int:
    lacking = folders.are_empty() or not kernels_are_compiled(rare=True)
    others = start_compilers(usable_cores() - 1 if lacking else 0, rare=True)
    try:
        for module in "replay", "row_search":  # the checker's kernels are compiled on import
            importlib.import_module(f"qapbnb.checker.{module}")
        compiled_jobs(rare=True)
    finally:
        dismiss(others)
    if None in folders_used:
        raise RunError("the compiled inner loops could not be kept")
    places = " and ".join(sorted(map(str, folders_used)))
    return 0 if print_out(f"The inner loops are compiled, and kept in {places}") else FAILURE
