"""Settings, each also read from a WINDREL_* environment variable."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="WINDREL_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] = 8000
    allowed_hosts: str = ""
    """Comma-separated names, besides loopback, that a reverse proxy may send as Host."""
    data_dir: Path = Path("windrel-data")
    database_url: Annotated[str, Field(pattern="^sqlite:///.")] | None = None
    broker_url: Annotated[str, Field(pattern=r"^(rediss?|redis\+socket)://")] | None = None

    workers: Annotated[int, Field(ge=1, le=256)] = min(os.cpu_count() or 1, 8)
    max_active_jobs: Annotated[int, Field(ge=1)] = 1000
    job_retention_s: Annotated[float, Field(gt=0)] = 7 * 86400
    job_lease_s: Annotated[float, Field(ge=1)] = 10
    visibility_timeout_s: Annotated[int, Field(ge=1)] = 3600

    max_json_bytes: Annotated[int, Field(ge=1024)] = 64 * MIB
    max_file_bytes: Annotated[int, Field(ge=1024)] = 512 * MIB

    @property
    def store_url(self) -> str:
        return self.database_url or f"sqlite:///{self.data_dir.resolve() / 'windrel.db'}"
