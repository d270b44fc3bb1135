"""The errors that users are meant to see."""

from typing import Any


class InputError(ValueError):
    """Bad data, settings or usage. The message names the file, the place and the cause."""


class RunError(RuntimeError):
    """A run could not go on, through no fault of its input."""

    result: Any = None  # the Result of the search so far, if one had started
