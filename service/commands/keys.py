"""`windrel keys`: creating, listing and revoking keys."""

import sys
import time
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from typing import get_args

from sqlalchemy import select

from engine.base.errors import suggestion
from service.auth import keys
from service.commands import CommandError
from service.settings import Settings
from service.storage import schema
from service.storage.database import STORE
from service.storage.upgrade import NoStore, explained, open_store

_SCOPES = get_args(keys.Scope)


def _await_services() -> None:
    """Waits for running services to reload their keys, so that a change holds everywhere once the command ends."""
    time.sleep(keys.REFRESH_S)


def _effect(store: str, *, is_new: bool, is_first: bool) -> str:
    """Says what a new key has changed, as one that went into the wrong store locks nothing."""
    elsewhere = "A service with another --data-dir or WINDREL_DATABASE_URL is not locked by it, and does not know it."
    if is_new:
        return f"There was no store at {store}, so a new, empty one was made for this key. {elsewhere}"
    if is_first:
        return f"This is the first key in {store}, so a service on that store now needs a key. {elsewhere}"
    return f"The key was added to {store}."


def create(settings: Settings, name: str, wanted: Sequence[str], turbines: Sequence[str], farms: Sequence[str]) -> None:
    scopes = {scope for listed in wanted for scope in listed.replace(",", " ").split()}
    if unknown := next(iter(scopes - set(_SCOPES)), None):
        raise CommandError(f"There is no scope {unknown!r}. {suggestion(unknown, _SCOPES)}")
    if not scopes:
        raise CommandError(f"Say what the key may do, with --scope and any of: {', '.join(_SCOPES)}.")
    if turbines and ("push" not in scopes or "admin" in scopes):
        raise CommandError("--turbine limits pushes, so it goes with the scope 'push' and without 'admin'.")
    for word in (name, *turbines, *farms):
        if not (0 < len(word) <= 100 and word.isprintable() and word == word.strip()):
            raise CommandError(f"{word!r} is not a name: give 1 to 100 printable characters, without outer spaces.")
    try:
        store, is_new = open_store(settings.store_url, create=False), False
    except NoStore:
        store, is_new = open_store(settings.store_url), True
    with closing(store), explained("store the key"), store.write(STORE) as connection:
        if name in keys.active_names(connection):
            raise CommandError(f"There is a key named {name!r} already. Revoke it, or choose another name.")
        is_first = not keys.load(connection)
        known = connection.execute(select(schema.farms.c.name)).scalars().all()
        secret = keys.create(connection, name, scopes, set(turbines), set(farms))
    _await_services()
    print(_effect(store.name, is_new=is_new, is_first=is_first), file=sys.stderr)
    for farm in sorted(set(farms) - set(known)):
        hint = suggestion(farm, known) if known else ""
        print(
            f"There is no farm {farm!r} yet; the key is for one of exactly this name. {hint}".strip(), file=sys.stderr
        )
    print("This is the only time that the key is shown.", file=sys.stderr)
    print(secret)


def _day(time_us: int | None) -> str:
    return "-" if time_us is None else f"{datetime.fromtimestamp(time_us / 1e6, UTC):%F}"


def show(settings: Settings) -> None:
    rows = [("name", "scopes", "created", "revoked", "turbines", "farms")]
    with closing(open_store(settings.store_url, create=False)) as store, store.read() as connection:
        for key in keys.load(connection).values():
            turbines, farms = (", ".join(sorted(names or ["all"])) for names in (key.turbines, key.farms))
            rows.append(
                (key.name, ",".join(sorted(key.scopes)), _day(key.created_us), _day(key.revoked_us), turbines, farms)
            )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def revoke(settings: Settings, name: str) -> None:
    with (
        closing(open_store(settings.store_url, create=False)) as store,
        explained("revoke the key"),
        store.write(STORE) as connection,
    ):
        if name not in (active := keys.active_names(connection)):
            raise CommandError(f"No key in use is named {name!r}. {suggestion(name, active)}")
        keys.revoke(connection, name)
    _await_services()
    print(
        f"Revoked {name!r}."
        + (" No key is left: the service answers nobody until you create one." if len(active) == 1 else "")
    )
