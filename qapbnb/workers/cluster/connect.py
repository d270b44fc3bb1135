"""From what a user names, an address or a scheduler file, to a client."""

import json
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from distributed import Client
from distributed.comm import get_address_host_port, parse_address

from qapbnb.errors import InputError, RunError

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5.0  # for a scheduler, or its file, to be there
BUSY_SECONDS = 60.0  # for one that is there to answer
_PAUSE_SECONDS = 0.1  # between tries
_CONNECTION = "qapbnb->Scheduler"

T = TypeVar("T")


class _ClientOfOneRun(Client):
    async def _reconnect(self) -> None:
        """The run ends with its scheduler. Dask would try on, and log a traceback when it is closed meanwhile."""
        await self._close()


def _is_about_another_client(record: logging.LogRecord) -> bool:
    """Dask logs a traceback if a message was on its way when the scheduler went. The run says that in one line."""
    return not any(getattr(each, "name", None) == _CONNECTION for each in record.args or ())


logging.getLogger("distributed.batched").addFilter(_is_about_another_client)


def connect(target: str | os.PathLike[str], give_up: Callable[[RunError], object]) -> Client:
    """Dask's timeout does not cover its handshake, so this may block on after it has called `give_up`."""
    is_file = not isinstance(target, str) or ":" not in target or target.endswith(".json") or os.path.exists(target)
    address = _soon(lambda: _address_in(Path(target))) if is_file else str(target)
    unreachable, silence = f"cannot reach a Dask scheduler at {address}", f"no answer in {BUSY_SECONDS:g} s"
    alarms = [
        threading.Timer(CONNECT_SECONDS, log.warning, ["The scheduler at %s does not answer yet", address]),
        threading.Timer(BUSY_SECONDS, give_up, [RunError(f"{unreachable}: {silence}")]),
    ]
    try:
        _soon(lambda: _knock(address))
        for alarm in alarms:
            alarm.start()
        client = _ClientOfOneRun(address, timeout=BUSY_SECONDS, set_as_default=False, name="qapbnb")
        if client.scheduler_comm:
            client.scheduler_comm.comm.name = _CONNECTION
        return client
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{address}: not a scheduler's address such as tcp://HOST:8786 ({error})") from None
    except (OSError, RuntimeError) as error:
        raise RunError(f"{unreachable}: {str(error.__cause__ or error) or silence}") from None
    finally:
        for alarm in alarms:
            alarm.cancel()


def _soon(attempt: Callable[[], T]) -> T:
    """A script may have started the scheduler only a moment ago."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while time.monotonic() < deadline:
        with suppress(OSError, InputError):
            return attempt()
        time.sleep(_PAUSE_SECONDS)
    return attempt()


def _address_in(path: Path) -> str:
    try:
        return str(json.loads(path.read_bytes())["address"])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a scheduler file, or an address as tcp://HOST:8786") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f'{path}: not a scheduler file, which is JSON with an "address"') from None


def _knock(address: str) -> None:
    """OSError if nobody listens. Dask would try for its whole timeout, and then not tell that from a busy scheduler."""
    if parse_address(address)[0] in ("tcp", "tls"):
        with suppress(TimeoutError):
            socket.create_connection(get_address_host_port(address), CONNECT_SECONDS).close()
