"""An exact replacement for networkx.graph_edit_distance, and the match behind it."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from qapbnb.api.request import SearchRequest, checked, run_settings
from qapbnb.api.solve import solve_in
from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.frontends.edit_costs import FORBIDDING, CostFunction, EditFunctions
from qapbnb.frontends.edit_path import Edit, Side
from qapbnb.frontends.edit_problem import EditProblem
from qapbnb.problem import conditions_of, objective_of
from qapbnb.problem.rational import exact
from qapbnb.result import Progress, Status
from qapbnb.search.context import RunContext


@dataclass(frozen=True)
class GraphMatch:
    """What `match_graphs` found.

    Attributes
    ----------
    distance : float or None
        The cost of the best edit path found. None, like the mapping, if none of finite cost was.
    bound : float or None
        No path costs less. None if every path has an infinite cost.
    status : Status
        "optimal" if the distance is proved, "infeasible" if there is no path, or else the limit that was reached.
    mapping : dict or None
        From each node of G1 to one of G2, or to None if it is deleted. The other nodes of G2 are inserted.
    edits : list or None
        The whole path: each has an `operation`, which is "substitute", "delete" or "insert", the `kind` "node" or
        "edge", the `first` and the `second` graph's node or edge, or None, and a `cost`.
    """

    distance: float | None
    bound: float | None
    status: Status
    mapping: dict[Hashable, Hashable | None] | None
    edits: list[Edit] | None = field(default=None, repr=False, compare=False)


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

    Parameters
    ----------
    G1, G2 : networkx graphs
        Both directed or both undirected. They may have self-loops and parallel edges.
    node_match, edge_match : callable, optional
        Is given two attribute dicts, that of G1 first, and says whether they are equal. A substitution then costs 0,
        and otherwise 1. By default all are equal.
    node_subst_cost, edge_subst_cost : callable, optional
        Is given the same, and returns the cost of the substitution. It takes the place of the match.
    node_del_cost, edge_del_cost, node_ins_cost, edge_ins_cost : callable, optional
        Is given one attribute dict, and returns the cost of deleting it from G1, or of inserting it from G2: 1 by
        default. Any cost may be negative, and an infinite one forbids its edit.
    roots : (node of G1, node of G2), optional
        Two nodes that must be matched.
    upper_bound : float, optional
        The greatest distance that is of interest.
    timeout : float, optional
        Seconds, after which the result is the least cost found. Only `match_graphs` tells whether that is proved.

    Returns
    -------
    float or None
        None if the distance lies above `upper_bound`, or every path has an infinite cost.

    Raises
    ------
    InputError
        For bad arguments. As in networkx, a missing root raises NodeNotFound, and a timeout ≤ 0 NetworkXError.

    Examples
    --------
    >>> import networkx as nx
    >>> graph_edit_distance(nx.cycle_graph(6), nx.wheel_graph(7))
    7.0
    """
    start = time.monotonic()
    on_nodes = EditFunctions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    on_edges = EditFunctions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    if timeout is not None and timeout <= 0:
        from networkx import NetworkXError

        raise NetworkXError(f"timeout must be greater than 0, not {timeout}")
    edits = _edit_problem(G1, G2, on_nodes, on_edges, roots)
    ceiling = math.inf if upper_bound is None else upper_bound
    if abs(ceiling) < FORBIDDING:
        ceiling += edits.rounding_error(ceiling)
    settings = run_settings(time_limit=None if timeout == math.inf else timeout)
    distance = least_edits(edits, _configured(edits, None, settings), start, ceiling=ceiling).distance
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
    """The edit distance of two graphs, with its mapping, a bound and a status.

    Parameters
    ----------
    G1, G2, roots, and the functions from node_match to edge_ins_cost
        As for `graph_edit_distance`.
    config, workers, time_limit, node_limit, gap, memory_limit, seed : optional
        As for `solve`. The gap is that between the distance and its bound.

    Returns
    -------
    GraphMatch

    Examples
    --------
    >>> import networkx as nx
    >>> match = match_graphs(nx.path_graph("abc"), nx.path_graph("xy"), roots=("a", "x"), time_limit=60)
    >>> str(match.status), match.distance, match.mapping
    ('optimal', 2.0, {'a': 'x', 'b': 'y', 'c': None})
    """
    start = time.monotonic()
    on_nodes = EditFunctions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    on_edges = EditFunctions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    settings = run_settings(workers=workers, time_limit=time_limit, node_limit=node_limit, gap=gap)
    settings |= run_settings(memory_limit=memory_limit, seed=seed)
    edits = _edit_problem(G1, G2, on_nodes, on_edges, roots)
    return least_edits(edits, _configured(edits, config, settings), start)


def _edit_problem(G1: Any, G2: Any, on_nodes: EditFunctions, on_edges: EditFunctions, roots: Any) -> EditProblem:
    graphs = {"G1": G1, "G2": G2}
    for name, graph in graphs.items():
        if not hasattr(graph, "is_directed"):
            raise InputError(f"{name} must be a networkx graph, not {type(graph).__name__}")
    if G1.is_directed() != G2.is_directed():
        raise InputError("one graph is directed and the other is not; see their to_directed and to_undirected")
    if roots and not (isinstance(roots, tuple | list) and len(roots) == 2):
        raise InputError(f"roots must be a node of G1 and a node of G2, not {roots!r:.40}")
    for name, root in zip(graphs, roots or (), strict=False):
        if root not in graphs[name]:
            from networkx import NodeNotFound

            raise NodeNotFound(f"the root {root!r:.40} is not in {name}")
    return EditProblem(Side.of_networkx(G1), Side.of_networkx(G2), on_nodes, on_edges, roots)


def least_edits(
    edits: EditProblem,
    config: Config,
    start: float,
    *,
    ceiling: float = math.inf,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> GraphMatch:
    """The search may end once the distance is known to lie above `ceiling`. Its time limit counts from `start`."""
    if (problem := edits.problem) is None:
        return _graph_match(edits, Status.OPTIMAL, [], edits.distance(0), edits.distance(0))
    stop, has_enough = stop or threading.Event(), False

    # The solver's costs differ from distances by a constant, so its own gap would mean nothing to the caller.
    def watch(progress: Progress) -> None:
        nonlocal has_enough
        bound, best, gap = edits.distance(Fraction(progress.bound)), None, None
        if (
            progress.objective is not None
            and (found := edits.distance(Fraction(progress.objective))) <= edits.most_finite
        ):
            best, gap = float(found), (found - bound) / (max(abs(found), abs(bound)) or 1)
        if on_progress:
            on_progress(replace(progress, bound=_below(bound), objective=best, gap=None if gap is None else float(gap)))
        if bound > edits.most_finite or float(bound) > ceiling or (gap and gap <= config.run.gap):
            has_enough = True
            stop.set()

    context = RunContext(problem, config.updated({"run.gap": 0}), stop, time.monotonic() - start)
    result = solve_in(context, SearchRequest(on_progress=watch))
    assert result.permutation is not None and result.bound is not None  # there are no rules, and enough may stay out
    distance = edits.distance(objective_of(problem).exact_cost(conditions_of(problem).assignment(result.permutation)))
    bound = distance if result.status == Status.OPTIMAL else edits.distance(Fraction(result.bound))
    status = Status.GAP_REACHED if result.status == Status.INTERRUPTED and has_enough else result.status
    return _graph_match(edits, status, result.permutation, distance, bound)


def _configured(edits: EditProblem, config: Config | None, settings: dict[str, object]) -> Config:
    return Config() if edits.problem is None else checked(edits.problem, config, settings)


def _graph_match(
    edits: EditProblem, status: Status, permutation: Sequence[int | None], distance: Fraction, bound: Fraction
) -> GraphMatch:
    if bound > edits.most_finite:
        return GraphMatch(None, None, Status.INFEASIBLE, None)
    if distance > edits.most_finite:
        return GraphMatch(None, _below(bound), status, None)
    path = edits.path(permutation)
    mapping = {edit.first: edit.second for edit in path[: len(edits.sides[0].nodes)]}
    if bound == distance:
        return GraphMatch(float(distance), float(distance), Status.OPTIMAL, mapping, path)
    return GraphMatch(float(distance), _below(bound), status, mapping, path)


def _below(bound: Fraction) -> float:
    """The greatest float that prints as no more than the bound."""
    return float(bound) if exact(float(bound)) <= bound else math.nextafter(bound, -math.inf)
