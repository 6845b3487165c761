"""The keys as a running service knows them, so that a request costs no query."""

import time

import anyio
from starlette.concurrency import run_in_threadpool

from service.auth import keys
from service.auth.keys import REFRESH_S, Key
from service.storage.database import UNAVAILABLE, Database


class Keyring:
    def __init__(self, database: Database, *, always: bool) -> None:
        """Makes a keyring. With `always`, a key is needed even if the store has none."""
        self._database, self._always = database, always
        self._refreshing, self._good_until, self._store_down = anyio.Lock(), 0.0, False
        self._load()

    def _load(self) -> None:
        asked = time.monotonic()
        with self._database.read() as connection:
            self._keys = keys.load(connection)
        self._good_until, self._store_down = asked + REFRESH_S, False

    async def refresh(self) -> None:
        """Reloads the keys when they are due. While the store is down none can change, so those last seen stay."""
        arrived = time.monotonic()
        if arrived < self._good_until or (self._store_down and self._refreshing.locked()):
            return
        async with self._refreshing:
            if arrived >= self._good_until:
                try:
                    await run_in_threadpool(self._load)
                except UNAVAILABLE:
                    self._good_until, self._store_down = time.monotonic() + REFRESH_S, True

    def close(self) -> None:
        self._database.close()

    @property
    def required(self) -> bool:
        return self._always or bool(self._keys)

    def _active(self, digest: str | None) -> Key | None:
        key = self._keys.get(digest or "")
        return key if key and key.revoked_us is None else None

    def of_secret(self, secret: str) -> Key | None:
        return self._active(keys.digest(secret))

    def of_session(self, secret: str) -> Key | None:
        with self._database.read() as connection:
            return self._active(keys.key_of_session(connection, secret))
