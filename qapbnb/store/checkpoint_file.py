"""The SQLite file of a checkpoint: what it is, who holds it, and what to say when it fails."""

import errno
import logging
import os
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from qapbnb.errors import InputError, RunError

log = logging.getLogger(__name__)

VERSION = 3
APPLICATION_ID = int.from_bytes(b"QAPB")
SCHEMA = (
    "CREATE TABLE documents (name TEXT PRIMARY KEY, body TEXT, checksum TEXT)",
    "CREATE TABLE nodes (id INTEGER PRIMARY KEY, parent INTEGER, depth INTEGER, bound TEXT, share REAL, live BLOB)",
    "CREATE TABLE warm (parent INTEGER PRIMARY KEY, checksum INTEGER, state BLOB)",
)
_MAGIC = b"SQLite format 3\0"
_SETTINGS = (
    "locking_mode = EXCLUSIVE",  # the lock lasts until we close or die, and needs no file of its own
    "page_size = 16384",
    "journal_size_limit = 0",
    "secure_delete = OFF",
    "synchronous = FULL",
    "fullfsync = ON",  # on macOS a plain fsync stops at the drive's cache
)
# Closing any descriptor of a file drops the whole process's lock on it, so we must not even peek at these.
_held_here: set[str] = set()


class Damaged(Exception):
    """Says what is wrong with a checkpoint's content."""


class CheckpointFile:
    def __init__(self, path: str | os.PathLike[str], create: bool) -> None:
        self.path = Path(path)
        self._real_path = os.path.realpath(path)
        if self._real_path in _held_here:
            raise self._in_use()
        self._check_header(create)
        if not self._lockable:
            _warn_of_no_locks(self.path)
        with self.reading():
            uri = "file:" + quote(os.fsencode(self._real_path), safe="") + ("" if self._lockable else "?nolock=1")
            self.database = sqlite3.connect(uri, uri=True, timeout=0.5, isolation_level=None)
        _held_here.add(self._real_path)
        try:
            with self.reading():
                self._lock(create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.database.close()
        _held_here.discard(self._real_path)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        self.database.execute("BEGIN EXCLUSIVE")
        try:
            yield self.database
            self.database.execute("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):  # SQLite may have rolled back already, or will when the file is next opened
                self.database.execute("ROLLBACK")
            raise

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, Damaged, UnicodeDecodeError) as error:
            kind = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if kind in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                raise self._in_use() from None
            if kind in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
                raise InputError(f"{self.path}: cannot write the checkpoint, or its journal beside it") from None
            if kind in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise self.write_error(error) from None
            raise InputError(f"{self.path}: the checkpoint is {self._truncation() or f'damaged: {error}'}") from None

    def write_error(self, error: Exception) -> RunError:
        kind = getattr(error, "sqlite_errorcode", 0) & 0xFF
        cause = {
            sqlite3.SQLITE_FULL: "the disk is full",
            sqlite3.SQLITE_IOERR: "a disk error, or a quota or file size limit",
        }.get(kind, str(error))
        return RunError(f"{self.path}: cannot write the checkpoint: {cause}")

    def _in_use(self) -> InputError:
        return InputError(f"{self.path}: the checkpoint is in use by another run")

    def _check_header(self, create: bool) -> None:
        """Without SQLite, which may write to any database that it opens."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path}: not a regular file, so not a checkpoint")
            with self.path.open("a+b" if create and not self.path.exists() else "rb") as file:
                self._header = header = file.read(100)
                self._lockable = _has_locks(file)
        except OSError as error:
            verb = "write" if create else "read"
            raise InputError(f"{self.path}: cannot {verb} the checkpoint: {error.strerror}") from None
        if not header:
            return
        if len(header) < 100 and _MAGIC.startswith(header[: len(_MAGIC)]):
            raise InputError(f"{self.path}: the checkpoint is truncated: it has only {len(header)} bytes")
        if not header.startswith(_MAGIC) or int.from_bytes(header[68:72]) != APPLICATION_ID:
            raise InputError(f"{self.path}: not a qapbnb checkpoint; the file is left as it is")
        if (version := int.from_bytes(header[60:64])) > VERSION:
            raise InputError(
                f"{self.path}: the checkpoint has format version {version}, from a newer qapbnb; "
                f"this one reads up to version {VERSION}"
            )

    def _lock(self, create: bool) -> None:
        for setting in _SETTINGS:
            self.database.execute(f"PRAGMA {setting}")
        with self.transaction() as database:
            if self.path.stat().st_size == 0:
                if not create:
                    raise InputError(f"{self.path}: the checkpoint is empty")
                for statement in f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {VERSION}":
                    database.execute(statement)
                for statement in SCHEMA:
                    database.execute(statement)
                return
            pages, page_size = (database.execute(f"PRAGMA page_{name}").fetchone()[0] for name in ("count", "size"))
            if self.path.stat().st_size < pages * page_size:
                raise Damaged("its last page is incomplete")
            if {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master") if sql} != set(SCHEMA):
                raise Damaged("its tables are not those of a checkpoint")

    def _truncation(self) -> str | None:
        if len(self._header) < 100:
            return None
        page_size, pages = struct.unpack(">H10xI", self._header[16:32])
        size, expected = self.path.stat().st_size, page_size * pages
        return f"truncated: it has {size:,} of {expected:,} bytes" if size < expected else None


def _has_locks(file: IO[Any]) -> bool:
    """SQLite takes a file system without locks for a busy or a broken one."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)  # a byte that SQLite never locks
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    return True


@cache
def _warn_of_no_locks(path: Path) -> None:
    log.warning("%s: this file system has no locks, so see to it that no other run uses the checkpoint", path)
