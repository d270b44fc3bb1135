"""The JSON documents in a checkpoint. docs/checkpoints.md specifies them."""

import hashlib
import json
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

import numpy as np

from qapbnb.config import Config
from qapbnb.model import Model
from qapbnb.problem import Problem, Term, objective_of
from qapbnb.problem.rational import RationalMatrix, exact
from qapbnb.result import Progress
from qapbnb.search.state import Totals

Document = dict[str, Any]

_MATRICES = "flow", "distance", "linear"
_RULES = "near", "apart"
_PLAIN = "maximize", "fixed", "forbidden", "facility_names", "location_names", "notices"
_OF_ONE_COMMAND = {"workers", "time_limit", "node_limit", "gap", "memory_limit"}


def checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def as_json(value: Any, separators: tuple[str, str] = (",", ":")) -> str:
    """Arrays become lists a row at a time, since whole they would take ten times the memory of their text."""
    return json.dumps(value, separators=separators, default=lambda part: list(part) if part.ndim > 1 else part.tolist())


def fingerprint(model: Model) -> str:
    """Equal for problems that differ at most in their names, which is when their nodes mean the same."""
    A, B, C = model.exact
    matrices = [*A, *B, C, model.allowed, *model.rules.limits, *model.rules.spans]
    shared = [model.places] if (model.places != np.arange(model.n)).any() else []
    return checksum(as_json([model.facilities, str(model.unit), *matrices, *shared], (", ", ": ")))


def problem_document(problem: Problem) -> Document:
    objective = objective_of(problem)
    first, *others = (
        {"flow": _matrix_document(flow), "distance": _matrix_document(distance)}
        for flow, distance, _ in objective.products
    )
    return first | {
        "linear": _matrix_document(objective.linear),
        "terms": [
            matrices | {"weight": str(exact(term.weight)), "name": term.name}
            for matrices, term in zip(others, problem.terms, strict=True)
        ],
        **{kind: [(*rule[:2], str(rule.limit)) for rule in getattr(problem, kind)] for kind in _RULES},
        **{name: getattr(problem, name) for name in _PLAIN},
        "zones": list(problem.zones.items()),
        "capacity": problem.capacity.tolist(),
        "coordinates": None if problem.coordinates is None else problem.coordinates.tolist(),
    }


def problem_of(document: Document) -> Problem:
    """Version 1 lacks some of the fields."""
    terms = [
        Term(_matrix(**term["flow"]), _matrix(**term["distance"]), Fraction(term["weight"]), term["name"])
        for term in document.get("terms", ())
    ]
    rules = {kind: [(i, k, Fraction(limit)) for i, k, limit in document.get(kind, ())] for kind in _RULES}
    matrices = {name: _matrix(**document[name]) for name in _MATRICES}
    arguments: Document = document | matrices | rules | {"terms": terms, "zones": dict(document.get("zones", ()))}
    return Problem(**arguments)


def _matrix_document(matrix: RationalMatrix) -> Document:
    return {"unit": str(matrix.unit), "integers": matrix.narrow}


def _matrix(unit: str, integers: list[list[int]]) -> np.ndarray:
    factor = Fraction(unit)
    return np.array(integers, object) * (int(factor) if factor.denominator == 1 else factor)


def settings_document(config: Config) -> Document:
    """Only what the user changed, so that a later version's better defaults apply."""
    return config.model_dump(mode="json", exclude_defaults=True, exclude={"run": _OF_ONE_COMMAND})


def totals_document(totals: Totals) -> Document:
    return asdict(totals)


def totals_of(document: Document) -> Totals:
    return replace(Totals(**document), history=[Progress(**moment) for moment in document["history"]])
