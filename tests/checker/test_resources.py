"""The checker's model of places and resources against brute force, without the solver's search."""

import threading

import numpy as np
import pytest

from qapbnb.checker.certificate import CertificateMatrix
from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.enumeration import assignments_below
from qapbnb.checker.infeasibility import is_plainly_infeasible
from qapbnb.checker.instance import MISSING, Instance, IntegerCosts
from qapbnb.checker.node import ProofNode, propagate
from qapbnb.checker.records import RecordFields
from qapbnb.model import Model
from qapbnb.node.proof_fields import array, numbers
from qapbnb.problem import conditions_of, rebuilt
from tests.support.oracle import allowed_assignments, assignments_of, least_costs
from tests.support.sized import sized


def assignments_in(instance, live):
    resources = instance.exact_resources
    fitting = assignments_of(live, resources.most, resources.sizes, resources.cover)
    return [p for p in fitting if not instance.violation(p)]


def small_nodes(seeds):
    """Random live pairs of problems whose costs fit int64, before propagation, and the assignments within them."""
    for seed in seeds:
        problem, rng = sized(seed), np.random.default_rng(seed)
        instance, model = Instance(problem), Model.of(problem)
        if not model.fixed_point.shift:
            instance.fixed_point = IntegerCosts(*model.fixed_point.costs)
            live = instance.allowed
            while live.sum(axis=1).prod() > 400:
                live = live & (rng.random(live.shape) < 0.9)
            yield instance, model.classes, live, assignments_in(instance, live)


NODES = list(small_nodes(range(200)))
PROPAGATED = [
    (ProofNode(instance, live, classes), inside)
    for instance, classes, wider, inside in NODES
    if (live := propagate(wider, instance)) is not None
]


def test_the_model_has_the_problems_costs():
    tried = 0
    for problem in map(sized, range(90)):
        instance = Instance(problem)
        if instance.allowed.sum(axis=1).prod() < 1500:
            costs, tried = {instance.exact.of(p) for p in assignments_in(instance, instance.allowed)}, tried + 1
            assert {cost * instance.unit for cost in costs} == set(least_costs(problem))
            assert all(cost % instance.step == 0 and cost <= instance.highest() for cost in costs)
    assert tried > 30


def test_propagation_loses_no_assignment():
    dropped = 0
    for instance, _, live, inside in NODES:
        kept = propagate(live, instance)
        assert all(kept is not None and kept[range(instance.m), p].all() for p in inside)
        dropped += bool(inside) and (kept != live).any()
    assert dropped > 20


def test_enumeration_meets_every_cost_below_its_limit():
    for node, inside in PROPAGATED:
        costs = sorted({node.instance.exact.of(p) for p in inside})
        limit = costs[len(costs) // 2] + 1 if costs else 2**57
        found = [p for p in assignments_below(node, limit, threading.Event()) if not node.instance.violation(p)]
        assert {node.instance.exact.of(p) for p in found} == {cost for cost in costs if cost < limit}
    assert {NodeConstraints(node).seated for node, inside in PROPAGATED if inside} == {False, True}


@pytest.mark.parametrize("shift", [-9, 2])
def test_a_certificate_never_overrates_an_assignment(shift):
    rng, tried = np.random.default_rng(0), 0
    for node, inside in PROPAGATED:
        constraints = NodeConstraints(node)
        if abs(node.instance.fixed_point.A).max() * abs(node.instance.fixed_point.B).max() > 2**30:
            continue
        # The term of Λ adds up to 0 for each assignment. So it must not raise any bound above a cost.
        Lambda, G = rng.integers(-50, 51, constraints.T.shape), rng.integers(-2, 3, (1, constraints.T.shape[1]))
        Lambda[:, 1:] *= rng.integers(2)
        fields = RecordFields(numbers(3, shift, 1) + array(G) + array(Lambda) + numbers(0))
        offset, costs = CertificateMatrix(fields, constraints).outer_problem()
        forced = constraints.least_with_each_block(costs) if inside else None
        rows = node.facilities.classes
        for p in inside:
            cols = node.places.classes[np.searchsorted(node.places.lines, p[node.facilities.lines])]
            allowance = 2**4 * (node.instance.exact.of(p) - constraints.sub.constant) - offset
            assert constraints.least(costs) <= allowance and (forced[rows, cols] <= min(allowance, MISSING - 1)).all()
            tried += len(constraints.fractions) > 0
    assert tried > 300


def test_all_that_is_plainly_infeasible_is_shown_so_and_nothing_else():
    reasons = 0
    for seed in range(150):
        problem, rng = sized(seed), np.random.default_rng(seed)
        zones = {i: rng.permutation(problem.n_locations)[: 1 + problem.n_locations // 2] for i in range(seed % 4)}
        problem = rebuilt(problem, zones=zones)
        shown = is_plainly_infeasible(Instance(problem))
        assert shown or not conditions_of(problem).infeasibility()
        assert not (shown and len(allowed_assignments(problem)))
        reasons += shown
    assert 20 < reasons < 100
