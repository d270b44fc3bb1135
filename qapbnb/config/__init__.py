"""Every setting, with its default and meaning."""

import os
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError

from qapbnb.config.changes import Change, SettingError, apply
from qapbnb.config.run import RunSettings
from qapbnb.config.tuning import Tuning


class Config(Tuning):
    """All settings of a run. A `Config` cannot be changed: `updated` makes another.

    `qapbnb config` prints every setting with its default and meaning, and docs/settings.md lists them.

    Parameters
    ----------
    **settings
        `warm_start`, which is a bool, and a dict of settings for any of the sections `run`, `admm`, `tracking`,
        `cuts`, `search`, `heuristics` and `bound`. Whatever is left out keeps its default.

    Raises
    ------
    InputError
        If a setting is unknown, or cannot take its value.

    Examples
    --------
    >>> config = qapbnb.Config(run={"time_limit": "10m"}, cuts={"mode": "off"})
    >>> config.run.time_limit
    600.0
    >>> qapbnb.solve(qapbnb.Problem([[0, 1], [2, 0]], [[0, 3], [5, 0]]), config=config).objective
    11
    """

    run: RunSettings = RunSettings()

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise SettingError.of(error, type(self)) from None

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """Read settings from a YAML file, or take a preset.

        Parameters
        ----------
        source : str or path
            A file, or the name of a preset: "careful", "heuristic", "low-memory" or "paper". A file wins over a
            preset of the same name.

        Returns
        -------
        Config
            The defaults, changed by the settings that the source names.

        Raises
        ------
        InputError
            If there is no such file or preset, or if the file has a mistake. The message gives its line.

        Examples
        --------
        >>> qapbnb.Config.load("low-memory").run.workers
        1
        """
        from qapbnb.config.files import read_changes  # most runs need no YAML reader

        return apply(cls(), read_changes(source, cls))

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """Make a copy in which some settings have other values.

        Parameters
        ----------
        changes : mapping
            From dotted keys to values. A section's name may also map to a dict of some of its settings.

        Returns
        -------
        Config
            All other settings are as they are here.

        Raises
        ------
        InputError
            If a setting is unknown, or cannot take its value.

        Examples
        --------
        >>> config = qapbnb.Config().updated({"admm.max_iterations": 50, "run": {"gap": "1%"}})
        >>> config.admm.max_iterations, config.run.gap
        (50, 0.01)
        """
        return apply(self, [Change(key, value) for key, value in changes.items()])
