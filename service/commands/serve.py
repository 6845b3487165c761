"""`windrel serve`."""

import logging
from types import FrameType

import uvicorn

from service.api.app import create_app
from service.api.guards import is_loopback
from service.commands import CommandError
from service.settings import Settings


class _Server(uvicorn.Server):
    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.config.app.state.service.stopping.set()  # type: ignore[union-attr]  # long polls answer now
        super().handle_exit(sig, frame)


def serve(settings: Settings, log_level: str = "info") -> None:
    if not is_loopback(settings.host):
        raise CommandError(
            f"windrel has no access control, so it listens on loopback only, not on {settings.host}. To reach it "
            "from other machines, put a reverse proxy that authenticates in front of it (docs/operations.md)."
        )
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s: %(message)s")
    config = uvicorn.Config(
        create_app(settings),
        settings.host,
        settings.port,
        log_level=log_level,
        access_log=False,
        timeout_graceful_shutdown=20,
    )
    _Server(config).run()
