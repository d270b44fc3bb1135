"""Streams a search to a proof file. docs/proofs.md specifies the format."""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from qapbnb.errors import InputError, RunError
from qapbnb.model import Model
from qapbnb.node.proof_fields import array, numbers
from qapbnb.node.record import encoded, node_record, shifts
from qapbnb.node.step import Step
from qapbnb.node.task import Solution

MAGIC = b"qapbnb proof\n"
VERSION = 3
_ALL_BITS = 0xFFFFFFFF


class ProofWriter:
    """Appends records to a proof. The file proves a bound wherever it is cut off after its first solution."""

    def __init__(self, path: Path, file: BinaryIO, size: int, checksum: int, model: Model) -> None:
        # Each run states the twins before its first node, as the run before it may have been a release that knew none.
        has_twins = any((firsts != np.arange(len(firsts))).any() for firsts in model.classes)
        self._twins = b"T" + array(np.concatenate(model.classes)) if has_twins else b""
        self._path, self._file, self._size, self._checksum = path, file, size, checksum
        self._failure: str | None = None

    @classmethod
    def create(cls, path: str | os.PathLike[str], model: Model) -> Self:
        """Start a proof. It replaces an older proof, but no other file."""
        path = Path(path)
        try:
            if path.is_file():
                with path.open("rb") as old:
                    if not MAGIC.startswith(old.read(len(MAGIC))):
                        raise InputError(
                            f"{path}: this file is not a proof, so it is not replaced; choose another name"
                        )
            writer = cls(path, path.open("wb"), len(MAGIC), 0, model)
        except OSError as error:
            raise InputError(f"{path}: cannot write the proof: {error.strerror}") from None
        with writer._writing():
            writer._file.write(MAGIC)
        writer._append(b"H" + numbers(VERSION, model.seats is not None) + _problem(model))
        return writer

    @classmethod
    def reopen(cls, path: str | os.PathLike[str], model: Model, position: Mapping[str, int]) -> Self:
        """Go on from a position that `sync` gave, and drop whatever was written after it."""
        path, size, checksum = Path(path), position["size"], position["checksum"]
        try:
            with path.open("rb") as old:
                flaw = _flaw(old, _problem(model), size, checksum)
            if flaw:
                raise InputError(f"{path}: cannot continue the proof: {flaw}")
            os.truncate(path, size)
            return cls(path, path.open("ab"), size, checksum, model)
        except FileNotFoundError:
            raise InputError(f"{path}: cannot continue the proof: the file with its earlier part is missing") from None
        except OSError as error:
            raise InputError(f"{path}: cannot continue the proof: {error.strerror}") from None

    def record(self, node_id: int, child_ids: Sequence[int], step: Step | bytes) -> None:
        """The step may be `encoded` already. The children's ids are consecutive, and above all earlier ids."""
        if self._twins:
            self._append(self._twins)
            self._twins = b""
        self._append(node_record(node_id, child_ids, step if isinstance(step, bytes) else encoded(step)))

    def solution(self, solution: Solution) -> None:
        self._append(b"S" + numbers(solution.cost) + array(solution.places))

    def infeasible(self) -> None:
        """Claim that the problem allows no assignment. Nothing may follow."""
        self._append(b"I")

    def sync(self) -> dict[str, int]:
        """Put all records on the disk, and return the position that `reopen` takes."""
        with self._writing():
            if self._path.is_file():  # a pipe cannot be synced
                os.fsync(self._file.fileno())
        return {"size": self._size, "checksum": self._checksum}

    def close(self, bound: int | None = None) -> None:
        """End the proof with the bound that the run reports, which the checker then holds it to."""
        if self._file.closed:
            return
        if bound is not None:
            self._append(b"C" + numbers(bound))
        self.sync()
        self._file.close()

    def _append(self, payload: bytes) -> None:
        checksum = zlib.crc32(payload, self._checksum)
        frame = struct.pack("<III", len(payload), len(payload) ^ _ALL_BITS, checksum) + payload
        with self._writing():
            self._file.write(frame)
            self._file.flush()
        self._size, self._checksum = self._size + len(frame), checksum

    @contextmanager
    def _writing(self) -> Iterator[None]:
        # A failure is final: a later record or position would hide the gap that it left.
        if self._failure:
            raise RunError(self._failure)
        try:
            yield
        except OSError as error:
            self._failure = f"{self._path}: cannot write the proof: {error.strerror}"
            with suppress(OSError):
                self._file.close()
            raise RunError(self._failure) from None


def _problem(model: Model) -> bytes:
    """The end of the header: the fingerprint, and the fixed-point shifts."""
    (m, n), unit = model.shape, (model.unit.numerator, model.unit.denominator)
    digest = hashlib.sha256(b"%x %x %x %x" % (m, n if model.seats is None else len(model.groups), *unit))
    for matrices in model.arrays:
        for row in matrices.reshape(-1, matrices.shape[-1]) if matrices.size else ():
            digest.update(b" %x" * len(row) % tuple(row.tolist()))
    return digest.digest() + shifts(model)


def _flaw(file: BinaryIO, problem: bytes, size: int, checksum: int) -> str | None:
    """Why this file does not begin with the part that was synced, if it does not."""
    if not MAGIC.startswith(file.read(len(MAGIC))):
        return "this file is not a proof"
    if (found := os.fstat(file.fileno()).st_size) < size:
        return f"its earlier part is missing: the file has {found:,} bytes, and the checkpoint needs {size:,}"
    running = 0
    while (start := file.tell()) + 12 <= size:
        length, complement, stated = struct.unpack("<III", file.read(12))
        if length ^ complement != _ALL_BITS:
            return f"it is damaged at byte {start:,}"
        if file.tell() + length > size:
            break
        payload = file.read(length)
        running = zlib.crc32(payload, running)
        if running != stated:
            return f"it is damaged at byte {start:,}"
        if start == len(MAGIC) and not payload.endswith(problem):
            return "it is about another problem"
    return None if (file.tell(), running) == (size, checksum) else "it comes from another run than the checkpoint"
