"""What `bound` gives back, and how that starts another run."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qapbnb.errors import InputError
from qapbnb.model import Model, Pairs
from qapbnb.node.root_task import LastIterate, PaperStart


@dataclass(frozen=True)
class BoundResult:
    """What `bound` found.

    Attributes
    ----------
    status : str
        "converged", "iteration_limit", "time_limit", "memory_limit", "interrupted" or "infeasible".
    reason : str
        Why the run stopped, as a sentence.
    bound : int or float
        No assignment is better, whatever the status. It is rounded to a cost that can occur, and None if infeasible.
    dual_value : float
        The same, not rounded.
    objective, permutation
        The cost of the best allowed assignment that rounding found, and each facility's location in it; or None.
    shapes : list
        On a floor, where `permutation` gives first cells: each facility's columns and rows.
    iterations, residual, seconds
        The residual is the larger of the relative primal and dual ones.
    R, Y, Z : ndarray
        The last iterate, laid out as docs/method.md describes. None if there was no iteration.
    """

    status: str
    reason: str
    bound: int | float | None
    dual_value: float | None
    objective: int | float | None
    permutation: list[int] | None
    iterations: int
    residual: float | None
    seconds: float
    _last: LastIterate | None = field(default=None, repr=False)
    shapes: list[tuple[int, int]] | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def R(self) -> np.ndarray | None:
        return None if self._last is None else self._last.form.R(self._last.X)

    @cached_property
    def Y(self) -> np.ndarray | None:
        return None if self._last is None else self._last.form.Y(self._last.state.Y)

    @cached_property
    def Z(self) -> np.ndarray | None:
        if self._last is None or self._last.state.dual is None:
            return None
        return self._last.form.Z(self._last.state.dual)


WarmStart = BoundResult | tuple[np.ndarray | None, np.ndarray, np.ndarray]


def paper_start(warm: WarmStart | None, model: Model, live: np.ndarray, with_cuts: bool) -> PaperStart | None:
    if warm is None:
        return None
    N = Pairs.of(live, model.without_classes()).N
    try:
        given = (warm.Y, warm.Z) if isinstance(warm, BoundResult) else warm[1:]
        Y, Z = (np.array(matrix, float, order="C") for matrix in given)
    except (TypeError, ValueError):
        raise InputError("warm_start must be a result of bound, or its (R, Y, Z)") from None
    if Y.shape != (N, N) or Z.shape != (N, N) or not (np.isfinite(Y).all() and np.isfinite(Z).all()):
        raise InputError(f"warm_start: Y and Z must be finite and {N}×{N} for this problem")
    last = warm._last if isinstance(warm, BoundResult) and with_cuts else None
    same_pairs = last is not None and np.array_equal(last.state.pairs.numbers, Pairs.of(live, model).numbers)
    cuts = last.state.dual.cuts if last and same_pairs and last.state.dual else None
    return Y, Z, cuts
