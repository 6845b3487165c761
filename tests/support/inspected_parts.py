"""The reliability of a part with a daily history and inspections, computed as the fleet does but without a store."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.base.arrays import to_datetime
from engine.components.measured_load import Component
from engine.monitoring.damage_state import DamageState
from engine.monitoring.part_events import Finding
from engine.monitoring.remaining_life import Reliability, condition, finding_of, reliability

DAY_US, START_US = 86_400_000_000, 1_420_070_400_000_000


def inspected_part(request: Mapping[str, Any]) -> Reliability:
    """The request has a `component`, a `load` a day from `first_day` on, and `inspections` with a `day` each."""
    part, load = Component(channel="x", **request["component"]), np.array(request["load"], dtype=float)
    times_us = START_US + DAY_US * (request.get("first_day", 0) + np.arange(load.size))

    def state_before(time_us: int) -> DamageState:
        earlier = times_us < time_us
        return part.advance(DamageState(), times_us[earlier], [load[earlier]]) if earlier.any() else DamageState()

    findings: list[Finding] = []
    for inspection in request["inspections"]:
        time_us = START_US + round(inspection["day"] * DAY_US)
        event = {name: value for name, value in inspection.items() if name != "day"}
        state = state_before(time_us)
        then = condition(part, state, START_US, time_us)
        findings.append(finding_of(event | {"kind": "inspection", "time": to_datetime(time_us)}, part, state, then))
    return reliability(part, state_before(2**62), START_US, findings)
