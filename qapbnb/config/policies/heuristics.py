"""What steers the search for good assignments."""

from typing import NamedTuple


class HeuristicPolicy(NamedTuple):
    """How the heuristics spend their time."""
