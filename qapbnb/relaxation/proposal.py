"""Round the iteration's floating-point G, Λ and μ to a certificate that fits the exact check."""

import math
from dataclasses import replace

import numpy as np

from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.bounds.exact import EXACT_IN_FLOAT, largest_entry, largest_line_term, term_limit
from qapbnb.model import Pairs, Subproblem
from qapbnb.relaxation.admm import Admm

_ROUNDING_ROOM = 2.1  # K is 2L, and rounding may enlarge a term a little
_FINEST_SCALE, _COARSEST_SCALE = 48, -60  # the exact check shifts int64 by this many bits
_LAMBDA_GUARD_BITS = 1  # by which Λ is finer than the errors of GGᵀ: more of them only lengthen a proof


def certificate_of(admm: Admm, bits: int) -> Certificate:
    d = admm.d[:, None]
    Lambda = (admm.beta * admm.Lambda.astype(float) - admm.setup.Lambda_of_L) * d
    cuts = admm.cuts.active() if admm.cuts else None
    return rounded(admm.G * (d * admm.beta**0.5), Lambda, cuts, admm.setup.sub, admm.pairs, bits)


def rounded(
    G: np.ndarray, Lambda: np.ndarray, cuts: Cuts | None, sub: Subproblem, pairs: Pairs, bits: int
) -> Certificate:
    """The certificate nearest to K = L - GGᵀ + TΛᵀ + ΛTᵀ + ΣμH, with `bits` bits in G, its sign included."""
    largest_G, longest_row = max(G.max(initial=0), -G.min(initial=0)), np.einsum("ij,ij->i", G, G).max()
    largest_Lambda, total_mu = largest_line_term(Lambda, pairs), 0 if cuts is None else cuts.multipliers.sum()
    terms = _ROUNDING_ROOM * np.array([longest_row, largest_Lambda, total_mu])
    if not np.isfinite(terms).all():
        raise FloatingPointError("the iteration diverged")
    largest_term = max(largest_entry(sub), terms.max())
    fits = math.log2(term_limit(pairs) / largest_term) - 1e-9
    scale = math.floor(min(fits, 2 * math.log2((2 ** (bits - 1) - 1) / (largest_G or 1e-9)) - 1))
    scale = min(scale, _FINEST_SCALE)
    if scale < _COARSEST_SCALE:
        raise FloatingPointError("the iteration diverged")
    factor = 2.0 ** (scale + 1)
    # Λ need be no finer than the errors that rounding G leaves in GGᵀ.
    shift = max(math.floor(math.log2(math.sqrt(factor * longest_row) + 1)) - _LAMBDA_GUARD_BITS, 0)
    shift -= int(np.abs(pairs.T[1:]).max()).bit_length() - 1  # large amounts magnify Λ's errors
    shift = max(shift, math.ceil(math.log2(_ROUNDING_ROOM * factor * (largest_Lambda or 1e-300) / EXACT_IN_FLOAT)))
    Lambda = np.rint(Lambda * (factor / 2.0**shift))
    if cuts is not None:
        cuts = replace(cuts, multipliers=np.rint(cuts.multipliers * factor).astype(np.int64))
    return Certificate(scale, np.rint(G * math.sqrt(factor)).astype(np.int32), Lambda.astype(np.int64), shift, cuts)
