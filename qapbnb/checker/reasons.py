"""Checks that a node's reason certifies its bound, and the cutoff of each pair that it removes."""

import threading
from functools import partial
from typing import Any

import numpy as np

from qapbnb.checker.certificate import CertificateMatrix
from qapbnb.checker.constraints import NodeConstraints
from qapbnb.checker.enumeration import assignments_below, nearest_places
from qapbnb.checker.instance import MISSING, Instance, off_diagonal
from qapbnb.checker.node import spread
from qapbnb.checker.parts import sum_of_parts
from qapbnb.checker.priced_rows import priced_rows_bound
from qapbnb.checker.records import RecordFields, require
from qapbnb.checker.shares import SharedSavings
from qapbnb.checker.spectra import eigenvalue_bound
from qapbnb.checker.tree import NodeClaim


def check_reason(instance: Instance, claim: NodeClaim, fields: RecordFields, cancelled: threading.Event) -> None:
    """A reason is checked in full even where the inherited bound makes it needless."""
    if claim.reason == "I":
        _require_bound(instance, claim, claim.inherited, "what it inherits")
    elif claim.reason in "ED":
        _check_enumeration(instance, claim, cancelled)
    elif claim.reason == "R":
        _check_sorted_rows(instance, claim)
    elif claim.reason == "P":
        total = sum_of_parts(fields, claim.node, partial(check_reason, cancelled=cancelled))
        _require_bound(instance, claim, -(-total // instance.step) * instance.step, "the sum of its parts")
    elif claim.reason == "L":
        if (certified := priced_rows_bound(fields, instance, claim.node.live)) is not None:
            _require_bound(instance, claim, instance.lift(certified), "pricing the rows")
    elif claim.reason == "V":
        if (certified := eigenvalue_bound(fields, NodeConstraints(claim.node))) is not None:
            _require_bound(instance, claim, instance.lift(certified), "the eigenvalue bound")
    else:
        _check_certificate(instance, claim, fields)
    fields.finish()


def _require_bound(instance: Instance, claim: NodeClaim, certified: int, source: str) -> None:
    complaint = f"it claims bound {instance.show(claim.bound)}, but {source} shows only {instance.show(certified)}"
    require(claim.bound <= max(certified, claim.inherited), complaint)


def _check_enumeration(instance: Instance, claim: NodeClaim, cancelled: threading.Event) -> None:
    most = (claim.bound - 1) // instance.step * instance.step  # the greatest cost that would refute the claim
    if instance.row:
        from qapbnb.checker.row_search import orders_up_to  # compiled only where it is needed

        suspects = orders_up_to(claim.node, instance.row, most, cancelled)
    else:
        suspects = assignments_below(claim.node, (most + instance.slack >> instance.shift) + 1, cancelled)
    for assignment in suspects:
        cost = instance.cost(assignment)
        complaint = f"it claims bound {instance.show(claim.bound)}, but an assignment costs {instance.show(cost)}"
        require(cost >= claim.bound or cost in claim.exempt or instance.violation(assignment), complaint)


def _check_sorted_rows(instance: Instance, claim: NodeClaim) -> None:
    node = NodeConstraints(claim.node)
    (A, B, C, _, constant), (member, column) = node.sub, node.first_of_each_class()
    A, B, doubled = spread(A, node.members), spread(B, node.columns), 2 * C
    for i, k, each in node.least_pair_costs():
        doubled[i] += (node.sizes[k] - (i == k)) * each
    C = doubled // 2
    if node.seated:
        flows, distances = np.sort(off_diagonal(A)[:, member]), np.sort(off_diagonal(B)[:, column])
        costs = C + (flows @ distances[:, :, ::-1].transpose(0, 2, 1)).sum(axis=0)
    else:
        linear = np.ascontiguousarray(np.where(node.live, C, MISSING)[node.members][:, node.columns])
        costs = nearest_places(A, B, node.exclusive(), linear, np.arange(len(linear)))[member][:, column]
    if (least := node.least(costs)) != MISSING:
        _require_bound(instance, claim, instance.lift(constant + least), "sorting the rows")


def _check_certificate(instance: Instance, claim: NodeClaim, fields: RecordFields) -> None:
    node, constraints = claim.node, NodeConstraints(claim.node)
    certificate = CertificateMatrix(fields, constraints) if claim.reason == "C" else SharedSavings(fields, constraints)
    offset, costs = certificate.outer_problem()

    def lifted(value: Any) -> Any:
        up, down = max(-certificate.scale - 1, 0), max(certificate.scale + 1, 0)
        return instance.lift(certificate.constant - (-(offset + value) << up >> down))

    if (least := constraints.least(costs)) == MISSING:
        return  # the node holds no assignment
    certified = lifted(least)
    _require_bound(instance, claim, certified, "its certificate")

    unproved = claim.removed & node.live
    if unproved.any() and claim.cutoff > max(certified, claim.inherited):
        forced = constraints.least_with_each_block(costs)[: len(node.free)]
        bounds = lifted(forced.astype(object))
        ruled_out = (forced == MISSING) | (bounds >= claim.cutoff)
        unproved &= ~np.isin(claim.orbits, claim.orbits[node.firsts][ruled_out])
        i, j = np.unravel_index(unproved.argmax(), unproved.shape)
        require(
            not unproved.any(),
            f"it removes facility {i + 1} at location {j + 1}, "
            f"but its certificate does not show bound {instance.show(claim.cutoff)} there",
        )
