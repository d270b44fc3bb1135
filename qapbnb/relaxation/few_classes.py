"""Few large classes, such as tables with seats, give Y a flat spectrum, and so do sizes. They need other settings."""

from qapbnb.config.tuning import Tuning, changed, untracked
from qapbnb.model import Pairs


def suited_to_classes(tuning: Tuning, pairs: Pairs) -> Tuning:
    """The settings for this node."""
    classes, policy = min(len(pairs.heights), len(pairs.places)), tuning.policies.scale
    share = 1.0 if pairs.has_only_seats else policy.sized_penalty
    if classes <= policy.few_classes and 3 * classes <= pairs.M:
        share = min(share, max(classes - 1, 1) / (policy.full_penalty_classes - 1))
        tuning = changed(tuning, search={"read_every": policy.few_classes_spacing * tuning.search.read_every})
        if tuning.tracking.mode == "auto" and policy.few_classes_tracked_order > pairs.N:
            tuning = untracked(tuning)
    if share == 1:
        return tuning
    # Here Y has further to go than the dual, and a smaller β lets it move faster.
    cold, warm = share * tuning.admm.cold_penalty, share * tuning.admm.warm_penalty
    return changed(tuning, admm={"cold_penalty": cold, "warm_penalty": warm})
