"""An exact solver for the quadratic assignment problem.

The names in `__all__` are the whole public interface. Each is imported when first used, so that `import qapbnb`
and `qapbnb --help` load no numerical library.
"""

import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qapbnb.api.bound import bound
    from qapbnb.api.bound_result import BoundResult
    from qapbnb.api.estimate import estimate
    from qapbnb.api.result import Result
    from qapbnb.api.solve import resume, solve
    from qapbnb.checker import Verdict, verify
    from qapbnb.config import Config
    from qapbnb.errors import InputError, RunError
    from qapbnb.formats import read
    from qapbnb.frontends.graphs import GraphMatch, graph_edit_distance, match_graphs
    from qapbnb.frontends.scipy_compat import quadratic_assignment
    from qapbnb.problem import Budget, Problem, Term
    from qapbnb.result import Estimate, Progress, Status

__version__ = "0.2.0"

__all__ = [
    "BoundResult",
    "Budget",
    "Config",
    "Estimate",
    "GraphMatch",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "RunError",
    "Status",
    "Term",
    "Verdict",
    "bound",
    "estimate",
    "graph_edit_distance",
    "match_graphs",
    "quadratic_assignment",
    "read",
    "resume",
    "solve",
    "verify",
]

_EXPORTS = {
    "api.solve": ("resume", "solve"),
    "checker": ("Verdict", "verify"),
    "config": ("Config",),
    "errors": ("InputError", "RunError"),
    "formats": ("read",),
    "problem": ("Budget", "Problem", "Term"),
    "api.result": ("Result",),
    "result": ("Estimate", "Progress", "Status"),
    "api.bound": ("bound",),
    "api.bound_result": ("BoundResult",),
    "frontends.scipy_compat": ("quadratic_assignment",),
    "frontends.graphs": ("GraphMatch", "graph_edit_distance", "match_graphs"),
    "api.estimate": ("estimate",),
}

# Without a handler, logging would print our warnings in programs that never asked for them.
logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:  # type checkers would take it to mean that every name exists

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
