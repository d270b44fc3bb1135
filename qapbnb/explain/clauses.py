"""A problem's conditions one by one: how each reads, which an assignment breaks, and the problem without some."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qapbnb.problem import Problem, conditions_of, rebuilt
from qapbnb.problem.loads import shown

_MOST_SINGLE = 8  # forbidden pairs of a facility; more than that are one condition, like a zone
_LISTS = "fixed", "forbidden", "near", "apart", "together", "budgets"


class Clause(NamedTuple):
    """One condition: some entries of one of `Problem`'s arguments, by their positions or keys."""

    keyword: str
    entries: tuple[int, ...]
    text: str

    @property
    def sentence(self) -> str:
        return f"{self.text[0].upper()}{self.text[1:]}."


class Clauses:
    """A set of them is given by their positions in `all`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._conditions = problem, conditions_of(problem)
        self._facilities, self._locations = self._conditions.facilities.listed, self._conditions.locations.listed
        self._on_floor = problem.floor is not None
        loads, n = self._conditions.loads, problem.n_locations  # staying out has room for all
        self._least, self._most = loads.least[:n], loads.most[:n]
        self._pair_costs = np.zeros((0, 5)) if problem.pair_costs is None else problem.pair_costs
        self._couples = _clashing_couples(self._pair_costs, problem.n_facilities, n)
        self.all = [*self._loads(), *self._places(), *self._rules(), *self._clashes(), *self._budgets()]
        self.numbers = frozenset(range(len(self.all)))

    def without(self, lifted: Iterable[int], *, costs: bool = True, **changes: Any) -> Problem:
        """With no `costs`, any allowed assignment is optimal, and more facilities are twins."""
        problem = self.problem
        gone: defaultdict[str, set[int]] = defaultdict(set)
        for number in lifted:
            gone[self.all[number].keyword].update(self.all[number].entries)
        kept: dict[str, Any] = {
            keyword: [entry for k, entry in enumerate(getattr(problem, keyword)) if k not in gone[keyword]]
            for keyword in _LISTS
        }
        kept["zones"] = {i: zone for i, zone in problem.zones.items() if i not in gone["zones"]}
        kept["max_moves"] = None if gone["max_moves"] else problem.max_moves
        if not self._conditions.premises.setting:
            whole = sum(self._conditions.loads.sizes)
            kept["capacity"] = [whole if j in gone["capacity"] else most for j, most in enumerate(self._most)]
            if (problem.sizes == 1).all():  # with half a seat more, Problem refuses neither too few seats nor too many
                kept["capacity"] = [math.floor(most) + 0.5 for most in kept["capacity"]]
            kept["min_load"] = [0 if j in gone["min_load"] else least for j, least in enumerate(self._least)]
            is_kept = ~np.isin(self._couples, list(gone["pair_costs"])) & (costs | (self._couples >= 0))
            kept["pair_costs"] = self._pair_costs[is_kept]
        if not costs:
            kept |= {"flow": 0 * (problem.flow != 0), "linear": None, "terms": ()}
            if problem.unassigned is not None:
                kept["unassigned"] = np.where(problem.unassigned == math.inf, math.inf, 0)
        return rebuilt(problem, **kept | changes)

    def broken_by(self, assignment: Sequence[int]) -> frozenset[int]:
        problem, conditions, loads = self.problem, self._conditions, self._conditions.loads
        users = loads.users(assignment)[: problem.n_locations]
        load = [loads.size_of(guests) for guests in users]
        taken = {(i, j) for j, guests in enumerate(users) for i in guests}
        rules = {(kind, rule) for kind, rule, _ in conditions.broken_rules(assignment)}
        clashing = {min(both) * problem.n_facilities + max(both) for both in conditions.clashing(assignment)}

        def holds(keyword: str, k: int) -> bool:
            match keyword:
                case "capacity":
                    return load[k] <= loads.most[k]
                case "min_load":
                    return load[k] >= loads.least[k] or (loads.allow_empty and not load[k])
                case "fixed" | "forbidden":
                    return (getattr(problem, keyword)[k] in taken) == (keyword == "fixed")
                case "zones":
                    return all(j in problem.zones[k] for i, j in taken if i == k)
                case "together":
                    return len({assignment[i] for i in problem.together[k]}) == 1
                case "near" | "apart":
                    return (keyword, getattr(problem, keyword)[k]) not in rules
                case "pair_costs":
                    return k not in clashing
            budget = conditions.budgets[k]  # the limit on moves is the last
            spent = budget.spent(assignment)
            return all(a is None or b is None or a <= b for a, b in ((budget.at_least, spent), (spent, budget.at_most)))

        return frozenset(
            number
            for number, (keyword, entries, _) in enumerate(self.all)
            if not all(holds(keyword, k) for k in entries)
        )

    def _loads(self) -> Iterator[Clause]:
        """A limit that all locations have is one condition. Room for exactly one facility each goes without saying."""
        problem, loads = self.problem, self._conditions.loads
        has_capacities = (problem.capacity != 1).any() or (problem.sizes != 1).any()
        each, _ = self._conditions.locations.words or ("location", "")
        for keyword, limits, text in (
            ("capacity", self._most if has_capacities else (), "holds at most {}"),
            ("min_load", self._least, "must hold at least {}" + ", or nothing" * loads.allow_empty),
        ):
            stated = [j for j, limit in enumerate(limits) if limit or keyword == "capacity"]
            if stated[1:] and len(set(limits)) == 1:
                yield Clause(keyword, tuple(stated), f"each {each} {text.format(shown(limits[0]))}")
            else:
                yield from (
                    Clause(keyword, (j,), f"{self._locations(j)} {text.format(shown(limits[j]))}") for j in stated
                )

    def _places(self) -> Iterator[Clause]:
        """On a floor, where a range has become its cells, all those of a facility are one condition."""
        verb = "cover" if self._on_floor else "stand at"
        for keyword, modal in ("fixed", "must"), ("forbidden", "may not"):
            pairs, by_facility = getattr(self.problem, keyword), defaultdict(list)
            for k, (i, _) in enumerate(pairs):
                by_facility[i].append(k)
            for i, own in by_facility.items():
                for entries in [own] if self._on_floor or len(own) > _MOST_SINGLE else [[k] for k in own]:
                    where = self._locations(*(pairs[k][1] for k in entries))
                    yield Clause(keyword, tuple(entries), f"{self._facilities(i)} {modal} {verb} {where}")
        for i, zone in self.problem.zones.items():
            where = f"must keep to {self._locations(*zone)}" if zone else "has an empty zone"
            yield Clause("zones", (i,), f"{self._facilities(i)} {where}")

    def _rules(self) -> Iterator[Clause]:
        for k, group in enumerate(self.problem.together):
            yield Clause("together", (k,), f"{self._facilities(*group)} must be together")
        for keyword, side in ("near", "most"), ("apart", "least"):
            for k, rule in enumerate(getattr(self.problem, keyword)):
                yield Clause(
                    keyword, (k,), f"{self._facilities(*rule[:2])} must be at {side} {shown(rule.limit)} apart"
                )

    def _clashes(self) -> Iterator[Clause]:
        for couple in np.unique(self._couples[self._couples >= 0]).tolist():
            both = self._facilities(*divmod(couple, self.problem.n_facilities))
            yield Clause("pair_costs", (couple,), f"{both} may not stand where their pair cost is infinite")

    def _budgets(self) -> Iterator[Clause]:
        for k, budget in enumerate(self._conditions.budgets):
            sides = ("least", budget.at_least), ("most", budget.at_most)
            limits = " and ".join(f"at {side} {shown(limit)}" for side, limit in sides if limit is not None)
            if budget is self._conditions.moves:
                yield Clause("max_moves", (k,), f"the number of moves must be {limits}")
            else:
                yield Clause("budgets", (k,), f"the budget {budget.name!r} must be {limits}")


def _clashing_couples(rows: np.ndarray, m: int, n: int) -> np.ndarray:
    """For each pair cost that is infinite, or adds to an infinite one: its facilities i < k as i·m + k. Else -1."""
    i, j, k, l = rows[:, :4].astype(np.int64).T
    first, second = np.sort([i * n + j, k * n + l], axis=0)
    keys = first * m * n + second
    return np.where(np.isin(keys, keys[abs(rows[:, 4]) == math.inf]), first // n * m + second // n, -1)
