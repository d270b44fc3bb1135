"""An exact replacement for scipy.optimize.quadratic_assignment."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qapbnb.api.result import Result
from qapbnb.errors import InputError
from qapbnb.problem import Problem
from qapbnb.problem.arrays import as_matrix
from qapbnb.report import words
from qapbnb.result import Progress, Status

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

QUIET_SECONDS = 60.0
_METHODS = ("faq", "2opt")
_HEURISTIC_OPTIONS = {"P0", "shuffle_input", "maxiter", "tol"}  # they steer a search that is not run here
_SOLVER_OPTIONS = {"workers", "time_limit", "node_limit", "gap", "memory_limit"}
_OPTIONS = {"maximize", "partial_match", "partial_guess", "rng", "config"} | _HEURISTIC_OPTIONS | _SOLVER_OPTIONS


def quadratic_assignment(
    A: Any, B: Any, method: str = "faq", options: Mapping[str, Any] | None = None
) -> "OptimizeResult":
    """Minimise trace(AᵀPBPᵀ) over permutation matrices P, with SciPy's arguments and result, but to proven optimality.

    Parameters
    ----------
    A, B : square matrices of one size
    method : "faq" or "2opt"
        It has no effect, like the options `P0`, `shuffle_input`, `maxiter` and `tol`, which steer SciPy's heuristics.
    options : dict, optional
        SciPy's `maximize`; `partial_match`, rows of (node of A, node of B) that are fixed; `partial_guess`, such rows
        to start from; and `rng`. Also `config`, `workers`, `time_limit`, `node_limit`, `gap` and `memory_limit`, as for
        `solve`. Give a `time_limit` above about 20 nodes: a call without a limit warns after a minute, and goes on.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `col_ind` is the node of B for each of A, `fun` its cost, and `nit` the number of ADMM iterations. There are
        also `bound`, `status`, `success` (true only if optimal), `message` and `nodes`.

    Raises
    ------
    InputError
        For bad arguments. It is a ValueError, as SciPy raises.

    Examples
    --------
    >>> result = quadratic_assignment([[0, 5, 2], [5, 0, 3], [2, 3, 0]], [[0, 8, 15], [8, 0, 13], [15, 13, 0]])
    >>> result.col_ind.tolist(), int(result.fun), result.success
    ([0, 1, 2], 218, True)
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    from qapbnb.api.request import checked, run_settings
    from qapbnb.api.solve import solve

    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise InputError(f"method must be 'faq' or '2opt', not {method!r}")
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    if unknown := [str(key) for key in options if key not in _OPTIONS]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=2)

    if getattr(A, "shape", None) == getattr(B, "shape", None) == (0, 0):
        _pairs(options, "partial_match", 0)
        result = Result(Status.OPTIMAL, 0, 0, 0.0, [], 0, 0, 0.0, 0.0, "There is nothing to assign.")
    else:
        problem = _problem(A, B, options)
        settings = {key: options[key] for key in _SOLVER_OPTIONS if key in options}
        config = checked(problem, options.get("config"), run_settings(seed=_seed(options.get("rng")), **settings))
        unlimited = config.run.time_limit is None and config.run.node_limit is None
        watch = _SlowCallWarning(OptimizeWarning) if unlimited else None
        result = solve(problem, config=config, initial=_initial(problem, options), on_progress=watch)
    return OptimizeResult(
        col_ind=np.array(result.permutation, np.intp),
        fun=_scalar(result.objective),
        nit=result.iterations,
        bound=_scalar(result.bound),
        status=result.status,
        success=result.status == Status.OPTIMAL,
        message=result.reason,
        nodes=result.nodes,
    )


class _SlowCallWarning:
    """SciPy's function returns at once, so its callers would take a long proof for a hang."""

    def __init__(self, category: type[Warning]) -> None:
        self._category, self._given = category, False

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= QUIET_SECONDS and progress.gap and not self._given:
            self._given = True
            message = (
                f"quadratic_assignment is still seeking a proof after {words.duration(progress.seconds)}, with a gap "
                f"of {words.percent(progress.gap)}. To get the best assignment by a certain time, set "
                'options={"time_limit": 60}.'
            )
            warnings.warn(message, self._category, stacklevel=1)


def _scalar(number: int | float | None) -> Any:
    """A NumPy scalar, as SciPy gives. An integer beyond 64 bits stays Python's, and so exact."""
    return np.array(number)[()]


def _problem(A: Any, B: Any, options: Mapping[str, Any]) -> Problem:
    flow, distance = _square(A, "A"), _square(B, "B")
    if flow.shape != distance.shape:
        raise InputError(
            "`A` and `B` matrices must be of equal size. "
            "For fewer facilities than locations, use qapbnb.solve(qapbnb.Problem(A, B))"
        )
    fixed = _pairs(options, "partial_match", len(flow))
    return Problem(flow, distance, maximize=bool(options.get("maximize")), fixed=fixed.items())


def _square(values: Any, what: str) -> np.ndarray:
    """By position, as in SciPy: a DataFrame's labels reorder nothing."""
    matrix = as_matrix([[values]] if np.isscalar(values) else values, what)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"`{what}` must be square")
    return matrix


def _pairs(options: Mapping[str, Any], key: str, n: int) -> dict[int, int]:
    if options.get(key) is None:
        return {}
    try:
        pairs = np.atleast_2d(np.array(options[key], float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"`{key}` must be an array of integers with two columns") from None
    if not pairs.size:
        return {}
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"`{key}` must have two columns and exactly two dimensions")
    if not np.isin(pairs, np.arange(n)).all():
        raise InputError(f"`{key}` entries must be whole, not negative, and less than number of nodes")
    if any(len(set(column)) < len(pairs) for column in pairs.T):
        raise InputError(f"`{key}` column entries must be unique")
    return dict(pairs.astype(int).tolist())


def _initial(problem: Problem, options: Mapping[str, Any]) -> list[int] | None:
    """The guess, completed to an assignment. Where it disagrees with `partial_match`, that wins."""
    guess, fixed = _pairs(options, "partial_guess", problem.n_locations), dict(problem.fixed)
    if not guess:
        return None
    placed = {i: j for i, j in guess.items() if j not in fixed.values()} | fixed
    free = iter(sorted(set(range(problem.n_locations)) - set(placed.values())))
    return [placed[i] if i in placed else next(free) for i in range(problem.n_facilities)]


def _seed(rng: Any) -> int | None:
    if rng is None:
        return None
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31 - 1))
    try:
        return int(np.random.default_rng(rng).integers(2**31 - 1))
    except (TypeError, ValueError) as error:
        raise InputError(f"`rng` must be a seed or a numpy.random.Generator: {error}") from None
