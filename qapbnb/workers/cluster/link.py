"""The connection to a Dask scheduler. All waiting is done on the client's own loop, so none can hang the driver."""

import asyncio
import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future
from distributed.utils import sync

from qapbnb.errors import InputError, RunError
from qapbnb.workers.cluster.connect import connect
from qapbnb.workers.cluster.messages import Place

SILENCE_SECONDS = 60.0  # after which a scheduler counts as lost, though its connection seems open
ROLL_CALL_EVERY = 0.5
HEARTBEATS_EVERY = 5.0  # seconds between looks at them, as the answer is long for a large cluster
READ_SECONDS = 0.5


@dataclass(frozen=True)
class Members:
    threads: dict[str, int]  # by address
    paused: set[str]  # for lack of memory, or while they shut down
    silence: dict[str, float]  # seconds for which the scheduler has had no heartbeat, at least


@dataclass(frozen=True)
class Ended:
    key: str  # of the task
    value: Any  # or its exception


Target = str | os.PathLike[str] | Client


class Link:
    """It can run tasks from its first `Members` event on. An event that is an exception ends it."""

    def __init__(self, target: Target) -> None:
        self.events: queue.SimpleQueue[Members | Ended | Exception] = queue.SimpleQueue()
        self._closed, self._owned = False, queue.SimpleQueue[Client]()
        self._last_seen: dict[str, float] = {}  # by address, on the scheduler's clock
        self._silence: dict[str, float] = {}
        self._next_look = 0.0
        if isinstance(target, str | os.PathLike):  # on a thread, so that limits and signals work meanwhile
            threading.Thread(target=self._connect, args=(target,), name="qapbnb-connect", daemon=True).start()
        else:
            self._start(_checked(target))

    def run(self, key: str, address: str, function: Callable[..., Any], *arguments: Any, fetch: bool) -> Future:
        """On this worker and no other: Dask must not rerun a task unasked, or nobody would count its failures."""
        future = self._submit(function, *arguments, key=key, workers=address, allow_other_workers=False)
        self._loop.add_callback(self._await, future, fetch)
        return future

    def placeholder(self, key: str) -> Future:
        """A task that waits for ever, as it needs a resource that no worker has."""
        return self._submit(int, key=key, resources={"qapbnb-placeholder": 1})

    def read(self, place: Place) -> bytes | None:
        """A warm state, for a checkpoint. The scheduler relays it, as workers may be out of the driver's reach."""

        async def ask() -> Any:
            message = {"op": "qapbnb_warm", "key": place.key}
            answers = self._client.scheduler.broadcast(msg=message, workers=[place.address])
            return (await asyncio.wait_for(answers, READ_SECONDS))[place.address]

        try:
            state = sync(self._loop, ask, callback_timeout=2 * READ_SECONDS) if self._running else None
        except Exception:  # whatever went wrong, it is only a cache
            return None
        return None if state is None else bytes(state)

    def abandon(self, futures: list[Future]) -> None:
        async def cancel() -> None:
            with contextlib.suppress(Exception):
                await self._client.cancel(futures, force=True)

        if futures and self._running:
            self._loop.add_callback(cancel)

    def lost(self) -> RunError:
        return RunError(f"lost the Dask scheduler at {self.address}")

    def close(self) -> None:
        self._closed = True
        with contextlib.suppress(Exception):  # there is no client of ours, or the scheduler is gone
            self._owned.get_nowait().close(timeout=0.5)

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Future:
        try:
            return self._client.submit(function, *arguments, **options)
        except Exception as error:
            if self._client.status == "running":
                raise
            raise self.lost() from error

    def _connect(self, target: str | os.PathLike[str]) -> None:
        try:
            self._owned.put(client := connect(target, give_up=self.events.put))
            if self._closed:
                self.close()
            else:
                self._start(client)
        except Exception as error:
            self.events.put(error)

    def _start(self, client: Client) -> None:
        assert client.loop is not None, "a running client has one"
        self._client, self._loop, self.address = client, client.loop, client.scheduler.address
        self._loop.add_callback(self._call_the_roll)

    @property
    def _running(self) -> bool:
        return self._client.status == "running"

    async def _await(self, future: Future, fetch: bool) -> None:
        try:
            if not fetch:
                await future.exception()  # waits, and leaves the result where it is
            value = await future if fetch or future.status != "finished" else None
        except BaseException as error:  # cancellation too
            value = error
        self.events.put(Ended(str(future.key), value) if self._running else self.lost())

    async def _members(self) -> Members:
        # In this order, one that leaves in between does not seem paused.
        running, everyone = await self._client.scheduler.ncores_running(), await self._client.scheduler.ncores()
        if time.monotonic() >= self._next_look:
            await self._look_at_heartbeats()
        return Members(everyone, everyone.keys() - running.keys(), self._silence)

    async def _look_at_heartbeats(self) -> None:
        """Looks are counted, so that neither another machine's clock nor a suspended scheduler silences a worker."""
        workers = (await self._client.scheduler.identity())["workers"]
        earlier, self._last_seen = self._last_seen, {address: each["last_seen"] for address, each in workers.items()}
        self._silence = {
            address: self._silence.get(address, 0.0) + HEARTBEATS_EVERY
            for address, seen in self._last_seen.items()
            if seen == earlier.get(address)
        }
        self._next_look = time.monotonic() + HEARTBEATS_EVERY

    async def _call_the_roll(self) -> None:
        while not self._closed:
            try:
                answer = asyncio.ensure_future(self._members())
                for _ in range(int(SILENCE_SECONDS / ROLL_CALL_EVERY)):
                    if (await asyncio.wait([answer], timeout=ROLL_CALL_EVERY))[0] or not self._running:
                        break
                answer.cancel()
                self.events.put(answer.result())
            except Exception:
                self.events.put(self.lost())
                return
            await asyncio.sleep(ROLL_CALL_EVERY)


def _checked(client: Client) -> Client:
    if not isinstance(client, Client) or client.asynchronous or client.status != "running":
        raise InputError("client must be an open dask.distributed.Client that is not asynchronous")
    return client
