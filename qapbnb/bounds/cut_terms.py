"""The sum ΣμH of a set of cuts, as a lifted matrix."""

import numpy as np

from qapbnb.bounds.certificate import Cuts
from qapbnb.compiled import kernel
from qapbnb.model import Pairs


def region_signs(cuts: Cuts, pairs: Pairs) -> np.ndarray:
    """s[r,a]: +1 if pair a lies in region r and -1 if not; 0 for a = 0 and for slacks."""
    signs = np.zeros((len(cuts.regions), pairs.N))
    members = pairs.free_lines(1 - cuts.axis)[pairs.lines(1 - cuts.axis)]
    signs[:, 1 : 1 + pairs.count] = np.where(cuts.regions[:, members], 1, -1)
    return signs


def cut_lines(cuts: Cuts, pairs: Pairs) -> np.ndarray:
    """The line of each entry of y but the first. Slacks have no sign, so any line will do for them."""
    return np.pad(pairs.lines(cuts.axis), (0, pairs.N - 1 - pairs.count), mode="edge")


def local_triangles(cuts: Cuts, pairs: Pairs) -> np.ndarray:
    """The triangles with their lines numbered among the free classes; -1 for a fixed line."""
    triangles = cuts.triangles.copy()
    triangles[:, 1:4] = pairs.groups[cuts.axis][triangles[:, 1:4]]
    return triangles


def are_valid(cuts: Cuts, pairs: Pairs) -> bool:
    """Whether each cut has a region, three ascending free lines that are taken once, signs of ±1, and μ ≥ 0."""
    triangles = local_triangles(cuts, pairs)
    r, i, k, h, e, f = triangles.T
    has_region, ascending = (r >= 0) & (r < len(cuts.regions)), (i >= 0) & (i < k) & (k < h)
    taken_once = np.append(pairs.taken_once(cuts.axis), False)[triangles[:, 1:4]].all(axis=1)
    has_signs = (abs(e) == 1) & (abs(f) == 1)
    return bool((has_region & ascending & taken_once & has_signs & (cuts.multipliers >= 0)).all())


@kernel("f8[:,:,::1](i8[:,::1], f8[::1], i8, i8)")
def side_weights(triangles: np.ndarray, multipliers: np.ndarray, regions: int, m: int) -> np.ndarray:
    """M[i,r,k] such that ΣμH[a,b] = Σ_r M[line a, r, line b]·s[r,a]·s[r,b]."""
    M = np.zeros((m, regions, m))
    for cut in range(len(triangles)):
        r, i, k, h, e, f = triangles[cut]
        for first, second, sign in ((i, k, e), (i, h, f), (k, h, e * f)):
            M[first, r, second] -= sign * multipliers[cut]
            M[second, r, first] -= sign * multipliers[cut]
    return M


@kernel("void(real[:,::1], f8[:,:,::1], real[:,::1], i8[::1], i8, i8)", float64_is_usual=True)
def add_sides(out: np.ndarray, M: np.ndarray, s: np.ndarray, lines: np.ndarray, part: int, parts: int) -> None:
    """Add the matrix that `side_weights` describes to the lower triangle of `out`."""
    N, R = len(out), (len(s) + 3) // 4 * 4  # four regions at a time, as the time goes on loading and storing `out`
    spread, signs, by_line = np.zeros((R, N), out.dtype), np.zeros(R, out.dtype), np.empty(len(M), out.dtype)
    for i in range(part, len(M), parts):
        end = N
        while end > 1 and lines[end - 2] != i:
            end -= 1
        for r in range(len(s)):
            for k in range(len(M)):
                by_line[k] = M[i, r, k]
            for b in range(end - 1):
                spread[r, b + 1] = by_line[np.uint64(lines[b])] * s[r, b + 1]
        for a in range(1, end):
            if lines[a - 1] == i:
                for r in range(len(s)):
                    signs[r] = s[r, a]
                for r in range(0, R, 4):
                    s0, s1, s2, s3 = signs[r], signs[r + 1], signs[r + 2], signs[r + 3]
                    t0, t1, t2, t3 = spread[r], spread[r + 1], spread[r + 2], spread[r + 3]
                    for b in range(a):
                        out[a, b] += s0 * t0[b] + s1 * t1[b] + s2 * t2[b] + s3 * t3[b]
