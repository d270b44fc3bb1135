"""Every setting, with its default and meaning."""

import os
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError

from qapbnb.config.changes import Change, SettingError, apply
from qapbnb.config.run import RunSettings
from qapbnb.config.tuning import Tuning


class Config(Tuning):
    """All settings of a run. It cannot be changed: `updated` makes another."""

    run: RunSettings = RunSettings()

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise SettingError.of(error, type(self)) from None

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """The defaults, changed by a YAML file or by the preset of this name."""
        from qapbnb.config.files import read_changes  # most runs need no YAML reader

        return apply(cls(), read_changes(source, cls))

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values, as in `config.updated({"admm.max_iterations": 50})`."""
        return apply(self, [Change(key, value) for key, value in changes.items()])
