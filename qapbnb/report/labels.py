"""A problem and its assignment in the user's names."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from qapbnb.problem import Problem, conditions_of, premises_of
from qapbnb.problem.groups import joined
from qapbnb.problem.loads import Loads, shown
from qapbnb.problem.presentation import PLURALS, called
from qapbnb.report import words


def named_pairs(problem: Problem, permutation: Sequence[int]) -> list[tuple[str, str]]:
    facilities, locations = facility_labels(problem), place_labels(problem)
    return [(facilities[facility], locations[location]) for facility, location in enumerate(permutation)]


def facility_labels(problem: Problem) -> Sequence[str]:
    return conditions_of(problem).facilities.labels


def location_labels(problem: Problem) -> Sequence[str]:
    return conditions_of(problem).locations.labels


def place_labels(problem: Problem) -> Sequence[str]:
    """The same, but on a floor the ranges of cells."""
    return premises_of(problem).places.labels


def nouns(problem: Problem) -> dict[str, str]:
    """What the user calls a facility, facilities, a location and locations."""
    pairs = (zip(keys, called(problem.words, keys[0]), strict=True) for keys in PLURALS.items())
    return {key: word for pair in pairs for key, word in pair}


def unit_of(problem: Problem) -> str:
    """To follow a cost."""
    return f" {words.isolated(problem.unit)}" if problem.unit else ""


def group_names(problem: Problem) -> Sequence[str | None]:
    return problem.groups or [None] * problem.n_facilities


def teams(problem: Problem) -> dict[int, int]:
    """A number for each facility that has a named group, or else one that must stay together."""
    names = group_names(problem)
    if any(names):
        numbers = {name: k for k, name in enumerate(sorted(set(filter(None, names)), key=words.alphabetical))}
        return {i: numbers[name] for i, name in enumerate(names) if name}
    groups = [group for group in joined(problem.together, problem.n_facilities) if len(group) > 1]
    return {i: k for k, group in enumerate(groups) for i in group}


def tenants_of(problem: Problem, assignment: Sequence[int]) -> dict[int, list[int]]:
    """The facilities of each place: by group, and then from A to Z."""
    team, names, tenants = teams(problem), facility_labels(problem), defaultdict(list)
    for i in sorted(range(len(names)), key=lambda i: (team.get(i, len(names)), words.alphabetical(names[i]))):
        tenants[assignment[i]].append(i)
    return tenants


def is_shared(problem: Problem) -> bool:
    """Whether a location holds an amount, and not just one facility or none."""
    return not (np.isin(problem.capacity, (0, 1)).all() and (problem.sizes == 1).all())


def load_text(loads: Loads, location: int, tenants: Sequence[int]) -> str:
    return f"{words.rounded(float(loads.size_of(tenants)))} of {words.rounded(float(loads.most[location]))}"


def describe(problem: Problem) -> str:
    noun = nouns(problem)
    parts = [f"{words.counted(problem.n_facilities, noun['facility'], noun['facilities'])} {_where(problem)}"]
    counts = {
        "term": len(problem.terms) + bool(problem.terms),
        "pair cost": 0 if problem.pair_costs is None else len(problem.pair_costs),
        "fixed pair": len(problem.fixed),
        "forbidden pair": len(problem.forbidden),
        "zone": len(problem.zones),
        "rule": len(problem.near) + len(problem.apart),
        "group": len(problem.together),
        "least load": int((problem.min_load > 0).sum()),
        "budget": len(problem.budgets),
    }
    parts += [words.counted(count, kind) for kind, count in counts.items() if count]
    parts += [] if problem.unassigned is None else [f"{(problem.unassigned != np.inf).sum()} that may stay out"]
    parts += [] if problem.max_moves is None else [f"at most {words.counted(problem.max_moves, 'move')}"]
    return ", ".join([*parts, "maximising" if problem.maximize else "minimising"])


def _where(problem: Problem) -> str:
    premises, loads = premises_of(problem), conditions_of(problem).loads
    if problem.floor is not None:
        cells = f"{problem.floor['columns']} by {problem.floor['rows']} cells"
        return f"on a floor of {cells} with {words.counted(premises.places.count, 'rectangle')}"
    if premises.lengths is not None:
        return f"in a row of length {shown(sum(premises.lengths, Fraction(0)))}"
    noun = nouns(problem)
    locations = f"on {words.counted(problem.n_locations, noun['location'], noun['locations'])}"
    room = sum(loads.most[: problem.n_locations], Fraction(0))
    if (problem.sizes != 1).any() or room.denominator > 1:
        return f"of size {shown(sum(loads.sizes, Fraction(0)))} {locations} that hold {shown(room)}"
    return f"{locations} with {words.counted(int(room), 'place')}" if (problem.capacity != 1).any() else locations


def has_names(problem: Problem) -> bool:
    return bool(problem.facility_names or problem.location_names)
