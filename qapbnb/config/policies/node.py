"""What steers the work at one node. docs/method.md defines the letters."""

from typing import NamedTuple


class BoundingPolicy(NamedTuple):
    """When a node's bound is certified, and when the iteration stops."""

    cold_iterations: int = 25  # the least from a cold start, whose early gains say little
    warm_iterations: int = 15  # before these, a warm start's bound is certified only if it may close the node
    recovery_iterations: int = 100  # the most that a node gets to come back near its parent's bound
    root_spacing: float = 1.25  # the root is certified again after this many times the iterations so far
    rounding_interval: int = 4  # certified bounds between two roundings of Y
    shrink_share: float = 0.3  # a node that loses this share of its pairs is bounded again at its new size
    most_extra_bits: int = 24  # that G gets beyond `admm.certificate_bits`, where the gap is small
    rounding_loss: float = 4.0  # G in b bits costs the bound about this many times ‖PLP‖/2ᵇ
    least_removal: float = 0.1  # fewer pairs are not worth the certificate that a proof must then keep
    use_estimate: bool = True  # whether the Lagrangian estimate guides these choices
    lag: float = 2.0  # after t iterations, the certified gain is short of the estimated one by at least lag/t of it


class BranchingPolicy(NamedTuple):
    """Which line a node is split on, and how. The three numbers that predict a subtree are fitted."""

    spread_power: float = 1.0  # how much it counts against a line that its mass is spread over many pairs
    wide_from: int = 8  # wanted children, from which a line gets a child for each pair instead of two halves
    improve_halves: bool = True  # by local search on the predicted sizes of their subtrees
    gain_power: float = 0.7  # a child's bound rises as this power of its χ², and its subtree shrinks as e^-rise
    gain_scale: float = 1.6  # the rise for the χ² of a random half
    fixed_bonus: float = 1.3  # times the rise, for a child with one pair, which also loses that pair's other line
    warm_bits: int = 8  # 8 or 16, for each entry of the Y and K that children inherit


class RowPolicy(NamedTuple):
    """How a node of a row is searched. Work is in operations of about a nanosecond each."""

    largest_table: int = 2**33  # bytes, for 30 facilities. The checker makes none that is larger
    share_before_table: float = 0.1  # of the table's work, for a search without it, which a tight budget may finish
    at_once: float = 1e9  # larger searches are split, so that they share the workers and reach checkpoints
    most_work: float = 1e12  # that a search without a table is expected to take; beyond it, the relaxation bounds
    probes: int = 100  # for that estimate


class AimingPolicy(NamedTuple):
    """The root's enumerations below a low cutoff. Work is in operations of about a nanosecond each."""

    share: float = 0.5  # of one node's relaxation, which all tries together may take
    most_work: float = 1e10
    # A try earns this power of the share of facilities that it has placed: the first try or one along tight rules,
    # and any other.
    reach_powers: tuple[float, float] = 0.5, 2.0
    least_earned: float = 0.01
    time_share: float = 0.5  # of the time that the root has, at most
    most_bytes: int = 2**28  # for about 320 facilities on as many places
    halvings: int = 10  # of the gap, which give the first rise of the cutoff
    growth: tuple[float, float] = 2.0, 8.0  # of the work between tries. The rise doubles below this, and halves above


class PartsPolicy(NamedTuple):
    """When the root's flow is split into parts, and how long those are searched."""

    size: int = 300  # facilities, and places, at most: every part has all the places
    density: float = 0.5  # of the flow among the facilities that have any, from which no parts are sought
    largest_share: float = 0.67  # of those facilities, in one part
    most_triangles: int = 2  # that an edge may need, to stay in a block that is too large
    most_parts: int = 32
    largest_order: int = 2000  # N of a part's relaxation
    gap_left: float = 0.1  # the share of a large root's gap that the parts may leave. A small root must close
    most_nodes: int = 300  # of one part
    overrun: float = 3.0  # times a task's seconds, since a part's search cannot be handed on
    time_share: float = 0.6  # of the time that the root has, at most


class PricingPolicy(NamedTuple):
    """The search for the prices of the bound by priced rows."""

    most_steps: int = 100
    work: int = 10**9  # pairs that all its steps may read
    temperatures: tuple[float, float] = 1.0, 1e-3  # times what a pair costs on average beyond its facility's cheapest
    most_rise: float = 3.0  # of a price in one step, in temperatures
