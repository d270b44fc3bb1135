"""What a relaxation of order N takes, and what changes when it is large. This module loads nothing compiled."""

from qapbnb.config.tuning import Tuning

FLOAT32_FLOOR = 5e-5  # the least residual that float32 and the tracker can reach
LARGE = 2100
_ROWS_PER_BATCH = 400  # of Y, to which `cuts.batch` refers
_FLOPS = 6e10  # that one core is taken to do in a second of matrix products
_BYTES_PER_ENTRY = 120, 52  # with exact steps and their work space, and without


def is_large(N: int, tuning: Tuning) -> bool:
    """Whether the relaxation does without eigendecompositions of order N."""
    return min(LARGE, tuning.policies.scale.large_order) <= N and tuning.tracking.mode != "off"


def tracked_columns(N: int, tuning: Tuning) -> int:
    policy = tuning.policies.scale
    return int(tuning.tracking.share * min(policy.thinning_order / N, 1) ** policy.thinning_power * N) + 1


def cut_batch(N: int, tuning: Tuning) -> int:
    return max(tuning.cuts.batch * N // _ROWS_PER_BATCH, 1)


def iteration_seconds(N: int, tuning: Tuning) -> float:
    """A guess, which is enough to tell whether a step can end in time."""
    k = tracked_columns(N, tuning)
    return (3 * N * N * (k + 2 * N**0.5) + 2 * N * k * k if is_large(N, tuning) else 8 * N**3) / _FLOPS


def evaluation_bytes(N: int, tuning: Tuning) -> int:
    """The most memory that one evaluation takes."""
    doubled = 2 if tuning.admm.precision == "float64" else 1
    return _BYTES_PER_ENTRY[is_large(N, tuning)] * doubled * N * N
