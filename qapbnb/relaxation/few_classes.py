"""A side with few large classes, such as tables with seats, gives Y a flat spectrum, and needs other settings."""

from qapbnb.config.tuning import Tuning, changed, untracked
from qapbnb.model import Pairs


def suited_to_classes(tuning: Tuning, pairs: Pairs) -> Tuning:
    """The settings for this node."""
    classes, policy = min(len(pairs.heights), len(pairs.places)), tuning.policies.scale
    if classes > policy.few_classes or 3 * classes > pairs.M:
        return tuning
    # Here Y has further to go than the dual, and a smaller β lets it move faster.
    share = max(classes - 1, 1) / (policy.full_penalty_classes - 1)
    tuning = changed(
        tuning,
        admm={"cold_penalty": share * tuning.admm.cold_penalty, "warm_penalty": share * tuning.admm.warm_penalty},
        search={"read_every": policy.few_classes_spacing * tuning.search.read_every},
    )
    too_small_to_track = tuning.tracking.mode == "auto" and policy.few_classes_tracked_order > pairs.N
    return untracked(tuning) if too_small_to_track else tuning
