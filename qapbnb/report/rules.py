"""A problem's conditions in words, each with how an assignment stands to it."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qapbnb.problem import Problem, conditions_of
from qapbnb.problem.unassigned import OUT_NAME
from qapbnb.report import words
from qapbnb.report.labels import facility_labels, location_labels, place_labels

MOST_ZONES, MOST_LISTED = 6, 12  # zones that have a colour; locations that a condition names


class Standing(NamedTuple):
    kind: str  # the argument of `Problem` that states it
    who: str
    rule: str
    here: str
    broken: bool
    facilities: Sequence[int] = ()
    sign: str = ""  # on the line of a rule on distance


def standings(problem: Problem, assignment: Sequence[int]) -> list[Standing]:
    """The broken ones first. Capacities are left out where they are kept."""
    found = (standing for part in (_places, _pairs, _sums) for standing in part(problem, assignment))
    return sorted(found, key=lambda standing: not standing.broken)


def zones(problem: Problem) -> dict[tuple[int, ...], list[int]]:
    """The first few distinct ones, each with its facilities."""
    return dict(list(_gathered((zone, i) for i, zone in problem.zones.items()).items())[:MOST_ZONES])


def _places(problem: Problem, assignment: Sequence[int]) -> Iterator[Standing]:
    names, locations, places = facility_labels(problem), location_labels(problem), place_labels(problem)
    conditions = conditions_of(problem)
    cover, out = conditions.loads.cover, conditions.premises.out
    stated = {"fixed": _gathered(problem.fixed), "forbidden": _gathered(problem.forbidden), "zones": problem.zones}
    for kind, phrase in ("fixed", "fixed at"), ("forbidden", "not at"), ("zones", "within"):
        for i, listed in stated[kind].items():
            j, named = assignment[i], set(listed)
            covered = {j} - {out} if cover is None else set(np.flatnonzero(cover[j]).tolist())
            kept = {"fixed": named <= covered, "forbidden": not named & covered, "zones": covered <= named}[kind]
            more = f" and {len(listed) - MOST_LISTED} more" * (len(listed) > MOST_LISTED)
            rule = f"{phrase} {_listed(locations, listed[:MOST_LISTED])}{more}"
            yield Standing(kind, names[i], rule, places[j], not kept, [i])
    for group in problem.together:
        used = sorted({assignment[i] for i in group})
        yield Standing("together", _listed(names, group), "together", _listed(places, used), len(used) > 1, group)
    for i in (i for i, j in enumerate(assignment) if j == out and not conditions.allowed[i, j]):
        if i not in stated["fixed"]:
            yield Standing("unassigned", names[i], "must have a place", places[assignment[i]], True, [i])
    for both in conditions.clashing(assignment):
        here = _listed(places, [assignment[i] for i in both])
        yield Standing("pair_costs", _listed(names, both), "no infinite pair cost", here, True, both)


def _pairs(problem: Problem, assignment: Sequence[int]) -> Iterator[Standing]:
    names, conditions = facility_labels(problem), conditions_of(problem)
    premises = conditions.premises
    broken = {(kind, rule) for kind, rule, _ in conditions.broken_rules(assignment)}
    for kind, worst, phrase, sign in ("near", max, "at most", "≤"), ("apart", min, "at least", "≥"):
        rules = getattr(problem, kind)
        ends = np.array([rule[:2] for rule in rules], int).reshape(-1, 2)
        spans, unit = premises.spans(assignment, ends, ends[:, ::-1])
        for rule, distance in zip(rules, map(worst, spans.tolist()), strict=True):
            (i, k, _), limit = rule, _shown(rule.limit)
            texts = f"{words.isolated(names[i])} and {names[k]}", f"{phrase} {limit} apart"
            if premises.out in (assignment[i], assignment[k]):
                yield Standing(kind, *texts, OUT_NAME, False, (i, k))
            else:
                yield Standing(kind, *texts, _shown(unit * distance), (kind, rule) in broken, (i, k), f"{sign} {limit}")


def _sums(problem: Problem, assignment: Sequence[int]) -> Iterator[Standing]:
    conditions, locations = conditions_of(problem), location_labels(problem)
    loads = conditions.loads
    for j, tenants in enumerate(loads.users(assignment)[: problem.n_locations]):
        load, least, most = loads.size_of(tenants), loads.least[j], loads.most[j]
        if load > most:
            yield Standing("capacity", locations[j], f"holds at most {_shown(most)}", _shown(load), True, tenants)
        if least:
            rule = f"holds at least {_shown(least)}{', or nothing' * loads.allow_empty}"
            broken = load < least and bool(load or not loads.allow_empty)
            yield Standing("min_load", locations[j], rule, _shown(load), broken, tenants)
    for budget in conditions.budgets:
        spent, low, high = budget.spent(assignment), budget.at_least, budget.at_most
        limits = {"at least": low, "at most": high}
        rule = " and ".join(f"{phrase} {_shown(limit)}" for phrase, limit in limits.items() if limit is not None)
        broken = (low is not None and spent < low) or (high is not None and spent > high)
        yield Standing("budgets", budget.name, rule, _shown(spent), broken)


def _gathered(pairs: Iterable[tuple]) -> dict:
    lists: dict = {}
    for key, value in pairs:
        lists.setdefault(key, []).append(value)
    return lists


def _listed(names: Sequence[str], numbers: Iterable[int]) -> str:
    return ", ".join(words.isolated(names[k]) for k in numbers)


def _shown(value: Fraction) -> str:
    return words.rounded(int(value) if value.denominator == 1 else float(value))
