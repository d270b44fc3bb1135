"""Reads a proof's frames and fields. The file is not trusted, so every size is checked before it is used."""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Self

import numpy as np

from qapbnb.errors import InputError

MAGIC = b"qapbnb proof\n"
VERSION = 3
MAX_RECORD_BYTES = 2**30
MAX_ARRAY_ENTRIES = 2**27
_PIECE_BYTES = 2**24


class Rejected(Exception):
    """The proof does not show what it claims."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


class RecordFields:
    """One record, read from left to right."""

    def __init__(self, payload: bytes | memoryview) -> None:
        self.size, self._rest = len(payload), memoryview(payload)

    def take(self, count: int) -> memoryview:
        require(count <= len(self._rest), "the record is too short")
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken

    def finish(self) -> None:
        require(not self._rest, "the record is too long")

    def letter(self, name: str, choices: str) -> str:
        letter = chr(self.take(1)[0])
        require(letter in choices, f"unknown kind of {name}")
        return letter

    def number(self) -> int:
        return int.from_bytes(self.take(int.from_bytes(self.take(2), "little")), "little", signed=True)

    def within(self, name: str, low: int, high: int) -> int:
        value = self.number()
        if not low <= value <= high:
            raise Rejected(f"{name} must be from {low} to {high}")
        return value

    def mask(self, *shape: int) -> np.ndarray:
        count = math.prod(shape)
        packed = np.frombuffer(self.take((count + 7) // 8), np.uint8)
        return np.unpackbits(packed, count=count, bitorder="little").view(bool).reshape(shape)

    def array(self, *shape: int) -> np.ndarray:
        """Signed integers, in the narrowest type that holds their byte planes."""
        count = math.prod(shape)
        require(count <= MAX_ARRAY_ENTRIES, "an array is too large")
        planes = [self._plane(count) for _ in range(self.within("an array's byte planes", 0, 8))]
        width = 2 if len(planes) <= 2 else 4 if len(planes) <= 4 else 8
        folded = np.zeros(count, f"u{width}")
        for plane in reversed(planes):
            folded <<= 8
            folded |= plane
        return ((folded >> 1) ^ -(folded & 1)).view(f"i{width}").reshape(shape)

    def indices(self, name: str, limit: int, *shape: int) -> np.ndarray:
        values = self.array(*shape).astype(np.int64)
        require(((values >= 0) & (values < limit)).all(), f"{name} is out of range")
        return values

    def _plane(self, count: int) -> np.ndarray:
        stored = self.take(self.within("a byte plane's size", 0, count))
        if len(stored) == count:
            return np.frombuffer(stored, np.uint8)
        inflater = zlib.decompressobj(wbits=-15)
        try:
            plane = inflater.decompress(stored, count + 1)
        except zlib.error:
            raise Rejected("a byte plane cannot be inflated") from None
        require(len(plane) == count and inflater.eof and not inflater.unused_data, "a byte plane has the wrong size")
        return np.frombuffer(plane, np.uint8)


class ProofReader:
    """The whole records of a file. A last one that is cut off, as by a kill, is left out."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._position, self._checksum = path, 0, 0

    def __enter__(self) -> Self:
        try:
            self._file = open(self._path, "rb")
        except OSError as error:
            raise self._unreadable(error) from None
        self._size = os.fstat(self._file.fileno()).st_size
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[RecordFields]:
        while frame := self._read(12):
            length, complement, checksum = struct.unpack("<III", frame)
            damage = f"the file is damaged in the record at byte {self._position - 12:,}"
            require(length ^ complement == 0xFFFFFFFF and 0 < length <= MAX_RECORD_BYTES, damage)
            if not (payload := self._read(length)):
                return
            self._checksum = zlib.crc32(payload, self._checksum)
            require(self._checksum == checksum, damage)
            yield RecordFields(payload)

    @property
    def share(self) -> float:
        return min(self._position / self._size, 1.0) if self._size else 0.0

    def header(self) -> tuple[bool, RecordFields]:
        """Whether the proof is about the padded square, and the rest of the first record."""
        require(self._read(len(MAGIC)) == MAGIC, "this file is not a qapbnb proof")
        if (fields := next(iter(self), None)) is None:
            raise Rejected("the file ends before its header does")
        fields.letter("first record", "H")
        version = fields.within("the format's version", 0, 2**31)
        require(
            1 <= version <= VERSION, f"the proof has format version {version}, and this qapbnb reads up to {VERSION}"
        )
        return version < 3 or fields.within("the header's mark of padding", 0, 1) == 1, fields

    def require_end(self) -> None:
        require(not self._read(1), "the file goes on after its claim")

    def _read(self, count: int) -> bytes | None:
        # In pieces, so that a false length allocates no more than the file really holds.
        pieces = []
        while count:
            try:
                pieces.append(self._file.read(min(count, _PIECE_BYTES)))
            except OSError as error:
                raise self._unreadable(error) from None
            if not pieces[-1]:
                return None
            count, self._position = count - len(pieces[-1]), self._position + len(pieces[-1])
        return b"".join(pieces)

    def _unreadable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot read the proof: {error.strerror}")
