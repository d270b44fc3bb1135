"""The integers from which a bound follows, whoever chose them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cuts:
    """Triangle inequalities over regions.

    The triangles are of facilities and the regions of places when `axis` is 0, and the other way round when it
    is 1. Let s[i] be +1 if line i is assigned into the region and -1 if not. For distinct free lines i, k, h, each
    taken exactly once, and signs e, f = ±1, (s[i] + e·s[k] + f·s[h])² ≥ 1.
    That is -2·(e·s[i]s[k] + f·s[i]s[h] + ef·s[k]s[h]) ≤ 2.
    """

    axis: int
    regions: np.ndarray  # bool, a row for each region
    triangles: np.ndarray  # int64, a row (region, i, k, h, e, f) for each cut; lines are numbered as in the model
    multipliers: np.ndarray  # μ ≥ 0, one for each cut


@dataclass(frozen=True)
class Certificate:
    """K = ⌊2**scale · 2L⌋ - GGᵀ + 2**Lambda_shift · (TΛᵀ + ΛTᵀ) + ΣμH, in fixed point, and less the node's constant.

    Two pairs have Σ A[i,k]·B[j,l] + A[k,i]·B[l,j] and their pair cost in 2L, a pair with itself twice its linear
    cost, and row 0 is zero. So every assignment costs at least constant + (yᵀKy - 2Σμ) / 2**(scale + 1), and
    Gilmore–Lawler bounds yᵀKy.
    """

    scale: int  # may be negative
    G: np.ndarray  # int32, N×k; k may be 0
    Lambda: np.ndarray  # int64, a column for each of T's
    Lambda_shift: int  # may be negative, and that term is then rounded down
    cuts: Cuts | None  # with int64 multipliers


@dataclass(frozen=True)
class Spectrum:
    """Nearly the eigenpairs of a centred matrix, but for the vector of ones. docs/proofs.md gives their scales."""

    values: np.ndarray  # int64, m - 1
    vectors: np.ndarray  # int64, a row for each value


@dataclass(frozen=True)
class Spectra:
    """What the eigenvalue bound rests on: for each term, the spectrum of its flows and then of its distances."""

    spectra: list[Spectrum]


@dataclass(frozen=True)
class Shares:
    """What the linear bound rests on: a level for each couple of facilities, and a split of each saving below it."""

    scale: int  # costs are multiplied by 2**(scale + 1); may be negative
    levels: np.ndarray  # int64, by two classes of facilities; the upper triangle counts
    firsts: np.ndarray  # int64, for each saving: the part that its first pair claims. The second claims the rest


@dataclass(frozen=True)
class LoadPrices:
    """What the bound by priced rows rests on: in doubled costs, what the largest facility pays at each location."""

    values: np.ndarray  # int64
