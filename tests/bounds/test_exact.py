"""The exact check, against brute force and against a plain version in Python's integers."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from qapbnb import Config
from qapbnb.bounds.box import read_box, read_sdp
from qapbnb.bounds.exact import UnfitCertificateError, read
from qapbnb.bounds.two_pairs import excluded
from qapbnb.model import Subproblem
from qapbnb.relaxation.admm import Admm
from qapbnb.relaxation.proposal import certificate_of, rounded
from qapbnb.relaxation.regions import best_regions
from qapbnb.relaxation.warm_start import Iterate
from tests.support.nodes import assert_varied, nodes
from tests.support.oracle import assignments_of, random_node, seeded

ABSENT = -(2**62)
KINDS = "asymmetric", "negative", "linear", "large", "wide", "skewed", "offset", "irrational", "grid", "grid as flow"


def iterated(kind, seed, iterations=150):
    model, pairs, sub = random_node(seeded(kind, 6, seed), seed, dead=0.1)
    admm = Admm(model, sub, Iterate.cold(pairs), Config())
    admm.start_cuts(best_regions(model, 4))
    for count in range(iterations):
        admm.iterate()
        if count % 5 == 4:
            admm.cuts.renew(admm.Y, 50, least=-0.5)
    return model, pairs, sub, admm


def plain_matrix(certificate, sub, pairs):
    """By their definitions, in Python's integers: K between two, what each pays for itself, and K[0,0] - 2Σμ."""
    listed = list(zip(pairs.rows.tolist(), pairs.cols.tolist(), strict=True))
    A, B, C, G, T = (M.astype(np.int64).astype(object) for M in (sub.A, sub.B, sub.C, certificate.G, pairs.T))
    half = T @ certificate.Lambda.astype(object).T
    K, allowance = shifted(half + half.T, certificate.Lambda_shift) - G @ G.T, 0
    for (a, (i, j)), (b, (k, l)) in itertools.product(enumerate(listed, 1), repeat=2):
        K[a, b] += shifted(A[:, i, k] @ B[:, j, l] + A[:, k, i] @ B[:, l, j], certificate.scale)
    if cuts := certificate.cuts:
        whole = [(pairs.facilities[i], pairs.places[j]) for i, j in listed]
        apart = np.array([[one[cuts.axis] != other[cuts.axis] for other in whole] for one in whole])
        for (r, i, k, h, e, f), mu in zip(cuts.triangles.tolist(), cuts.multipliers.tolist(), strict=True):
            signs = {i: 1, k: e, h: f}
            v = [signs.get(pair[cuts.axis], 0) * (1 if cuts.regions[r, pair[1 - cuts.axis]] else -1) for pair in whole]
            K[1 : 1 + len(v), 1 : 1 + len(v)] -= mu * (np.outer(v, v) * apart).astype(object)
            allowance += 2 * mu
    own = 2 * K[0] + K.diagonal()
    for a, (i, j) in enumerate(listed, 1):
        own[a] += shifted(2 * C[i, j], certificate.scale) - shifted(2 * A[:, i, i] @ B[:, j, j], certificate.scale)
    return K, own, K[0, 0] - allowance


def shifted(value, bits):
    return value << bits if bits >= 0 else value >> -bits


def plain_ways(pairs):
    """How often each index before the fractions is used, if only the seats count."""
    table = pairs.square_table().repeat(pairs.heights, axis=0)
    chosen = table[np.arange(len(table)), assignments_of(table > 0, pairs.seats if pairs.seated else pairs.m)]
    return (np.unique(np.sort(chosen), axis=0)[..., None] == np.arange(pairs.first_fraction)).sum(axis=1)


def plain_value(certificate, sub, pairs):
    """Gilmore–Lawler on K by its definition, with every assignment problem enumerated. By index, then overall."""
    (K, own, corner), first, ways = plain_matrix(certificate, sub, pairs), pairs.first_fraction, plain_ways(pairs)
    barred = excluded(sub, pairs) | excluded(sub, pairs).T
    gains = np.minimum(K, 0) * ~barred * ~np.eye(pairs.N, dtype=bool)
    for s in range(first, pairs.N):
        square, slope = K[s, s], 2 * K[0, s] + gains[s, first:].sum()
        vertex = min(max(Fraction(-slope, 2 * square), 0), 1) if square else 0
        corner += math.floor(min(square * t * t + slope * t for t in (0, 1, vertex)))
    row = np.zeros(first, np.int64)
    for a in range(1, first):
        others = ways[ways[:, a] > 0] - (np.arange(first) == a)
        others = others[~others[:, barred[a, :first]].any(axis=1)]
        least = (others @ K[a, :first].astype(np.int64)).min() if len(others) else None
        row[a] = ABSENT if least is None else own[a] + 2 * gains[a, first:].sum() + least
    ways = ways[~ways[:, row == ABSENT].any(axis=1)]
    totals = corner + ways @ row
    return {a: totals[ways[:, a] > 0].min() for a in np.flatnonzero(ways.any(axis=0))}, min(totals)


def assert_plain(certified, sub, pairs):
    by_pair, value = plain_value(certified.certificate, sub, pairs)
    assert certified.value == value
    for a, bound in enumerate(certified.by_pair.tolist(), 1):
        assert bound == by_pair[a] if a in by_pair else bound > 2**61


def enumerated(model, pairs):
    every = assignments_of(pairs.live)
    return every, np.array([model.cost(p) for p in every], object)


def assert_valid(certificate, model, sub, pairs, oracle=None):
    every, costs = oracle or enumerated(model, pairs)
    certified = read(certificate, sub, pairs)
    has_classes = np.concatenate(pairs.counts).max() > 1
    for any_bound in (
        certified,
        *(weaker(certificate, sub, pairs) for weaker in (read_box, read_sdp) if not has_classes),
    ):
        assert model.bound_from_fixed_point(any_bound.bound) <= costs.min()
    for cutoff in sorted(set(costs))[:3]:
        removed = pairs.table(certified.reaching(model.fixed_point_cutoff(cutoff + 1)))
        assert not removed[np.arange(len(model.allowed)), every[costs <= cutoff]].any()
    return certified, costs


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "bits"), [(0, 16), (1, 16), (3, 24)])
def test_nearly_tight_certificates_match_the_plain_version(kind, seed, bits):
    model, pairs, sub, admm = iterated(kind, seed)
    certificate = certificate_of(admm, bits)
    certified, costs = assert_valid(certificate, model, sub, pairs)
    assert (costs.min() - model.bound_from_fixed_point(certified.bound)) * 50 <= costs.max() - costs.min()
    assert_plain(certified, sub, pairs)


def test_so_do_those_with_slacks_and_classes():
    tested, tight = [node for node in nodes()[::2] if len(node.every) and node.pairs.N <= 40], 0
    for model, pairs, every, costs in tested:
        sub = Subproblem.of(model, pairs)
        admm = Admm(model, sub, Iterate.cold(pairs), Config())
        for _ in range(30):
            admm.iterate()
        certified = assert_valid(certificate_of(admm, 16), model, sub, pairs, (every, costs))[0]
        assert_plain(certified, sub, pairs)
        tight += (costs.min() - model.bound_from_fixed_point(certified.bound)) * 10 <= costs.max() - costs.min()
    assert_varied(tested, each=1)
    assert tight > len(tested) / 2


@pytest.mark.parametrize("kind", ["grid", "grid as flow"])
def test_cut_multipliers_match_the_plain_version(kind):
    model, pairs, sub, admm = iterated(kind, 1, iterations=10)
    admm.cuts.mu[:] = np.random.default_rng(0).random(len(admm.cuts)) / 100
    certificate = certificate_of(admm, 16)
    assert len(certificate.cuts.multipliers) > 5 and certificate.cuts.axis == (kind != "grid")
    assert assert_valid(certificate, model, sub, pairs)[0].value == plain_value(certificate, sub, pairs)[1]


@pytest.mark.parametrize("kind", KINDS)
def test_corrupted_proposals_never_exceed_the_optimum(kind):
    model, pairs, sub, admm = iterated(kind, 1, iterations=60)
    good, rng = certificate_of(admm, 24), np.random.default_rng(0)
    factor = 2.0 ** (good.scale + 1)
    clean = good.G / factor**0.5, good.Lambda * 2.0**good.Lambda_shift / factor
    damages = [
        lambda x: x * (1 + 1e-3 * rng.standard_normal(x.shape)),
        lambda x: x * (rng.random(x.shape) < 0.9),
        lambda x: x * rng.choice([0, 0.5, 0.99, -1, 1e6, 1e-30]),
        lambda x: rng.permutation(x),
        lambda x: np.where(rng.random(x.shape) < 0.02, rng.choice([np.nan, np.inf, -np.inf, 1e300, 1e12]), x),
    ]
    oracle, checked, refused = enumerated(model, pairs), 0, 0
    for first, second in itertools.product([lambda x: x, *damages, damages[-1]], repeat=2):
        try:
            with np.errstate(all="ignore"):
                certificate = rounded(first(clean[0]), second(clean[1]), None, sub, pairs, 16)
        except FloatingPointError:
            refused += 1
        else:
            assert_valid(certificate, model, sub, pairs, oracle)
            checked += 1
    assert checked >= 25 and refused


def test_certificates_that_could_overflow_or_cheat_are_refused():
    _, pairs, sub, admm = iterated("grid", 1, iterations=10)
    admm.cuts.mu[:] = 0.01
    good = certificate_of(admm, 16)
    doubled = good.cuts.triangles.copy()
    doubled[:, 2] = doubled[:, 1]
    for changes in (
        {"G": np.full_like(good.G, 2**31 - 1)},
        {"G": good.G * np.nan},
        {"G": good.G[1:]},
        {"Lambda": np.full_like(good.Lambda, -(2**63))},
        {"Lambda_shift": 50},
        {"scale": 60},
        {"cuts": replace(good.cuts, multipliers=-good.cuts.multipliers)},
        {"cuts": replace(good.cuts, multipliers=np.full_like(good.cuts.multipliers, 2**62))},
        {"cuts": replace(good.cuts, triangles=doubled)},
        {"cuts": replace(good.cuts, triangles=good.cuts.triangles * [1, 1, 1, 1, 2, 1])},
    ):
        with pytest.raises(UnfitCertificateError):
            read(replace(good, **changes), sub, pairs)
