"""What was done at a node, and why it loses no better assignment. A proof is a list of these."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from qapbnb.bounds.certificate import Certificate, LoadPrices, Shares, Spectra
from qapbnb.model import Model


class Plain(Enum):
    """Reasons for a bound that need no data."""

    ENUMERATION = "enumeration"  # the whole node was searched; it may hold no assignment
    SORTED_ROWS = "sorted rows"  # Gilmore–Lawler on the subproblem's rows of A and B, sorted against each other
    INHERITED = "inherited"  # the bound is the parent's


@dataclass(frozen=True)
class Part:
    """Some facilities as a problem of their own, and its search."""

    members: np.ndarray  # bool
    model: Model
    steps: list[tuple[int, range, "Step"]]  # each with its node's id and its children's


@dataclass(frozen=True)
class Parts:
    """The costs of these add up to the whole, and so their bounds to a bound."""

    parts: tuple[Part, ...]


Reason = Certificate | Shares | Spectra | LoadPrices | Plain | Parts


@dataclass(frozen=True)
class Keep:
    """One child, with all the pairs that were not removed."""


@dataclass(frozen=True)
class Groups:
    """A child for each group in turn. On one line it keeps only that group, and it lacks the orbits of earlier ones.

    A last child lacks all these orbits.
    """

    axis: int  # 0 for a facility, 1 for a place that holds at most one
    line: int  # numbered as in the model
    masks: np.ndarray  # bool, a row along the line for each group


@dataclass(frozen=True)
class Step:
    """Children come in the order that `split` gives, propagated, and without those that this shows to be empty."""

    bound: int  # no assignment of the node costs less
    reason: Reason
    cutoff: int  # no assignment with a removed pair costs less
    removed: np.ndarray  # bool: whole orbits, each with a pair that the certificate bounds at the cutoff
    # int64, a row each: it permutes the free classes of facilities, and then those of places. It keeps their counts,
    # the exact Subproblem's A, B, rules and resources, the live pairs (those before removal), and its C on those.
    automorphisms: np.ndarray
    split: Keep | Groups | None  # None for a leaf
    exempt: tuple[int, ...] = ()  # costs below `bound` that an enumerated leaf may hold all the same
