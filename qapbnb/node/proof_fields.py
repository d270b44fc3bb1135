"""The three kinds of field in a proof's records, as bytes. docs/proofs.md specifies them."""

import struct
import zlib

import numpy as np

# Deflating is most of the cost of writing, so a plane that would shrink by less than a tenth is left as it is.
_WORTHWHILE_BITS = 7.2
_SAMPLE = 2048
_SHORT_PLANE = 64


def numbers(*values: int) -> bytes:
    """Integers of any size."""
    parts = []
    for value in map(int, values):
        size = value.bit_length() // 8 + 1
        parts += [struct.pack("<H", size), value.to_bytes(size, "little", signed=True)]
    return b"".join(parts)


def mask(flags: np.ndarray) -> bytes:
    return np.packbits(flags, bitorder="little").tobytes()


def array(values: np.ndarray) -> bytes:
    """Integers of up to 64 bits, a byte plane at a time: the low planes are noise, and only the high ones shrink."""
    width = 4 if np.can_cast(values.dtype, np.int32) else 8
    signed = np.ascontiguousarray(values, f"<i{width}").ravel()
    folded = signed << 1
    folded ^= signed >> (8 * width - 1)
    folded = folded.astype(signed.dtype, copy=False).view(f"<u{width}")
    count = (int(folded.max(initial=0)).bit_length() + 7) // 8
    parts = [numbers(count)]
    for plane in folded.view(np.uint8).reshape(-1, width).T[:count]:
        stored = _shortened(np.ascontiguousarray(plane))
        parts += [numbers(len(stored)), stored]
    return b"".join(parts)


def _shortened(plane: np.ndarray) -> bytes:
    if len(plane) > _SHORT_PLANE and _entropy(plane[:: len(plane) // _SAMPLE | 1]) < _WORTHWHILE_BITS:
        deflater = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
        deflated = deflater.compress(plane.data) + deflater.flush()
        if len(deflated) < len(plane):
            return deflated
    return plane.tobytes()


def _entropy(sample: np.ndarray) -> float:
    counts = np.bincount(sample)
    shares = counts[counts > 0] / len(sample)
    return float(-(shares * np.log2(shares)).sum())
