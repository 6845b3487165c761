"""Made-up ordinary SCADA, and short forms for assessing it."""

from functools import cache

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from engine.components.kinds import AnyComponent
from engine.downtime.synthetic_log import synthetic_log
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import reliability
from engine.turbines.synthetic_farm import SyntheticFarm
from tests.support.client import ok, unique_name

STEP_US, DAY, YEAR = 600_000_000, 144, 52_596
START_US = 1_672_531_200_000_000  # 2023
TYPE = {"rated_power_kw": 2050, "iec_class": "IIA"}
GUARDS = {"unit_suspect", "frozen_signal", "spikes", "sampling_too_slow", "loading_changed"}
WIND, SIGMA, POWER = "Wind speed (m/s)", "Wind speed, Standard deviation (m/s)", "Power (kW)"
SPEED, STATOR, AMBIENT = "Rotor speed (rpm)", "Stator temperature (°C)", "Ambient temperature (°C)"
OIL = "Gear oil temperature (°C)"
_COMPONENT = TypeAdapter(AnyComponent)


@cache
def _generated(number, days, seed, faults):
    return SyntheticFarm(seed, START_US, days * DAY, 2050).turbine(number, **dict(faults))


def scada(number, days, seed=0, **faults):
    """Times, and columns that a test may change."""
    times_us, columns = _generated(number, days, seed, tuple(faults.items()))
    return times_us, {name: values.copy() for name, values in columns.items()}


def component(**definition):
    return _COMPONENT.validate_python(definition)


def regular(rows, step_us=STEP_US):
    return START_US + np.arange(rows) * step_us


def state_after(part, columns, times_us=None):
    ordered = [np.array(columns[name], dtype=float) for name in part.channels]
    return part.advance(DamageState(), regular(ordered[0].size) if times_us is None else times_us, ordered)


def assessed(part, columns, times_us=None, since_us=None):
    return reliability(part, state_after(part, columns, times_us), since_us)


def said(result, code):
    return " ".join(notice.message for notice in result.warnings if notice.code == code)


def export(turbines, rows=slice(None), only=None):
    """CSV of {name: (times, columns)}."""
    frames = [
        pl.DataFrame(
            {"Time": times_us[rows].astype("M8[us]")} | {own: columns[own][rows] for own in only or columns}
        ).insert_column(0, pl.lit(name).alias("Turbine"))
        for name, (times_us, columns) in turbines.items()
    ]
    return pl.concat(frames).fill_nan(None).write_csv(datetime_format="%F %R").encode()


def generated_log(turbines, days):
    """CSV of the made-up log that fits `scada`, for {name: number}."""
    frames = []
    for name, number in turbines.items():
        start_us, end_us, words = synthetic_log(SyntheticFarm(0, START_US, days * DAY, 2050), number)
        times = {"Timestamp start": start_us.astype("M8[us]"), "Timestamp end": end_us.astype("M8[us]")}
        frames.append(pl.DataFrame({"Turbine": [name] * start_us.size} | times | words))
    return pl.concat(frames).write_csv(datetime_format="%F %T").encode()


class Farm:
    """A new farm with a type of the same name. Its turbines' names get a prefix of its own."""

    def __init__(self, http, settings=None, **design):
        self.http, self.name = http, unique_name()
        self.path, self.prefix = f"/v1/farms/{self.name}", f"{self.name}-"
        ok(self.put_type(**design), 201)
        ok(self.put(**settings or {}), 201)

    def put_type(self, **design):
        return self.http.put(f"/v1/turbine-types/{self.name}", json=TYPE | design)

    def put(self, **settings):
        return self.http.put(self.path, json={"turbine_type": self.name, "turbine_prefix": self.prefix} | settings)

    def send(self, content, **options):
        return self.http.post(f"{self.path}/history", content=content, params=options)

    def turbine(self, name, more=""):
        return f"/v1/turbines/{self.prefix}{name}{more}"

    def get(self, name, more=""):
        return ok(self.http.get(self.turbine(name, more)))
