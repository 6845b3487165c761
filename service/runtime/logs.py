"""The log: a JSON object a line on standard error."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pythonjsonlogger.json import JsonFormatter

_SECRETS = re.compile(r"""wrk_[0-9a-f]{16,}|(://[^:/@\s"]*:)[^@\s"]+(?=@)|(password=)[^\s&"\\]+""")
_subject: ContextVar[Mapping[str, str] | None] = ContextVar("subject", default=None)


def without_secrets(text: str) -> str:
    """Hides keys and passwords in a log line: a second guard, for a misplaced key or a library's message with a URL."""
    return _SECRETS.sub(r"\1\2***", text) if "wrk_" in text or "@" in text or "password=" in text else text


class _Formatter(JsonFormatter):
    def process_log_record(self, log_data: dict[str, Any]) -> dict[str, Any]:
        return {**log_data, **(_subject.get() or {})}

    def format(self, record: logging.LogRecord) -> str:
        return without_secrets(super().format(record))


@contextmanager
def tagged_with(**ids: str) -> Iterator[None]:
    """Adds these fields to every line that is logged inside the block."""
    token = _subject.set(ids)
    try:
        yield
    finally:
        _subject.reset(token)


def configure(level: str) -> None:
    names = {"levelname": "level", "name": "logger", "process": "pid", "exc_info": "traceback"}
    formatter = _Formatter(["levelname", "name", "message", "process"], rename_fields=names, timestamp="time")
    (handler := logging.StreamHandler()).setFormatter(formatter)
    handler.addFilter(lambda record: record.__dict__.pop("color_message", None) or True)
    logging.basicConfig(
        level=max(logging.WARNING, logging.getLevelNamesMapping()[level]), handlers=[handler], force=True
    )
    logging.captureWarnings(True)
    for name in ("windrel", "service", "uvicorn.error"):
        logging.getLogger(name).setLevel(level)
