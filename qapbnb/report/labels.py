"""A problem and its assignment in the user's names."""

from collections.abc import Sequence

from qapbnb.problem import Problem, conditions_of, premises_of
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
    facilities = words.counted(problem.n_facilities, "facility", "facilities")
    parts = [f"{facilities} on {words.counted(problem.n_locations, 'location')}"]
    if (problem.capacity != 1).any():
        parts[0] += f" with {words.counted(sum(problem.capacity.tolist()), 'place')}"
    counts = {
        "term": len(problem.terms) + bool(problem.terms),
        "fixed pair": len(problem.fixed),
        "forbidden pair": len(problem.forbidden),
        "zone": len(problem.zones),
        "rule": len(problem.near) + len(problem.apart),
    }
    parts += [words.counted(count, kind) for kind, count in counts.items() if count]
    return ", ".join([*parts, "maximising" if problem.maximize else "minimising"])


def has_names(problem: Problem) -> bool:
    return bool(problem.facility_names or problem.location_names)
