"""What steers the tree and its workers. A problem's size is √N here, which is n for a classical one."""

from typing import NamedTuple


class SearchPolicy(NamedTuple):
    """How nodes are handed out."""

    largest_quick_root: int = 32  # size; above it, a cheap bound and a good assignment come before the relaxation
    longest_task: float = 20.0  # seconds; a node then hands back its bound, for the progress table and the checkpoint
    shortest_task: float = 0.25
    task_share: float = 0.8  # of the time left, so that a node's bound is back before the limit
    queued_from: int = 2  # waiting nodes for each worker, from which one may queue behind another
    most_wanted_children: int = 64  # of one node, for workers that are idle
    # The rest count iterations of a large relaxation.
    cold_iterations: int = 25  # until it passes the cheap bounds
    warm_iterations: int = 8  # the least that is worth a set-up
    set_up_iterations: int = 3  # what a set-up and the last certified bound cost
    task_iterations: tuple[int, int] = 20, 50  # of a first task and of a late one, if there is time


class SubtreePolicy(NamedTuple):
    """How far a worker goes on below its node."""

    seconds_per_task: float = 0.01  # for each task that is out; a Dask scheduler needs about half of that
    # Workers dive once the forecast is within `reach` times the nodes so far, and within the limits by a `margin`.
    reach: float = 100.0
    margin: float = 2.0
    least_review_nodes: int = 16  # between forecasts
    review_share: float = 0.5  # of the nodes so far or of those left, likewise
    dive_from: float = 1.0  # waiting nodes for each other worker
    longest_dive: float = 10.0  # seconds
    run_share: float = 0.25  # of the time so far, which a stop may lose; and of the time left, so that all end together
    dive_share: float = 0.4  # of its allowance, from which a dive hands back a node's siblings
    lone_entries: float = 1e7  # one worker dives for so many nodes over N², which take a few seconds
    most_lone_nodes: int = 200
    memory_share: float = 0.25  # of the free memory, for the states that dives hold
    memory_range: tuple[int, int] = 16 * 10**6, 256 * 10**6  # bytes; the least fits in what every worker is allowed


class SharingPolicy(NamedTuple):
    """How much of the workers' time the heuristic gets, and in what slices."""

    first_seconds_at_30: float = 0.3  # its first allowance, at size 30
    growth: int = 4  # the power of the size by which that grows, as the time to find a good assignment does
    most_first_seconds: float = 6.0  # without a time limit, as is the next: large problems go on gaining for hours
    most_seconds: float = 20.0
    patience: int = 4  # a gain raises the allowance to this many times what the heuristic has had
    most_share: float = 0.6  # of the workers' time, while the allowance lasts
    least_share: float = 0.03  # after that, under a time limit
    # A proof is in reach if its forecast is within `doubt` times the time limit. That is asked at growing intervals.
    doubt: float = 5.0
    usual_horizon: float = 120.0  # seconds, which stand in for a time limit
    early_share: float = 0.1  # of the time limit, during which a tree needs no forecast
    review_seconds: float = 0.25
    review_growth: float = 1.05
    most_workers: int = 32  # beside a root; more would only keep the driver busy
    slice_seconds: float = 0.1  # longer slices waste less on set-up, and keep the first children waiting
    slice_grows_from: int = 25  # size
    slice_range: tuple[float, float] = 0.01, 2.0


class DivePolicy(NamedTuple):
    """How `estimate` samples a tree, and how far it trusts the samples."""

    seconds: float = 60.0  # without a time limit
    root_share: float = 0.3  # of the time, at most: the first nodes below a rough root catch up
    gap_power: int = 4  # how strongly new dives favour wide gaps, at the cost of samples of narrow ones
    least_spread: float = 1.5  # of the range, as resampling cannot show the error of the forecast itself
    few_samples: int = 3  # with so few, that spread doubles
    warm_share: float = 0.15  # of a best-first tree's nodes, which hold a warm state when it is widest
