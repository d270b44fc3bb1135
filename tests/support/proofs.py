"""Proofs made without the solver: random trees whose every claim is as high as a slow, literal reference allows."""

import copy
import functools
import math
import struct
import zlib
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import permutations

import numpy as np

from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.model import Model, Pairs, Subproblem, propagate
from qapbnb.node.step import Groups, Keep, Plain, Step
from qapbnb.node.task import Solution
from qapbnb.problem import Problem
from qapbnb.store.proof import MAGIC, ProofWriter
from tests.support.oracle import assignments_of

KINDS = ("plain", "symmetric", "spare", "forbidden", "maximize", "decimal", "huge")


@functools.cache
def random_problem(kind, seed, n=5):
    rng = np.random.default_rng(seed)
    A, B, C = rng.integers(-4, 10, (3, n, n))
    if kind == "symmetric":
        ring = np.minimum((np.arange(n)[:, None] - np.arange(n)) % n, (np.arange(n) - np.arange(n)[:, None]) % n)
        return Problem(A + A.T, ring)
    if kind == "spare":
        return Problem(A[:-2, :-2], B, C[:-2])
    if kind == "forbidden":
        return Problem(A, B, C, forbidden=[(i, j) for i in range(n) for j in range(n) if i != j and rng.random() < 0.3])
    if kind == "decimal":
        return Problem(A / 4, B / 10, C / 1000)
    if kind == "huge":  # near ties, which fixed-point costs cannot tell apart
        A, B = (rng.integers(-1, 2, (n, n)) * 10**15 + small for small in (A, B))
    return Problem(A, B, C, maximize=kind == "maximize")


@functools.lru_cache
def single(problem):
    """The padded square, with each line a class of its own."""
    return Model.of(problem, padded=True).without_classes()


def root_pairs(model):
    return Pairs.of(propagate(model.allowed, model), model)


@dataclass
class Entry:
    id: int
    children: list
    step: Step
    live: np.ndarray = None


@dataclass
class Script:
    """A proof before it is written, when it is still easy to forge."""

    problem: Problem
    solution: Solution | None
    entries: list = field(default_factory=list)
    claim: int | None = None
    model: Model | None = None  # by default without classes

    def write(self, path):
        writer = ProofWriter.create(path, self.model or single(self.problem))
        if self.solution:
            writer.solution(self.solution)
        for entry in self.entries:
            writer.record(entry.id, entry.children, entry.step)
        writer.close(self.claim)
        return path

    def with_step(self, entry, **changes):
        changed = replace(entry, step=replace(entry.step, **changes))
        return replace(self, entries=[changed if other is entry else other for other in self.entries])


def plain_step(n, bound, reason=Plain.INHERITED, split=None):
    return Step(bound, reason, bound, np.zeros((n, n), bool), np.zeros((0, 0), np.int64), split)


def best_solution(model):
    best = min(assignments_of(model.allowed), key=model.cost)
    return Solution(model.cost(best), best)


def random_proof(problem, seed):
    """A complete proof of optimality, with reasons and splits of every kind."""
    script = _random_proof(problem, seed)
    return replace(script, entries=[*map(copy.copy, script.entries)])


@functools.cache
def _random_proof(problem, seed):
    rng, model = np.random.default_rng(seed), single(problem)
    solution = best_solution(model)
    script = Script(problem, solution, claim=solution.cost)
    waiting, last_id = [(0, root_pairs(model).live, model.trivial_bound(), 0)], 0
    while waiting:
        node_id, live, inherited, depth = waiting.pop(rng.integers(len(waiting)))
        step, children = _random_step(model, live, inherited, solution.cost, depth, rng)
        ids = list(range(last_id + 1, last_id + 1 + len(children)))
        last_id += len(children)
        script.entries.append(Entry(node_id, ids, step, live))
        waiting += [(child_id, child, step.bound, depth + 1) for child_id, child in zip(ids, children, strict=True)]
    return script


def _random_step(model, live, inherited, cutoff, depth, rng):
    pairs, inside = Pairs.of(live, model), assignments_of(live)
    if not len(inside) or pairs.m < 3 or depth >= 3:
        least = min(map(model.cost, inside), default=cutoff)
        return plain_step(len(model.allowed), least, Plain.ENUMERATION), []
    automorphisms = all_automorphisms(model, pairs)
    orbit, removed = _orbit_finder(pairs, automorphisms), np.zeros(live.shape, bool)
    reason, shown = [Plain.INHERITED, Plain.SORTED_ROWS, None, None, None][rng.integers(5)], inherited
    if reason is Plain.SORTED_ROWS:
        shown = _sorted_rows_bound(model, pairs)
    elif reason is None:
        reason = random_certificate(model, pairs, rng)
        by_pair = pair_bounds(model, pairs, reason)
        shown = min(by_pair.values())
        for pair in [pair for pair, bound in by_pair.items() if bound >= cutoff]:
            removed |= orbit(pair)
    bound = max(inherited, shown)
    split, parts = (None, []) if bound >= cutoff else _random_split(pairs, live & ~removed, orbit, rng)
    children = [child for part in parts if (child := propagate(part, model)) is not None]
    return Step(bound, reason, cutoff, removed, automorphisms, split), children


def _random_split(pairs, rest, orbit, rng):
    n, choice = len(rest), rng.integers(5)
    if choice == 0:
        return Keep(), [rest]
    axis, masks, parts = choice % 2, rng.random((rng.integers(1, 4), n)) < 0.35, []
    line = rng.choice(pairs.free_lines(axis))
    on_line, across = np.indices((n, n))[axis] == line, np.indices((n, n))[1 - axis]
    for mask in masks:
        parts.append(rest & ~(on_line & ~mask[across]))
        for pair in np.argwhere(on_line & mask[across] & rest):
            rest = rest & ~orbit(tuple(pair))
    return Groups(axis, line, masks), [*parts, rest]


def all_automorphisms(model, pairs):
    sub, live = Subproblem.of(model, pairs, exact=True), pairs.live[np.ix_(pairs.facilities, pairs.places)]
    every = assignments_of(np.ones(live.shape, bool))
    sigmas, taus = (every[(M[every[:, :, None], every[:, None]] == M).all(axis=(1, 2))] for M in (*sub.A, *sub.B))
    kept = [
        (sigma, tau)
        for sigma in sigmas
        for tau in taus
        if (live[np.ix_(sigma, tau)] == live).all() and (sub.C[np.ix_(sigma, tau)] == sub.C)[live].all()
    ]
    return np.array(kept[1:], np.int64).reshape(-1, 2 * pairs.m)


def _orbit_finder(pairs, group):
    def orbit(pair):
        table = np.zeros(pairs.live.shape, bool)
        table[pair] = True
        i, j = list(pairs.facilities).index(pair[0]), list(pairs.places).index(pair[1])
        table[pairs.facilities[group[:, i]], pairs.places[group[:, pairs.m + j]]] = True
        return table

    return orbit


def _fixed_point(model, pairs):
    sub = Subproblem.of(model, pairs)
    return replace(sub, A=sub.A[0].astype(object), B=sub.B[0].astype(object), C=sub.C.astype(object))


def _free_assignments(pairs):
    return assignments_of(pairs.live[np.ix_(pairs.facilities, pairs.places)]).tolist()


def _sorted_rows_bound(model, pairs):
    sub = _fixed_point(model, pairs)

    def cost(i, j):
        flows = np.delete(sub.A[i], i)
        return sub.C[i, j] + min(flows @ order for order in permutations(np.delete(sub.B[j], j)))

    costs = {(i, j): cost(i, j) for i in range(pairs.m) for j in range(pairs.m)}
    least = min(sum(costs[pair] for pair in enumerate(p)) for p in _free_assignments(pairs))
    return model.bound_from_fixed_point(sub.constant + least)


def random_certificate(model, pairs, rng):
    """Noise of about the size of the costs' last few percent, so that the bound stays strong enough to remove pairs."""
    sub = _fixed_point(model, pairs)
    bits = max(abs(sub.A).max() * abs(sub.B).max(), abs(sub.C).max(), 1).bit_length()
    size = int(rng.integers(4, 40))
    noise, shift, count = 2 ** (size - 4), int(rng.integers(3)), rng.integers(1, 6)
    G = rng.integers(-math.isqrt(noise), math.isqrt(noise) + 1, (pairs.N, rng.integers(3))).astype(np.int32)
    cuts, axis = None, int(rng.integers(2))
    if rng.random() < 0.7:
        triangles = [
            [rng.integers(2), *rng.permutation(pairs.free_lines(axis))[:3], *rng.choice([-1, 1], 2)]
            for _ in range(count)
        ]
        cuts = Cuts(
            axis, rng.random((2, len(model.allowed))) < 0.5, np.array(triangles), rng.integers(0, noise + 1, count)
        )
    return Certificate(size - bits, G, rng.integers(-noise, noise + 1, (pairs.N, 2 * pairs.m)), shift, cuts)


def dense_matrix(model, pairs, certificate):
    """K, entry by entry from its definition, in Python's integers."""
    sub, m, N = _fixed_point(model, pairs), pairs.m, pairs.N
    numbered = list(enumerate(zip(pairs.rows.tolist(), pairs.cols.tolist(), strict=True), 1))
    K, T = np.zeros((N, N), object), np.zeros((N, 2 * m), object)
    T[0], up, down = -1, 2 ** max(certificate.scale, 0), 2 ** max(-certificate.scale, 0)
    for a, (i, j) in numbered:
        T[a, i] = T[a, m + j] = 1
        for b, (k, l) in numbered:
            twice = 2 * sub.C[i, j] if a == b else sub.A[i, k] * sub.B[j, l] + sub.A[k, i] * sub.B[l, j]
            K[a, b] = min(twice * up // down, 2 ** (54 - 2 * m.bit_length()))
    G, Lambda = certificate.G.astype(object), certificate.Lambda.astype(object) << certificate.Lambda_shift
    K += T @ Lambda.T + Lambda @ T.T - G @ G.T
    if cuts := certificate.cuts:
        ends = pairs.facilities[pairs.rows], pairs.places[pairs.cols]
        for (region, i, k, h, e, f), mu in zip(cuts.triangles.tolist(), cuts.multipliers.tolist(), strict=True):
            signs = np.where(cuts.regions[region, ends[1 - cuts.axis]], 1, -1)
            s = {line: np.append(0, signs * (ends[cuts.axis] == line)).astype(object) for line in (i, k, h)}
            half = e * np.outer(s[i], s[k]) + f * np.outer(s[i], s[h]) + e * f * np.outer(s[k], s[h])
            K -= mu * (half + half.T)
    return K


def pair_bounds(model, pairs, certificate):
    """Gilmore–Lawler by trying every assignment: the bound with each (facility, location) forced."""
    K, constant = dense_matrix(model, pairs, certificate), _fixed_point(model, pairs).constant
    index = {pair: a for a, pair in enumerate(zip(pairs.rows, pairs.cols, strict=True), 1)}
    chosen = [[index[pair] for pair in enumerate(p)] for p in _free_assignments(pairs)]
    inner = {a: 2 * K[0, a] + K[a, [y for y in chosen if a in y]].sum(axis=1).min() for a in set().union(*chosen)}
    offset = K[0, 0] - (2 * sum(certificate.cuts.multipliers.tolist()) if certificate.cuts else 0)
    bounds = {}
    for (i, j), a in index.items():
        values = [offset + sum(inner[b] for b in y) for y in chosen if a in y]
        rounded = values and constant + math.ceil(min(values) / Fraction(2) ** (certificate.scale + 1))
        bounds[pairs.facilities[i], pairs.places[j]] = model.bound_from_fixed_point(rounded) if values else math.inf
    return bounds


def payloads(data):
    found, position = [], len(MAGIC)
    while position < len(data):
        end = position + 12 + int.from_bytes(data[position : position + 4], "little")
        found.append(data[position + 12 : end])
        position = end
    return found


def framed(records):
    """A file of these records with the right checksums, as any forger would give it."""
    data, checksum = MAGIC, 0
    for payload in records:
        checksum = zlib.crc32(payload, checksum)
        data += struct.pack("<III", len(payload), len(payload) ^ 0xFFFFFFFF, checksum) + payload
    return data
