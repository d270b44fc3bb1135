"""Files as bytes and as text: standard input, gzip, encodings and the limit on size."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.foreign import refuse_binary
from qapbnb.formats.notices import doubt

MAX_BYTES = 32 * 2**20

Source = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)


def is_path(table: Any) -> bool:
    return isinstance(table, str | os.PathLike)


def split_part(source: Any) -> tuple[str, str | None]:
    """The file and the part of FILE#Part. A file's own name may hold a # too."""
    text = str(os.fspath(source))
    if not os.path.exists(text):
        for k in reversed([k for k, letter in enumerate(text[:4096]) if letter == "#"]):
            if text[:k] == "-" or (os.path.exists(text[:k]) and not os.path.isdir(text[:k])):
                return text[:k], text[k + 1 :]
    return text, None


def name_of(path: Source) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else str(path)


def read_text(path: Source, max_bytes: int = MAX_BYTES) -> str:
    """The text of a file, or of standard input for "-", with every line end as a newline."""
    return decode(read_bytes(path, max_bytes), name_of(path))


def read_bytes(path: Source, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}; Problem takes arrays")
    name = name_of(path)
    try:
        data = _first_bytes(path, max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= max_bytes:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: the gzip data is damaged: {error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{name}: the content is larger than the limit of {max_bytes / 2**20:g} MB")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    refuse_binary(data, name)
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "UTF-8")
    except LookupError:
        raise InputError(f"{name}: there is no encoding {encoding!r:.40}; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{name}, line {line}: the text is not valid {encoding}") from None
        text = _decode_legacy(data, name)
    # Joined files have marks in the middle, and DOS ended a file with Ctrl-Z.
    text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))
    if control := re.search("[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name}, line {line}: expected text, but found the control character {control[0]!r}")
    return text


def count_words(text: str) -> int:
    """Nearly, and without holding them all: one that lies across two pieces counts twice."""
    return sum(len(text[start : start + 2**20].split()) for start in range(0, len(text), 2**20))


def _first_bytes(path: Source, count: int) -> bytes:
    if path != "-":
        with open(path, "rb") as file:
            return file.read(count)
    if sys.stdin is None:
        raise OSError("it is closed")
    return sys.stdin.buffer.read(count) if hasattr(sys.stdin, "buffer") else sys.stdin.read(count).encode()


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte 0.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8 and min(even, odd) < max(even, odd) / 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def _decode_legacy(data: bytes, name: str) -> str:
    """Code pages agree on digits and separators, so a wrong guess garbles only names."""
    as_utf8 = data.decode("UTF-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(f"{name}, line {line}: the file mixes UTF-8 with another encoding")
    encoding = "cp1252"
    # Western words have an accent here and there; whole words of high bytes are another script.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        pages = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030"]
        guess = from_bytes(data, cp_isolation=pages).best()
        encoding = guess.encoding if guess else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: the encoding is unknown; declare encoding, or save it as UTF-8"
        ) from None
    doubt(f"{name} is not UTF-8, so it was read as {encoding}, which may garble names", encoding=encoding)
    return text
