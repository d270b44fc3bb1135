"""The JSON documents in a checkpoint. docs/checkpoints.md specifies them."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.config import Config
from qapbnb.model import Model
from qapbnb.problem import Budget, Problem, Term, objective_of
from qapbnb.problem.rational import RationalMatrix, exact
from qapbnb.problem.sparse import entries, from_entries, is_sparse
from qapbnb.problem.statement import arguments_of
from qapbnb.result import Progress
from qapbnb.search.state import Totals

Document = dict[str, Any]

_MATRICES = "flow", "distance", "linear"
_RULES = "near", "apart"
_PLAIN = "maximize", "fixed", "forbidden", "facility_names", "location_names", "notices"
_AMOUNTS = {"capacity": None, "sizes": 1, "min_load": 0, "lengths": None}  # with the value that says nothing
_IF_GIVEN = "together", "allow_empty", "title", "unit", "words", "groups"
_LIMITS = "at_least", "at_most"
_OF_ONE_COMMAND = {"workers", "time_limit", "node_limit", "gap", "memory_limit"}


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def as_json(value: Any, separators: tuple[str, str] = (",", ":")) -> str:
    """Arrays become lists a row at a time, since whole they would take ten times the memory of their text."""
    return json.dumps(value, separators=separators, default=lambda part: list(part) if part.ndim > 1 else part.tolist())


def fingerprint(model: Model) -> str:
    """Equal for problems that differ at most in their names, which is when their nodes mean the same."""
    users = [model.groups] if model.seats is None else [model.seats]
    users *= bool((users[0] != np.arange(len(users[0]))).any())
    return checksum(as_json([len(model.groups), str(model.unit), *model.arrays, *users], (", ", ": ")))


def problem_document(problem: Problem) -> Document:
    """The arguments of `Problem`. Those that came after version 2 are left out where they say nothing."""
    objective, arguments = objective_of(problem), arguments_of(problem)
    has_distances, n = "distance" in arguments, problem.n_locations
    first, *others = (
        {"flow": _matrix_document(flow)} | ({"distance": _matrix_document(distance, n, n)} if has_distances else {})
        for flow, distance, _ in objective.products
    )
    by_location = has_distances and objective.out is None
    document = first | {
        "linear": _matrix_document(objective.linear if by_location else RationalMatrix.of(problem.linear)),
        "terms": [
            matrices | {"weight": str(exact(term.weight)), "name": term.name}
            for matrices, term in zip(others, problem.terms, strict=True)
        ],
        **{kind: [(*rule[:2], str(rule.limit)) for rule in getattr(problem, kind)] for kind in _RULES},
        **{name: arguments[name] for name in _PLAIN if name in arguments},
        "zones": list(problem.zones.items()),
        "coordinates": arguments.get("coordinates"),
    }
    for name, default in _AMOUNTS.items():
        if arguments.get(name) is not None and (arguments[name] != default).any():
            document[name] = [*map(_number_document, arguments[name].tolist())]
    document |= {name: arguments[name] for name in _IF_GIVEN if arguments.get(name)}
    if problem.budgets:
        document["budgets"] = [
            {"amounts": _matrix_document(RationalMatrix.of(budget.amounts)), "name": budget.name}
            | {name: _number_document(getattr(budget, name)) for name in _LIMITS}
            for budget in problem.budgets
        ]
    if problem.pair_costs is not None:
        index, costs = problem.pair_costs[:, :4].astype(np.int64), problem.pair_costs[:, 4]
        document["pair_costs"] = {"pairs": index, **_costs_document(costs)}
    if problem.unassigned is not None:
        document["unassigned"] = _costs_document(problem.unassigned)
    if problem.max_moves is not None:
        document |= {"current": problem.current, "max_moves": problem.max_moves}
    if problem.floor is not None:
        document |= {
            "floor": problem.floor | {"cell": [*map(_number_document, problem.floor["cell"])]},
            "shapes": list(arguments["shapes"].items()),
            "areas": [(i, _number_document(area)) for i, area in arguments["areas"].items()],
            "max_aspect": _number_document(problem.max_aspect),
            "turn": problem.turn,
            "metric": problem.metric,
        }
    return document


def problem_of(document: Document) -> Problem:
    """Earlier versions lack some of the fields."""
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(_MATRICES, lambda matrix: _matrix(**matrix)),
        **dict.fromkeys(_RULES, lambda rules: [(i, k, Fraction(limit)) for i, k, limit in rules]),
        **dict.fromkeys(_AMOUNTS, lambda amounts: [*map(Fraction, amounts)]),
        **dict.fromkeys(("zones", "shapes"), dict),
        "terms": lambda terms: [*map(_term, terms)],
        "budgets": lambda budgets: [*map(_budget, budgets)],
        "pair_costs": lambda costs: np.column_stack([costs["pairs"], _costs(costs)]),
        "unassigned": _costs,
        "floor": lambda floor: floor | {"cell": [*map(Fraction, floor["cell"])]},
        "areas": lambda areas: {i: Fraction(area) for i, area in areas},
        "max_aspect": Fraction,
    }
    return Problem(**{name: readers[name](value) if name in readers else value for name, value in document.items()})


def _term(document: Document) -> Term:
    distance = _matrix(**document["distance"]) if "distance" in document else None
    return Term(_matrix(**document["flow"]), distance, Fraction(document["weight"]), document["name"])


def _budget(document: Document) -> Budget:
    at_least, at_most = (None if document[name] is None else Fraction(document[name]) for name in _LIMITS)
    return Budget(_matrix(**document["amounts"]), at_least, at_most, document["name"])


def _number_document(number: Any) -> int | str | None:
    """A whole number as it is, and any other as a fraction in text."""
    if number is None:
        return None
    return int(number) if number % 1 == 0 else str(exact(number))


def _costs_document(costs: np.ndarray) -> Document:
    infinite = (costs == np.inf) | (costs == -np.inf)
    return _matrix_document(RationalMatrix.of(np.where(infinite, 0, costs))) | {"infinite": np.flatnonzero(infinite)}


def _costs(document: Document) -> np.ndarray:
    costs = _matrix(document["unit"], document["integers"])
    costs[document["infinite"]] = np.inf
    return costs


def _matrix_document(matrix: RationalMatrix, *shape: int) -> Document:
    """Of so many rows and columns, or of all."""
    if is_sparse(matrix.narrow):
        rows, columns, integers = entries(matrix.narrow)
        listed = {"size": len(matrix.narrow), "rows": rows, "columns": columns}
        return {"unit": str(matrix.unit), "integers": integers} | listed
    return {"unit": str(matrix.unit), "integers": matrix.narrow[tuple(map(slice, shape))] if shape else matrix.narrow}


def _matrix(unit: str, integers: list[Any], size: int = 0, rows: Any = (), columns: Any = ()) -> np.ndarray:
    factor = Fraction(unit)
    values = np.array(integers, object) * (int(factor) if factor.denominator == 1 else factor)
    return from_entries((size, size), (rows, columns), values) if size else values


def settings_document(config: Config) -> Document:
    """Only what the user changed, so that a later version's better defaults apply."""
    return config.model_dump(mode="json", exclude_defaults=True, exclude={"run": _OF_ONE_COMMAND})


def totals_document(totals: Totals) -> Document:
    return asdict(totals)


def totals_of(document: Document) -> Totals:
    return replace(Totals(**document), history=[Progress(**moment) for moment in document["history"]])
