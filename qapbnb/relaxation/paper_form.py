"""R, Y and Z as the paper has them, with an index for every pair of a class, to and from an iterate.

Only a padded model may have classes.
"""

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.model import Model, Pairs, Subproblem
from qapbnb.relaxation.face import Face
from qapbnb.relaxation.lifting import lifted_costs, mirrored
from qapbnb.relaxation.warm_start import Dual, Iterate


class PaperForm:
    def __init__(self, model: Model, sub: Subproblem, pairs: Pairs) -> None:
        self._model, self._sub, self._pairs = model, sub, pairs
        self._single = single = Pairs.of(pairs.live, model.without_classes())
        blocks = pairs.numbers[single.facilities[single.rows], single.places[single.cols]]
        self._block = np.arange(pairs.N) if single.count == pairs.count else np.append(0, blocks)
        self.N = single.N

    def Y(self, Y: np.ndarray) -> np.ndarray:
        """The mean over all orders of twins."""
        pairs, single, block = self._pairs, self._single, self._block
        if self.N == pairs.N:
            return Y
        rows, cols = pairs.rows, pairs.cols
        by_row, by_column = (np.outer(sizes, sizes) - np.diag(sizes) for sizes in pairs.counts)
        x, ways = Y[0] / np.bincount(block), by_row[rows][:, rows] * by_column[cols][:, cols]
        distinct = np.zeros_like(Y)
        distinct[1:, 1:] = (Y - np.diag(Y[0]))[1:, 1:] / np.maximum(ways, 1)
        spread = distinct[block][:, block]
        spread[1:, 1:][(single.rows[:, None] == single.rows) | (single.cols[:, None] == single.cols)] = 0
        spread[0] = spread[:, 0] = x[block]
        np.fill_diagonal(spread, x[block])
        return spread

    def R(self, X: np.ndarray) -> np.ndarray:
        """V̂ᵀXV̂, for an orthonormal V̂."""
        face = Face(self._single, np.ones(self.N))
        V = np.linalg.eigh(face.inward(np.eye(self.N)))[1][:, self.N - face.dimension :]
        return V.T @ self.Y(X) @ V

    def Z(self, dual: Dual) -> np.ndarray:
        """In the user's units."""
        Z = dual.K - self._costs()
        Z[0, 0] += dual.offset - self._sub.constant
        return Z[self._block][:, self._block] * self._model.fixed_point_unit

    def iterate(self, Y: np.ndarray, Z: np.ndarray, cuts: Cuts | None) -> Iterate:
        order, counts = np.argsort(self._block, kind="stable"), np.bincount(self._block)
        starts = np.cumsum(counts) - counts
        Y, Z = (np.add.reduceat(np.add.reduceat(M[order], starts)[:, order], starts, axis=1) for M in (Y, Z))
        K = Z / np.outer(counts, counts) / self._model.fixed_point_unit + self._costs()
        dual = Dual(np.ascontiguousarray(K), float(self._sub.constant), np.zeros((len(K), 0)), cuts)
        return Iterate(self._pairs, np.ascontiguousarray(Y), dual)

    def _costs(self) -> np.ndarray:
        ones = np.ones(self._pairs.N)
        return mirrored(lifted_costs(self._model, self._sub, self._pairs, ones), ones)
