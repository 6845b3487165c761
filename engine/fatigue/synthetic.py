"""A made-up year of ten-minute SCADA for demonstrations. It looks like a turbine's, but measures none."""

import numpy as np
from scipy import signal, special

from engine.base.arrays import Floats
from engine.base.sharding import stream

STEP_S = 600
_STEPS = 365 * 144


def _correlated(generator: np.random.Generator, hours: float) -> Floats:
    """A standard normal process with this correlation time."""
    keep = np.exp(-STEP_S / 3600 / hours)
    return np.asarray(signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], generator.standard_normal(_STEPS)))


def scada_year(seed: int, mean_wind_m_s: float, rise_k: float) -> dict[str, Floats]:
    """Channels by name. `rise_k` is the junction's rise above the coolant at rated power."""
    generator = stream(seed)
    winter = np.cos(2 * np.pi * np.arange(_STEPS) / _STEPS)
    rayleigh = np.sqrt(
        -4 / np.pi * special.log_ndtr(0.95 * _correlated(generator, 20) + 0.31 * _correlated(generator, 0.3))
    )
    wind = mean_wind_m_s * (1 + 0.15 * winter) * rayleigh
    running = (wind > 3) & (wind < 25) & (_correlated(generator, 2) < 2.6)  # now and then it trips
    load = np.where(running, np.minimum(wind / 12, 1) ** 3, 0.0)
    thrust = np.where(running, np.minimum(wind / 12, 12 / np.maximum(wind, 1)) ** 2, 0.0)
    return {
        "wind_speed_m_s": wind.round(2),
        "power_kw": (2300 * load).round(1),
        "igbt_junction_c": (35 - 8 * winter + 3 * _correlated(generator, 48) + rise_k * load).round(1),
        "tower_stress_mpa": (90 * thrust + 0.4 * wind * _correlated(generator, 0.1)).round(1),
    }
