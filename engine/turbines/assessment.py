"""One turbine's whole history, assessed at once and without a store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from engine.base.arrays import Floats, Ints, to_microseconds
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import reliability
from engine.turbines.field_rates import Site
from engine.turbines.signals import JUDGED_SAMPLES, recognise_signals
from engine.turbines.sister_turbines import WeeklyTemperatures, compare_sisters, compared_columns, tally_weeks
from engine.turbines.turbine_reliability import TurbineRecord
from engine.turbines.turbine_type import TurbineType, equip_turbine, in_service

_BATCH = 65536


@dataclass(frozen=True)
class AssessedTurbine:
    """A turbine's record and weekly temperatures, which are all that is kept of its history."""

    record: TurbineRecord
    temperatures: WeeklyTemperatures | None


def _state(part: WearingPart, times_us: Ints, columns: list[Floats]) -> DamageState:
    rows = np.flatnonzero(~np.isnan(columns).all(axis=0)) if columns else np.empty(0, dtype=np.int64)
    if part.in_service_since:
        rows = rows[times_us[rows] >= to_microseconds(part.in_service_since)]
    state = DamageState()
    for low in range(0, rows.size, _BATCH):
        batch = rows[low : low + _BATCH]
        state = part.advance(state, times_us[batch], [column[batch] for column in columns])
    return state


def assess_turbine(
    turbine: str,
    turbine_type: TurbineType,
    site: Site | None,
    since: datetime | None,
    times_us: Ints,
    columns: Mapping[str, Floats],
) -> AssessedTurbine:
    """Recognise a turbine's signals, and assess each of its components over the whole history.

    The rows have distinct, rising times in microseconds since 1970. A missing value is NaN.
    """
    present = [name for name, values in columns.items() if not np.isnan(values).all()]
    found = recognise_signals(
        present,
        lambda name: columns[name][~np.isnan(columns[name])][:JUDGED_SAMPLES],
        turbine_type.signals,
        turbine_type.units,
        turbine_type.rated_power_kw,
    )
    templates, notices = equip_turbine("", turbine_type, found, {})
    parts = {}
    for name, template in templates.items():
        part = in_service(template, since)
        state = _state(part, times_us, [columns.get(own, np.full(times_us.size, np.nan)) for own in part.channels])
        since_us = to_microseconds(part.in_service_since) if part.in_service_since else None
        parts[name] = part, reliability(part, state, since_us)
    compared = [columns[name] for name in compared_columns(found)]
    temperatures = tally_weeks(turbine_type, found, times_us, compared) if compared else None
    record = TurbineRecord(
        turbine, turbine_type, site, since is not None, parts, [*found.notices, *notices], found, None
    )
    return AssessedTurbine(record, temperatures)


def with_sisters(turbines: Sequence[AssessedTurbine]) -> list[TurbineRecord]:
    """The records of like turbines of one farm, each compared with the others."""
    compared = compare_sisters({own.record.name: own.temperatures for own in turbines if own.temperatures})
    return [replace(own.record, sisters=compared.get(own.record.name)) for own in turbines]
