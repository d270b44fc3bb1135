"""The facilities or the locations of a problem: how users name them, and how messages do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.names import Names, index_of

_PLURAL = {"facility": "facilities", "location": "locations", "cell": "cells"}
_MOST_LISTED = 8


@dataclass(frozen=True)
class Axis:
    kind: str  # "facility", "location" or "cell"
    count: int
    names: Names | None
    words: tuple[str, str] | None = None  # the user's own for one of them and for several

    def index(self, key: Any) -> int:
        """The position of a name, or of a number counted from 0."""
        if isinstance(key, str):
            return index_of(str(key), self.names, self.kind)
        is_number = isinstance(key, int | float | np.integer | np.floating) and not isinstance(key, bool)
        if not (is_number and 0 <= key < self.count and key % 1 == 0):
            raise InputError(
                f"there is no {self.kind} {key!s:.40}: {_PLURAL[self.kind]} count from 0 to {self.count - 1}"
            )
        return int(key)

    def listed(self, *indices: int) -> str:
        """For a message: by name, or counted from 1."""
        labels = [repr(self.names[k]) if self.names else str(k + 1) for k in indices]
        one, several = self.words or (self.kind, _PLURAL[self.kind])
        if len(labels) == 1:
            return f"{one} {labels[0]}"
        if len(labels) > _MOST_LISTED + 1:
            labels[_MOST_LISTED:] = [f"{len(labels) - _MOST_LISTED} more"]
        return f"{several} {', '.join(labels[:-1])} and {labels[-1]}"

    @property
    def labels(self) -> Sequence[str]:
        """For a table: the names, or numbers counted from 1."""
        return self.names or [str(index + 1) for index in range(self.count)]
