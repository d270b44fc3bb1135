"""Which assignments are allowed, and why none is. Messages use the user's names, or count from 1."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.axis import Axis
from qapbnb.problem.budgets import as_budgets, as_max_moves, moves_budget
from qapbnb.problem.feasibility import Packing
from qapbnb.problem.groups import as_groups
from qapbnb.problem.loads import ExactBudget, Loads, as_amounts, fractions, shown
from qapbnb.problem.matching import largest_matching
from qapbnb.problem.rational import RationalMatrix, exact
from qapbnb.problem.rules import Rule, as_pairs, as_rules, as_zones

MAX_SEATS = 2000  # of a classical problem: all capacities together, each counted up to the number of facilities


class Conditions:
    """Over facilities and places. An assignment is here a list with the number of each facility's place."""

    def __init__(
        self, facilities: Axis, locations: Axis, distance: np.ndarray, priced_out: np.ndarray, **given: Any
    ) -> None:
        """`given` holds the keywords of `Problem` that state conditions."""
        self.facilities, self.locations, self.distance = facilities, locations, distance
        self.lengths: tuple[Fraction, ...] | None = None
        self.sizes = as_amounts(given["sizes"], facilities, "sizes", "size", 1)
        self.capacity = as_amounts(given["capacity"], locations, "capacity", "capacity", 1)
        self.min_load = as_amounts(given["min_load"], locations, "min_load", "least load", 0)
        self.loads = Loads(
            fractions(self.sizes), None, fractions(self.min_load), fractions(self.capacity), given["allow_empty"]
        )
        self.together = as_groups(given["together"], facilities)
        self.near, self.apart = (as_rules(given[kind], facilities, kind) for kind in ("near", "apart"))

        self.fixed, forbidden = (as_pairs(given[kind], facilities, locations, kind) for kind in ("fixed", "forbidden"))
        infinite = [(i, j) for i, j in np.argwhere(priced_out).tolist()]
        self.forbidden = tuple(dict.fromkeys([*forbidden, *infinite]))
        self.zones = as_zones(given["zones"], facilities, locations)
        self.allowed = (self.capacity > 0) | (self.sizes == 0)[:, None]
        for i, zone in [*((i, (j,)) for i, j in self.fixed), *self.zones.items()]:
            self.allowed[i] &= np.isin(np.arange(locations.count), zone)
        for i, j in self.forbidden:
            self.allowed[i, j] = False

        try:
            self.current = None if given["current"] is None else self.assignment(given["current"], overfull=True)
        except InputError as error:
            raise InputError(f"current: {error}") from None
        self.max_moves = as_max_moves(given["max_moves"], self.current is not None)
        self.moves = None
        if self.current is not None and self.max_moves is not None:
            self.moves = moves_budget(self.current, locations.count, self.max_moves)
        self.stated_budgets = as_budgets(given["budgets"], facilities, locations, locations.count)
        self.budgets = tuple(
            ExactBudget(RationalMatrix.of(b.amounts), _exact(b.at_least), _exact(b.at_most), str(b.name))
            for b in self.stated_budgets
        ) + ((self.moves,) if self.moves else ())

        # Where all sizes are 1 a location has a seat for each facility that it can hold, and these are their locations.
        seats = [min(int(most), facilities.count) for most in self.loads.most]
        has_seats = bool((self.sizes == 1).all()) and sum(seats) <= MAX_SEATS
        self.places = np.repeat(np.arange(locations.count), seats if has_seats else 0)
        is_plain = not (self.together or self.budgets or self.min_load.any()) and self.capacity.dtype == np.int64
        self.is_classical = has_seats and is_plain
        if self.is_classical and sum(seats) < facilities.count:
            room = "" if given["capacity"] is None else f" with {sum(seats)} places"
            raise InputError(f"{facilities.count} facilities do not fit on {locations.count} locations{room}")

    def assignment(self, given: Any, *, overfull: bool = False) -> list[int]:
        """From a list or a dict with each facility's location. Unless `overfull`, none may have more than it holds."""
        is_named_series = hasattr(given, "iloc") and isinstance(next(iter(given.index), 0), str)
        if isinstance(given, Mapping) or (is_named_series and self.facilities.names):
            given = self._in_order(given)
        if isinstance(given, str | bytes | set) or not np.iterable(given):
            raise InputError("an assignment must be a list with the location of each facility")
        locations = [self.locations.index(location) for location in given]
        if len(locations) != self.facilities.count:
            raise InputError(f"the assignment has {len(locations)} entries for {self.facilities.count} facilities")
        for j, guests in () if overfull else self._overfull(locations):
            if self.capacity[j] == 1 and (self.sizes == 1).all():
                first, second, *_ = guests
                raise InputError(f"the assignment uses a location twice: entries {first} and {second} are both {j}")
            raise InputError(f"the assignment breaks a capacity: {self._crowding(j, guests)}")
        return locations

    def any_assignment(self) -> np.ndarray:
        """A cheap start. It keeps to the allowed pairs and the groups, and to the capacities if that is easy."""
        if self.moves and self.current and not self.violation(self.current):
            return np.array(self.current)
        if self.places.size and not self.together:
            seats = largest_matching(self.allowed[:, self.places])
            if (seats >= 0).all():
                return self.places[seats]
        elif (packing := Packing(self)).allowed.any(axis=1).all():
            return packing.first_fit()
        raise InputError(f"the problem is infeasible: {self.infeasibility()}")

    def infeasibility(self) -> str | None:
        """Why there is plainly no assignment. None promises nothing: the rest only a search tells."""
        return next(Packing(self).obstacles(), None)

    def violation(self, assignment: Sequence[int]) -> str | None:
        return next(self.violations(assignment), None)

    def violations(self, assignment: Sequence[int]) -> Iterator[str]:
        """Every condition that an assignment breaks."""
        for i, j in enumerate(assignment):
            if not self.allowed[i, j]:
                yield f"{self.facilities.listed(i)} may not stand at {self.locations.listed(j)}"
        for j, guests in self._overfull(assignment):
            yield self._crowding(j, guests)
        for j, guests in enumerate(self.loads.users(assignment) if self.min_load.any() else ()):
            load, least = self.loads.size_of(guests), self.loads.least[j]
            if load < least and (load or not self.loads.allow_empty):
                yield f"{self.locations.listed(j)} must hold at least {shown(least)}, but has {shown(load)}"
        for group in self.together:
            if len(used := sorted({int(assignment[i]) for i in group})) > 1:
                yield f"{self.facilities.listed(*group)} must be together, but are at {self.locations.listed(*used)}"
        for kind, rule, distance in self.broken_rules(assignment):
            wanted = f"{'at most' if kind == 'near' else 'at least'} {shown(rule.limit)}"
            yield f"{self.facilities.listed(*rule[:2])} are {shown(distance)} apart, and must be {wanted}"
        for budget in self.budgets:
            spent = budget.spent(assignment)
            subject = "the number of moves" if budget is self.moves else f"the budget {budget.name!r}"
            if budget.at_most is not None and spent > budget.at_most:
                yield f"{subject} comes to {shown(spent)}, and must be at most {shown(budget.at_most)}"
            if budget.at_least is not None and spent < budget.at_least:
                yield f"{subject} comes to {shown(spent)}, and must be at least {shown(budget.at_least)}"

    def broken_rules(self, assignment: Sequence[int]) -> Iterator[tuple[str, Rule, Fraction]]:
        """Each with its kind, near or apart, and the distance that breaks it."""
        for kind, rules, worst in ("near", self.near, max), ("apart", self.apart, min):
            for rule in rules:
                j, l = assignment[rule.first], assignment[rule.second]
                distance = worst(exact(self.distance[j, l]), exact(self.distance[l, j]))
                if worst(distance, rule.limit) != rule.limit:
                    yield kind, rule, distance

    def _in_order(self, given: Mapping[Any, Any]) -> list[Any]:
        locations: dict[int, Any] = {}
        for facility, location in given.items():
            if (i := self.facilities.index(facility)) in locations:
                raise InputError(f"{self.facilities.listed(i)} is listed twice")
            locations[i] = location
        if missing := [i for i in range(self.facilities.count) if i not in locations]:
            raise InputError(f"there is no location for {self.facilities.listed(*missing)}")
        return [locations[i] for i in range(self.facilities.count)]

    def _overfull(self, assignment: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
        for j, guests in enumerate(self.loads.users(assignment)):
            if guests and self.loads.size_of(guests) > self.loads.most[j]:
                yield j, guests

    def _crowding(self, j: int, guests: list[int]) -> str:
        size = "" if (self.sizes == 1).all() else f", with a size of {shown(self.loads.size_of(guests))}"
        who = self.facilities.listed(*guests)
        return f"{self.locations.listed(j)} holds {shown(self.loads.most[j])}, but has {who}{size}"


def _exact(limit: Any) -> Fraction | None:
    return None if limit is None else exact(limit)
