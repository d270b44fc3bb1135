"""ADMM on the relaxation of one node. docs/method.md defines the letters."""

import numpy as np

from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model
from qapbnb.pairs import Subproblem
from qapbnb.relaxation import y_step
from qapbnb.relaxation.cuts import CutPool
from qapbnb.relaxation.lifting import Face, eigenpairs, gram, lifted_costs, mirrored, norm, times, top_factor
from qapbnb.relaxation.proposal import rounded
from qapbnb.relaxation.regions import Regions
from qapbnb.relaxation.tracker import Tracker
from qapbnb.relaxation.warm_start import Dual, Iterate
from qapbnb.relaxation.weights import weights

_SMALLEST_TRACKED = 70  # below this order, an eigendecomposition costs no more than the tracker's many calls


class TrackingError(FloatingPointError):
    """The same start may still do well with exact steps."""


class Admm:
    """L, U, X, Y, GG and E are weighted lower triangles. L holds PLP/β, which is all that the iteration feels."""

    def __init__(
        self, sub: Subproblem, start: Iterate, tuning: Tuning, model: Model, *, box: bool = True, beta: float = 0
    ) -> None:
        """Without `box` this is the sdp relaxation. A `beta` takes the place of the scaled penalty."""
        self.sub, self.pairs, self.iterations = sub, start.pairs, 0
        self._tuning, self._dtype = tuning, np.dtype(tuning.admm.precision).type
        self._limits = (0.0, 1.0) if box else (-np.inf, np.inf)
        self.d = weights(sub, start) if tuning.admm.weights else np.ones(self.pairs.N)
        self._d = self.d.astype(self._dtype)
        self._lift(start.dual is None, model, beta)
        self.Y = np.multiply(start.Y, self._d[:, None], dtype=self._dtype) * self._d
        self.X, self.GG = np.zeros_like(self.L), np.zeros_like(self.L)
        self.cuts: CutPool | None = None
        self._tracker: Tracker | None = None
        self._top = np.zeros_like(self.L[:, :1])  # R's one column, in the rank-one variant
        self._exact_steps, self._least_residual = tuning.tracking.cold_steps, np.inf
        if start.dual is not None:
            self._inherit(start.dual)
        self.E = self.Y + self.U - self.L + self.GG

    @property
    def tracks(self) -> bool:
        mode = self._tuning.tracking.mode
        return mode == "on" or (mode == "auto" and self.pairs.N >= _SMALLEST_TRACKED)

    @property
    def next_is_exact(self) -> bool:
        return self._tracker is None

    def iterate(self, rank_one: bool = False) -> None:
        """One iteration. With `rank_one`, R keeps only its top eigenpair, and no bound can be read."""
        if self._tracker is None or rank_one:
            self._exact_r_step(rank_one)
        else:
            self._take_multipliers(self._tracker.step(self.E))
            gram(self.G, self.GG)
        y_step.before_projection(self.X, self.Y, self.U, self.L, self.GG, self._tuning.admm.first_step)
        if self.cuts:
            self.cuts.subtract(self.Y, self.cuts.mu)
        y_step.project(self.Y, self._d, self.face.first, self.face.second, *self._limits)
        if self.cuts:
            self.cuts.enforce(self.Y)
        gamma = self._tuning.admm.second_step
        residual = y_step.after_projection(self.E, self.X, self.Y, self.U, self.L, self.GG, gamma)
        # Exact steps shrink the residual, give or take new cuts. One that jumps marks a tracker out of control.
        if self._tracker is not None and not residual < min(2 * self._least_residual + 0.2, self.pairs.m):
            raise TrackingError("the tracked R step is unstable")
        self._least_residual = min(self._least_residual, residual)
        self.iterations += 1

    def go_exact(self, steps: int) -> None:
        """Make the next steps exact. Tracking then starts afresh."""
        self._tracker, self._exact_steps = None, steps

    def start_cuts(self, regions: Regions) -> None:
        empty = Cuts(regions.axis, regions.members, np.zeros((0, 6), np.int64), np.zeros(0))
        self.cuts = CutPool(empty, self.pairs, self.d, self.beta, self._dtype)

    def certificate(self, bits: int) -> Certificate:
        d = self.d[:, None]
        Lambda = (self.beta * self._Lambda.astype(float) - self._Lambda_of_L) * d
        cuts = self.cuts.active() if self.cuts else None
        return rounded(self.G * (d * self.beta**0.5), Lambda, cuts, self.sub, self.pairs, bits)

    def state(self) -> Iterate:
        to_dual = self.d * self.beta**0.5
        G, cuts = self.G * to_dual.astype(self._dtype)[:, None], None if self.cuts is None else self.cuts.active()
        return Iterate(self.pairs, self.full_Y(), Dual(mirrored(self.U, to_dual), self.offset, G, cuts))

    def full_Y(self) -> np.ndarray:
        return mirrored(self.Y, 1 / self.d)

    def _lift(self, cold: bool, model: Model, beta: float) -> None:
        """Project L in float64, with its mean taken out, so that float32 is spent on what tells assignments apart."""
        settings, d, rows = self._tuning.admm, self.d, self.pairs.rows
        face, L = Face(self.pairs, d), lifted_costs(model.grid, self.sub, self.pairs, d)
        centre = face.inward(np.r_[1, 1 / np.bincount(rows)[rows]] * d)
        centre *= d[0] / centre[0]
        mean = centre @ times(L, centre[:, None])[:, 0]
        L[0, 0], self.offset = -mean / d[0] ** 2, self.sub.constant + float(mean)
        PLP, self._Lambda_of_L = face.project(L)
        if settings.penalty == "paper":
            self.beta = len(self.pairs.live) / 3 / model.grid_unit
        else:
            self.beta = beta or (settings.cold_penalty if cold else settings.warm_penalty) * max(norm(PLP), 1.0)
        self.face, self.L = face.astype(self._dtype), (PLP / self.beta).astype(self._dtype)
        self.U = (L / self.beta).astype(self._dtype) if settings.penalty == "paper" else np.zeros_like(self.L)

    def _inherit(self, dual: Dual) -> None:
        from_dual = (1 / (self.d * self.beta**0.5)).astype(self._dtype)
        self.U = np.multiply(dual.K, from_dual[:, None], dtype=self._dtype) * from_dual
        self.U[0, 0] += (dual.offset - self.offset) * from_dual[0] ** 2
        if dual.cuts is not None:
            self.cuts = CutPool(dual.cuts, self.pairs, self.d, self.beta, self._dtype)
        self._exact_steps = 1
        if self.tracks and dual.G.shape[1]:
            self._track(self.face.inward(np.multiply(dual.G, from_dual[:, None], dtype=self._dtype)))
            gram(self.G, self.GG)

    def _track(self, G: np.ndarray) -> None:
        columns = int(self._tuning.tracking.share * self.pairs.N) + 1
        self._tracker = Tracker(self.face, G, columns, self._tuning.tracking.deflated)
        self.G = self._tracker.G

    def _take_multipliers(self, WQ: np.ndarray) -> None:
        self._Lambda = self.face.multipliers(WQ)
        self.face.line_terms(self._Lambda, self.X)

    def _exact_r_step(self, rank_one: bool) -> None:
        W = self.E - self.GG
        self._take_multipliers(times(W, self.face.Q))
        S = np.subtract(W, self.X, out=W)
        if rank_one:
            self._top = top_factor(S, self.face.inward(self.Y[:, :1]) + self._top)
            gram(self._top, self.GG)
            self.GG -= S
            return
        values, vectors = eigenpairs(S)
        noise = 8 * np.finfo(self._dtype).eps * np.abs(values).max()
        negative = np.searchsorted(values, -noise)
        self.G = vectors[:, :negative] * np.sqrt(-values[:negative])
        self._exact_steps -= 1
        if self.tracks and self._exact_steps <= 0:
            # Short columns along the least positive directions can grow when those turn negative.
            spare = vectors[:, values > noise][:, : self.pairs.N // 30 + 1] * 0.01
            self._track(np.hstack([self.G, spare]))
        gram(self.G, self.GG)
