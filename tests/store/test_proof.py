"""Writing proofs, and going on with them."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from qapbnb.checker import verify
from qapbnb.checker.records import RecordFields
from qapbnb.errors import InputError, RunError
from qapbnb.node.proof_fields import array, mask, numbers
from qapbnb.store.proof import ProofWriter
from tests.support.proofs import random_problem, random_proof, single

PROBLEM = random_problem("plain", 2)
MODEL = single(PROBLEM)


@given(
    st.integers() | st.integers(-(2**300), 2**300),
    arrays(bool, array_shapes(min_side=0)),
    arrays(st.sampled_from([np.int16, np.int32, np.int64]), array_shapes(min_side=0, max_side=12)),
)
def test_the_checker_reads_back_every_field(number, flags, values):
    fields = RecordFields(numbers(number) + mask(flags.T) + array(values.T))
    assert fields.number() == number
    assert np.array_equal(fields.mask(*flags.T.shape), flags.T)
    assert np.array_equal(fields.array(*values.T.shape), values.T)
    fields.finish()


@pytest.mark.parametrize("spread", [3, 40, 1000, 10**5])
def test_an_array_takes_little_more_than_its_entropy(spread):
    values = np.random.default_rng(0).normal(0, spread, 100_000).round().astype(np.int32)
    stored, entropy = array(values), np.log2(spread * np.sqrt(2 * np.pi * np.e))
    assert 8 * len(stored) / len(values) < entropy + 0.8
    assert np.array_equal(RecordFields(stored).array(len(values)), values)


def begin(path, seed=2):
    """Three nodes, a sync, and two more nodes that a resumed run will do again."""
    script, writer = random_proof(PROBLEM, seed), ProofWriter.create(path, MODEL)
    writer.solution(script.solution)
    for count, entry in enumerate(script.entries[:5]):
        if count == 3:
            position = json.loads(json.dumps(writer.sync()))
        writer.record(entry.id, entry.children, entry.step)
    writer.close()
    return script, position


def test_a_reopened_proof_is_the_same_as_one_written_at_once(tmp_path):
    path = tmp_path / "run.proof"
    script, position = begin(path)
    os.truncate(path, path.stat().st_size - 3)
    writer = ProofWriter.reopen(path, MODEL, position)
    assert writer.sync() == position
    for entry in script.entries[3:]:
        writer.record(entry.id, entry.children, entry.step)
    writer.close(script.claim)
    writer.close()
    assert path.read_bytes() == script.write(tmp_path / "whole.proof").read_bytes()
    assert verify(PROBLEM, path).optimal


def flip(path, position):
    data = bytearray(path.read_bytes())
    data[position] ^= 1
    path.write_bytes(data)


def write_longer(path, problem):
    random_proof(problem, 5).write(path)
    path.write_bytes(path.read_bytes() + bytes(10**4))


@pytest.mark.parametrize(
    ("mishap", "complaint"),
    [
        (lambda path: os.truncate(path, 100), "earlier part is missing"),
        (lambda path: path.write_bytes(b""), "earlier part is missing"),
        (lambda path: path.write_text("my notes"), "not a proof"),
        (lambda path: flip(path, 14), "damaged at byte 13"),
        (lambda path: flip(path, 150), "damaged"),
        (lambda path: write_longer(path, PROBLEM), "another run"),
        (lambda path: write_longer(path, random_problem("plain", 3)), "another problem"),
    ],
)
def test_reopening_another_file_is_refused_and_changes_nothing(mishap, complaint, tmp_path):
    path = tmp_path / "run.proof"
    _, position = begin(path)
    mishap(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        ProofWriter.reopen(path, MODEL, position)
    assert path.read_bytes() == before


def test_reopening_a_missing_file_is_refused(tmp_path):
    _, position = begin(tmp_path / "run.proof")
    with pytest.raises(InputError, match=r"other\.proof: .* earlier part is missing"):
        ProofWriter.reopen(tmp_path / "other.proof", MODEL, position)
    assert not (tmp_path / "other.proof").exists()


def test_only_a_proof_is_replaced(tmp_path):
    begin(tmp_path / "run.proof")
    ProofWriter.create(tmp_path / "run.proof", MODEL).close()
    verdict = verify(PROBLEM, tmp_path / "run.proof")
    assert verdict.valid and verdict.objective is None

    (tmp_path / "mine.dat").write_text("1 0 0")
    with pytest.raises(InputError, match="not a proof"):
        ProofWriter.create(tmp_path / "mine.dat", MODEL)
    assert (tmp_path / "mine.dat").read_text() == "1 0 0"


@pytest.mark.parametrize("name", ["no/such/folder.proof", "."])
def test_a_path_that_cannot_be_written_is_bad_input(name, tmp_path):
    with pytest.raises(InputError, match="cannot write the proof"):
        ProofWriter.create(tmp_path / name, MODEL)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_no_position_is_given_after_a_failed_write(tmp_path):
    os.mkfifo(path := Path(tmp_path, "pipe"))
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    writer = ProofWriter.create(path, MODEL)
    assert writer.sync()["size"] == len(os.read(reader, 1000))
    os.close(reader)
    for attempt in (writer.infeasible, writer.sync):
        with pytest.raises(RunError, match="cannot write the proof"):
            attempt()
    writer.close()
