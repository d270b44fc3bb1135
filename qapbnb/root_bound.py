"""`bound`: the relaxation at the root, with no tree."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from qapbnb.bounds.box import read_box, read_sdp
from qapbnb.bounds.exact import read
from qapbnb.bounds.gilmore_lawler import sorted_rows
from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.heuristics.rank_one import rank_one_search
from qapbnb.heuristics.rounding import round_rank_one
from qapbnb.heuristics.tabu import tabu_search
from qapbnb.model import Model
from qapbnb.pairs import Pairs, Subproblem, settle
from qapbnb.problem import Problem
from qapbnb.relaxation.convergence import FLOAT32_FLOOR, Convergence
from qapbnb.relaxation.lifting import mirrored
from qapbnb.relaxation.paper_form import R_of, Z_of, iterate_of
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.warm_start import Iterate
from qapbnb.request import checked
from qapbnb.search.memory import MemoryPlan
from qapbnb.workers.machine import usable_cores

logger = logging.getLogger(__name__)

# Each relaxation's default tolerance. The sdp reading pays for every entry's error, not only the negative ones.
RELAXATIONS = {"sdp": 2e-5, "dnn": 1e-4, "cuts": 1e-4}
_BITS = 24  # no certificate is stored here, so G may be as fine as the exact check allows
_THREADED_FROM = 600  # smaller matrices gain nothing from a second BLAS thread
_MEASURE_EVERY = 10  # iterations


@dataclass(frozen=True)
class BoundProgress:
    seconds: float
    iterations: int
    bound: int | float
    residual: float


@dataclass(frozen=True)
class _Last:
    """The last iterate, on the grid."""

    X: np.ndarray
    state: Iterate
    sub: Subproblem
    model: Model


@dataclass(frozen=True)
class BoundResult:
    """R, Y and Z are of the square minimum that docs/method.md describes, and None if there was no iteration."""

    status: str  # converged, iteration_limit, time_limit, memory_limit, interrupted or infeasible
    reason: str
    bound: int | float | None
    dual_value: float | None
    objective: int | float | None
    permutation: list[int] | None
    iterations: int
    residual: float | None
    seconds: float
    _last: _Last | None = field(default=None, repr=False)

    @cached_property
    def R(self) -> np.ndarray | None:
        return None if self._last is None else R_of(self._last.X, self._last.state.pairs)

    @property
    def Y(self) -> np.ndarray | None:
        return None if self._last is None else self._last.state.Y

    @cached_property
    def Z(self) -> np.ndarray | None:
        if self._last is None or self._last.state.dual is None:
            return None
        return Z_of(self._last.state.dual, self._last.model, self._last.sub, self._last.state.pairs)


WarmStart = BoundResult | tuple[np.ndarray | None, np.ndarray, np.ndarray]


def bound(
    problem: Problem,
    relaxation: str = "dnn",
    *,
    tolerance: float | None = None,
    time_limit: float | str | None = None,
    config: Config | None = None,
    warm_start: WarmStart | None = None,
    on_progress: Callable[[BoundProgress], object] | None = None,
    stop: threading.Event | None = None,
) -> BoundResult:
    """A rigorous bound from the sdp, dnn or cuts relaxation, and the assignment that it rounds to.

    `warm_start` is an earlier result, or its `(R, Y, Z)`. Setting `stop` ends the run with the bound so far.
    """
    config = checked(problem, config, {"bound.tolerance": tolerance, "run.time_limit": time_limit})
    if not isinstance(relaxation, str) or relaxation not in RELAXATIONS:
        raise InputError(f"relaxation must be sdp, dnn or cuts, not {relaxation!r}")
    if reason := problem._infeasibility():
        return BoundResult("infeasible", f"No assignment is allowed: {reason}.", None, None, None, None, 0, None, 0.0)
    root = _Root(problem, relaxation, config, on_progress, stop or threading.Event())
    threads = (config.run.workers or usable_cores()) if root.pairs.N >= _THREADED_FROM else 1
    with _blas_threads(threads), np.errstate(all="ignore"):
        return root.result(warm_start)


@contextmanager
def _blas_threads(count: int) -> Iterator[None]:
    """The large products are SciPy's. NumPy's wheel has a BLAS of its own, whose idle threads would fight SciPy's."""
    libraries = ThreadpoolController()
    of_numpy = [library["filepath"] for library in libraries.info() if "numpy" in Path(library["filepath"]).parent.name]
    with libraries.limit(limits=count), libraries.select(filepath=of_numpy).limit(limits=1):
        yield


class _Root:
    def __init__(
        self,
        problem: Problem,
        relaxation: str,
        config: Config,
        on_progress: Callable[[BoundProgress], object] | None,
        stop: threading.Event,
    ) -> None:
        self._problem, self._relaxation, self._config = problem, relaxation, config
        self._on_progress, self._stop, self._started = on_progress, stop, time.monotonic()
        self._deadline = self._started + (math.inf if config.run.time_limit is None else config.run.time_limit)
        self._model = model = Model.of(problem)
        live = settle(model.allowed)
        assert live is not None
        self.pairs = Pairs.of(live)
        self._sub = Subproblem.of(model.grid.A, model.grid.B, model.grid.C, self.pairs)
        self._tolerance = config.bound.tolerance or RELAXATIONS[relaxation]
        self._value: Fraction | None = None  # the best reading, on the grid
        box = config.bound.reading == "box"
        self._read = read_sdp if relaxation == "sdp" else read_box if box else read

    def result(self, warm_start: WarmStart | None) -> BoundResult:
        if not self.pairs.m:
            only = self.pairs.complete(np.zeros(0, int))
            return self._result("converged", "Only one assignment is allowed.", only, None, self._model.cost(only))
        double = self._config.admm.precision == "float64" or self._tolerance < FLOAT32_FLOOR
        run = self._config.run.model_copy(update={"workers": 1})
        if shortfall := MemoryPlan.of(run, int(self.pairs.N * (2**0.5 if double else 1))).shortfall:
            classical = sorted_rows(self._sub, self.pairs)
            assert classical is not None
            self._value = Fraction(classical[0])
            reason = f"{shortfall} This is only the Gilmore–Lawler bound."
            return self._result("memory_limit", reason, self._polished(self.pairs.complete(classical[1])), None)
        try:
            return self._relaxed(warm_start, self._config)
        except FloatingPointError as fault:
            logger.warning("Starting again, cold and in float64: %s", fault)
            return self._relaxed(None, self._config._careful())

    def _relaxed(self, warm: WarmStart | None, config: Config) -> BoundResult:
        grid, box = self._model.grid, self._relaxation != "sdp"
        regions = best_regions(grid.A, grid.B, config.cuts.regions) if self._relaxation == "cuts" else None
        convergence = Convergence(self._sub, self._start(warm), config, self._model, box, regions, self._tolerance)
        status, reason = self._converge(convergence)
        return self._result(status, reason, self._polished(self._rounded(convergence)), convergence)

    def _start(self, warm: WarmStart | None) -> Iterate:
        if warm is None:
            return Iterate.cold(self.pairs)
        N, own_cuts = self.pairs.N, self._relaxation == "cuts"
        try:
            given = (warm.Y, warm.Z) if isinstance(warm, BoundResult) else warm[1:]
            Y, Z = (np.array(matrix, float, order="C") for matrix in given)
        except (TypeError, ValueError):
            raise InputError("warm_start must be a result of bound, or its (R, Y, Z)") from None
        if Y.shape != (N, N) or Z.shape != (N, N) or not (np.isfinite(Y).all() and np.isfinite(Z).all()):
            raise InputError(f"warm_start: Y and Z must be finite and {N}×{N} for this problem")
        last = warm._last if isinstance(warm, BoundResult) and own_cuts else None
        same_pairs = last is not None and np.array_equal(last.state.pairs.live, self.pairs.live)
        cuts = last.state.dual.cuts if last and same_pairs and last.state.dual else None
        return iterate_of(Y, Z, self._model, self._sub, self.pairs, cuts)

    def _converge(self, convergence: Convergence) -> tuple[str, str]:
        settings, next_reading, next_report = self._config.bound, _MEASURE_EVERY, time.monotonic() + 2
        while True:
            before, count = time.monotonic(), convergence.iterations + 1
            convergence.step(measure=count % _MEASURE_EVERY == 0 or count in (1, settings.max_iterations))
            now, ending = time.monotonic(), None
            if convergence.converged:
                ending = "converged", f"The residual is within {self._tolerance:g}."
            elif self._stop.is_set():
                ending = "interrupted", "The run was interrupted; this is the bound so far."
            elif count >= settings.max_iterations:
                ending = "iteration_limit", f"Not converged in {count} iterations; this is the bound so far."
            elif now + (now - before) >= self._deadline:
                ending = "time_limit", f"Not converged in {self._config.run.time_limit:g} s; this is the bound so far."
            if ending or count >= next_reading or now >= next_report:
                self._take_reading(convergence)
                next_reading, next_report = count + max(_MEASURE_EVERY, count // 20), time.monotonic() + 2
            if ending:
                return ending

    def _take_reading(self, convergence: Convergence) -> None:
        value = self._read(convergence.admm.certificate(_BITS), self._sub, self.pairs).fraction
        self._value = value if self._value is None else max(value, self._value)
        if self._on_progress:
            so_far = self._problem._bound(self._model.bound_from_grid(math.ceil(self._value)) * self._model.unit)
            seconds = time.monotonic() - self._started
            self._on_progress(BoundProgress(seconds, convergence.iterations, so_far, convergence.residual))

    def _rounded(self, convergence: Convergence) -> np.ndarray:
        found = [round_rank_one(convergence.admm.full_Y(), self.pairs)]
        if self._config.heuristics.rank_one and time.monotonic() < self._deadline:
            start = convergence.admm.state()
            found.append(rank_one_search(self._model, self._sub, start, self._config, self._deadline))
        return min(found, key=self._model.cost)

    def _polished(self, permutation: np.ndarray) -> np.ndarray:
        if not (self._config.bound.polish and self._config.heuristics.tabu):
            return permutation
        moves, now = self._config.heuristics.tabu_moves * self._model.n**2, time.monotonic()
        deadline = now if self._stop.is_set() else min(max(self._deadline, now + 0.2), now + 3)
        return tabu_search(self._model, permutation, moves, self._config.run.seed, deadline)

    def _result(
        self, status: str, reason: str, permutation: np.ndarray, run: Convergence | None, exact: int | None = None
    ) -> BoundResult:
        problem, model, grid = self._problem, self._model, self._model.grid
        value = exact if self._value is None else self._value * 2**grid.shift - grid.slack
        assert value is not None
        least, assignment = model.round_up(math.ceil(value)), permutation[: model.facilities].tolist()
        objective = problem.cost(assignment)
        last = None
        if run:
            last = _Last(mirrored(run.admm.X, 1 / run.admm.d), run.admm.state(), self._sub, model)
        return BoundResult(
            status,
            reason,
            bound=objective if least == model.cost(permutation) else problem._bound(least * model.unit),
            dual_value=problem._float_bound(Fraction(value) * model.unit),
            objective=objective,
            permutation=assignment,
            iterations=run.iterations if run else 0,
            residual=run.residual if run else None if exact is None else 0.0,
            seconds=time.monotonic() - self._started,
            _last=last,
        )
