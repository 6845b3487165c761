"""Reaching Redis: Celery's settings, the checking of certificates, and the cause of a failure in plain words."""

import json
import logging
import os
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError
from redis.exceptions import AuthenticationError, ResponseError

from service.settings import Settings

QUEUE = "windrel"
TASK = "windrel.run_task"
BROKER_FAULTS = (KombuError, RedisError, OSError)
_log = logging.getLogger(__name__)
_SOCKET_TIMEOUT_S = 3
_SERVED_STORE = "windrel.store"
_ANNOUNCED_FOR_S = 5
_CAUSES = (
    (
        ("certificate verify failed",),
        "The certificate of Redis is refused. Name its authority with ?ssl_ca_certs=FILE in WINDREL_BROKER_URL, and "
        "use a host name that it lists; or go without the check, with ?ssl_cert_reqs=none",
    ),
    (("[SSL",), "TLS with Redis fails"),
    (("maxmemory",), "Redis is full"),
    (("read only replica", "master -> replica", "MASTERDOWN"), "Redis is a read-only replica, as in a failover"),
)


class StoreLabel(NamedTuple):
    """Which store a service or a worker uses."""

    identity: str
    name: str
    """For people."""


def _verifying(url: str) -> str:
    """Makes a URL with TLS check the certificate and its host name, unless it says otherwise. Kombu checks neither."""
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    if not (url.startswith("rediss:") or any(name.startswith("ssl_") for name in options)):
        return url
    checked = options.setdefault("ssl_cert_reqs", "required") not in ("none", "CERT_NONE")
    options.setdefault("ssl_check_hostname", str(checked).lower())
    return f"{address}?{urlencode(options)}"


def _drop_celery_s_variables() -> None:
    """Celery would let these beat our settings, and they are usually meant for another program."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        if not name.startswith("CELERY_LOG_"):  # Celery sets those itself, for its children
            del os.environ[name]
            _log.warning("%s is ignored; WINDREL_BROKER_URL and windrel's other settings decide.", name)


def celery_app(settings: Settings) -> Celery:
    """Makes the Celery application of the service or of a worker."""
    _drop_celery_s_variables()
    urls = ";".join(map(_verifying, (settings.broker_url or "").split(";")))
    app = Celery("windrel", broker=urls, set_as_current=False, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_default_queue=QUEUE,
        # A busy worker takes no message that an idle one could run. A prefetch limit would do that too, but an
        # acknowledgement that fails while Redis is down keeps its slot for good, and the worker goes deaf.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # the refusals of a replica and of a full Redis are errors of the channel
        broker_transport_options={
            "visibility_timeout": settings.visibility_timeout_s,
            "socket_timeout": _SOCKET_TIMEOUT_S,
            "socket_connect_timeout": _SOCKET_TIMEOUT_S,
            "max_retries": 0,
        },
    )
    return app


def trouble(error: BaseException) -> str:
    """Says why Redis cannot be used, followed by the library's own words."""
    original, words = error.__cause__ or error, str(error).rpartition("caused error: ")[2]
    if isinstance(original, AuthenticationError):
        return f"Redis refuses the user or password in WINDREL_BROKER_URL ({words})"
    other = "Redis refuses a command" if isinstance(original, ResponseError) else "Redis does not answer"
    return f"{next((cause for signs, cause in _CAUSES if any(sign in words for sign in signs)), other)} ({words})"


def announce(client: Any, store: StoreLabel) -> None:
    """Tells the workers on this Redis which store the service uses, for the next few seconds."""
    client.set(_SERVED_STORE, json.dumps(store), ex=_ANNOUNCED_FOR_S)


def announced(client: Any) -> StoreLabel | None:
    """Gives the store of the service on this Redis; None if no service is running."""
    text = client.get(_SERVED_STORE)
    return StoreLabel(*json.loads(text)) if text else None
