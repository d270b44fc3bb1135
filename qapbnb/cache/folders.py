"""Where compiled kernels are kept."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qapbnb.files import probe_folder

VARIABLE = "NUMBA_CACHE_DIR"
ADVICE = f"Every run compiles again until {VARIABLE} names a folder that can be written."
BESIDE_THE_CODE = Path(__file__).parent / "__pycache__"


def readable_folders() -> Iterator[Path]:
    """Those that are read-only and may have been filled in advance, up to the one that we would fill."""
    for folder in _candidates():
        yield folder
        if _can_write(folder):
            return


def writable_folder() -> Path | None:
    return next(filter(_can_write, _candidates()), None)


def are_empty() -> bool:
    """Whether this is surely a first run. It is known sooner than numba is imported."""
    return not any(any(folder.glob("*.kernel")) for folder in readable_folders())


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get(VARIABLE):
        yield Path(chosen, "qapbnb")
    yield BESIDE_THE_CODE
    import platformdirs  # few runs get this far

    with suppress(RuntimeError):  # a user without a home
        if (folder := platformdirs.user_cache_path("qapbnb", appauthor=False)).is_absolute():
            yield folder
    with suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """A kernel is code, so nobody else may be able to put one there."""
    if not hasattr(os, "getuid"):  # on Windows each user has a temporary folder
        return Path(tempfile.gettempdir(), "qapbnb")
    folder = Path(tempfile.gettempdir(), f"qapbnb-{os.getuid()}")
    folder.mkdir(stat.S_IRWXU, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(folder)
    return folder


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe_folder(folder)
    except OSError:
        return False
    return True
