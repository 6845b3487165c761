"""`windrel keys`: creating, listing and revoking keys."""

import sys
import time
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from typing import get_args

from engine.base.errors import suggestion
from service.auth import keys
from service.commands import CommandError
from service.settings import Settings
from service.storage.database import STORE
from service.storage.upgrade import explained, open_store

_SCOPES = get_args(keys.Scope)


def _await_services() -> None:
    """Waits for running services to reload their keys, so that a change holds everywhere once the command ends."""
    time.sleep(keys.REFRESH_S)


def create(settings: Settings, name: str, wanted: Sequence[str], turbines: Sequence[str]) -> None:
    scopes = {scope for listed in wanted for scope in listed.replace(",", " ").split()}
    if unknown := next(iter(scopes - set(_SCOPES)), None):
        raise CommandError(f"There is no scope {unknown!r}. {suggestion(unknown, _SCOPES)}")
    if not scopes:
        raise CommandError(f"Say what the key may do, with --scope and any of: {', '.join(_SCOPES)}.")
    if turbines and ("push" not in scopes or "admin" in scopes):
        raise CommandError("--turbine limits pushes, so it goes with the scope 'push' and without 'admin'.")
    for word in (name, *turbines):
        if not (0 < len(word) <= 100 and word.isprintable() and word == word.strip()):
            raise CommandError(f"{word!r} is not a name: give 1 to 100 printable characters, without outer spaces.")
    with closing(open_store(settings.store_url)) as store, explained("store the key"), store.write(STORE) as connection:
        if name in keys.active_names(connection):
            raise CommandError(f"There is a key named {name!r} already. Revoke it, or choose another name.")
        secret = keys.create(connection, name, scopes, set(turbines))
    _await_services()
    print(f"This is the only time that the key is shown. Requests to {store.name} now need a key.", file=sys.stderr)
    print(secret)


def _day(time_us: int | None) -> str:
    return "-" if time_us is None else f"{datetime.fromtimestamp(time_us / 1e6, UTC):%F}"


def show(settings: Settings) -> None:
    rows = [("name", "scopes", "created", "revoked", "turbines")]
    with closing(open_store(settings.store_url, create=False)) as store, store.read() as connection:
        for key in keys.load(connection).values():
            turbines = ", ".join(sorted(key.turbines or ["all"]))
            rows.append((key.name, ",".join(sorted(key.scopes)), _day(key.created_us), _day(key.revoked_us), turbines))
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
