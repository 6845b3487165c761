"""Small pushes that arrive together share one transaction: one sync of the disk, and one pass over their components."""

import asyncio
from collections.abc import Sequence
from contextvars import Context

from starlette.concurrency import run_in_threadpool

from service.fleet import intake, push_queue
from service.fleet.intake import Outcome, Share
from service.storage.database import UNAVAILABLE, Database, LockedOut, turbine_lock

_SMALL_CELLS = 20_000
_PATIENCE_S = 0.25
_QUIET_PASSES = 3  # of the event loop: a request takes that many from its socket to here
_ENOUGH_COMPANY = 250
_THREADS = 12  # so that reads get theirs while the store keeps writers waiting
_Waiting = tuple[Share, asyncio.Future[Outcome | None]]


class GroupCommit:
    """It never idles for company: a group is whatever has arrived by the time that the last one is stored."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: list[_Waiting] = []
        self._running: set[asyncio.Task[None]] = set()
        self._leader: asyncio.Task[None] | None = None
        self._threads = asyncio.Semaphore(_THREADS)

    async def store(self, share: Share) -> Outcome:
        """Stores one turbine's push, and returns once it is on disk."""
        if share.cells <= _SMALL_CELLS:
            stored: asyncio.Future[Outcome | None] = asyncio.get_running_loop().create_future()
            self._waiting.append((share, stored))
            if self._leader is None:
                self._start()
            if outcome := await stored:
                return outcome
        async with self._threads:
            return (await run_in_threadpool(push_queue.store, self._database, [share]))[0]

    def _start(self) -> None:
        self._leader = task = asyncio.create_task(self._commit(), context=Context())  # it serves no one request
        self._running.add(task)  # the loop holds its tasks only weakly
        task.add_done_callback(self._running.discard)

    def _hand_over(self, task: asyncio.Task[None] | None) -> None:
        if self._leader in (task, None):
            self._leader = None
            if self._waiting:
                self._start()

    def _store(self, shares: Sequence[Share]) -> list[Outcome]:
        locks = (turbine_lock(share.turbine) for share in shares)
        with self._database.write(*locks, patience_s=_PATIENCE_S) as connection:
            return intake.take_turn(connection, shares)

    async def _gather(self) -> None:
        """Lets the requests that are already in their sockets join the group, as a commit costs more than a push."""
        quiet_passes = 0
        while quiet_passes < _QUIET_PASSES and (size := len(self._waiting)) < _ENOUGH_COMPANY:
            await asyncio.sleep(0)
            quiet_passes = quiet_passes + 1 if len(self._waiting) == size else 0

    async def _commit(self) -> None:
        await self._gather()
        group, self._waiting, task = self._waiting, [], asyncio.current_task()
        # A slow group, such as one with a long replay, must not hold up the other turbines.
        timer = asyncio.get_running_loop().call_later(_PATIENCE_S, self._hand_over, task)
        outcomes: Sequence[Outcome | Exception | None] = [None] * len(group)
        try:
            async with self._threads:
                outcomes = await run_in_threadpool(self._store, [share for share, _ in group])
            self._waiting[:0] = group[len(outcomes) :]
        except LockedOut:
            pass  # each waits for its own lock
        except Exception as error:  # unless the store is down, each tries alone, so that only the one at fault fails
            if isinstance(error, UNAVAILABLE) or len(group) == 1:
                outcomes = [error] * len(group)
        finally:
            timer.cancel()
            for (_, stored), outcome in zip(group, outcomes, strict=False):
                if not stored.done():
                    stored.set_exception(outcome) if isinstance(outcome, Exception) else stored.set_result(outcome)
            self._hand_over(task)
