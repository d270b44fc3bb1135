"""Damaged and malformed files: never a false verdict, never a traceback."""

import struct
import zlib

import numpy as np
import pytest

from qapbnb.checker import verify
from qapbnb.checker.records import RecordFields, Rejected
from qapbnb.node.proof_fields import numbers
from qapbnb.node.step import Keep
from qapbnb.node.task import Solution
from qapbnb.problem import Problem
from tests.support.oracle import assignments_of, optimum
from tests.support.proofs import (
    KINDS,
    Entry,
    Script,
    framed,
    payloads,
    plain_step,
    random_problem,
    random_proof,
    single,
)
from tests.support.work import peak_bytes


@pytest.fixture
def check(tmp_path):
    def verdict(problem, data):
        (tmp_path / "damaged.proof").write_bytes(data)
        return verify(problem, tmp_path / "damaged.proof", workers=1)

    return verdict


@pytest.fixture
def proof(tmp_path):
    problem = random_problem("symmetric", 1)
    return problem, random_proof(problem, 1).write(tmp_path / "run.proof").read_bytes()


def mutated(data, rng):
    data, position, choice = bytearray(data), rng.integers(len(data)), rng.integers(6)
    if choice <= 1:
        data[position] ^= 1 << rng.integers(8)
    elif choice == 2:
        data[position] = (data[position] + rng.choice([1, 255])) % 256
    elif choice == 3:
        data[position : position + 4] = rng.bytes(4)
    elif choice == 4:
        data[position:position] = rng.bytes(rng.integers(1, 5))
    else:
        del data[position : position + rng.integers(1, 5)]
    return bytes(data)


def test_accidental_damage_is_noticed(proof, check):
    (problem, data), rng = proof, np.random.default_rng(0)
    for _ in range(300):
        damaged = mutated(data, rng)
        verdict = check(problem, damaged)
        # Only bytes lost from the closing claim can pass, as a file that was cut off there.
        assert not verdict.valid or (len(damaged) < len(data) and damaged[:-16] == data[: len(damaged) - 16])


@pytest.mark.parametrize("kind", KINDS)
def test_damage_under_correct_checksums_never_proves_a_falsehood(kind, check, tmp_path):
    problem, rng, outcomes = random_problem(kind, 2), np.random.default_rng(1), set()
    model, script, best = single(problem), random_proof(problem, 2), optimum(problem)
    # With a worse solution and no claim, any bound that the damage raises too far shows in the verdict.
    worst = max(assignments_of(model.allowed), key=model.cost)
    script.solution, script.claim = Solution(model.cost(worst), worst), None
    honest = payloads(script.write(tmp_path / "run.proof").read_bytes())
    for _ in range(100):
        records = list(honest)
        for _ in range(rng.integers(1, 3)):
            position, choice = rng.integers(len(records)), rng.random()
            if choice < 0.85:
                records[position] = mutated(records[position], rng)
            elif choice < 0.95:
                records.insert(rng.integers(len(records)), records.pop(position))
            else:
                del records[position]
        verdict = check(problem, framed(records))
        outcomes.add(verdict.valid)
        if verdict.valid:
            assert verdict.objective in (problem.cost(worst[: problem.n_facilities]), None)
            assert verdict.bound >= best if problem.maximize else verdict.bound <= best
            assert not verdict.optimal
    assert outcomes == {True, False}


def test_a_file_cut_off_anywhere_proves_what_its_whole_records_do(proof, check):
    problem, data = proof
    records, bounds = payloads(data), []
    for count in range(len(records)):
        start, end = len(framed(records[:count])), len(framed(records[: count + 1]))
        verdicts = [check(problem, data[:size]) for size in (start, start + 1, start + 12, end - 1)]
        assert len(set(verdicts)) == 1
        assert verdicts[0].valid == (count >= 1)
        bounds += [verdicts[0].bound] * verdicts[0].valid
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == optimum(problem)


@pytest.mark.parametrize("data", [b"", b"qap", b"12\n\n0 1 2 3 4 5 6 7 8", b"\x80\x04\x95" + bytes(99)])
def test_other_files_are_not_proofs(data, proof, check):
    assert check(proof[0], data).reason == "this file is not a qapbnb proof"


def test_a_later_version_is_named(proof, check):
    assert "format version 4" in check(proof[0], framed([b"H" + numbers(4)])).reason


def test_zeros_or_junk_after_the_last_record_are_rejected(proof, check):
    problem, data = proof
    assert "damaged" in check(problem, framed(payloads(data)[:-1]) + bytes(4096)).reason
    assert "goes on after its claim" in check(problem, data + b"\n").reason


def test_a_bound_too_low_for_a_float_is_reported_as_the_roots(check, tmp_path):
    problem = Problem([[0, 0.5], [0.5, 0]], [[0, 1], [1, 0]])
    script = Script(problem, Solution(2, np.arange(2)), [Entry(0, [1], plain_step(2, -(10**5000), split=Keep()))])
    assert check(problem, script.write(tmp_path / "run.proof").read_bytes()).bound == 1


def test_a_false_record_length_allocates_little(proof, check):
    problem, data = proof
    check(problem, data)
    boast = framed(payloads(data)[:2]) + struct.pack("<III", 2**30, 2**30 ^ 0xFFFFFFFF, 0)
    assert peak_bytes(lambda: check(problem, boast)) < 2**25


def test_a_deflate_bomb_is_not_inflated():
    bomb = zlib.compress(bytes(2**25), wbits=-15)
    fields = RecordFields(numbers(1, len(bomb)) + bomb)

    def inflate():
        with pytest.raises(Rejected, match="wrong size"):
            fields.array(2**16)

    assert peak_bytes(inflate) < 2**20


def test_a_huge_certificate_is_refused_before_it_is_allocated(check, tmp_path):
    problem = Problem(np.ones((128, 128)), np.ones((128, 128)))
    script = Script(problem, Solution(128**2, np.arange(128)), [Entry(0, [], plain_step(128, 0))])
    *start, root = payloads(script.write(tmp_path / "run.proof").read_bytes())
    zeros = root[:-1] + b"C" + numbers(0, 0, 128**2, 0, 0, 0)
    assert check(problem, framed([*start, zeros])).reason == "node 0: an array is too large"


def test_memory_does_not_grow_with_the_length_of_a_proof(tmp_path):
    problem = random_problem("plain", 0)
    script, peaks = random_proof(problem, 0), []
    step = plain_step(5, single(problem).trivial_bound(), split=Keep())
    for length in (50, 50, 1500):
        chain = Script(problem, script.solution, [Entry(node, [node + 1], step) for node in range(length)])
        path = chain.write(tmp_path / "chain.proof")
        peaks.append(peak_bytes(lambda path=path: verify(problem, path, workers=1)))
    assert peaks[2] < peaks[1] + 100_000
