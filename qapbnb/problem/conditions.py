"""Which assignments are allowed, and why none is. Messages use the user's names, or count from 1."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import as_whole
from qapbnb.problem.budgets import as_budgets, exact_budget, moves_budget
from qapbnb.problem.feasibility import Packing
from qapbnb.problem.groups import as_groups
from qapbnb.problem.loads import Loads, as_amounts, fractions, shown
from qapbnb.problem.matching import largest_matching
from qapbnb.problem.pair_table import PairTable
from qapbnb.problem.premises import Premises
from qapbnb.problem.rules import Rule, as_pairs, as_rules, as_zones
from qapbnb.problem.sparse import is_too_large_for_dense

MAX_SEATS = 2000  # of a classical problem: all capacities together, each counted up to the number of facilities


class Conditions:
    """Over facilities and places. An assignment is here a list with the number of each facility's place."""

    def __init__(
        self, premises: Premises, priced_out: np.ndarray, pair_table: PairTable, given: Mapping[str, Any]
    ) -> None:
        """`given` holds the arguments of `Problem`."""
        self.premises, self.lengths, self._pair_table = premises, premises.lengths, pair_table
        self.facilities, self.locations = facilities, locations = premises.facilities, premises.locations
        self.sizes = as_amounts(given["sizes"], facilities, "sizes")
        self.capacity = as_amounts(given["capacity"], locations, "capacity")
        self.min_load = as_amounts(given["min_load"], locations, "min_load")
        sizes, least, most = map(fractions, (self.sizes, self.min_load, self.capacity))
        self.loads = premises.loads(Loads(sizes, premises.cover, least, most, given["allow_empty"]))
        self.together = as_groups(given["together"], facilities)
        self.near, self.apart = (as_rules(given[kind], facilities, kind) for kind in ("near", "apart"))

        self.fixed, forbidden = (as_pairs(given[kind], premises, kind) for kind in ("fixed", "forbidden"))
        infinite = [(i, j) for i, j in np.argwhere(priced_out).tolist()]
        self.forbidden = tuple(dict.fromkeys([*forbidden, *infinite]))
        self.zones = as_zones(given["zones"], premises)
        usable = (self.capacity > 0) | (self.sizes == 0)[:, None]
        for i, zone in self.zones.items():
            usable[i] &= np.isin(np.arange(locations.count), zone)
        for i, j in self.forbidden:
            usable[i, j] = False
        self.allowed = premises.allowed(usable, self.fixed)

        try:
            self.current = None if given["current"] is None else self.assignment(given["current"], overfull=True)
        except InputError as error:
            raise InputError(f"current: {error}") from None
        self.max_moves = self.moves = None
        if given["max_moves"] is not None:
            if self.current is None:
                raise InputError("max_moves needs today's assignment, as current")
            self.max_moves = as_whole(given["max_moves"], "max_moves", least=0)
            self.moves = moves_budget(self.current, premises.places.count, self.max_moves)
        self.stated_budgets = as_budgets(given["budgets"], premises)
        budgets = [exact_budget(budget, premises) for budget in self.stated_budgets]
        self.budgets = (*budgets, self.moves) if self.moves else tuple(budgets)

        # Where all sizes are 1 a location has a seat for each facility that it can hold, and these are their locations.
        seats = [min(int(most), facilities.count) for most in self.loads.most]
        has_seats = premises.cover is None and bool((self.sizes == 1).all()) and sum(seats) <= MAX_SEATS
        self.places = np.repeat(np.arange(len(seats)), seats if has_seats else 0)
        is_plain = not (self.together or self.budgets or self.min_load.any()) and self.capacity.dtype == np.int64
        is_plain = is_plain and premises.out is None and not is_too_large_for_dense(facilities.count)
        self.is_classical = has_seats and is_plain and not premises.setting
        if self.is_classical and sum(seats) < facilities.count:
            room = "" if given["capacity"] is None else f" with {sum(seats)} places"
            raise InputError(f"{facilities.count} facilities do not fit on {locations.count} locations{room}")

    def assignment(self, given: Any, shapes: Any = None, *, overfull: bool = False) -> list[int]:
        """From a list or a dict with each facility's location. Unless `overfull`, none may have more than it holds."""
        locations = self._in_order(given, "location")
        if shapes is not None and self.premises.cover is None:
            raise InputError("only facilities on a floor have shapes")
        shapes = [None] * len(locations) if shapes is None else self._in_order(shapes, "shape")
        assignment = list(map(self.premises.place, range(len(locations)), locations, shapes))
        for j, guests in () if overfull else self._overfull(assignment):
            if self.premises.cover is None and self.capacity[j] == 1 and (self.sizes == 1).all():
                first, second, *_ = guests
                raise InputError(f"the assignment uses a location twice: entries {first} and {second} are both {j}")
            raise InputError(f"the assignment breaks a capacity: {self._crowding(j, guests)}")
        return assignment

    def any_assignment(self) -> np.ndarray:
        """A cheap start. It keeps to the allowed pairs and the groups, and to the capacities if that is easy."""
        if self.moves and self.current and not self.violation(self.current):
            return np.array(self.current)
        packing = Packing(self)
        has_groups, has_places = len(packing.groups) < self.facilities.count, packing.allowed.any(axis=1).all()
        if has_places and (has_groups or not self.places.size):
            return packing.first_fit()
        if self.places.size and (seats := largest_matching(self.allowed[:, self.places])).min() >= 0:
            return self.places[seats]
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
                where = "stay out" if j == self.premises.out else f"stand at {self.premises.places.listed(j)}"
                yield f"{self.facilities.listed(i)} may not {where}"
        for j, guests in self._overfull(assignment):
            yield self._crowding(j, guests)
        for j, guests in enumerate(self.loads.users(assignment) if self.min_load.any() else ()):
            load, least = self.loads.size_of(guests), self.loads.least[j]
            if load < least and (load or not self.loads.allow_empty):
                yield f"{self.locations.listed(j)} must hold at least {shown(least)}, but has {shown(load)}"
        for group in self.together:
            if len(used := sorted({int(assignment[i]) for i in group})) > 1:
                places = self.premises.places.listed(*used)
                yield f"{self.facilities.listed(*group)} must be together, but are at {places}"
        for kind, rule, distance in self.broken_rules(assignment):
            wanted = f"{'at most' if kind == 'near' else 'at least'} {shown(rule.limit)}"
            yield f"{self.facilities.listed(*rule[:2])} are {shown(distance)} apart, and must be {wanted}"
        for both in self.clashing(assignment):
            first, second = (f"{self.facilities.listed(i)} at {self.locations.listed(assignment[i])}" for i in both)
            yield f"{first} and {second} have an infinite pair cost"
        for budget in self.budgets:
            spent = budget.spent(assignment)
            subject = "the number of moves" if budget is self.moves else f"the budget {budget.name!r}"
            if budget.at_most is not None and spent > budget.at_most:
                yield f"{subject} comes to {shown(spent)}, and must be at most {shown(budget.at_most)}"
            if budget.at_least is not None and spent < budget.at_least:
                yield f"{subject} comes to {shown(spent)}, and must be at least {shown(budget.at_least)}"

    def clashing(self, assignment: Sequence[int]) -> list[list[int]]:
        """The couples of facilities whose pairs have an infinite cost together."""
        couples, entries = self._pair_table.couples(np.arange(len(assignment)), np.asarray(assignment))
        return couples[self._pair_table.clashes[entries]].tolist()

    def broken_rules(self, assignment: Sequence[int]) -> Iterator[tuple[str, Rule, Fraction]]:
        """Each with its kind, near or apart, and the distance that breaks it."""
        for kind, rules, worst in ("near", self.near, max), ("apart", self.apart, min):
            if not rules:
                continue
            ends = np.array([rule[:2] for rule in rules])
            spans, unit = self.premises.spans(assignment, ends, ends[:, ::-1])
            for rule, both_ways in zip(rules, spans.tolist(), strict=True):
                distance = unit * worst(both_ways)
                is_void = self.premises.out in (assignment[rule.first], assignment[rule.second])
                if worst(distance, rule.limit) != rule.limit and not is_void:
                    yield kind, rule, distance

    def _in_order(self, given: Any, noun: str) -> list[Any]:
        """An entry for each facility, from a list or a dict."""
        is_named_series = hasattr(given, "iloc") and isinstance(next(iter(given.index), 0), str)
        if isinstance(given, Mapping) or (is_named_series and self.facilities.names):
            entries: dict[int, Any] = {}
            for facility, entry in given.items():
                if (i := self.facilities.index(facility)) in entries:
                    raise InputError(f"{self.facilities.listed(i)} is listed twice")
                entries[i] = entry
            if missing := [i for i in range(self.facilities.count) if i not in entries]:
                raise InputError(f"there is no {noun} for {self.facilities.listed(*missing)}")
            return [entries[i] for i in range(self.facilities.count)]
        if isinstance(given, str | bytes | set) or not np.iterable(given):
            raise InputError(f"an assignment must be a list with the {noun} of each facility")
        if len(listed := list(given)) != self.facilities.count:
            raise InputError(f"the assignment has {len(listed)} entries for {self.facilities.count} facilities")
        return listed

    def _overfull(self, assignment: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
        """Locations and their guests. Facilities that overlap on a floor are told once."""
        told = set()
        for j, guests in enumerate(self.loads.users(assignment)[: self.locations.count]):
            if guests and self.loads.size_of(guests) > self.loads.most[j] and tuple(guests) not in told:
                told.add(tuple(guests))
                yield j, guests

    def _crowding(self, j: int, guests: list[int]) -> str:
        size = "" if (self.sizes == 1).all() else f", with a size of {shown(self.loads.size_of(guests))}"
        who = self.facilities.listed(*guests)
        if self.premises.cover is not None:
            return f"{who} overlap in {self.locations.listed(j)}"
        return f"{self.locations.listed(j)} holds {shown(self.loads.most[j])}, but has {who}{size}"
