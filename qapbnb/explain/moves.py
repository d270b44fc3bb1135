"""No needless moves: of the assignments with one cost, one that leaves the most facilities where they are."""

import time
from functools import cached_property, partial

from qapbnb.explain.images import Images
from qapbnb.explain.variants import Variant, Variants
from qapbnb.model import Model
from qapbnb.problem import conditions_of
from qapbnb.problem.sparse import is_sparse
from qapbnb.result import Progress

_ALWAYS_KEPT = {"capacity", "min_load", "together"}


class MoveSaver:
    def __init__(self, variants: Variants, current: list[int]) -> None:
        self._variants, self._current = variants, current

    def image(self, assignment: list[int], share: float = 1.0) -> list[int]:
        """The symmetric image that moves least. It has a `share` of the time for images, even after the time limit."""
        if assignment == self._current:
            return assignment
        variants, cost = self._variants, self._variants.cost_of(assignment)

        def accepts(image: list[int]) -> bool:
            return variants.cost_of(image) == cost and not conditions_of(variants.problem).violation(image)

        least, most = variants.policy.image_seconds
        for images in self._images:
            seconds = most if variants.has_time(variants.deadline() - most) else least
            assignment = images.least_moving(assignment, accepts, time.monotonic() + share * seconds)
        return assignment

    def search_ties(self, deadline: float) -> None:
        """Look for the optimum again with fewer moves, until there is none or the time is up."""
        variants = self._variants
        while (best := variants.best(Variant())) and best.needs.moves and variants.has_time(deadline):
            fewer, optimum = Variant(moves=best.needs.moves - 1), variants.number(best.cost)
            variants.solve(fewer, deadline, until=partial(_is_out_of_reach, variants.sign, optimum))
            if not (tie := variants.best(fewer)) or tie.cost > best.cost:
                return
            variants.add(self.image(tie.assignment))

    @cached_property
    def _images(self) -> list[Images]:
        """Those of the costs alone, which may happen to keep the rules, and those of the problem.

        Its limit on moves would hide all symmetry, and an image that moves less keeps that anyway.
        """
        if is_sparse(self._variants.problem.flow):  # too large to look for symmetry
            return []
        clauses = self._variants.clauses
        rules = frozenset(k for k, clause in enumerate(clauses.all) if clause.keyword not in _ALWAYS_KEPT)
        limit = frozenset(k for k in rules if clauses.all[k].keyword == "max_moves")
        return [Images(Model.of(clauses.without(lifted)), self._current) for lifted in dict.fromkeys([rules, limit])]


def _is_out_of_reach(sign: int, objective: float, progress: Progress) -> bool:
    return sign * progress.bound > sign * objective
