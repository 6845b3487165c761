"""The operator's limits on an analysis. They can only be tighter than the engine's own."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from engine.base.errors import AnalysisError
from engine.base.kernel_cache import cache_misses
from engine.base.model import Model
from service.formats.json_body import Place
from service.settings import Settings

_COUNTS = {
    "max_samples": "max_samples",
    "samples": "max_samples",
    "verify_samples": "max_samples",
    "lives": "max_samples",
    "replications": "max_replications",
}
"""By field, its setting."""
OVERDUE_FACTOR = 5
"""An inline request is overdue after this many times the setting `max_inline_s`."""


def _refuse_over(settings: Settings, setting: str, size: int, what: str, place: Place) -> None:
    if size > (limit := getattr(settings, setting)):
        message = f"{size} {what} are over this service's limit of {limit} (WINDREL_{setting.upper()})."
        raise AnalysisError(message, *place, code="over_limit")


def _texts(node: Any, place: Place) -> Iterator[tuple[str, Place]]:
    if isinstance(node, str):
        yield node, place
    elif isinstance(node, dict | list):
        for name, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _texts(inner, (*place, name))


def check(settings: Settings, request: Model, body: Any, place: Place = ()) -> None:
    """Refuses a request that is over one of the operator's limits. `body` is the request as it was sent."""
    fields = vars(request)
    for name, setting in _COUNTS.items():
        if fields.get(name):
            _refuse_over(settings, setting, fields[name], name.rpartition("_")[2], (*place, name))
    if isinstance(fields.get("variables"), dict):
        _refuse_over(settings, "max_variables", len(fields["variables"]), "variables", (*place, "variables"))
        if "max_expression_length" in settings.model_fields_set:
            for text, where in _texts(body, place):
                _refuse_over(settings, "max_expression_length", len(text), "characters", where)
    if isinstance(part := fields.get("part"), Model):
        check(settings, part, body["part"], (*place, "part"))


def overdue(settings: Settings) -> Callable[[], bool]:
    """Tells when this thread has computed far longer than an inline request should.

    Waiting does not count, and the time starts anew once a kernel has been compiled.
    """
    allowed = max(OVERDUE_FACTOR * settings.max_inline_s, 0.001)
    misses, soonest, latest = cache_misses(), time.monotonic() + allowed, time.thread_time() + allowed

    def is_overdue() -> bool:
        nonlocal misses, latest
        if time.monotonic() <= soonest:
            return False
        if cache_misses() > misses:
            misses, latest = cache_misses(), time.thread_time() + allowed
        return time.thread_time() > latest

    return is_overdue
