"""A component's trend, kept for a while, as its page asks for three plots of it at once and each would replay."""

import threading
from functools import lru_cache

from sqlalchemy import Connection

from service.fleet.component_registry import component
from service.fleet.turbine_registry import find_turbine


class _Kept:
    def __init__(self) -> None:
        self.making, self.text = threading.Lock(), b""


@lru_cache(maxsize=64)
def _kept(*_: object) -> _Kept:
    return _Kept()


_finding = threading.Lock()


def trend_json(connection: Connection, turbine: str, name: str) -> bytes:
    """Gives the `Trend` of the part in service. Any change to the component, and any push to its turbine, renews it."""
    part, pushed_us = component(connection, turbine, name), find_turbine(connection, turbine).row.pushed_us
    with _finding:
        kept = _kept(pushed_us, *part.row)
    with kept.making:
        kept.text = kept.text or part.trend().model_dump_json().encode()
    return kept.text
