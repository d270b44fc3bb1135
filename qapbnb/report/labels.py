"""A problem and its assignment in the user's names."""

from collections.abc import Sequence
from fractions import Fraction

from qapbnb.problem import Problem, conditions_of, premises_of
from qapbnb.problem.loads import shown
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


def describe(problem: Problem) -> str:
    parts = [f"{words.counted(problem.n_facilities, 'facility', 'facilities')} {_where(problem)}"]
    counts = {
        "term": len(problem.terms) + bool(problem.terms),
        "fixed pair": len(problem.fixed),
        "forbidden pair": len(problem.forbidden),
        "zone": len(problem.zones),
        "rule": len(problem.near) + len(problem.apart),
        "group": len(problem.together),
        "least load": int((problem.min_load > 0).sum()),
        "budget": len(problem.budgets),
    }
    parts += [words.counted(count, kind) for kind, count in counts.items() if count]
    parts += [] if problem.max_moves is None else [f"at most {words.counted(problem.max_moves, 'move')}"]
    return ", ".join([*parts, "maximising" if problem.maximize else "minimising"])


def _where(problem: Problem) -> str:
    premises, loads = premises_of(problem), conditions_of(problem).loads
    if problem.floor is not None:
        cells = f"{problem.floor['columns']} by {problem.floor['rows']} cells"
        return f"on a floor of {cells} with {words.counted(premises.places.count, 'rectangle')}"
    if premises.lengths is not None:
        return f"in a row of length {shown(sum(premises.lengths, Fraction(0)))}"
    locations, room = f"on {words.counted(problem.n_locations, 'location')}", sum(loads.most, Fraction(0))
    if (problem.sizes != 1).any() or room.denominator > 1:
        return f"of size {shown(sum(loads.sizes, Fraction(0)))} {locations} that hold {shown(room)}"
    return f"{locations} with {words.counted(int(room), 'place')}" if (problem.capacity != 1).any() else locations


def has_names(problem: Problem) -> bool:
    return bool(problem.facility_names or problem.location_names)
