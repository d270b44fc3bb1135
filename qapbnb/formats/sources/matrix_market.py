"""Matrix Market. SciPy's reader fills a short file with zeros, cuts 2.5 to 2, and lets sums overflow."""

import re

import numpy as np

from qapbnb.errors import InputError
from qapbnb.formats.notices import doubt
from qapbnb.formats.sources.cells import MAX_CELLS
from qapbnb.problem.arrays import MAX_FACILITIES, MAX_SIZE, Number, check_size, pack, plus
from qapbnb.problem.sparse import from_entries

_BANNER = re.compile(
    r"\s*%%MatrixMarket +matrix +(coordinate|array) +(real|double|integer|unsigned-integer|pattern) +"
    r"(general|symmetric|skew-symmetric|hermitian)\b.*\n(?:[ \t]*+(?:%.*+)?\n)*+[ \t]*+(\d{1,18})[ \t]+(\d{1,18})"
    r"(?:[ \t]+(\d{1,18}))?[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)
_REAL = r"([-+]?(?:(?:\d{1,400}+\.?\d{0,400}+|\.\d{1,400})(?:e[-+]?\d{1,9})?|inf|infinity))"
_VALUES = {"pattern": "", "real": _REAL, "double": _REAL}


def read_matrix_market(text: str, name: str) -> np.ndarray:
    banner = _banner(text, name)
    field, symmetry, height, width = banner[2].lower(), banner[3].lower(), int(banner[4]), int(banner[5])
    if symmetry != "general" and height != width:
        raise InputError(f"{name}: a {symmetry} matrix cannot have {height} rows and {width} columns")
    entries = _entries(text, banner, name)
    # An array goes down its columns, and a symmetric one has only its lower triangle.
    below = {"general": -width, "skew-symmetric": 1}.get(symmetry, 0)
    spots = [] if banner[6] else [(i + 1, j + 1) for j in range(width) for i in range(max(j + below, 0), height)]
    if len(entries) != (expected := int(banner[6] or len(spots))):
        raise InputError(f"{name}: this {symmetry} matrix needs {expected:,} entries, but has {len(entries):,}")
    number = float if field in ("real", "double") else int
    given: dict[tuple[int, int], Number] = {}
    for k, (line, words) in enumerate(entries):
        i, j = spots[k] if spots else map(int, words[:2])
        if not (0 < i <= height and 0 < j <= width):
            raise InputError(f"{name}, line {line}: a {height}×{width} matrix has no entry {i}, {j}")
        if symmetry != "general" and i != j and (j, i) in given:
            raise InputError(f"{name}, line {line}: a {symmetry} file lists one triangle, but this one lists both")
        given[i, j] = plus(given.get((i, j), 0), 1 if field == "pattern" else number(words[-1]))
    if len(given) < len(entries):
        doubt(f"{name}: an entry is listed again, and the repeats are added up", add_repeats=True)
    if symmetry != "general":
        given = {(j, i): -value if symmetry == "skew-symmetric" else value for (i, j), value in given.items()} | given
    index = np.array(list(given), int).reshape(-1, 2).T - 1
    return from_entries((height, width), index, pack([*given.values(), 0])[:-1])


def _banner(text: str, name: str) -> re.Match[str]:
    """The header and the size, which is held to the limits before any entry is read."""
    if not (banner := _BANNER.match(text)) or (banner[1].lower() == "array") != (banner[6] is None):
        raise InputError(f"{name}: expected the Matrix Market header of a matrix of real numbers, and then its size")
    check_size(max(int(banner[4]), int(banner[5])), name, MAX_FACILITIES if banner[6] else MAX_SIZE)
    if int(banner[6] or 0) > MAX_CELLS or text.count("\n") > 2 * MAX_CELLS:
        raise InputError(f"{name}: expected a matrix with at most {MAX_CELLS:,} entries")
    return banner


def _entries(text: str, banner: re.Match[str], name: str) -> list[tuple[int, tuple[str, ...]]]:
    parts = [r"(\d{1,9})"] * 2 * bool(banner[6]) + [_VALUES.get(banner[2].lower(), r"([-+]?\d{1,400})")]
    entry = re.compile(r"\s+".join(filter(None, parts)), re.IGNORECASE | re.ASCII)
    entries = []
    for line, content in enumerate(text[banner.end() :].split("\n"), text.count("\n", 0, banner.end()) + 1):
        if found := entry.fullmatch(content := content.strip()):
            entries.append((line, found.groups()))
        elif content and not content.startswith("%"):
            raise InputError(f"{name}, line {line}: {content!r:.40} is no entry of a matrix of the kind {banner[2]}")
    return [entry for entry in entries if entry[1]]
