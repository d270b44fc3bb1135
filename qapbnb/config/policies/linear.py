"""What steers the linear bound. docs/method.md defines the terms."""

from typing import NamedTuple


class LinearPolicy(NamedTuple):
    # Which problems it is tried on
    most_nonzeros: int = 16  # products of a flow and a distance, for each pair
    most_neighbours: int = 8  # of a facility on average, where distances are dense
    most_set_up: int = 2**31  # couples of facilities with a cost, times the square of the places
    savings_per_pair: int = 16  # beyond this many, levels are lowered
    savings_range: tuple[int, int] = 2**17, 2**22  # what a node may have in any case, and at most
    # The iteration
    line_importance: float = 4.0  # of the assignment equations, beside the other rows
    first_weight: float = 4.5  # the ratio of the dual steps to the primal ones, in typical savings
    smoothing: float = 0.2  # how far a restart moves that ratio towards the one of the distances gone
    restart_falls: tuple[float, float] = 0.2, 0.8  # of the residual: enough at once, and enough if it rises again
    restart_share: float = 0.36  # of all iterations so far, after which a restart comes anyway
    check_every: int = 25  # iterations between two looks at the residual
    # A node
    read_every: int = 100  # iterations between two certified bounds
    least_iterations: tuple[int, int] = 200, 600  # from a warm start, and from a cold one
    most_iterations: tuple[int, int] = 1500, 5000
    lag_share: float = 0.25  # a node is split once its bound is within this share of its gap from the estimate
    polish_moves: int = 2  # tabu moves after each rounding, for each free facility
    # Rounding
    cold_dives: int = 3
    dive_chance: float = 0.2  # at a warm node
    dive_rewards: tuple[float, float] = 0.05, 2.0  # the first and the last, in typical savings
    dive_steps: int = 18
    dive_iterations: int = 50  # in each step
    # When ADMM gets a try
    admm_from: float = 0.25  # the share of the classical bound's gap that must be left
    large_caution: float = 2.0  # times that at a large node, where a poor incumbent must not cost a long cold start
    growth: float = 2.0  # of its subtree, with each level of the depth that the gap foretells
