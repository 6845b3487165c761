"""Synthetic hourly wind and waves: seasonal, autocorrelated, and correlated with each other.

Two standard normal processes are mapped to each month's Weibull wind and lognormal wave height. The wind's is a fast
and a slow part. The waves' is each of those, delayed, plus an independent swell. The time constants and shares are a
least-squares fit to the North Sea series' auto- and cross-correlations at lags of up to two weeks.
"""

from functools import cache, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.jit import kernel
from engine.base.model import Model, Number
from engine.probability.draws import normals

# By month from January, of the hourly series for 58° N 1.5° W, 1998 to 2022, that ships with WOMBAT 0.13.5.
NORTH_SEA = {
    "wind_scale_m_s": (13.762, 13.402, 12.019, 10.609, 9.507, 9.134, 8.711, 9.289, 10.97, 12.462, 13.19, 13.262),
    "wind_shape": (2.489, 2.584, 2.39, 2.302, 2.23, 2.242, 2.111, 2.154, 2.373, 2.55, 2.586, 2.429),
    "ln_wave_mean": (0.7456, 0.686, 0.5305, 0.3226, 0.1331, 0.0235, -0.106, 0.0207, 0.2792, 0.5861, 0.7189, 0.7263),
    "ln_wave_std": (0.478, 0.5005, 0.5043, 0.4932, 0.4676, 0.4736, 0.4975, 0.4843, 0.4926, 0.4549, 0.4538, 0.49),
}


_FAST_H, _SLOW_H, _DELAY_H, _SWELL_H = (10.01, 2.24), 47.91, 6.73, (36.46, 1.89)
_KEEP = np.exp(-1 / np.array([*_FAST_H, _SLOW_H, _DELAY_H, *_SWELL_H]))
_SHARES = (0.718, 0.282, 0.275, 0.405, 0.32)  # of the wind: fast, slow; of the waves: fast, slow, swell
_RUN_IN_H = 500
_CHUNK_H = 8192
_Z_LIMIT, _PER_Z = 6, 32


_Twelve = Field(min_length=12, max_length=12)


class Climate(Model):
    """A site's wind and wave statistics by month. Persistence and correlation stay those of the North Sea.

    An onshore site leaves the waves out.
    """

    wind_scale_m_s: Annotated[tuple[Annotated[Number, Field(gt=0, le=30)], ...], _Twelve]
    """The Weibull scale of the hourly wind speed, in m/s, for each month from January."""
    wind_shape: Annotated[tuple[Annotated[Number, Field(ge=1, le=10)], ...], _Twelve]
    """The dimensionless Weibull shape of the hourly wind speed, for each month from January."""
    ln_wave_mean: Annotated[tuple[Annotated[Number, Field(ge=-5, le=2.5)], ...], _Twelve] | None = None
    """The mean of the natural logarithm of the significant wave height in metres, for each month from January."""
    ln_wave_std: Annotated[tuple[Annotated[Number, Field(ge=0, le=1.5)], ...], _Twelve] | None = None
    """The standard deviation of the natural logarithm of the significant wave height, for each month from January."""

    @model_validator(mode="after")
    def _waves_are_whole(self) -> Self:
        if (self.ln_wave_mean is None) != (self.ln_wave_std is None):
            raise AnalysisError("Give both 'ln_wave_mean' and 'ln_wave_std', or neither for a site without waves.")
        return self


@kernel
def _filter(noise: Floats, memory: Floats, parts: Floats) -> None:
    """Filter white noise into the five parts of the wind and wave processes, not yet scaled.

    `memory` carries the autoregressive filters from chunk to chunk.
    """
    a, fast, slow, late_fast, late_slow, b, swell = (
        memory[0],
        memory[1],
        memory[2],
        memory[3],
        memory[4],
        memory[5],
        memory[6],
    )
    for i in range(noise.shape[1]):
        a = _KEEP[0] * a + noise[0, i]
        fast = _KEEP[1] * fast + a
        slow = _KEEP[2] * slow + noise[1, i]
        late_fast = _KEEP[3] * late_fast + fast
        late_slow = _KEEP[3] * late_slow + slow
        b = _KEEP[4] * b + noise[2, i]
        swell = _KEEP[5] * swell + b
        parts[i, 0], parts[i, 1], parts[i, 2], parts[i, 3], parts[i, 4] = fast, slow, late_fast, late_slow, swell
    memory[0], memory[1], memory[2], memory[3], memory[4], memory[5], memory[6] = (
        a,
        fast,
        slow,
        late_fast,
        late_slow,
        b,
        swell,
    )


@kernel
def _look_up(table: Floats, month: int, z: float) -> float:
    place = (min(max(z, -_Z_LIMIT), _Z_LIMIT) + _Z_LIMIT) * _PER_Z
    low = np.uint64(np.int64(place))
    return float(table[month, low] + (place - low) * (table[month, low + np.uint64(1)] - table[month, low]))


@kernel
def _to_weather(
    parts: Floats, gains: Floats, months: Ints, winds: Floats, waves: Floats, wind: Floats, wave: Floats
) -> None:
    for i in range(wind.size):
        wind[i] = _look_up(winds, months[i], gains[0] * parts[i, 0] + gains[1] * parts[i, 1])
        wave[i] = _look_up(waves, months[i], gains[2] * parts[i, 2] + gains[3] * parts[i, 3] + gains[4] * parts[i, 4])


@cache
def _gains() -> Floats:
    """The factors that scale each part of the two processes to its share of the variance.

    A part's variance is the sum of squares of its response to one impulse.
    """
    impulse, response = np.zeros((3, 4 * _RUN_IN_H)), np.empty((4 * _RUN_IN_H, 5))
    impulse[:, 0] = 1
    _filter(impulse, np.zeros(7), response)
    return np.asarray(np.sqrt(np.array(_SHARES) / np.square(response).sum(axis=0)))


@lru_cache(maxsize=4)
def _tables(climate: Climate, start_us: int, hours: int) -> tuple[Ints, Floats, Floats]:
    """The month of each hour from the start, and each month's quantiles of wind and waves."""
    first_day, first_hour = divmod(start_us // 3_600_000_000, 24)
    days = (first_day + np.arange(hours // 24 + 2)).astype("M8[D]")
    months = np.repeat(days.astype("M8[M]").astype(np.int64) % 12, 24)[first_hour : first_hour + hours]
    z = np.arange(2 * _Z_LIMIT * _PER_Z + 2) / _PER_Z - _Z_LIMIT
    scale, shape, mean, std = (np.array(values or (0.0,) * 12)[:, None] for _, values in climate)
    waves = np.exp(mean + std * z) * (climate.ln_wave_mean is not None)
    return months, scale * (-special.log_ndtr(-z)) ** (1 / shape), waves


def generate(climate: Climate, start_us: int, hours: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Generate hourly wind speed in m/s and significant wave height in m, from a time in microseconds since 1970.

    With each month's parameters, and the correlated standard normal processes z_wind and z_wave, cut off at ±6:

        wind = scale · (−ln Φ(−z_wind))^(1 / shape),    wave = exp(ln_wave_mean + ln_wave_std · z_wave)

    Persistence and correlation are fitted to the series for 58° N 1.5° W that ships with WOMBAT 0.13.5, and are
    unconfirmed for other sites.
    """
    months, winds, waves = _tables(climate, start_us, hours)
    wind, wave, memory, parts = np.empty(hours), np.empty(hours), np.zeros(7), np.empty((_CHUNK_H, 5))
    _filter(normals(generator, 3, _RUN_IN_H), memory, parts)
    for start in range(0, hours, _CHUNK_H):
        span = slice(start, start + _CHUNK_H)
        _filter(normals(generator, 3, _CHUNK_H), memory, parts)
        _to_weather(parts, _gains(), months[span], winds, waves, wind[span], wave[span])
    return wind, wave
