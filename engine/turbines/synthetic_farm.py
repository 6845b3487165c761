"""A made-up farm's ordinary ten-minute SCADA, for the demo and the benchmarks. It measures no real turbine."""

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Floats, Ints
from engine.base.model import SECONDS_PER_YEAR
from engine.base.sharding import stream
from engine.monitoring.synthetic_scada import STEP_S, correlated, lagged

_DAY = 86_400 // STEP_S
_MEAN_WIND_M_S, _RATED_WIND_M_S, _RATED_RPM, _GEAR_RATIO = 7.6, 11.5, 16.0, 95.0
# The temperature at no load, its rise at rated power, its share of the outdoor air's changes, and its lag in hours.
_PARTS = {
    "Stator temperature": (40, 55, 0.6, 1.0),
    "Generator bearing front temperature": (30, 22, 0.7, 1.5),
    "Generator bearing rear temperature": (28, 18, 0.7, 1.5),
    "Gear oil temperature": (48, 12, 0.2, 2.0),
    "Gearbox bearing temperature": (52, 22, 0.2, 0.7),
    "Main bearing temperature": (20, 12, 0.8, 4.0),
    "Transformer temperature": (35, 45, 0.8, 3.0),
    "Nacelle temperature": (12, 8, 0.9, 1.0),
    "Hub temperature": (8, 3, 0.9, 3.0),
}


class SyntheticFarm:
    """A made-up farm whose turbines share their weather, with seasons, and years of more or less wind."""

    def __init__(self, seed: int, start_us: int, rows: int, rated_power_kw: float) -> None:
        self._seed, self._rated_kw, generator = seed, rated_power_kw, stream(seed)
        self._times_us = start_us + np.arange(rows, dtype=np.int64) * STEP_S * 10**6
        years = self._times_us / 1e6 / SECONDS_PER_YEAR
        winter, night = np.cos(2 * np.pi * (years - 0.04)), np.cos(2 * np.pi * (self._times_us / 86_400e6 - 0.15))
        year = (years - years[0]).astype(np.int64)
        self._mean_wind = _MEAN_WIND_M_S * (1 + 0.15 * winter) * generator.normal(1, 0.06, year[-1] + 1)[year]
        self._weather = correlated(generator, 20, rows)
        self._outdoor = 10 - 8 * winter - 3 * night + 3 * correlated(generator, 60, rows)

    def _wind_and_stops(self, generator: np.random.Generator) -> tuple[Floats, Floats, Bools]:
        rows = self._times_us.size
        gusts = 0.97 * self._weather + 0.243 * correlated(generator, 0.4, rows)
        wind = self._mean_wind * generator.uniform(0.95, 1.05) * np.sqrt(-4 / np.pi * special.log_ndtr(gusts))
        in_wakes = generator.uniform(0.115, 0.15)
        sigma = (
            in_wakes * (0.75 * wind + 3.8 * np.minimum(wind / 3, 1)) * np.exp(0.15 * correlated(generator, 0.5, rows))
        )
        return wind, sigma, correlated(generator, 6, rows) >= 2.2

    def stopped(self, number: int) -> tuple[Ints, Bools]:
        """One turbine's times, and at which of them it is stopped for another cause than the wind."""
        return self._times_us, self._wind_and_stops(stream(self._seed, number))[2]

    def turbine(
        self, number: int, *, hot_gearbox: bool = False, frozen_sensor: bool = False
    ) -> tuple[Ints, dict[str, Floats]]:
        """One turbine's history: its times in microseconds since 1970, and 25 columns.

        A hot gearbox warms by 9 K over the last half year. A frozen sensor is the stator's, for the last 40 days.
        """
        generator, rows = stream(self._seed, number), self._times_us.size

        def noise(hours: float) -> Floats:
            return correlated(generator, hours, rows)

        wind, sigma, stopped = self._wind_and_stops(generator)
        running = (wind > 3) & (wind < 25) & ~stopped
        load = np.where(running, np.minimum(wind / _RATED_WIND_M_S, 1) ** 3, 0.0)
        power = self._rated_kw * (load * (1 + 0.003 * noise(0.1)) - 0.002 * ~running)
        swing = np.minimum(3 * load * sigma / (wind + 1), 1.02 - load) * self._rated_kw * running
        rpm = _RATED_RPM * running * np.cbrt(load / 0.6).clip(0.55, 1) * (1 + 0.002 * noise(0.1))
        outdoor = self._outdoor + 0.3 * noise(1)
        columns = {
            "Wind speed (m/s)": wind,
            "Wind speed, Standard deviation (m/s)": sigma,
            "Wind speed, Minimum (m/s)": np.maximum(wind - 2.5 * sigma, 0),
            "Wind speed, Maximum (m/s)": wind + 2.8 * sigma,
            "Wind direction (°)": (240 + 70 * np.roll(self._weather, 500) + 4 * noise(0.3)) % 360,
            "Power (kW)": power,
            "Power, Standard deviation (kW)": swing,
            "Power, Minimum (kW)": np.maximum(power - 2 * swing, np.minimum(power, 0)),
            "Power, Maximum (kW)": np.minimum(power + 2 * swing, 1.04 * self._rated_kw),
            "Reactive power (kvar)": -0.05 * power + 5 * noise(1),
            "Rotor speed (rpm)": rpm,
            "Rotor speed, Standard deviation (rpm)": 0.04 * rpm * sigma,
            "Generator speed (rpm)": _GEAR_RATIO * rpm,
            "Pitch angle (°)": np.where(running, 1.8 * np.maximum(wind - _RATED_WIND_M_S, 0), 85.0),
            "Grid frequency (Hz)": 50 + 0.02 * noise(0.2),
            "Ambient temperature (°C)": outdoor,
        }
        worn = hot_gearbox * 9 * ((np.arange(rows) - rows + 180 * _DAY) / (120 * _DAY)).clip(0, 1)
        for name, (idle_c, rise_k, coupling, hours) in _PARTS.items():
            warm = (
                idle_c + coupling * outdoor + rise_k * load + generator.normal(0, 0.7) + worn * name.startswith("Gear")
            )
            columns[f"{name} (°C)"] = lagged(np.where(running, warm, 0.5 * warm + 0.5 * outdoor), hours) + 0.2 * noise(
                1
            )
        if frozen_sensor:
            stuck = columns["Stator temperature (°C)"][-40 * _DAY :]
            stuck[:] = stuck[0]
        return self._times_us, {
            name: values.round(2 if values.max() < 60 and "°" not in name else 1) for name, values in columns.items()
        }
