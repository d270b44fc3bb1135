"""Which problems suit the linear bound, and what it takes. This module loads nothing compiled."""

import math

import numpy as np

from qapbnb.config.policies.linear import LinearPolicy
from qapbnb.config.tuning import Tuning
from qapbnb.model import Model
from qapbnb.relaxation.scale import is_large

_BYTES_EACH = 600  # for a pair or a saving, while the matrix is built
_SECONDS_EACH = 8e-9  # in one iteration
_SET_UP_ITERATIONS = 100  # what building the matrix costs


def suits_linear_bound(model: Model, tuning: Tuning) -> bool:
    """Few nonzero costs do, and pair costs. Where ADMM is slow, so do few flows over any distances."""
    if tuning.search.linear != "auto" or model.is_sparse:
        return tuning.search.linear == "on" and not model.is_sparse
    (A, _, _, Q), (m, n), policy = model.fixed_point.costs, model.shape, tuning.policies.linear
    tied = (A != 0).any(axis=0) | (Q.facility_kinds != 0).any(axis=0)
    couples = np.count_nonzero(np.triu(tied | tied.T, 1))
    if model.row or not model.uniform or couples * n > min(most_savings(m * n, policy), policy.most_set_up // n):
        return False
    few_flows = is_large(m * n, tuning) and 2 * couples <= policy.most_neighbours * m
    return bool(_nonzeros(model) <= policy.most_nonzeros * m * n or Q.exists or few_flows)


def sparse_root_seconds(model: Model, tuning: Tuning) -> float:
    """The most that the root's linear bound takes, where few nonzero costs make it the one to serve."""
    pairs, nonzeros, policy = model.allowed.size, _nonzeros(model), tuning.policies.linear
    serves = nonzeros <= policy.most_nonzeros * pairs and suits_linear_bound(model, tuning)
    return linear_seconds(pairs + nonzeros, policy.most_iterations[1]) if serves else math.inf


def _nonzeros(model: Model) -> int:
    A, B, _, _ = model.fixed_point.costs
    return sum(int(np.count_nonzero(a)) * int(np.count_nonzero(b)) for a, b in zip(A, B, strict=True))


def serves_alone(model: Model, tuning: Tuning, N: int, spare_bytes: int) -> bool:
    """Whether it can take the place of a relaxation of order N that does not fit."""
    return suits_linear_bound(model, tuning) and linear_bytes(N, tuning.policies.linear) <= spare_bytes


def most_savings(N: int, policy: LinearPolicy) -> int:
    least, most = policy.savings_range
    return min(max(policy.savings_per_pair * N, least), most)


def linear_bytes(N: int, policy: LinearPolicy) -> int:
    """The most memory that one evaluation takes."""
    return _BYTES_EACH * (N + most_savings(N, policy))


def linear_seconds(size: int, iterations: int) -> float:
    """A guess, for so many pairs and savings."""
    return _SECONDS_EACH * size * (_SET_UP_ITERATIONS + iterations)
