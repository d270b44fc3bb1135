"""What passes between `bound` and its worker. This module loads nothing compiled."""

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.node.step import Reason

if TYPE_CHECKING:
    from qapbnb.relaxation.paper_form import PaperForm
    from qapbnb.relaxation.warm_start import Iterate

PaperStart = tuple[np.ndarray, np.ndarray, Cuts | None]  # Y and Z as the paper has them, and any cuts within Z


@dataclass(frozen=True)
class RootTask:
    live: np.ndarray
    relaxation: str
    tolerance: float
    start: PaperStart | None
    seconds: float
    seed: int
    threads: int
    cheap: bool  # do without the relaxation
    linear: bool = False  # take the linear bound in its place


class RootEnd(Enum):
    CONVERGED = auto()
    ITERATION_LIMIT = auto()
    TIME_LIMIT = auto()
    INTERRUPTED = auto()
    INFEASIBLE = auto()
    ONE_ASSIGNMENT = auto()
    CHEAP = auto()


@dataclass(frozen=True)
class LastIterate:
    """In fixed-point units."""

    X: np.ndarray
    state: "Iterate"
    form: "PaperForm"


@dataclass(frozen=True)
class RootProgress:
    value: Fraction  # the best certified bound, in the model's units and not rounded
    iterations: int
    residual: float


@dataclass(frozen=True)
class RootResult:
    end: RootEnd
    value: Fraction
    reason: Reason  # for the proof
    places: np.ndarray | None = None  # it may break a rule
    iterations: int = 0
    residual: float | None = None
    last: LastIterate | None = None
