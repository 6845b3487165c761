"""Settings, each also read from a WINDREL_* environment variable."""

import ipaddress
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import parse_qsl, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 2**20
_PREFIX = "WINDREL_"
_Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_CERTIFICATE_RULES = ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE")


@lru_cache(maxsize=16)  # every request asks
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _readable(url: str | None) -> str | None:
    """Refuses a URL that cannot be parsed, before a library quotes a piece of the password in its complaint."""
    try:
        urlsplit(url or "").port  # noqa: B018
    except ValueError:
        raise ValueError("it cannot be read. In a password, write / as %2F and # as %23") from None
    for name, value in (pair for one in (url or "").split(";") for pair in parse_qsl(urlsplit(one).query)):
        if name == "ssl_cert_reqs" and value not in _CERTIFICATE_RULES:
            raise ValueError("ssl_cert_reqs is 'required', 'optional' or 'none'")
    return url


def _path_prefix(text: str) -> str:
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix := text.rstrip("/"), re.ASCII):
        raise ValueError("it is a path such as /windrel, of letters, digits and the signs . _ ~ -")
    return prefix


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] = 8000
    processes: Annotated[int, Field(ge=1, le=64)] = 1
    allowed_hosts: str = ""
    """Comma-separated names, besides loopback, that may be sent as Host."""
    require_key: bool = False
    """Whether requests need a key even on loopback, and even if the store has none."""
    proxy_authenticates: bool = False
    """Whether a service without keys takes forwarded requests, because its proxy lets no stranger through."""
    root_path: Annotated[str, AfterValidator(_path_prefix)] = ""
    """The path under which a proxy offers the service, such as /windrel."""
    keep_alive_s: Annotated[int, Field(ge=1, le=86400)] = 75
    """How long an idle connection stays open. The default outlasts the 60 s that proxies commonly keep one."""
    data_dir: Path = Path("windrel-data")
    database_url: Annotated[str | None, Field(pattern=r"^(sqlite:///.|postgres(ql)?(\+psycopg)?://)", repr=False)] = (
        None
    )
    broker_url: Annotated[
        str | None, Field(pattern=r"^(rediss?|redis\+socket)://", repr=False), AfterValidator(_readable)
    ] = None
    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)] = "INFO"

    workers: Annotated[int, Field(ge=1, le=256)] = min(os.cpu_count() or 1, 8)
    worker_niceness: Annotated[int, Field(ge=0, le=19)] = 10
    job_retention_s: Annotated[float, Field(gt=0)] = 7 * 86400
    job_lease_s: Annotated[float, Field(ge=1)] = 10
    visibility_timeout_s: Annotated[int, Field(ge=1)] = 3600

    max_json_bytes: Annotated[int, Field(ge=1024)] = 64 * MIB
    max_file_bytes: Annotated[int, Field(ge=1024)] = 512 * MIB
    max_json_depth: Annotated[int, Field(ge=4, le=100)] = 64
    max_body_pause_s: _Seconds = 60
    max_requests_per_s: _Seconds = 2000
    max_inline_s: Annotated[float, Field(ge=0, le=3600)] = 2
    max_job_s: _Seconds = 7 * 86400
    max_active_jobs: Annotated[int, Field(ge=1)] = 1000
    # The defaults of these are the engine's own limits.
    max_expression_length: Annotated[int, Field(ge=100, le=50_000)] = 50_000
    max_variables: Annotated[int, Field(ge=1, le=500)] = 500
    max_samples: Annotated[int, Field(ge=1000, le=10**11)] = 10**11
    max_replications: Annotated[int, Field(ge=1, le=10_000)] = 10_000
    max_bdd_nodes: Annotated[int, Field(ge=64, le=2**24)] = 2**24

    @property
    def always_needs_key(self) -> bool:
        """Whether a store without keys leaves the service locked, and not open."""
        return self.require_key or not is_loopback(self.host)

    @property
    def store_url(self) -> str:
        return self.database_url or f"sqlite:///{self.data_dir.resolve() / 'windrel.db'}"

    def environment(self) -> dict[str, str]:
        """Gives a child process's environment, with these settings. A command line would show the passwords to all."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return os.environ | {
            _PREFIX + name.upper(): "" if value is None else str(value) for name, value in given.items()
        }
