"""The machine code of one kernel for one signature, as a file."""

import hashlib
import logging
import pickle
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl
from numba.core.runtime import rtsys

from qapbnb.cache import folders
from qapbnb.files import replace_file

log = logging.getLogger(__name__)

LONGEST_WAIT = 30.0  # seconds, after which the process that holds a lock is taken to be stopped
KEPT_SECONDS = 30 * 86400  # for a kernel's other builds, which another version or processor may be using
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SERIALIZER = object.__new__(CompileResultCacheImpl)  # its constructor only looks for a folder

folders_used: set[Path | None] = set()  # where this process's kernels are kept; None stands for nowhere


class Build:
    """Its name holds a hash of the key, so a file is never out of date."""

    def __init__(self, kernel: str, key: str) -> None:
        self._kernel, self._name = kernel, f"{kernel}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"

    @property
    def exists(self) -> bool:
        return self._body() is not None

    def load(self, context: Any) -> Any:
        """numba's compile result, or None if no folder has the whole file."""
        if (body := self._body()) is None:
            return None
        rtsys.initialize(context)  # the rest of numba's set-up serves only compiling, and takes a fifth of a second
        result = _SERIALIZER.rebuild(context, pickle.loads(body))
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result

    def save(self, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(f"{self._kernel} cannot be cached: it reads a pointer or a large global array")
        if (folder := folders.writable_folder()) is None:
            folders_used.add(None)
            return
        body = serialize.dumps(_SERIALIZER.reduce(result))
        try:
            replace_file(folder / self._name, lambda draft: draft.write_bytes(self._checksum(body) + body))
            folders_used.add(folder)
        except OSError as error:
            if None not in folders_used:
                log.warning("%s cannot keep the inner loops (%s). %s", folder, error.strerror, folders.ADVICE)
            folders_used.add(None)
        with suppress(OSError):
            for build in folder.glob(f"{self._kernel}-*.kernel"):
                if build.stat().st_mtime < time.time() - KEPT_SECONDS:
                    build.unlink()

    @contextmanager
    def claimed(self, wait: bool) -> Iterator[bool]:
        """Keep other processes from compiling this kernel too. False if one is at it, and we do not wait."""
        import filelock  # it loads asyncio

        with ExitStack() as held:
            ours = True
            with suppress(OSError, NotImplementedError):  # without a lock, work is only done twice
                if folder := folders.writable_folder():
                    path = folder / f"{self._kernel}.lock"
                    try:
                        held.enter_context(filelock.FileLock(path, timeout=LONGEST_WAIT if wait else 0))
                    except filelock.Timeout:
                        ours = wait
            yield ours

    def _body(self) -> bytes | None:
        for folder in folders.readable_folders():
            try:
                content = (folder / self._name).read_bytes()
            except OSError:
                continue
            if content[:_CHECKSUM_BYTES] == self._checksum(body := content[_CHECKSUM_BYTES:]):
                folders_used.add(folder)
                return body
        return None

    def _checksum(self, body: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + body).digest()
