"""The flow × distance products of a problem, matched to each other by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.problem.arrays import MAX_FACILITIES, as_number, check_flows, check_size
from qapbnb.problem.names import NamedMatrix, Names, as_names, suggestion, tidy
from qapbnb.problem.sparse import entries, from_entries, is_sparse, is_too_large_for_dense

MAX_TERMS = 256
MAX_TERM_ENTRIES = 16_000_000  # terms × places²
FIRST_NAME, PAIRS_NAME, LINEAR_NAME = "flow", "pair costs", "linear"


@dataclass(frozen=True, eq=False)
class Term:
    """One more cost, weight · Σ flow[i,k]·distance[p(i),p(k)], for the `terms` of `Problem` or `read`.

    Parameters
    ----------
    flow : matrix
        Between facilities. With labels it may leave some out, or bring new ones. For `read` it may be a file.
    distance : matrix, optional
        Between locations, or for `read` a file. By default the problem's own.
    weight : number, optional
        It may be negative or fractional.
    name : str, optional
        Its key in `Problem.costs`, and its row in reports. By default "term 2", "term 3" and so on.
    metric : str, optional
        Only for `read`: how the points in the distance file become distances, as "euclidean".

    Examples
    --------
    >>> from qapbnb import Problem
    >>> noise = Term([[0, 1], [0, 0]], weight=-2, name="noise")
    >>> Problem([[0, 5], [0, 0]], [[0, 3], [3, 0]], terms=[noise]).costs([0, 1])
    {'flow': 15, 'noise': -6, 'linear': 0}
    """

    flow: Any
    distance: Any = None
    weight: Any = 1
    name: str | None = None
    metric: str | None = field(default=None, kw_only=True)


def as_terms(flow: Any, distance: Any, others: Any, setting: str | None = None) -> list[Term]:
    """All terms, the first too, each with a name, a plain weight and two square NamedMatrix.

    A `setting`, such as "on a floor", makes the distances of all terms later on, so here they have a stand-in.
    """
    distance = [[0]] if setting else distance
    others = [others] if isinstance(others, Term) else () if others is None else others
    if not isinstance(others, Iterable):
        raise InputError(f"terms must be a list of qapbnb.Term, not {type(others).__name__}")
    others = list(islice(others, MAX_TERMS))  # one too many, with the first
    flow = NamedMatrix.of(flow, "flow", is_flow=True).square()
    first = Term(flow, NamedMatrix.of(distance, "distance").square(), 1, FIRST_NAME)
    check_terms(1 + len(others), len(first.distance.values))
    terms = [first]
    for number, term in enumerate(others, 2):
        if not isinstance(term, Term):
            raise InputError(f"terms must be a list of qapbnb.Term, but holds a {type(term).__name__}")
        if setting and not (term.distance is None and term.metric is None):
            raise InputError(f"{setting}, all terms have the same distances, but term {number} brings its own")
        terms.append(_checked(term, number, first.distance))
    as_names([*(term.name for term in terms), LINEAR_NAME], len(terms) + 1, "terms")
    return terms


def most_terms(places: int) -> int:
    return min(MAX_TERMS, MAX_TERM_ENTRIES // places**2)


def check_terms(count: int, places: int) -> None:
    if count > (most := most_terms(places)):
        raise InputError(f"there are more than {most} terms, which is the limit for {places:,} places")


def _checked(term: Term, number: int, first_distance: NamedMatrix) -> Term:
    name = f"term {number}" if term.name is None else str(term.name)
    what = name if term.name is None else f"the term {name!r}"
    if term.metric is not None:
        raise InputError(f"{what}: a metric is for qapbnb.read, and applies to a file")
    try:
        weight = as_number(term.weight)
    except InputError as error:
        raise InputError(f"the weight of {what} {error}") from None
    flow = NamedMatrix.of(term.flow, f"the flow of {what}", is_flow=True).square()
    distance = NamedMatrix.of(first_distance if term.distance is None else term.distance, f"the distance of {what}")
    return Term(flow, distance.square(), weight, name)


def matched(
    terms: list[Term], facility_names: Sequence[str] | None, location_names: Sequence[str] | None
) -> tuple[list[Term], Names | None, Names | None, list[str]]:
    """The terms as plain arrays in one order; the names of facilities and locations; and what users should know."""
    flows, distances = [term.flow for term in terms], [term.distance for term in terms]
    flows[0] = _named(flows[0], facility_names, "facility_names")
    distances[0] = _named(distances[0], location_names, "location_names")
    facilities, notices = _all_facilities(flows)
    count = len(facilities or flows[0].values)
    check_size(count, "the facilities of all terms", MAX_FACILITIES)
    if is_too_large_for_dense(count):
        check_flows(sum(map(_count_of_flows, flows)), "the flow" if len(flows) == 1 else "the flows of all terms")
    locations = next((distance.rows for distance in distances if distance.rows), None)
    shape = distances[0].values.shape
    plain = [
        replace(term, flow=_spread(flow, facilities, count), distance=_ordered(distance, locations, shape))
        for term, flow, distance in zip(terms, flows, distances, strict=True)
    ]
    return plain, facilities, locations, notices


def _named(matrix: NamedMatrix, given: Sequence[str] | None, what: str) -> NamedMatrix:
    if given is None:
        return matrix
    names = as_names(given, len(matrix.values), what)
    if matrix.rows not in (None, names):
        raise InputError(f"{what} differ from the labels of {matrix.source}; give only one of them")
    return replace(matrix, rows=names, columns=names)


def _all_facilities(flows: list[NamedMatrix]) -> tuple[Names | None, list[str]]:
    """In the order of their first mention. A late one may be a slip of the pen, so it is pointed out."""
    names: dict[str, str] = {}
    notices = []
    for flow in flows:
        new = [name for name in flow.rows or () if tidy(name) not in names]
        if names and new:
            others = f" and {len(new) - 1} more" if len(new) > 1 else ""
            notices.append(
                f"{flow.source} adds the facility {new[0]!r}{suggestion(new[0], names.values())}{others}, "
                "which no earlier term has."
            )
        names |= {tidy(name): name for name in new}
    return tuple(names.values()) or None, notices


def _spread(flow: NamedMatrix, facilities: Names | None, count: int) -> np.ndarray:
    """A facility that a term leaves out has no flow in it. Only names can tell which one that is."""
    if flow.rows is None or facilities is None:
        if len(flow.values) != count:
            raise InputError(f"{flow.source} has no names, so it must be {count}×{count} like the other flows")
        places = np.arange(count)
    else:
        position = {tidy(name): i for i, name in enumerate(facilities)}
        places = np.array([position[tidy(name)] for name in flow.rows])
    if np.array_equal(places, np.arange(count)) and is_sparse(flow.values) == is_too_large_for_dense(count):
        return flow.values
    i, k, amounts = entries(flow.values)
    return from_entries((count, count), (places[i], places[k]), amounts)


def _count_of_flows(flow: NamedMatrix) -> int:
    return int((flow.values != 0).sum())


def _ordered(distance: NamedMatrix, locations: Names | None, shape: tuple[int, int]) -> np.ndarray:
    values = distance.values
    if distance.rows and locations:
        order = distance.order(distance.rows, locations, "row", "location")
        values = values[np.ix_(order, order)]
    if values.shape != shape:
        raise InputError(f"{distance.source} has {len(values)} locations, and the first distance has {shape[0]}")
    return values
