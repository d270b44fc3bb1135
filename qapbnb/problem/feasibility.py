"""What plainly cannot fit, and a first try at fitting the rest. Messages use the user's names, or count from 1."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from qapbnb.problem.groups import joined
from qapbnb.problem.integers import total
from qapbnb.problem.loads import shown
from qapbnb.problem.matching import crowded_rows
from qapbnb.problem.rational import RationalMatrix, exact

if TYPE_CHECKING:
    from qapbnb.problem.conditions import Conditions


class Packing:
    """The groups of a problem, with their sizes and the places that all their members may take."""

    def __init__(self, conditions: "Conditions") -> None:
        self._conditions, self._loads = conditions, conditions.loads
        self._facilities, self._locations = conditions.facilities, conditions.locations
        self.groups = joined([*conditions.together, *_ties(conditions)], conditions.facilities.count)
        self.allowed = np.array([conditions.allowed[group].all(axis=0) for group in self.groups])
        amounts = [*map(self._loads.size_of, self.groups), *self._loads.most]
        whole = RationalMatrix.of(np.array(amounts, object))
        self._unit, (self._sizes, self._most) = whole.unit, np.split(whole.integers, [len(self.groups)])

    def first_fit(self) -> np.ndarray:
        """The largest first, each where it fits, or else where it overflows least. Each group needs a place."""
        room, cover = self._most.copy(), self._loads.cover
        assignment = np.empty(self._facilities.count, np.int64)
        for g in np.lexsort((-self._sizes * self._least_areas(), self.allowed.sum(axis=1) > 1)):
            places = np.flatnonzero(self.allowed[g])
            if cover is None:
                j = places[np.maximum(self._sizes[g] - room[places], 0).argmin()]
            else:
                j = places[cover[np.ix_(places, room <= 0)].sum(axis=1).argmin()]
            room[j if cover is None else cover[j]] -= self._sizes[g]
            assignment[self.groups[g]] = j
        return assignment

    def obstacles(self) -> Iterator[str]:
        """Reasons why there is no assignment, the plainest first. Each check relies on the earlier ones' silence."""
        if self._conditions.places.size and (crowding := self._crowded_seats()):
            yield crowding
        if self._conditions.is_classical and len(self.groups) == self._facilities.count:
            return
        yield from self._homeless()
        yield from self._torn_groups()
        if clash := self._contradiction():
            yield clash
        yield from self._crowded_zones()
        yield from self._least_loads()
        yield from self._budgets()

    def _least_areas(self) -> np.ndarray:
        if self._loads.cover is None:
            return np.ones(len(self.groups), np.int64)
        return np.where(self.allowed, self._loads.cover.sum(axis=1), len(self._most)).min(axis=1)

    def _crowded_seats(self) -> str | None:
        """Hall's condition, where all sizes are 1."""
        seats, most = self._conditions.places, max(self._loads.most)
        allowed = self._conditions.allowed[:, seats]
        crowded = crowded_rows(allowed)
        if crowded is None:
            return None
        if reason := self._contradiction():
            return reason
        facilities, taken = crowded
        if self._facilities.count == len(seats) and most == 1:
            # Every location must then be used, and the clash may be shorter to tell from their side.
            unwanted, takers = crowded_rows(allowed.T) or crowded
            if len(unwanted) < len(facilities):
                who = f"only {self._facilities.listed(*takers)}" if takers else "no facility"
                return f"every location must be used, but {who} may stand at {self._listed(seats[unwanted])}"
        who = self._facilities.listed(*facilities)
        if not taken:
            return f"every location is forbidden for {who}"
        room = f", with {len(taken)} places" if most > 1 else ""
        return f"{who} have only {self._listed(seats[taken])} between them{room}"

    def _contradiction(self) -> str | None:
        """A clash with a fixed pair, which is plainer than Hall's condition."""
        forbidden = set(self._conditions.forbidden)
        location_of: dict[int, int] = {}
        facility_at: dict[int, int] = {}
        for i, j in self._conditions.fixed:
            facility, location = self._facilities.listed(i), self._locations.listed(j)
            if (i, j) in forbidden:
                return f"{facility} is fixed at {location}, which is forbidden for it"
            if self._loads.cover is None and location_of.setdefault(i, j) != j:
                return f"{facility} is fixed at both {self._locations.listed(location_of[i], j)}"
            k = facility_at.setdefault(j, i)
            if k != i and self._loads.most[j] == 1 < self._loads.size_of([i, k]):
                return f"{self._facilities.listed(k, i)} are both fixed at {location}"
        return None

    def _homeless(self) -> Iterator[str]:
        for i in np.flatnonzero(~self._conditions.allowed.any(axis=1)).tolist():
            yield self._conditions.premises.misfit(i) or self._contradiction() or self._shut_out(i)
        for group, allowed, size in zip(self.groups, self.allowed, self._sizes, strict=True):
            who = self._facilities.listed(*group)
            if not allowed.any():
                yield f"{who} must be together, but there is no location that all of them may take"
            elif self._loads.cover is None and size > (most := self._most[allowed].max()):
                subject, pronoun = (f"{who} must be together and have", "they") if group[1:] else (f"{who} has", "it")
                yield (
                    f"{subject} a size of {self._shown(size)}, "
                    f"but no location that {pronoun} may take holds more than {self._shown(most)}"
                )

    def _shut_out(self, i: int) -> str:
        if self._loads.cover is None:
            return f"every location is forbidden for {self._facilities.listed(i)}"
        return f"no rectangle of {self._facilities.listed(i)} keeps to its fixed and forbidden cells and its zone"

    def _torn_groups(self) -> Iterator[str]:
        group_of = {i: g for g, group in enumerate(self.groups) for i in group}
        within = self._conditions.premises.location_distance.diagonal()
        for rule in self._conditions.apart if self._conditions.premises.out is None else ():
            g = group_of[rule.first]
            if g == group_of[rule.second] and exact(within[self.allowed[g]].max()) < rule.limit:
                yield f"{self._facilities.listed(*rule[:2])} must be together, and at least {shown(rule.limit)} apart"

    def _crowded_zones(self) -> Iterator[str]:
        """Those that cannot leave a set of resources must fit in it. The sets are the whole, and each group's."""
        cover, reach = self._loads.cover, self._conditions.premises.reach(self.allowed)
        zones, needs = np.vstack([reach.any(axis=0), np.unique(reach, axis=0)]), self._sizes * self._least_areas()
        confined = (~zones).astype(np.float32) @ reach.T.astype(np.float32) == 0
        for zone, inside in zip(zones, confined, strict=True):
            need, room = needs[inside].sum(), self._most[zone].sum()
            if need > room:
                members = sorted(i for g in np.flatnonzero(inside) for i in self.groups[g])
                who = "the facilities" if inside.all() else self._facilities.listed(*members)
                if cover is not None:
                    yield f"{who} need {need} cells, but have only {room} between them"
                else:
                    where = "all locations" if zone.all() else self._listed(np.flatnonzero(zone))
                    yield f"{who} have a size of {self._shown(need)}, but only {self._shown(room)} fits in {where}"

    def _least_loads(self) -> Iterator[str]:
        least, most, whole = self._loads.least, self._loads.most, sum(self._loads.sizes, Fraction(0))
        if self._loads.allow_empty:
            if 0 < whole < min(least):
                yield f"a location in use must hold {shown(min(least))}, but all facilities make {shown(whole)}"
            return
        if (needed := sum(least, Fraction(0))) > whole:
            yield f"the locations must hold at least {shown(needed)} in all, but the facilities make {shown(whole)}"
        for j in (j for j, load in enumerate(least) if load):
            subject = f"{self._locations.listed(j)} must hold at least {shown(least[j])}"
            if least[j] > most[j]:
                yield f"{subject}, but has a capacity of {shown(most[j])}"
            elif least[j] > (possible := self._unit * self._sizes[self.allowed[:, j]].sum()):
                yield f"{subject}, but the facilities that may stand there make {shown(possible)}"

    def _budgets(self) -> Iterator[str]:
        allowed = self._conditions.allowed
        for budget in self._conditions.budgets:
            amounts, unit = budget.amounts.narrow, budget.amounts.unit
            lowest = unit * total(np.where(allowed, amounts, amounts.max()).min(axis=1))
            highest = unit * total(np.where(allowed, amounts, amounts.min()).max(axis=1))
            subject = f"the budget {budget.name!r} must be"
            if budget.at_most is not None and lowest > budget.at_most:
                if budget is self._conditions.moves:
                    leaving = np.flatnonzero(~(allowed & (amounts == 0)).any(axis=1)).tolist()
                    yield f"{self._facilities.listed(*leaving)} must move, but the limit on moves is {budget.at_most}"
                else:
                    yield f"{subject} at most {shown(budget.at_most)}, but no assignment spends under {shown(lowest)}"
            if budget.at_least is not None and highest < budget.at_least:
                yield f"{subject} at least {shown(budget.at_least)}, but no assignment spends over {shown(highest)}"
            if budget.at_least is not None and budget.at_most is not None and budget.at_least > budget.at_most:
                yield f"{subject} at least {shown(budget.at_least)}, and at most {shown(budget.at_most)}"

    def _listed(self, locations: np.ndarray) -> str:
        return self._conditions.premises.places.listed(*np.unique(locations).tolist())

    def _shown(self, amount: int) -> str:
        return shown(amount * self._unit)


def _ties(conditions: "Conditions") -> list[tuple[int, int]]:
    """The pairs that a `near` rule keeps closer than any two locations are."""
    if conditions.premises.setting or conditions.premises.out is not None or not conditions.near:
        return []
    distance = conditions.premises.distance
    spans = np.maximum(distance.narrow, distance.narrow.T)[~np.eye(conditions.locations.count, dtype=bool)]
    least = distance.unit * int(spans.min()) if spans.size else math.inf
    return [rule[:2] for rule in conditions.near if rule.limit < least]
