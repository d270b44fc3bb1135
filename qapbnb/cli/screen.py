"""The standard streams, and where log records go: standard error, and the file of --log."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from qapbnb.report.words import printable

package_logger = logging.getLogger("qapbnb")

# As `extra` of a record: LIVE stands only until the next record and only on a terminal; OFF_SCREEN is for --log alone.
LIVE = {"live": True}
OFF_SCREEN = {"off_screen": True}


def write_any_name() -> None:
    """Have redirected output written in UTF-8, and escape what a terminal cannot show, so that no name is lost."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


class Screen(logging.Handler):
    """Plain lines on standard error. On a terminal, the last may be a live one that is redrawn in place."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._terminal = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._live_width = 0

    def emit(self, record: logging.LogRecord) -> None:
        live = hasattr(record, "live")
        if hasattr(record, "off_screen") or (live and not self._terminal):
            return
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        text = prefix + "\n".join(map(printable, self.format(record).split("\n")))
        erase = f"\r{' ' * self._live_width}\r" if self._live_width else ""
        # A search outlives its terminal, and a full disk under its standard error.
        with suppress(OSError, AttributeError):
            if live:  # a line that wraps cannot be redrawn
                text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            self._live_width = len(text) if live else 0
            sys.stderr.write(erase + text + ("" if live else "\n"))
            sys.stderr.flush()


class LogFile(logging.FileHandler):
    """Appends, so that a resumed or requeued run keeps the log of the runs before it."""

    def __init__(self, path: str) -> None:
        super().__init__(path, encoding="utf-8", errors="backslashreplace")
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s [%(process)d] %(message)s"))
        self.addFilter(lambda record: not hasattr(record, "live"))

    def handleError(self, record: logging.LogRecord) -> None:
        error = sys.exception()
        if not isinstance(error, OSError):
            return super().handleError(record)
        self.setLevel(logging.CRITICAL + 1)
        package_logger.warning("%s: the log ends here: %s", self.baseFilename, error.strerror)


@contextmanager
def _logging_to(handler: logging.Handler, level: int) -> Iterator[None]:
    level_before = package_logger.level
    package_logger.setLevel(level)
    package_logger.addHandler(handler)
    try:
        yield
    finally:
        package_logger.removeHandler(handler)
        package_logger.setLevel(level_before)
        with suppress(OSError):  # reported when it first happened
            handler.close()


def logging_to_screen(level: int) -> AbstractContextManager[None]:
    return _logging_to(Screen(level), level)


def logging_to_file(path: str) -> AbstractContextManager[None]:
    return _logging_to(LogFile(path), logging.DEBUG)
