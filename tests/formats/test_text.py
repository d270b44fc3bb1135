import gzip
import io
import sys

import pytest

from qapbnb.errors import InputError
from qapbnb.formats.text import MAX_BYTES, read_text
from tests.support.inputs import saved

TEXT = "Réception,1\nStores,2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_line_ends(tmp_path, caplog, encoding, line_end, pack):
    assert read_text(saved(tmp_path, pack(TEXT.replace("\n", line_end).encode(encoding)))) == TEXT
    assert ("not UTF-8" in caplog.text) == (encoding == "cp1252")


def test_other_scripts_are_guessed_aloud(tmp_path, caplog):
    text = "откуда,куда,поток\nСклад готовой продукции,Сборочный цех,5\nСборочный цех,Покрасочная камера,7\n"
    assert read_text(saved(tmp_path, text.encode("cp1251"))) == text
    assert "cp1251" in caplog.text


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode("utf-16")))))
    assert read_text("-") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1 2 3" * 100, mtime=0)[:-12], "damaged"),
        (b"1\n2 \x00 3 4 5 6 7 8 9", "line 2: .*control character"),
        ("1\n2".encode("utf-16")[:-1], "line 2: .*UTF-16"),
        ("é é\n".encode() + b"\xe9", "line 2: .*mixes"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
    ],
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(tmp_path, content))


def test_a_gzip_bomb_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read_text(saved(tmp_path, gzip.compress(b"0" * (MAX_BYTES // 4), 1) * 40))


def test_unreadable_paths(tmp_path):
    for path in (tmp_path / "missing", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="cannot be read"):
            read_text(path)
