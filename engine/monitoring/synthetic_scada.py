"""A made-up year of ten-minute SCADA for demonstrations. It looks like a turbine's, but measures none."""

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.jit import kernel
from engine.base.sharding import stream

STEP_S = 600
STEPS = 365 * 144


@kernel
def _smooth(noise: Floats, keep: float) -> None:
    for i in range(1, noise.size):
        noise[i] = keep * noise[i - 1] + (1.0 - keep * keep) ** 0.5 * noise[i]


def correlated(generator: np.random.Generator, hours: float, steps: int = STEPS) -> Floats:
    """A standard normal process with this correlation time."""
    _smooth(noise := generator.standard_normal(steps), float(np.exp(-STEP_S / 3600 / hours)))
    return noise


def lagged(values: Floats, hours: float) -> Floats:
    """The response of a body with this thermal time constant."""
    keep = float(np.exp(-STEP_S / 3600 / hours))
    _smooth(response := values - values[0], keep)
    return np.asarray(values[0] + response * ((1 - keep) / (1 + keep)) ** 0.5)


def wind_year(generator: np.random.Generator, mean_m_s: float) -> Floats:
    """A year of ten-minute wind speeds in m/s: Rayleigh-distributed, and windier in winter."""
    gusts = 0.95 * correlated(generator, 20) + 0.31 * correlated(generator, 0.3)
    seasons = 1 + 0.15 * np.cos(2 * np.pi * np.arange(STEPS) / STEPS)
    return np.asarray(mean_m_s * seasons * np.sqrt(-4 / np.pi * special.log_ndtr(gusts)))


def scada_year(seed: int, mean_wind_m_s: float, rise_k: float) -> dict[str, Floats]:
    """A year of made-up channels, by name. `rise_k` is the junction's rise above the coolant at rated power."""
    generator = stream(seed)
    winter = np.cos(2 * np.pi * np.arange(STEPS) / STEPS)
    wind = wind_year(generator, mean_wind_m_s)
    running = (wind > 3) & (wind < 25) & (correlated(generator, 2) < 2.6)  # now and then it trips
    load = np.where(running, np.minimum(wind / 12, 1) ** 3, 0.0)
    thrust = np.where(running, np.minimum(wind / 12, 12 / np.maximum(wind, 1)) ** 2, 0.0)
    return {
        "wind_speed_m_s": wind.round(2),
        "power_kw": (2300 * load).round(1),
        "igbt_junction_c": (35 - 8 * winter + 3 * correlated(generator, 48) + rise_k * load).round(1),
        "tower_stress_mpa": (90 * thrust + 0.4 * wind * correlated(generator, 0.1)).round(1),
    }
