"""Bearer keys. A key is 256 random bits, so a fast hash of it is as safe to store as a slow one."""

import hashlib
import json
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, update

from service.runtime.clock import now_us
from service.storage.schema import keys, sessions

Scope = Literal["read", "compute", "push", "admin"]
SESSION_S = 12 * 3600
REFRESH_S = 0.5
"""How long a service goes on with the keys that it has read."""
_SESSIONS_A_KEY = 1000


@dataclass(frozen=True)
class Key:
    name: str
    scopes: frozenset[str]
    turbines: frozenset[str] | None = None
    """Those that it may push to; None for all."""
    id: int = 0
    created_us: int = 0
    revoked_us: int | None = None
    farms: frozenset[str] | None = None
    """Those that it may see or touch at all; None for the whole fleet."""

    def allows(self, *any_of: Scope) -> bool:
        return not self.scopes.isdisjoint(("admin", *any_of))


ANYONE = Key("", frozenset({"admin"}))
"""The caller of a service that has no keys."""
NOBODY = Key("", frozenset(), frozenset(), id=-1, farms=frozenset())
"""The caller of the few routes that need no key."""


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _secret() -> str:
    return f"wrk_{secrets.token_hex(32)}"


def load(connection: Connection) -> dict[str, Key]:
    """Loads all keys by their digests, the revoked ones too."""
    return {
        row.digest: Key(
            row.name,
            frozenset(row.scopes.split()),
            row.turbines and frozenset(json.loads(row.turbines)),
            row.id,
            row.created_us,
            row.revoked_us,
            row.farms and frozenset(json.loads(row.farms)),
        )
        for row in connection.execute(select(keys).order_by(keys.c.id))
    }


def active_names(connection: Connection) -> list[str]:
    return [key.name for key in load(connection).values() if key.revoked_us is None]


def create(
    connection: Connection, name: str, scopes: Collection[str], turbines: Collection[str], farms: Collection[str] = ()
) -> str:
    secret = _secret()
    limits = {"scopes": " ".join(sorted(set(scopes))), "turbines": json.dumps(sorted(turbines)) if turbines else None}
    limits["farms"] = json.dumps(sorted(farms)) if farms else None
    connection.execute(insert(keys), {"name": name, "digest": digest(secret), "created_us": now_us(), **limits})
    return secret


def revoke(connection: Connection, name: str) -> None:
    """Revokes a key. Its row stays, so that revoking the last key does not open the service."""
    connection.execute(update(keys).where(keys.c.name == name, keys.c.revoked_us.is_(None)).values(revoked_us=now_us()))


def open_session(connection: Connection, key: Key) -> str:
    """Opens a session, and returns the secret that a browser holds instead of the key."""
    own, secret, now = sessions.c, _secret(), now_us()
    surplus = select(own.digest).where(own.key_id == key.id).order_by(own.expires_us.desc()).offset(_SESSIONS_A_KEY - 1)
    connection.execute(delete(sessions).where((own.expires_us < now) | own.digest.in_(surplus)))
    connection.execute(
        insert(sessions), {"digest": digest(secret), "key_id": key.id, "expires_us": now + SESSION_S * 10**6}
    )
    return secret


def key_of_session(connection: Connection, secret: str) -> str | None:
    """Finds the digest of the key that opened a session."""
    live = (sessions.c.digest == digest(secret), sessions.c.expires_us > now_us())
    return connection.execute(select(keys.c.digest).join(sessions).where(*live)).scalar()


def close_session(connection: Connection, secret: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == digest(secret)))
