"""Checks that a node's reason shows its bound, and that of each pair it removes."""

import numpy as np

from qapbnb.checker.certificate import Certificate
from qapbnb.checker.instance import Instance, off_diagonal
from qapbnb.checker.kernels import MISSING, assignments_below, forced_costs, least_assignment
from qapbnb.checker.records import Fields, require
from qapbnb.checker.tree import Obligation

MAX_ENUMERATED = 10
_COSTED_AT_ONCE = 1024


def check_reason(instance: Instance, claim: Obligation, fields: Fields) -> None:
    kind = fields.letter("reason", "IERC")
    require(kind == "C" or not claim.removed.any(), "it removes pairs without a certificate")
    if kind == "I":
        _require_bound(instance, claim, claim.inherited, "what it inherits")
    elif kind == "E":
        _check_enumeration(instance, claim)
    elif kind == "R":
        _check_sorted_rows(instance, claim)
    else:
        _check_certificate(instance, claim, Certificate(fields, claim.node))
    fields.finish()


def _require_bound(instance: Instance, claim: Obligation, shown: int, source: str) -> None:
    complaint = f"it claims bound {instance.show(claim.bound)}, but {source} shows only {instance.show(shown)}"
    require(claim.bound <= max(shown, claim.inherited), complaint)


def _check_enumeration(instance: Instance, claim: Obligation) -> None:
    node = claim.node
    require(node.m <= MAX_ENUMERATED, f"it has {node.m} free facilities, and at most {MAX_ENUMERATED} are enumerated")
    A, B, C, constant = node.subproblem(instance.grid)
    # Whatever costs at least `safe` on the grid truly costs at least the claim. The others are costed exactly.
    safe = -((-claim.bound - instance.slack) >> instance.shift) - constant
    suspects = assignments_below(A, B, C, node.free, min(max(safe, -MISSING), MISSING))
    if len(suspects):
        exact = node.subproblem(instance.exact)
        for start in range(0, len(suspects), _COSTED_AT_ONCE):
            cost = min(exact.of(suspects[start : start + _COSTED_AT_ONCE]))
            complaint = f"it claims bound {instance.show(claim.bound)}, but an assignment costs {instance.show(cost)}"
            require(cost >= claim.bound, complaint)


def _check_sorted_rows(instance: Instance, claim: Obligation) -> None:
    A, B, C, constant = claim.node.subproblem(instance.grid)
    costs = C + np.sort(off_diagonal(A)) @ np.sort(off_diagonal(B))[:, ::-1].T
    least = least_assignment(np.where(claim.node.free, costs, MISSING))[0]
    if least != MISSING:
        _require_bound(instance, claim, instance.bound_from_grid(constant + least), "sorting the rows")


def _check_certificate(instance: Instance, claim: Obligation, certificate: Certificate) -> None:
    node = claim.node
    sub = node.subproblem(instance.grid)
    offset, costs = certificate.outer_problem(sub)
    least, matching, potentials = least_assignment(costs)
    if least == MISSING:
        return  # the node holds no assignment
    shown = instance.bound_from_grid(sub.constant + certificate.unscaled(offset + least))
    _require_bound(instance, claim, shown, "its certificate")

    doubtful = claim.removed & node.live
    if doubtful.any() and claim.cutoff > max(shown, claim.inherited):
        forced = forced_costs(costs, matching, potentials)
        bounds = instance.bound_from_grid(sub.constant + certificate.unscaled(offset + forced.astype(object)))
        ruled_out = (forced == MISSING) | (bounds >= claim.cutoff)
        doubtful &= ~np.isin(claim.orbits, claim.orbits[node.block][ruled_out])
        i, j = np.unravel_index(doubtful.argmax(), doubtful.shape)
        require(
            not doubtful.any(),
            f"it removes facility {i + 1} at location {j + 1}, "
            f"but its certificate does not show bound {instance.show(claim.cutoff)} there",
        )
