"""ADMM on the relaxation of one node. docs/method.md defines the letters."""

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.compiled import in_parts
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model, Subproblem
from qapbnb.relaxation import y_step
from qapbnb.relaxation.cuts import CutPool
from qapbnb.relaxation.lifting import eigenpairs, gram, mirrored, top_factor
from qapbnb.relaxation.regions import Regions
from qapbnb.relaxation.scale import tracked_columns
from qapbnb.relaxation.setup import AdmmSetup, set_up
from qapbnb.relaxation.tracker import Tracker
from qapbnb.relaxation.warm_start import Dual, Iterate

_NOISE_ULPS = 8  # eigenvalues within this many rounding errors of the largest count as 0


class TrackingError(FloatingPointError):
    """The tracked R step is unstable. The same start may still do well with exact steps."""


class Admm:
    """L, U, X, Y and E are weighted lower triangles. L holds PLP/β, since the iteration depends on no more of it.

    E is W + GGᵀ between iterations, and GGᵀ from the R step to the end of the Y step.
    """

    def __init__(self, model: Model, sub: Subproblem, start: Iterate, tuning: Tuning, *, box: bool = True) -> None:
        """Without `box` this is the sdp relaxation."""
        self.iterations, self.started_cold, self._model, self._box = 0, start.dual is None, model, box
        setup = set_up(sub, start, tuning, model)
        del start  # which frees it, unless the caller keeps it
        self._begin(setup, tuning)

    def _begin(self, setup: AdmmSetup, tuning: Tuning) -> None:
        self.setup, self.tuning, self._policy = setup, tuning, tuning.policies.tracker
        self.pairs, self.face, self.d, self.beta = setup.pairs, setup.face, setup.d, setup.beta
        self.L, self.Y, self.U, self.cuts = setup.L, setup.Y, setup.U, setup.cuts
        self.X, self.E = (np.zeros(self.L.shape, self.L.dtype) for _ in range(2))
        self._dtype = self.L.dtype.type
        self._d, self._limits = self.d.astype(self._dtype), (0.0, 1.0) if self._box else (-np.inf, np.inf)
        self._most = self._d * self.pairs.most.astype(self._dtype)
        self._tracker: Tracker | None = None
        self.G = np.zeros_like(self.L[:, :0])
        self._top = np.zeros_like(self.L[:, :1])  # R's one column, in the rank-one variant
        self._exact_steps = tuning.tracking.cold_steps if setup.G is None else 1  # before the tracker takes over
        self._least_residual = np.inf
        if self.tracks and setup.G is not None and setup.G.shape[1]:
            least = tuning.tracking.shortest * setup.size / self.pairs.N**0.5 / setup.beta
            self._track(setup.G, least if setup.warm else 0)
            gram(self.G, self.E)
        in_parts(y_step.add_W, self.E, self.Y, self.U, self.L)

    @property
    def tracks(self) -> bool:
        mode = self.tuning.tracking.mode
        return mode == "on" or (mode == "auto" and self._policy.least_order <= self.pairs.N)

    @property
    def next_is_exact(self) -> bool:
        return self._tracker is None

    def iterate(self, rank_one: bool = False) -> None:
        """One iteration. With `rank_one`, R keeps only its top eigenpair, and gives no certificate."""
        if self._tracker is None or rank_one:
            self._exact_r_step(rank_one)
        else:
            self.Lambda = self.face.project(self.E, self.X)
            self._tracker.step(self.E)
            gram(self.G, self.E)
        in_parts(y_step.before_projection, self.X, self.Y, self.U, self.L, self.E, self.tuning.admm.first_step)
        if self.cuts:
            self.cuts.subtract(self.Y, self.cuts.mu)
        in_parts(y_step.project, self.Y, self.setup.gangster, self._d, self._most, *self._limits)
        if self.cuts:
            self.cuts.enforce(self.Y)
        gamma = self.tuning.admm.second_step
        residual = sum(in_parts(y_step.after_projection, self.E, self.X, self.Y, self.U, self.L, gamma)) ** 0.5
        if self._tracker is not None:
            self._check_stability(self._tracker, residual)
        self._least_residual = min(self._least_residual, residual)
        self.iterations += 1

    def _check_stability(self, tracker: Tracker, residual: float) -> None:
        """Exact steps shrink the residual, but for new cuts. So if it jumps, the tracker has overshot."""
        if not residual < self.pairs.width + 1:  # as large as Y itself, or NaN
            raise TrackingError("the tracked R step diverged")
        if residual >= self._policy.jump_factor * self._least_residual + self._policy.jump_margin:
            if not tracker.increase_damping():
                raise TrackingError("the tracked R step is unstable")
            self._least_residual = residual

    def restart(self, tuning: Tuning, beta: float) -> None:
        """Go on from the present Y and dual, with weights that are computed anew from them."""
        self.finish()
        sub, state = self.setup.sub, self.state()
        del self.setup, self.L, self.Y, self.U  # otherwise each would be in memory twice
        setup = set_up(sub, state, tuning, self._model, beta)
        del state
        self._begin(setup, tuning)

    def change_penalty(self, beta: float) -> None:
        """Y and the dual stay what they are. There is no certificate until the next iteration."""
        ratio, self.beta = self.beta / beta, beta
        in_parts(y_step.rescale, self.E, self.Y, self.U, self.L, ratio)
        self.G *= ratio**0.5
        if ratio < 1:  # the residual rises with β, through no fault of the tracker
            self._least_residual = np.inf
        if self.cuts is not None:
            self.cuts.change_penalty(beta)

    def lagrangian_estimate(self) -> float:
        """The Lagrangian, in fixed point. It proves nothing, but shows early how far the certified bound can rise."""
        dual = float(self.U[0, 0]) * self.d[0] ** 2 - (2 * self.cuts.mu.sum() if self.cuts else 0)
        return float(self.setup.offset + self.beta * (dual + y_step.slack(self.X, self.L, self.U)))

    @property
    def sensitivity(self) -> np.ndarray:
        """The squared length of each pair's row of G: how strongly the bound depends on that pair."""
        return (self.d**2 * np.einsum("ij,ij->i", self.G, self.G))[1 : 1 + self.pairs.count]

    def use_exact_steps(self, steps: int) -> None:
        """Make the next steps exact. Tracking then starts afresh."""
        self._tracker, self._exact_steps = None, steps

    def start_cuts(self, regions: Regions) -> None:
        empty = Cuts(regions.axis, regions.members, np.zeros((0, 6), np.int64), np.zeros(0))
        self.cuts = CutPool(empty, self.pairs, self.d, self.beta, self._dtype)

    def finish(self) -> None:
        """Free what only further iterations would need."""
        del self.X, self.E
        self._tracker = None

    def state(self) -> Iterate:
        """Y and the dual without weights or β, as a warm start takes them."""
        to_dual = self.d * self.beta**0.5
        G, cuts = self.G * to_dual.astype(self._dtype)[:, None], None if self.cuts is None else self.cuts.active()
        return Iterate(self.pairs, self.full_Y(), Dual(mirrored(self.U, to_dual), self.setup.offset, G, cuts))

    def full_Y(self) -> np.ndarray:
        return mirrored(self.Y, 1 / self.d)

    def _track(self, G: np.ndarray, least: float = 0) -> None:
        columns = tracked_columns(self.pairs.N, self.tuning)
        self._tracker = Tracker(self.face, G, columns, self.tuning.tracking.deflated, least, self._policy)
        self.G = self._tracker.G

    def _exact_r_step(self, rank_one: bool) -> None:
        S = np.zeros_like(self.E)
        in_parts(y_step.add_W, S, self.Y, self.U, self.L)
        self.Lambda = self.face.project(S, self.X)
        if rank_one:
            self._top = top_factor(S, self.face.inward(self.Y[:, :1]) + self._top)
            gram(self._top, self.E)
            self.E -= S
            return
        values, vectors = eigenpairs(S)
        noise = _NOISE_ULPS * np.finfo(self._dtype).eps * np.abs(values).max()
        negative = np.searchsorted(values, -noise)
        self.G = vectors[:, :negative] * np.sqrt(-values[:negative])
        self._exact_steps -= 1
        if self.tracks and self._exact_steps <= 0:
            self._track(self.G)
        gram(self.G, self.E)
