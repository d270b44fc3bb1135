"""The errors that users are meant to see."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qapbnb.result import Result


class InputError(ValueError):
    """Bad data, settings or usage. The message names the file, the place and the cause."""


class RunError(RuntimeError):
    """A run could not go on, through no fault of its input."""

    result: "Result | None" = None  # of the search so far, if one had started
