"""The errors that users are meant to see."""


class InputError(ValueError):
    """Bad data, settings or usage. The message names the file, the place and the cause."""


class RunError(RuntimeError):
    """A run could not go on, through no fault of its input."""
