"""What steers the ADMM iteration. docs/method.md defines the letters."""

from typing import NamedTuple


class PenaltyDecay(NamedTuple):
    """β at a warm node: it stays level for a while, and then falls geometrically to a floor."""

    start: float  # times the warm penalty
    level_iterations: int
    rate: float  # the factor for each further iteration
    floor: float  # as a share of the start


class PenaltyPolicy(NamedTuple):
    """The schedule of β."""

    root_start: float = 4.0  # times the cold penalty
    root_end: float = 0.6  # times the warm penalty
    usual: PenaltyDecay = PenaltyDecay(1, 10, 0.92, 0.18)
    reheated: PenaltyDecay = PenaltyDecay(30, 5, 0.865, 0.007)
    reheating_lag: float = 0.6  # of a node's gap, between its certified bound and the estimate
    most_gaps: float = 2.5  # a warm node's penalty is at most this many times its gap,
    least_share: float = 0.15  # but at least this share of the usual one


class WeightPolicy(NamedTuple):
    """The diagonal scaling d. Higher powers even out the pace of large and small entries, and make d noisier."""

    mass_power: float = -0.3  # of a pair's mass in Y
    interaction_power: float = 0.25  # of the length of its facility's row of A, and its location's row of B
    dual_power: float = 0.15  # of the squared length of its row of G
    size_power: float = -0.25  # of the sizes of its two classes
    fraction: float = 1.0  # the weight of a slack that is a fraction, against a pair's
    corner: float = 0.95  # the weight of index 0, against a typical pair's
    sized_corner: float = 0.9  # the same with sizes or budgets, against the length of the weighted x
    renewals: tuple[int, ...] = 20, 45, 100, 220, 480, 1000  # the iterations after which the root computes d anew


class TrackerPolicy(NamedTuple):
    """The tracked R step."""

    least_order: int = 70  # below this N, an eigendecomposition costs no more than the tracker's many calls
    damping: float = 0.8  # times the least deflated eigenvalue; the step is unstable below a half
    most_damping: float = 7  # beyond it, G follows too slowly to be of use, and exact steps take over
    jump_factor: float = 2  # a residual has jumped if it is this many times the least so far,
    jump_margin: float = 0.2  # plus this. With less, steps are damped that need no damping
    most_overlap: float = 0.5  # of G's columns, before they are made orthogonal again
    spare_columns: float = 1.15  # G keeps this many times the columns that are long enough,
    fewest_columns: float = 0.4  # and at least this share of those that it may have


class CutPolicy(NamedTuple):
    """Which regions are found, and where their cuts are used."""

    region_terms: int = 4  # the most terms that are searched for regions; each takes as long as a few iterations
    least_strength: float = 0.02  # of a region in the fit, against the strongest one
    least_explained: float = 0.5  # the share of a matrix that its regions must explain for cuts to be tried
    least_violation: float = 0.02  # for a cut to enter the pool
    least_gap_share: float = 0.03  # Σμ over the node's gap, for its children to inherit the cuts


class ScalePolicy(NamedTuple):
    """What changes for a large matrix, for sizes, and for a side with few classes."""

    large_order: int = 2100  # from this N on, exact steps cost more than their steadier start is worth
    thinning_order: int = 2000  # beyond this N, G's share of the columns shrinks
    thinning_power: float = 0.6  # as N to minus this power; fewer columns make steps cheaper and the bound slower
    sized_penalty: float = 0.4  # the share of β for a node with sizes, cells or budgets
    few_classes: int = 6  # a side has few classes if it has at most so many, of three members or more on average
    full_penalty_classes: int = 9  # with few classes, β shrinks in proportion to their number against this one
    few_classes_spacing: int = 3  # times `search.read_every`: the bound swings, so short intervals show no gain
    few_classes_tracked_order: int = 600  # the tracker follows a flat spectrum badly, and pays only from this N on


class ConvergencePolicy(NamedTuple):
    """The run to a tolerance, for `bound`. It goes in epochs, each with its own weights and β."""

    first_epoch: int = 40  # iterations
    epoch_growth: float = 1.5  # shorter epochs adapt sooner, and pay for more set-ups
    balance: float = 10  # the primal residual over the dual one, at which the bound rises fastest
    most_change: float = 3.0  # the factor by which β may change between epochs
    late: int = 500  # iterations, after which a residual that stagnates counts as stuck
    stagnation: float = 0.8  # a residual stagnates if it is above this share of the last epoch's
    large_schedule: int = 30  # iterations over n of the root's penalty schedule, which only a large matrix gets
    least_violation: float = 1e-3  # for a cut to enter the pool
