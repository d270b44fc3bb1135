"""What steers the tree and its workers."""

from typing import NamedTuple


class SearchPolicy(NamedTuple):
    """How work is handed out."""
