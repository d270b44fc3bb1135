"""`bound`: the relaxation at the root, with no tree."""

import threading
from collections.abc import Callable
from contextlib import closing, nullcontext

import numpy as np

from qapbnb.api.bound_result import BoundResult, WarmStart, paper_start
from qapbnb.api.request import FilePath, check_path, checked
from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.model import Model
from qapbnb.node.root_task import RootResult
from qapbnb.node.step import Step
from qapbnb.node.task import Solution
from qapbnb.problem import Problem, objective_of, premises_of
from qapbnb.result import BoundProgress
from qapbnb.search.context import RunContext
from qapbnb.search.limits import infeasible
from qapbnb.search.root import RELAXATIONS, RootDriver
from qapbnb.store.proof import ProofWriter


def bound(
    problem: Problem,
    relaxation: str = "dnn",
    *,
    tolerance: float | None = None,
    time_limit: float | str | None = None,
    config: Config | None = None,
    warm_start: WarmStart | None = None,
    proof: FilePath | None = None,
    on_progress: Callable[[BoundProgress], object] | None = None,
    stop: threading.Event | None = None,
) -> BoundResult:
    """Bound the optimum by a relaxation, with no branching, and round that to an assignment.

    The bound is checked in exact arithmetic, so it holds whether or not the iteration converged.

    Parameters
    ----------
    problem : Problem
    relaxation : {"dnn", "sdp", "cuts"}
        "dnn" is the doubly nonnegative relaxation, "sdp" drops its Y ≥ 0, and "cuts" adds triangle inequalities.
    tolerance : float, optional
        The residual at which to stop: 1e-4 by default, or 2e-5 for "sdp".
    time_limit : float or str, optional
        Seconds, or text such as "10m".
    config : Config, optional
        Other settings. The two keywords above take the place of theirs.
    warm_start : BoundResult or (R, Y, Z), optional
        An earlier result for a problem of this shape, to start from.
    proof : path, optional
        A file in which to prove the bound, for `verify`.
    on_progress : callable, optional
        Is given an object with `seconds`, `iterations`, `bound` and `residual` for each certified bound.
    stop : threading.Event, optional
        Setting it ends the run with the bound so far.

    Returns
    -------
    BoundResult

    References
    ----------
    Oliveira, Wolkowicz and Xu, "ADMM for the SDP relaxation of the QAP", 2018.
    """
    config = checked(problem, config, {"bound.tolerance": tolerance, "run.time_limit": time_limit})
    return bound_in(RunContext(problem, config, stop), relaxation, warm_start, proof, on_progress)


def bound_in(
    context: RunContext,
    relaxation: str,
    warm_start: WarmStart | None,
    proof: FilePath | None,
    on_progress: Callable[[BoundProgress], object] | None,
) -> BoundResult:
    if not isinstance(relaxation, str) or relaxation not in RELAXATIONS:
        raise InputError(f"relaxation must be sdp, dnn or cuts, not {relaxation!r}")
    check_path("proof", proof)
    # R, Y and Z are those of the paper's square, if there is one. It knows no groups, which a clash may rest on.
    context.prefers_padding = not context.infeasibility
    # Without Y ≥ 0, classes would weaken the bound. And only on the padded square can Y be spread over their members.
    if relaxation == "sdp" or context.config.bound.reading == "box" or context.model.seats is None:
        context.model = context.model.without_classes()
    model = context.model
    with nullcontext() if proof is None else closing(ProofWriter.create(proof, model)) as writer:
        if context.infeasibility or not (state := context.root_state()).nodes:
            if writer:
                writer.infeasible()
            reason = (context.infeasibility or infeasible()).reason
            return BoundResult("infeasible", reason, None, None, None, None, 0, None, 0.0)
        root = state.nodes[0].unpacked(model.shape)
        start = paper_start(warm_start, model, root.live, with_cuts=relaxation == "cuts")
        driver = RootDriver(context, root, state.solutions[0], relaxation, start, on_progress)
        if model.is_sparse:
            status, reason, found = driver.run_alone()
        else:
            with context.started_workers(1, inline=True) as workers:  # its matrices are too large to send back
                status, reason, found = driver.run(workers)
        if writer:
            _prove(writer, model, root.live, driver.rounded(found.value), found)
        return _for_user(context, status, reason, driver.rounded(found.value), found)


def _solution(model: Model, found: RootResult) -> Solution | None:
    if found.places is None or (cost := model.cost(found.places)) >= model.ceiling:
        return None
    return Solution(cost, found.places)


def _prove(writer: ProofWriter, model: Model, live: np.ndarray, bound: int, found: RootResult) -> None:
    """The root is the proof's only leaf."""
    if solution := _solution(model, found):
        writer.solution(solution)
    no_generators = np.zeros((0, 0), np.int64)
    writer.record(0, (), Step(bound, found.reason, bound, np.zeros_like(live), no_generators, None))
    if bound >= model.ceiling:
        writer.infeasible()
    writer.close(bound if bound < model.ceiling else None)


def _for_user(context: RunContext, status: str, reason: str, bound: int, found: RootResult) -> BoundResult:
    model, objective, seconds = context.model, objective_of(context.problem), context.limits.seconds
    if found.places is None:
        return BoundResult(status, reason, None, None, None, None, found.iterations, None, seconds)
    solution, premises = _solution(model, found), premises_of(context.problem)
    assignment = model.assignment(solution.places) if solution else None
    return BoundResult(
        status,
        reason,
        bound=(objective.number if solution and bound == solution.cost else objective.bound)(bound * model.unit),
        dual_value=objective.float_bound(found.value * model.unit),
        objective=objective.number(solution.cost * model.unit) if solution else None,
        permutation=premises.permutation(assignment) if assignment else None,
        shapes=premises.shapes(assignment) if assignment else None,
        iterations=found.iterations,
        residual=found.residual,
        seconds=seconds,
        _last=found.last,
    )
