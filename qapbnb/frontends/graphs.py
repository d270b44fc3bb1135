"""An exact replacement for networkx.graph_edit_distance, and the match behind it."""

import math
import threading
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qapbnb.api.request import checked
from qapbnb.api.solve import solve
from qapbnb.config import Config
from qapbnb.config.run import RunSettings
from qapbnb.errors import InputError
from qapbnb.frontends.edit_costs import CostFunction
from qapbnb.frontends.edit_problem import EditProblem
from qapbnb.problem import objective_of
from qapbnb.result import Progress, Status


@dataclass(frozen=True)
class GraphMatch:
    """The distance and the mapping are None if no path of finite cost was found, and the bound too if there is none."""

    distance: float | None
    bound: float | None
    status: Status
    mapping: dict[Hashable, Hashable | None] | None  # from each node of G1 to one of G2, or to None if it is deleted


def graph_edit_distance(
    G1: Any,
    G2: Any,
    node_match: CostFunction = None,
    edge_match: CostFunction = None,
    node_subst_cost: CostFunction = None,
    node_del_cost: CostFunction = None,
    node_ins_cost: CostFunction = None,
    edge_subst_cost: CostFunction = None,
    edge_del_cost: CostFunction = None,
    edge_ins_cost: CostFunction = None,
    roots: tuple[Hashable, Hashable] | None = None,
    upper_bound: float | None = None,
    timeout: float | None = None,
) -> float | None:
    """The least cost of the edits that turn G1 into G2, with networkx's arguments and result.

    It is None if it lies above `upper_bound`. After `timeout` seconds it is the least found so far, and only
    `match_graphs` tells whether that is proved.
    """
    edits = _edit_problem(locals())
    if timeout is not None and timeout <= 0:
        from networkx import NetworkXError

        raise NetworkXError(f"timeout must be greater than 0, not {timeout}")
    ceiling = math.inf if upper_bound is None else upper_bound
    time_limit = None if timeout == math.inf else timeout
    distance = _match(edits, None, {"run.time_limit": time_limit}, ceiling).distance
    return None if distance is None or distance > ceiling else distance


def match_graphs(
    G1: Any,
    G2: Any,
    node_match: CostFunction = None,
    edge_match: CostFunction = None,
    node_subst_cost: CostFunction = None,
    node_del_cost: CostFunction = None,
    node_ins_cost: CostFunction = None,
    edge_subst_cost: CostFunction = None,
    edge_del_cost: CostFunction = None,
    edge_ins_cost: CostFunction = None,
    roots: tuple[Hashable, Hashable] | None = None,
    *,
    config: Config | None = None,
    workers: int | None = None,
    time_limit: float | str | None = None,
    node_limit: int | None = None,
    gap: float | str | None = None,
    memory_limit: int | str | None = None,
    seed: int | None = None,
) -> GraphMatch:
    """The edit distance with its mapping, a bound and a status: `graph_edit_distance`'s costs, and `solve`'s limits."""
    given = dict(locals())
    settings = {f"run.{name}": value for name, value in given.items() if name in RunSettings.model_fields}
    return _match(_edit_problem(given), config, settings, math.inf)


def _edit_problem(given: dict[str, Any]) -> EditProblem:
    G1, G2, roots = given["G1"], given["G2"], given["roots"]
    for name in "G1", "G2":
        if not hasattr(given[name], "is_directed"):
            raise InputError(f"{name} must be a networkx graph, not {type(given[name]).__name__}")
    if G1.is_directed() != G2.is_directed():
        raise InputError("one graph is directed and the other is not; see their to_directed and to_undirected")
    if roots and not (isinstance(roots, tuple | list) and len(roots) == 2):
        raise InputError(f"roots must be a node of G1 and a node of G2, not {roots!r:.40}")
    for name, root in zip(("G1", "G2"), roots or (), strict=False):
        if root not in given[name]:
            from networkx import NodeNotFound

            raise NodeNotFound(f"the root {root!r:.40} is not in {name}")
    return EditProblem(G1, G2, given, roots)


def _match(edits: EditProblem, config: Config | None, settings: dict[str, object], ceiling: float) -> GraphMatch:
    """The search may end once the distance is known to lie above `ceiling`."""
    if (problem := edits.problem) is None:
        return _graph_match(edits, Status.OPTIMAL, [], edits.distance(0), edits.distance(0))
    config, enough = checked(problem, config, settings), threading.Event()
    gap = config.run.gap

    # The solver's costs differ from distances by a constant, so its own gap would mean nothing to the caller.
    def watch(progress: Progress) -> None:
        bound = edits.distance(Fraction(progress.bound))
        if bound > edits.most_finite or float(bound) > ceiling:
            enough.set()
        elif gap and progress.objective is not None:
            best = edits.distance(Fraction(progress.objective))
            if best <= edits.most_finite and best - bound <= gap * max(abs(best), abs(bound)):
                enough.set()

    result = solve(problem, config=config, gap=0, on_progress=watch, stop=enough)
    assert result.permutation is not None and result.bound is not None  # there are no rules, and enough dummies
    distance = edits.distance(objective_of(problem).exact_cost(result.permutation))
    bound = distance if result.status == Status.OPTIMAL else edits.distance(Fraction(result.bound))
    status = Status.GAP_REACHED if result.status == Status.INTERRUPTED else result.status
    return _graph_match(edits, status, result.permutation, distance, bound)


def _graph_match(
    edits: EditProblem, status: Status, permutation: list[int], distance: Fraction, bound: Fraction
) -> GraphMatch:
    if bound > edits.most_finite:
        return GraphMatch(None, None, Status.INFEASIBLE, None)
    if bound == distance:
        return GraphMatch(float(distance), float(distance), Status.OPTIMAL, edits.mapping(permutation))
    below = float(bound) if float(bound) <= bound else math.nextafter(bound, -math.inf)
    if distance > edits.most_finite:
        return GraphMatch(None, below, status, None)
    return GraphMatch(float(distance), below, status, edits.mapping(permutation))
