"""Checks that the leaves, the removed pairs and the open nodes together cover every assignment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qapbnb.checker.instance import Instance
from qapbnb.checker.node import ProofNode, propagate
from qapbnb.checker.records import RecordFields, require

MAX_ID = 2**63
MAX_AUTOMORPHISMS = 2**16
MAX_EXEMPT = 2**16


@dataclass(frozen=True)
class NodeClaim:
    """What a node's record claims. The tree assumes it, and `check_reason` must then certify it."""

    node: ProofNode
    inherited: int  # already certified for the node
    bound: int  # claimed for the node
    cutoff: int  # claimed for assignments with a removed pair
    removed: np.ndarray
    orbits: np.ndarray
    reason: str  # its letter
    exempt: set[int]  # costs to which a leaf's bound does not apply


class ProofTree:
    """If every node's claim holds, each assignment costs at least `weakest()` or has one of the `exempt` costs."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._last_id = instance, 0
        self.representatives = [np.arange(instance.m), np.arange(instance.n)]
        self.exempt: set[int] = set()
        self._open: dict[int, tuple[int, bytes]] = {}  # each node's inherited bound, and its live pairs as bits
        self._closed: tuple[int, str] | None = None  # the least bound of a leaf or removal, and where it is
        if (root := propagate(instance.allowed, instance)) is not None:
            self._open[0] = instance.root_bound(), np.packbits(root).tobytes()

    def expand(self, node_id: int, fields: RecordFields) -> NodeClaim:
        """Replace an open node by its children. `fields` is left at the reason's data."""
        instance, (m, n) = self._instance, self._instance.shape
        require(node_id in self._open, "it is no child of an earlier node, or it has two records")
        inherited, bits = self._open.pop(node_id)
        live = np.unpackbits(np.frombuffer(bits, np.uint8), count=m * n).view(bool).reshape(m, n)
        node = ProofNode(instance, live, self.representatives)
        first, count = fields.within("a child's id", 0, MAX_ID), fields.within("the count of children", 0, MAX_ID)
        bound = cutoff = fields.number()
        removed = np.zeros((m, n), bool)
        if removes := fields.letter("removal", "-X") == "X":
            cutoff, removed = fields.number(), fields.mask(m, n)
            self._close(cutoff, f"node {node_id} removes pairs with bound")
        generators = fields.within("the count of automorphisms", 0, MAX_AUTOMORPHISMS)
        require(not (instance.is_sparse and generators), "a problem of this size has no automorphisms")
        orbits = node.orbits(fields.indices("an automorphism", max(m, n), generators, sum(node.free.shape)))

        kind, children = fields.letter("split", "LKGHO"), []
        if kind == "L":
            self._close(bound, f"node {node_id} is a leaf with bound")
        else:
            parts = (propagate(part, instance) for part in _parts(instance, kind, fields, live & ~removed, orbits))
            children = [np.packbits(part).tobytes() for part in parts if part is not None]
        require(len(children) == count, f"its split gives {len(children)} children, and the record has {count}")
        require(not children or first > self._last_id, "its children's ids are not above all earlier ones")
        for child_id, bits in enumerate(children, first):
            self._open[child_id], self._last_id = (bound, bits), child_id
        reason, exempt = fields.letter("reason", "IEDRVCPSL"), set()
        require(reason in "CS" or not removes, "it removes pairs without a certificate")
        require(reason in "IL" or not instance.is_sparse, "a problem of this size cannot have that reason")
        if reason == "D":
            require(kind == "L", "only a leaf may exempt costs")
            exempt = {fields.number() for _ in range(fields.within("the count of exempt costs", 0, MAX_EXEMPT))}
        self.exempt |= exempt
        return NodeClaim(node, inherited, bound, cutoff, removed, orbits, reason, exempt)

    def weakest(self) -> tuple[int, str] | None:
        """The least bound, and a phrase that says where it is. None if the tree holds no assignment."""
        found = [self._closed] if self._closed else []
        if self._open:
            node_id = min(self._open, key=lambda node_id: self._open[node_id][0])
            found.append((self._open[node_id][0], f"node {node_id} has no record, and inherits bound"))
        return min(found, default=None)

    def _close(self, bound: int, place: str) -> None:
        if self._closed is None or bound < self._closed[0]:
            self._closed = bound, place


def _parts(
    instance: Instance, kind: str, fields: RecordFields, rest: np.ndarray, orbits: np.ndarray
) -> Iterator[np.ndarray]:
    """The split's parts, which hold every assignment of `rest` or a symmetric one. Overwrites `rest`."""
    for axis, line, kept in _groups(kind, fields, *instance.shape):
        require(not (axis and instance.shared[line]), "it splits on a location that several facilities can share")
        part = rest.copy()
        (part.T if axis else part)[line] &= kept
        yield part
        if kind != "H":
            rest &= ~np.isin(orbits, orbits.take(line, axis=axis)[kept])
    if kind != "H":
        yield rest


def _groups(kind: str, fields: RecordFields, m: int, n: int) -> Iterator[tuple[int, int, np.ndarray]]:
    """For each part, an axis, a line, and the pairs that it keeps there."""
    if kind == "O":
        for _ in range(fields.within("the count of the split's pairs", 0, max(m, n))):
            i, j = fields.within("the split's facility", 0, m - 1), fields.within("the split's location", 0, n - 1)
            yield 0, i, np.arange(n) == j
    elif kind != "K":
        axis = fields.within("the split's axis", 0, 1)
        line = fields.within("the split's line", 0, (m, n)[axis] - 1)
        count = 1 if kind == "H" else fields.within("the count of the split's groups", 0, max(m, n))
        masks = fields.mask(count, (n, m)[axis])
        for kept in (masks[0], ~masks[0]) if kind == "H" else masks:
            yield axis, line, kept
