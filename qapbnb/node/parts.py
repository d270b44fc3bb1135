"""Split the flow: the optima of its parts, each solved as a problem of its own, add up to a bound.

That bound is tight where the parts hardly touch. The heuristic tells beforehand whether it will be.
"""

import heapq
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.config.tuning import Tuning, with_policies
from qapbnb.heuristics.polish import polished
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.node.blocks import clusters
from qapbnb.node.classical import is_tiny
from qapbnb.node.step import Keep, Part, Parts, Step
from qapbnb.node.task import Node, NodeResult, Task, Unpacked
from qapbnb.node.visit import Visit
from qapbnb.relaxation.scale import evaluation_bytes

Evaluator = Callable[[Model, Tuning, Task], NodeResult]


def by_parts(visit: Visit, bound: int, start: np.ndarray, evaluate: Evaluator) -> NodeResult | None:
    """Close the root, or nearly, if its parts promise that. `bound` is the best so far, and `start` any places."""
    if not (masks := _chosen(visit)):
        return None
    task, policy, clock = visit.task, visit.tuning.policies.parts, visit.clock
    deadline = clock.started + min(policy.overrun * task.seconds, policy.time_share * task.horizon)
    parts = [_Part(visit, *part, deadline) for part in visit.model.parts(visit.pairs.live, masks)]
    promised = sum(part.estimate(is_remainder=index == len(masks)) for index, part in enumerate(parts))
    if task.cheap and bound < promised < visit.cutoff:  # the heuristic may not have run yet
        visit.offer(_polished(visit, visit.model, start, deadline))
    clock.charge("parts")
    if promised <= bound or visit.cutoff - promised > task.cheap * policy.gap_left * (visit.cutoff - bound):
        return None
    proved = visit.model.round_up(sum(part.bound(evaluate) for part in parts))
    clock.charge("parts")
    reason = Parts(tuple(Part(part.members, part.model, part.steps) for part in parts))
    if proved >= visit.cutoff:
        return visit.leaf(proved, reason)
    return visit.split(proved, reason, Keep()) if proved > bound else None


def _chosen(visit: Visit) -> list[np.ndarray]:
    """The members of each part, or none if the flow does not split."""
    model, tuning, policy = visit.model, visit.tuning, visit.tuning.policies.parts
    if visit.task.node.id or not tuning.heuristics.tabu or tuning.heuristics.only or is_tiny(visit):
        return []
    if model.row or model.exact.Q.exists or max(model.shape) > policy.size:
        return []
    flows = (model.exact.A != 0).any(axis=0) & ~np.eye(model.shape[0], dtype=bool)
    busy = np.count_nonzero((linked := flows | flows.T).any(axis=1))
    if linked.sum() >= policy.density * busy**2:
        return []
    masks = clusters(linked, int(policy.largest_share * busy), policy.most_triangles)
    return masks if len(masks) <= policy.most_parts else []


def _polished(visit: Visit, model: Model, start: np.ndarray, deadline: float) -> np.ndarray:
    moves = visit.tuning.heuristics.tabu_moves * int(np.count_nonzero(~model.idle))
    return polished(model, start, moves, visit.seed, visit.tuning.policies, deadline)


class _Part:
    """A part's own best-first search, which runs where the root does."""

    def __init__(self, visit: Visit, members: np.ndarray, model: Model, deadline: float) -> None:
        self._visit, self.members, self.model, self._deadline = visit, members, model, deadline
        self.steps: list[tuple[int, range, Step]] = []
        self._root, self._cutoff = propagate(model.allowed, model), model.ceiling
        self._relaxes = False

    def estimate(self, is_remainder: bool) -> int:
        """What `bound` is expected to give. The remainder gets only the classical bound, as does too large a part."""
        visit, model = self._visit, self.model
        pairs = None if self._root is None else Pairs.of(self._root, model)
        if not (pairs and (classical := sorted_rows(model, Subproblem.of(model, pairs), pairs))):
            return self._cutoff
        fits = evaluation_bytes(pairs.N, visit.tuning) <= visit.task.memory
        self._relaxes = fits and visit.tuning.policies.parts.largest_order >= pairs.N and not is_remainder
        if self._relaxes:
            self._cutoff = model.cost(_polished(visit, model, classical[1], self._deadline))
        if not self._relaxes or self._cutoff == model.ceiling:
            self._cutoff = model.bound_from_fixed_point(classical[0])
        return self._cutoff

    def bound(self, evaluate: Evaluator) -> int:
        visit, policies = self._visit, self._visit.tuning.policies
        tuning = with_policies(visit.tuning, policies.varied({"parts.size": 0}))  # a part has no parts
        first, next_id = self.model.trivial_bound(), 1
        waiting: list[tuple[int, int, Node, bytes | Unpacked | None]] = []
        if self._root is not None:
            waiting.append((first, 0, Node(0, 0, first, self._root), None))
        for _ in range(policies.parts.most_nodes):
            if not waiting or waiting[0][0] >= self._cutoff or (left := self._deadline - time.monotonic()) <= 0:
                break
            _, _, node, warm = heapq.heappop(waiting)
            task = Task(node, self._cutoff, warm, left, visit.task.prove, horizon=left, memory=visit.task.memory)
            result = evaluate(self.model, tuning, replace(task, cheap=not self._relaxes, seed=visit.seed))
            self._cutoff = min([self._cutoff, *(solution.cost for solution in result.solutions)])
            ids = range(next_id, next_id := next_id + len(result.children))
            for child_id, child in zip(ids, result.children, strict=True):
                node = Node(child_id, child.depth, result.bound, child.live)
                heapq.heappush(waiting, (result.bound, child_id, node, result.warm))
            self.steps += [(task.node.id, ids, result.step)] if result.step else []
            visit.iterations, visit.fallbacks = visit.iterations + result.iterations, visit.fallbacks + result.fallbacks
        return min(self._cutoff, waiting[0][0]) if waiting else self._cutoff
