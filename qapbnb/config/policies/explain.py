"""What steers the runs that follow a search, to explain its answer."""

from typing import NamedTuple


class ExplainPolicy(NamedTuple):
    """How long they may take. A `factor` multiplies the seconds of the search itself."""

    kept_share: float = 0.5  # of a time limit, which the search leaves for prices and savings
    least_seconds: float = 0.5  # of a run; in less it would only be set up
    # The rest is for what nobody asked for. A conflict may take the longer of these two, and so may ties.
    conflict_seconds: float = 20.0
    conflict_factor: float = 5.0
    tie_seconds: float = 2.0
    tie_factor: float = 0.25
    conflict_share: float = 1 / 3  # of the time left, for one set of conditions
    image_seconds: tuple[float, float] = 0.2, 2.0  # when the time is up, and at most; few groups are that large
