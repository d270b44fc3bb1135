"""Enumeration and the bounds that need no relaxation, against brute force on nodes with every kind of resource."""

from qapbnb.bounds.eigenvalues import eigenvalue_bound
from qapbnb.bounds.enumeration import Enumeration
from qapbnb.bounds.gilmore_lawler import sorted_rows
from tests.support.nodes import assert_varied, nodes


def test_enumeration_meets_every_cost_below_its_cutoff():
    for node in nodes():
        model, least = node.model, sorted(set(node.costs))
        cutoff = least[4] if least[4:] else model.ceiling
        search = Enumeration(model, node.sub, node.pairs, cutoff)
        met = {model.cost(p) for p in search.candidates() if p is not None}
        assert search.ended and sorted(cost for cost in met if cost < cutoff) == least[:4]
    assert_varied(nodes())


def test_no_assignment_costs_less_than_a_bound():
    tight = 0
    for node in (node for node in nodes() if len(node.every)):
        found = sorted_rows(node.model, node.sub, node.pairs), eigenvalue_bound(node.sub, node.pairs)
        bounds = [node.model.bound_from_fixed_point(bound) for bound, _ in filter(None, found)]
        assert found[0] and max(bounds) <= node.costs.min()
        tight += bounds[0] == node.costs.min()
    assert tight > 10
