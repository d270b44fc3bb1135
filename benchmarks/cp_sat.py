"""CP-SAT (OR-Tools) as a peer: on pairs of facility and location, or on intervals for floors and rows."""

import itertools
import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

import qapbnb
from benchmarks import harness
from qapbnb.model import Model
from qapbnb.problem import premises_of


class PeerRange(NamedTuple):
    """What it leaves for the optimum. There is no `objective` if it found no assignment."""

    seconds: float
    bound: float
    objective: float | None


def cp_sat(problem: qapbnb.Problem, cap: float) -> PeerRange:
    """In a process of its own, since OR-Tools' HiGHS clashes with highspy's. The cap leaves out building the model."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_solved, problem, cap).result()


def _solved(problem: qapbnb.Problem, cap: float) -> PeerRange:
    from ortools.sat.python import cp_model

    start, model = time.perf_counter(), cp_model.CpModel()
    state = _in_a_row if problem.lengths is not None else _on_a_floor if problem.floor else _in_locations
    unit = state(model, problem)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = harness.WORKERS, cap
    if (status := solver.solve(model)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN):
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    bound, objective = (float(round(end) * unit) for end in (solver.best_objective_bound, solver.objective_value))
    return PeerRange(time.perf_counter() - start, bound, None if status == cp_model.UNKNOWN else objective)


def _weighted(variables: Any, weights: Any) -> Any:
    from ortools.sat.python.cp_model import LinearExpr

    return LinearExpr.weighted_sum(np.ravel(variables).tolist(), np.ravel(weights).tolist())


def _in_locations(model: Any, problem: qapbnb.Problem) -> Fraction:
    """Two facilities' cost is linear once one is placed. Returns the objective's unit, as the next two do."""
    ours = Model.of(problem)
    (m, n), (A, B, _), (limits, spans), resources = ours.shape, ours.exact[:3], ours.rules, ours.exact_resources
    assert not resources.least.any()
    x = np.array([[model.new_bool_var("") for _ in range(n)] for _ in range(m)])
    for row in x:
        model.add_exactly_one(row.tolist())
    for column, most in zip(x.T, resources.most.tolist(), strict=True):
        model.add(_weighted(column, resources.sizes) <= most)
    for amounts, limit in zip(resources.amounts, resources.limits.tolist(), strict=True):
        model.add(_weighted(x, amounts) <= limit)
    model.add_bool_and([~pair for pair in x[~ours.allowed]])
    costs = [_weighted(x, ours.exact.linear)]
    for i, k in itertools.combinations(range(m), 2):
        for j, clashing in enumerate((spans > limits[:, i, k, None, None]).any(axis=0)):
            if clashing.any():
                model.add_at_most_one([x[i, j], *x[k, clashing]])
        together = np.tensordot(A[:, i, k], B, 1) + np.tensordot(A[:, k, i], B, 1).T
        if together.any():
            possible = together[~np.diag(~resources.shared)]
            costs.append(model.new_int_var(int(possible.min()), int(possible.max()), ""))
            for j, row in enumerate(together):
                model.add(costs[-1] == _weighted(x[k], row)).only_enforce_if(x[i, j])
    model.minimize(sum(costs))
    return ours.unit


def _on_a_floor(model: Any, problem: qapbnb.Problem) -> Fraction:
    """Rectangles that do not overlap. The cells are 1×1, and the flows whole."""
    rectangles, axes = np.array(premises_of(problem).rectangles), ([], [])
    longest = int((rectangles[:, :2] + rectangles[:, 2:]).max())
    for allowed in Model.of(problem).allowed:
        corner_and_sides = [model.new_int_var(0, longest, "") for _ in range(4)]
        model.add_allowed_assignments(corner_and_sides, rectangles[allowed].tolist())
        for axis, intervals in enumerate(axes):
            intervals.append(model.new_interval_var(*corner_and_sides[axis::2], model.new_int_var(0, longest, ""), ""))
    model.add_no_overlap_2d(*axes)
    return _between_centres(model, problem.flow, axes, longest, lambda i, k: 2)


def _in_a_row(model: Any, problem: qapbnb.Problem) -> Fraction:
    """Intervals that fill the row. The lengths and flows are whole."""
    lengths = [int(length) for length in problem.lengths]
    starts = [model.new_int_var(0, sum(lengths) - length, "") for length in lengths]
    intervals = [model.new_fixed_size_interval_var(*each, "") for each in zip(starts, lengths, strict=True)]
    model.add_no_overlap(intervals)
    return _between_centres(model, problem.flow, [intervals], sum(lengths), lambda i, k: lengths[i] + lengths[k])


def _between_centres(model: Any, flow: np.ndarray, axes: Sequence[list[Any]], longest: int, least: Any) -> Fraction:
    """Manhattan distances, doubled so that they are whole. `least(i, k)` is the least that one can be."""
    costs, weights = [], np.triu(flow + flow.T, 1)
    for i, k in np.argwhere(weights).tolist():
        gaps = [model.new_int_var(0, 2 * longest, "") for _ in axes]
        for gap, intervals in zip(gaps, axes, strict=True):
            one, other = (2 * intervals[each].start_expr() + intervals[each].size_expr() for each in (i, k))
            model.add_abs_equality(gap, one - other)
        model.add(sum(gaps) >= least(i, k))
        costs.append(int(weights[i, k]) * sum(gaps))
    model.minimize(sum(costs))
    return Fraction(1, 2)
