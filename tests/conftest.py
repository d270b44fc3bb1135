"""Fixtures and settings that all tests share."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and threads gain nothing on their small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Imports make a million objects and no garbage, and the collector would search them again and again.
gc.set_threshold(50_000, 20, 20)

# The same examples on every machine, however busy it is.
settings.register_profile("repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("repeatable")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def qaplib():
    """The folder of QAPLIB's files, which are not part of this repository."""
    folder = os.environ.get("QAPLIB_DIR")
    if not folder:
        pytest.skip("set QAPLIB_DIR to a folder of QAPLIB's .dat and .sln files")
    if not Path(folder).is_dir():
        pytest.fail(f"QAPLIB_DIR is {folder}, which is not a folder")
    return Path(folder).resolve()
