"""Files that hold finished matrices: NumPy's and MATLAB's.

Their readers allocate what a header claims before they read anything, so each header is checked first.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.notices import pin
from qapbnb.formats.sources.cells import parsing
from qapbnb.formats.text import MAX_BYTES
from qapbnb.problem.arrays import MAX_FACILITIES, check_size
from qapbnb.problem.names import suggestion

_ROLE_NAMES = {
    "flow": ("flow", "flows", "f"),
    "distance": ("distance", "distances", "dist", "d"),
    "linear": ("linear", "cost", "costs", "c"),
}
_MAT_HEADER = 128  # bytes
_MAT_MATRIX, _MAT_COMPRESSED = 14, 15
_MAT_TYPES = {*range(1, 8), 9, 12, 13, _MAT_MATRIX, 16, 17, 18}
_MAT_NUMERIC_CLASSES = range(5, 16)  # sparse, double, single and the integers
_MAT_MOST_ELEMENTS = 10_000


def read_npy(data: bytes, name: str) -> np.ndarray:
    with parsing(name, ".npy"):
        file = io.BytesIO(data)
        major, _ = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.kind not in "biuf" or len(shape) != 2:
            raise InputError(f"{name}: expected a matrix of real numbers, found {dtype} of shape {shape}")
        check_size(shape[1], name)
        check_size(shape[0], name, MAX_FACILITIES)
        return np.load(io.BytesIO(data), allow_pickle=False)


def is_npz(data: bytes) -> bool:
    return bool(re.match(rb"PK\x03\x04.{26}[^/]{1,200}?\.npy", data, re.DOTALL))


def read_npz(data: bytes, name: str, variable: str | None, role: str) -> np.ndarray:
    with parsing(name, ".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        variables = [member.removesuffix(".npy") for member in archive.namelist()]
        with archive.open(_choose(variables, variable, role, name) + ".npy") as member:
            return read_npy(member.read(MAX_BYTES), name)


def read_mat(data: bytes, name: str, variable: str | None, role: str) -> Any:
    from scipy.io import loadmat, whosmat

    with parsing(name, "MATLAB"):
        data = _only_numbers(data, name)
        shapes = {title: shape for title, shape, _ in whosmat(io.BytesIO(data)) if len(shape) == 2 and title[0] != "_"}
        matrices = [title for title, shape in shapes.items() if min(shape) > 1 or title == variable] or list(shapes)
        variable = _choose(matrices, variable, role, name)
        check_size(max(shapes[variable]), name)
        values = loadmat(io.BytesIO(data), variable_names=[variable])[variable]
        if hasattr(values, "check_format"):
            values.check_format(full_check=True)  # a sparse matrix trusts its indices
        return values


def _choose(variables: list[str], wanted: str | None, role: str, name: str) -> str:
    if wanted is not None:
        if wanted not in variables:
            raise InputError(f"{name}: there is no matrix named {wanted!r}{suggestion(wanted, variables)}")
        pin(variable=wanted)
        return wanted
    if not variables:
        raise InputError(f"{name}: there is no matrix of numbers in it")
    named = [variable for variable in variables if variable.lower() in _ROLE_NAMES.get(role, (role,))]
    if len(variables) > 1 and len(named) != 1:
        listed = ", ".join(map(repr, variables[:10]))
        raise InputError(f"{name} has the matrices {listed}; say which is the {role}, as in {name}#{variables[0]}")
    pin(variable=(named or variables)[0])
    return (named or variables)[0]


def _only_numbers(data: bytes, name: str) -> bytes:
    """The file without its objects, cells and text. SciPy unpacks without a limit, and crashes on an unknown type."""
    order, room = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">", MAX_BYTES
    kept = [data[:_MAT_HEADER]]
    for kind, content in _elements(data[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            content = zlib.decompressobj().decompress(content, room + 1)
            if (room := room - len(content)) < 0:
                raise InputError(f"{name}: the content is larger than the limit of {MAX_BYTES >> 20} MB")
            kind, content = next(_elements(content, order))
        if kind == _MAT_MATRIX and struct.unpack_from(f"{order}I", content, 8)[0] & 0xFF not in _MAT_NUMERIC_CLASSES:
            continue
        if kind != _MAT_MATRIX or any(part not in _MAT_TYPES for part, _ in _elements(content, order)):
            raise ValueError("an element is of no known type")
        kept += [struct.pack(f"{order}II", kind, len(content)), content]
    return b"".join(kept)


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    start = 0
    for _ in range(_MAT_MOST_ELEMENTS):
        if start >= len(data):
            return
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # a small element holds its data in its tag
            kind, size = kind & 0xFFFF, 0
        if start + 8 + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8)
    raise ValueError("it has too many elements")
