"""The bound from parts of the flow. Each is a problem of its own, with a proof inside the node's record."""

from collections.abc import Callable

import numpy as np

from qapbnb.checker.instance import Instance
from qapbnb.checker.node import ProofNode
from qapbnb.checker.records import MAX_RECORD_BYTES, RecordFields, Rejected, require
from qapbnb.checker.tree import MAX_ID, NodeClaim, ProofTree

MAX_PARTS = 2**16

ReasonCheck = Callable[[Instance, NodeClaim, RecordFields], None]


def sum_of_parts(fields: RecordFields, node: ProofNode, check_reason: ReasonCheck) -> int:
    """Each part takes the costs among its members that no earlier part took, and in the end none may be left."""
    whole, total = node.instance, 0
    require(not (whole.row or whole.exact.Q.exists), "a row or a problem with pair costs has no parts")
    A, C = whole.exact.A.copy(), whole.exact.C.copy()
    for index in range(fields.within("the count of parts", 0, MAX_PARTS)):
        members = np.flatnonzero(fields.mask(whole.m))
        require(len(members), "a part has no members")
        among = np.ix_(np.arange(len(A)), members, members)
        part = whole.part(members, A[among], C[members], node.live[members])
        A[among], C[members] = 0, 0
        try:
            total += _bound_proved(part, fields, check_reason)
        except Rejected as rejection:
            raise Rejected(f"in part {index + 1}, {rejection}") from None
    require(not ((A != 0).any() or (C != 0).any()), "its parts leave out some of the costs")
    return total


def _bound_proved(part: Instance, fields: RecordFields, check_reason: ReasonCheck) -> int:
    part.accept_shifts(fields)
    tree = ProofTree(part)
    tree.representatives = part.checked_twins(fields.indices("a twin", max(part.shape), sum(part.shape)))
    for _ in range(fields.within("the count of records", 0, MAX_ID)):
        record = RecordFields(fields.take(fields.within("a record's length", 1, MAX_RECORD_BYTES)))
        record.letter("record", "N")
        claim = tree.expand(record.within("a node's id", 0, MAX_ID), record)
        require(claim.reason != "P", "a part has parts")
        check_reason(part, claim, record)
    weakest, _ = tree.weakest() or ((part.highest() // part.step + 1) * part.step, "")
    return max(min([weakest, *tree.exempt]), part.root_bound())
