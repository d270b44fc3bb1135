"""Files that a command writes: refused before the work if they cannot be, and never left half written."""

import argparse
import errno
import logging
import os
import re
import sys
from pathlib import Path

from qapbnb.cli.arguments import INPUT_FILES, OUTPUT_FILES, flag
from qapbnb.cli.problem_flags import problem_files
from qapbnb.errors import InputError
from qapbnb.files import Writer, is_special, probe_folder, replace_file

logger = logging.getLogger(__name__)

_WORKBOOK = re.compile(r"\.xls.(?=#)", re.IGNORECASE)  # in book.xlsx#Sheet


def check_outputs(arguments: argparse.Namespace) -> None:
    if all(getattr(arguments, name) is None for name in OUTPUT_FILES):
        return
    inputs = [(name, path) for name in INPUT_FILES if (path := getattr(arguments, name))]
    inputs += [("problem", path) for path in problem_files(arguments)]
    inputs += [(name, path[: book.end()]) for name, path in inputs if (book := _WORKBOOK.search(path))]
    earlier: dict[str, str] = {}
    for name in OUTPUT_FILES:
        path = getattr(arguments, name)
        if path is None:
            continue
        place = f"{flag(name)} {path}"
        if path in ("", "-"):
            raise InputError(f"{flag(name)} needs the name of a file")
        _check_suffix(place, Path(path), _suffixes(arguments.command, name))
        for input_name, input_path in inputs:
            if same_file(path, input_path) and (name, input_name) != ("checkpoint", "resumed"):
                raise InputError(f"{place}: this file is an input of the command, and is not overwritten")
        for other_name, other_path in earlier.items():
            if same_file(path, other_path):
                raise InputError(f"{place}: {flag(other_name)} writes this file too")
        try:
            _check_writable(Path(path), replaced=name != "log")
        except OSError as error:
            raise InputError(f"{place}: cannot be written: {error.strerror}") from None
        earlier[name] = path


def print_out(text: str) -> bool:
    """Print on standard output. A failure is logged and gives False."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it exits
        if isinstance(error, BrokenPipeError):  # the reader has seen enough, as `head` does
            return True
        logger.error("standard output could not be written: %s", error.strerror)
        return False
    return True


def write_file(path: str, writer: Writer) -> bool:
    """As `replace_file`, but a failure is logged and gives False."""
    try:
        replace_file(path, writer)
    except (OSError, InputError) as error:
        logger.error("%s could not be written: %s", path, getattr(error, "strerror", None) or error)
        return False
    return True


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="replace")


def _suffixes(command: str, name: str) -> tuple[str, ...]:
    """The endings that an output may have; none if it may have any."""
    if name == "report":
        return ".html", ".htm", ".svg"
    if name != "output" or command == "generate":
        return ()
    if command == "inspect":
        return ".yaml", ".yml", ".json"
    return (".json",) if command in ("estimate", "verify", "match") else (".sln", ".csv", ".xlsx", ".json")


def _check_suffix(place: str, path: Path, suffixes: tuple[str, ...]) -> None:
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{place}: the name must end in {' or '.join(suffixes)}")


def same_file(path: str, other: str) -> bool:
    try:
        if other == "-":  # standard input may be redirected from the very file
            return os.path.samestat(os.stat(path), os.fstat(0)) and os.path.isfile(path)
        return os.path.samefile(path, other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(path: Path, *, replaced: bool) -> None:
    if path.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    if path.exists() and (is_special(path) or not replaced):
        return
    try:
        path.open("r+b").close()
    except PermissionError:  # on Windows, as when Excel shows the file
        raise OSError(errno.EACCES, "another program has it open, or it is protected") from None
    except (FileNotFoundError, NotADirectoryError):
        pass
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {folder}")
    probe_folder(folder)
