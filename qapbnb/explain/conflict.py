"""A set of conditions that cannot hold together, and of which none is spare."""

from qapbnb.explain.variants import Variant, Variants
from qapbnb.problem import conditions_of


def conflict(variants: Variants, deadline: float) -> tuple[list[str], bool]:
    """The sentences, and whether each is known to be needed. The problem must be infeasible.

    Conditions go in ever smaller batches, and only where the rest is proved impossible, so the answer is true whenever
    the time runs out. A clash that shows with no search is first narrowed down with none.
    """
    clauses, needed = variants.clauses, sorted(variants.clauses.numbers)

    def only(kept: list[int]) -> Variant:
        return Variant(clauses.numbers.difference(kept))

    is_plain = variants.is_plainly_impossible(Variant())
    for searching in [False, True] if is_plain else [True]:
        for size in _batch_sizes(len(needed)):
            for batch in [set(needed[start : start + size]) for start in range(0, len(needed), size)]:
                if not variants.has_time(deadline):
                    break
                rest = [number for number in needed if number not in batch]
                if searching:
                    clashes = variants.is_impossible(
                        only(rest), variants.part(deadline, variants.policy.conflict_share)
                    )
                else:
                    clashes = variants.is_plainly_impossible(only(rest))
                needed = rest if clashes else needed
    if not needed:
        cause = conditions_of(clauses.without(clauses.numbers)).infeasibility()
        _, facilities = conditions_of(variants.problem).facilities.words or ("", "facilities")
        return [f"All {facilities} must have room{f', but {cause}' if cause else ''}."], True
    lifted = only(needed).lifted
    is_minimal = all(variants.best(Variant(lifted | {number})) for number in needed)
    return [clauses.all[number].sentence for number in needed], is_minimal


def _batch_sizes(count: int) -> list[int]:
    """Single conditions have a second turn, for those whose first ran out of time."""
    return [*(2**power for power in reversed(range(count.bit_length()))), 1]
