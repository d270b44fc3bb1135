"""The pool of triangle cuts at one node: enforce them in the Y step, and find violated ones."""

import itertools
from dataclasses import replace

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.bounds.cut_terms import add_sides, cut_lines, local_triangles, region_signs, side_weights
from qapbnb.compiled import in_parts, kernel
from qapbnb.model import Pairs

# Clipping undoes part of each step, so overshooting converges faster.
_OVERSHOOT = 1.5


class CutPool:
    """Works on the moments c[i,r,k], the mean of s[i]·s[k] under Y, where a cut costs a few operations."""

    def __init__(self, cuts: Cuts, pairs: Pairs, d: np.ndarray, beta: float, dtype: type) -> None:
        self._cuts, self._pairs, self._beta, self.axis = cuts, pairs, beta, cuts.axis
        triangles = local_triangles(cuts, pairs)
        free = (triangles[:, 1:4] >= 0).all(axis=1)  # with a line fixed, the box implies the cut
        self.triangles, self.mu = triangles[free], cuts.multipliers[free] / beta
        self.lines, self.s = cut_lines(cuts, pairs), (region_signs(cuts, pairs) / d).astype(dtype)
        self._lone = np.flatnonzero(pairs.taken_once(cuts.axis))  # the lines that a triangle may have
        self._count = len(pairs.counts[cuts.axis])
        blocks = (self.s[:, 1:][:, self.lines == line].astype(float) for line in range(self._count))
        self.overlaps = np.array([block @ block.T for block in blocks])

    def __len__(self) -> int:
        return len(self.mu)

    def change_penalty(self, beta: float) -> None:
        self.mu, self._beta = self.mu * (self._beta / beta), beta

    def subtract(self, Y: np.ndarray, multipliers: np.ndarray) -> None:
        """Y -= ΣμH."""
        M = side_weights(self.triangles, -multipliers, len(self.s), self._count)
        in_parts(add_sides, Y, M, self.s, self.lines)

    def enforce(self, Y: np.ndarray) -> None:
        """One Dykstra sweep over the cuts."""
        before = self.mu.copy()
        _sweep(self._moments(Y), self.overlaps, self.triangles, self.mu)
        self.subtract(Y, self.mu - before)

    def renew(self, Y: np.ndarray, most: int, least: float) -> int:
        """Drop the cuts with μ = 0, and add the `most` violated by more than `least`. Returns how many came in."""
        active = self.triangles[self.mu > 0]
        found, violations = _violated(self._moments(Y), self._lone, least)
        shape = len(self.s), *(self._count,) * 3, 3, 3
        known, codes = (np.ravel_multi_index(tuple(rows.T), shape, mode="wrap") for rows in (active, found))
        violations[np.isin(codes, known)] = 0
        best = np.argsort(-violations)[: min(most, np.count_nonzero(violations))]
        self.triangles = np.concatenate([active, found[best]])
        self.mu = np.concatenate([self.mu[self.mu > 0], np.zeros(len(best))])
        return len(best)

    def active(self) -> Cuts:
        """The cuts in use, with multipliers in the units of L."""
        triangles = self.triangles[self.mu > 0]
        triangles[:, 1:4] = self._pairs.free_lines(self._cuts.axis)[triangles[:, 1:4]]
        return replace(self._cuts, triangles=triangles, multipliers=self._beta * self.mu[self.mu > 0])

    def _moments(self, Y: np.ndarray) -> np.ndarray:
        half = np.zeros((self._count, len(self.s), self._count))
        in_parts(_half_moments, Y, self.s, self.lines, half)
        return half + half.transpose(2, 1, 0)


def absorbed(cuts: Cuts, child: Pairs) -> np.ndarray:
    """The TΛᵀ + ΛTᵀ that moves the multipliers of cuts with a newly fixed line onto the box.

    With s[i] known, such a cut says (1 ± s[k])(1 ± s[h]) ≥ 0, a sum of entries of Y.
    """
    triangles, lines = local_triangles(cuts, child), child.lines(cuts.axis)
    r, corners, e, f = triangles[:, 0], triangles[:, 1:4], triangles[:, 4], triangles[:, 5]
    signs = np.array([np.ones_like(e), e, f]).T
    partner = child.live.argmax(axis=1 - cuts.axis)
    count = len(child.counts[cuts.axis])
    slope, level = np.zeros((count, len(cuts.regions), count)), np.zeros((count, count))
    for i, k, h in itertools.permutations(range(3)):
        hit = (corners[:, i] < 0) & (corners[:, k] >= 0) & (corners[:, h] >= 0)
        known = np.where(cuts.regions[r[hit], partner[cuts.triangles[hit, 1 + i]]], 1, -1)
        mu = cuts.multipliers[hit]
        np.add.at(slope, (corners[hit, k], r[hit], corners[hit, h]), mu * known * signs[hit, i] * signs[hit, k])
        np.add.at(level, (corners[hit, k], corners[hit, h]), mu / 2)
    by_pair = np.einsum("arh,ra->ah", slope[lines], region_signs(cuts, child)[:, 1 : 1 + child.count]) + level[lines]
    Lambda = np.vstack([level.sum(axis=1), by_pair]).astype(np.float32)
    half = np.vstack([-Lambda.sum(axis=1), Lambda.T[lines]])
    return np.pad(half + half.T, (0, child.N - len(half)))


@kernel("void(real[:,::1], real[:,::1], i8[::1], f8[:,:,::1], i8, i8)")
def _half_moments(Y: np.ndarray, s: np.ndarray, lines: np.ndarray, c: np.ndarray, part: int, parts: int) -> None:
    """Add what Y's lower triangle gives to c[i,r,k]."""
    R, gathered = len(s), np.zeros(s.shape, Y.dtype)
    members = np.zeros(len(Y) + 3, np.int64)
    for i in range(part, len(c), parts):
        count = 0
        for a in range(1, len(Y)):
            members[count] = a
            count += lines[a - 1] == i
        end = members[count - 1]
        members[count : count + 3] = 0  # pads the last four: index 0 has the sign 0, and so adds nothing
        # Four rows at a time, as the time goes on loading and storing `gathered`.
        for first in range(0, count, 4):
            four = members[first : first + 4]
            y0, y1, y2, y3 = Y[four[0]], Y[four[1]], Y[four[2]], Y[four[3]]
            for r in range(R):
                s0, s1, s2, s3 = s[r, four[0]], s[r, four[1]], s[r, four[2]], s[r, four[3]]
                for b in range(four[0]):
                    gathered[r, b] += s0 * y0[b] + s1 * y1[b] + s2 * y2[b] + s3 * y3[b]
                for a in four[1:]:
                    for b in range(np.uint64(four[0]), np.uint64(a)):
                        gathered[r, b] += s[r, a] * Y[a, b]
        for b in range(1, end):
            k = np.uint64(lines[b - 1])
            for r in range(R):
                c[i, r, k] += gathered[r, b] * s[r, b]
                gathered[r, b] = 0


@kernel("void(f8[:,:,::1], f8[:,:,::1], i8[:,::1], f8[::1])")
def _sweep(c: np.ndarray, overlaps: np.ndarray, triangles: np.ndarray, mu: np.ndarray) -> None:
    """Project on each cut in turn, keeping the moments up to date."""
    for cut in range(len(mu)):
        r, i, k, h, e, f = triangles[cut]
        violation = -1 - e * c[i, r, k] - f * c[i, r, h] - e * f * c[k, r, h]
        size_i, size_k, size_h = overlaps[i, r, r], overlaps[k, r, r], overlaps[h, r, r]
        delta = max(-mu[cut], _OVERSHOOT * violation / (size_i * size_k + size_i * size_h + size_k * size_h))
        if delta != 0:
            mu[cut] += delta
            for other in range(c.shape[1]):
                on_i, on_k, on_h = overlaps[i, r, other], overlaps[k, r, other], overlaps[h, r, other]
                c[i, other, k] += delta * e * on_i * on_k
                c[i, other, h] += delta * f * on_i * on_h
                c[k, other, h] += delta * e * f * on_k * on_h


@kernel("Tuple((i8[:,::1], f8[::1]))(f8[:,:,::1], i8[::1], f8)")
def _violated(c: np.ndarray, lines: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The triangles violated by more than `least`, and by how much. At most one sign pattern of a triple can be."""
    m, R = len(lines), c.shape[1]
    found, violations, count = np.empty((R * m**3 // 6, 6), np.int64), np.empty(R * m**3 // 6), 0
    for r in range(R):
        for first, i in enumerate(lines):
            for second, k in enumerate(lines[first + 1 :], first + 1):
                for h in lines[second + 1 :]:
                    for e, f in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                        violation = -1 - e * c[i, r, k] - f * c[i, r, h] - e * f * c[k, r, h]
                        if violation > least:
                            for column, value in enumerate((r, i, k, h, e, f)):
                                found[count, column] = value
                            violations[count] = violation
                            count += 1
                            break
    return found[:count], violations[:count]
